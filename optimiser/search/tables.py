"""The tables on which the search's kernels work."""

from __future__ import annotations

from dataclasses import dataclass

from multiscale.engine.jit.bundle import Bundle
from multiscale.engine.tables import State, Table, record
from optimiser.graph.local_search.kernels.tables import Solution

LOOP_TRACK, OPEN_TRACK, SWITCH_AREA = 0, 1, 2

# The first three let one train go before another: they exchange their ranks, or the one moves up, or the other back.
EXCHANGE, PROMOTE, DEMOTE, REPLATFORM, REPLAN, CHANGE_PROFILE = range(6)

SITE = record(numbers="kind node")  # by place
# `visit` is to go before `other`, or to move to the track `other`, one of its call's options.
# In a replan move, `train` waited for `partner` in the second `visit`, and `other` seeds all else.
# In a change of profile, `train` takes the profile `other` on its way to the calls from `visit` up to `partner`.
# `train`, `partner` and `place` are the attributes by which the tabu lists know a move.
MOVE = record(reals="cost", numbers="kind visit other train partner place", flags="is_tabu is_simulated")
# A row of an itinerary: a train comes to a loop track or open track, or takes an option at one of its calls.
PASSAGE = record(seconds="time", numbers="train place call option")
KNOCK_ON = record(reals="weighted influence", seconds="until", numbers="row head")  # `head` ends the same wait
BLAME = record(reals="loss passed_on")  # by train
# Checkpoints are `spacing` seconds apart from `origin`. A train has no effect `settling` seconds after it has left.
# No candidate above `limit` will be taken, nor one above `bound`, the best so far.
SETTINGS = record(
    reals="cost limit bound direct_share",
    seconds="origin spacing settling period_start period_end",
    numbers="replans profile_changes",
    flags="is_maximum has_more_moves is_impatient",
)
# A change shows between `first` and `last`, but a run must start again by `restart`.
# Its run touched the entrants from `first_entrant` to `end_entrant`.
CHANGE = record(seconds="first last restart", numbers="links rerouted stamp first_entrant end_entrant")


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
