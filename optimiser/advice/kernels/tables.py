"""The tables on which the speed advice works."""

from __future__ import annotations

from dataclasses import dataclass

from multiscale.engine.jit.bundle import Bundle
from multiscale.engine.tables import State, Table, record

# A train is to come to a STOP, to WAIT at a signal, to FOLLOW another without being checked, or to LEAD one.
STOP, WAIT, FOLLOW, LEAD = range(4)

# To FOLLOW is to ask for the track beyond `x` no sooner than `earliest`; all else is to be at `x` by `latest`.
# An arrival is `wanted` sooner than that if the train is late. `row` is the precedence, or at a stop the call.
GOAL = record(reals="x distant earliest wanted latest", numbers="kind row")
# By precedence: when the leader is clear, and when the follower asks, as far as they have been advised.
MEETING = record(reals="clears asks")
# A stage leads from rest to rest. The goals from the second one up to `goals` lie on it; the first is its end.
STAGE = record(reals="start end top cruise coasts_from", numbers="train first_stretch goals steps")
# Up to `end` the train uses no traction above `speed`, for the sake of the goal that is copied in the other fields.
# Where no advice was found, the train `keeps_to_plan`, even if it could be earlier.
ADVICE = record(reals="end speed x earliest latest", numbers="train kind row", flags="coasts keeps_to_plan")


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
