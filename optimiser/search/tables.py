"""The tables on which the search's kernels work."""

from __future__ import annotations

from dataclasses import dataclass

from multiscale.engine.fields import ADDRESS, CODE, COUNT, FLAG, REAL, ROW, SECONDS, WHOLE_SECONDS, record
from multiscale.engine.jit.bundle import Bundle
from multiscale.engine.tables import State, Table
from optimiser.graph.local_search.kernels.tables import Solution

LOOP_TRACK, OPEN_TRACK, SWITCH_AREA = 0, 1, 2

# The first three let one train go before another: they exchange their ranks, or the one moves up, or the other back.
EXCHANGE, PROMOTE, DEMOTE, REPLATFORM, REPLAN, CHANGE_PROFILE = range(6)

# By place
SITE = record(
    kind=CODE,  # LOOP_TRACK, OPEN_TRACK or SWITCH_AREA
    node=ROW,
)
# In a replan move, `train` waited for `partner` in the second `visit`, and `other` seeds all else.
# In a change of profile, `train` takes the profile `other` on its way to the calls from `visit` up to `partner`.
MOVE = record(
    cost=REAL,  # of the plan with it
    kind=CODE,
    visit=ROW,  # that is to go first, or to move
    other=ROW,  # the visit that it is to go before, or the option that it is to move to
    train=ROW,  # this and the next two are the attributes by which the tabu lists know the move
    partner=ROW,
    place=ROW,
    is_tabu=FLAG,
    is_simulated=FLAG,
)
# A row of an itinerary: a train comes to a loop track or open track, or takes an option at one of its calls.
PASSAGE = record(
    time=WHOLE_SECONDS,
    train=ROW,
    place=ROW,
    call=ROW,
    option=ROW,
)
KNOCK_ON = record(
    weighted=REAL,  # the loss, as the objective charges it
    influence=REAL,  # what it has cost other trains since
    until=WHOLE_SECONDS,
    row=ROW,  # its hindrance
    head=ROW,  # the entry that ends the same wait
)
# By train
BLAME = record(
    loss=SECONDS,  # its knock-on delay so far
    passed_on=REAL,  # what each second of that has cost others
)
SETTINGS = record(
    cost=REAL,  # of the current plan
    limit=REAL,  # no candidate above it will be taken
    bound=REAL,  # nor one above this, the best so far
    direct_share=REAL,  # of a knock-on delay's priority; the rest is its influence
    origin=WHOLE_SECONDS,  # of the first checkpoint
    spacing=WHOLE_SECONDS,  # between checkpoints
    settling=WHOLE_SECONDS,  # after it has left, a train has no effect
    period_start=WHOLE_SECONDS,  # moves are led by the delays within this period
    period_end=WHOLE_SECONDS,
    simulator=ADDRESS,  # of its compiled code
    replans=COUNT,  # of the candidates
    profile_changes=COUNT,
    is_maximum=FLAG,  # the objective is the greatest cost, not the sum
    has_more_moves=FLAG,  # beyond Liang's
    is_impatient=FLAG,  # gives up on a candidate that is behind once its change has played out
)
# What a move has changed in a trial
CHANGE = record(
    first=WHOLE_SECONDS,  # it shows from here
    last=WHOLE_SECONDS,  # to here
    restart=WHOLE_SECONDS,  # by when a run must start again
    links=COUNT,  # entries in the queues
    rerouted=COUNT,  # trains
    stamp=COUNT,  # for the marks of the deadlock test
    first_entrant=ROW,  # the first train that its run touched
    end_entrant=ROW,
)


@dataclass(frozen=True, eq=False)
class Current(Bundle):
    """The current plan and its run. Threads share it; it changes only when a move is accepted."""

    state: State
    sites: Table
    terms: Table
    costs: Table  # by train
    settings: Table
    checkpoints: Table  # [checkpoint, byte]
    is_saved: Table  # by checkpoint; it may not have fitted
    digests: Table  # by checkpoint


@dataclass(frozen=True, eq=False)
class Replanner(Bundle):
    """The scenario's operation graph with the current run on it, and what each operation means for a run."""

    solution: Solution
    passages: Table  # rows of an itinerary, without train and time
    first_passage: Table  # by operation
    fingerprints: Table  # of the trains' runs as they are in the solution
    path: Table  # scratch: operations and their starts
    misses: Table  # scratch, by operation: the fewest calls from there on with another option than in the run
    itinerary: Table


@dataclass(frozen=True, eq=False)
class Trial(Bundle):
    """One thread's copy of the current plan, which it changes, runs and puts back."""

    state: State
    current: Current
    replanner: Replanner
    change: Table
    links: Table  # the visits whose entries in the queues were changed
    rerouted: Table  # the trains whose tracks were changed
    old_visits: Table  # scratch, for rerouting
    marks: Table  # scratch, by block, for the deadlock test
    stack: Table  # scratch, for the deadlock test
