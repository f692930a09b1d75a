"""The tables on which the speed advice works."""

from __future__ import annotations

from dataclasses import dataclass

from multiscale.engine.fields import CODE, COUNT, FLAG, METRES, ROW, SECONDS, SPEED, record
from multiscale.engine.jit.bundle import Bundle
from multiscale.engine.tables import State, Table

# A train is to come to a STOP, to WAIT at a signal, to FOLLOW another without being checked, or to LEAD one.
STOP, WAIT, FOLLOW, LEAD = range(4)

# To FOLLOW is to ask for the track beyond `x` no sooner than `earliest`; all else is to be at `x` by `latest`.
GOAL = record(
    x=METRES,
    distant=METRES,  # where the train asks for the track beyond
    earliest=SECONDS,
    wanted=SECONDS,  # an arrival sooner than the latest, if the train is late
    latest=SECONDS,
    kind=CODE,
    row=ROW,  # the precedence, or at a stop the call
)
# By precedence, as far as the trains have been advised
MEETING = record(
    clears=SECONDS,  # when the leader is clear
    asks=SECONDS,  # when the follower asks
)
# From rest to rest
STAGE = record(
    start=METRES,
    end=METRES,
    top=SPEED,  # its highest speed limit
    cruise=SPEED,
    coasts_from=METRES,
    train=ROW,
    first_stretch=ROW,
    goals=COUNT,  # the first goal is its end, and the others lie on it
    steps=COUNT,  # rows of advice so far
)
ADVICE = record(
    end=METRES,
    speed=SPEED,  # above which the train uses no traction up to there
    x=METRES,  # this and the other fields of a goal: the one for whose sake that is
    earliest=SECONDS,
    latest=SECONDS,
    train=ROW,
    kind=CODE,
    row=ROW,
    coasts=FLAG,
    keeps_to_plan=FLAG,  # no advice was found, so it does that even if it could be earlier
)


@dataclass(frozen=True, eq=False)
class Advisor(Bundle):
    """A plan's finished run, and room to work out the advice for it."""

    state: State
    points: Table  # its trajectories
    precedences: Table
    meetings: Table
    leads: Table  # the precedences by leader and position
    follows: Table  # and by follower and position
    firsts: Table  # [points, leads or follows; train]
    stage: Table
    goals: Table
    profile: Table  # the points of the stage, as driven last
    stretch: Table
    advice: Table
