"""The tables on which the kernels work.

Positions (`x`) are metres run by a train's head since its start, so they keep growing through a reversal.
Trains move in continuous time; they ask for track, get it and give it back in whole seconds.
Each train owns a fixed slice of the course tables, large enough for any choice of station tracks.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multiscale.engine.jit.bundle import Bundle

Table = NDArray[Any]
Record = Any

NONE = -1
NEVER = 2**40  # a second that does not come
UNLIMITED = 1_000_000  # the throughput of open track whose sections keep trains apart
EPSILON = 1e-6  # in metres or seconds
PATIENCE_S = 86_400  # no train keeps asking once nothing has moved for this long

MICRO, MESO, MACRO = 0, 1, 2
# Who decides. ALONE lets every train run as if there were no other, and UNGUARDED is FCFS without deadlock avoidance.
FCFS, PLANNED, ALONE, UNGUARDED = range(4)
FREE, ACTUAL = 0, 1  # the two columns of times: unhindered, and in this run
RUNNING, STALLED, REWRITES_PAST = 0, 1, 2
TRACTION, COASTING = 0, 1
GREEN, DOUBLE_YELLOW, YELLOW, RED = range(4)

SPEED_STEP = 0.25  # m/s between the entries of an acceleration table


def record(
    reals: str = "", seconds: str = "", numbers: str = "", flags: str = "", short: str = "", tiny: str = ""
) -> np.dtype[Any]:
    """`short` and `tiny` numbers, of 32 and 16 bits, fill the room that the flags leave in a row."""
    integers = ((seconds, np.int64), (numbers, np.int64), (short, np.int32), (tiny, np.int16))
    kinds = ((reals, np.float64), *integers, (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# The network, at the chosen levels

# A signalling system. `setup` includes the reaction time; `yellow` and `double_yellow` are approach speeds.
SYSTEM = record(
    reals="margin sight yellow double_yellow",
    seconds="setup release evaluation turning",
    numbers="aspects",
    flags="continuous",
)
# An edge: track in one direction, with the signal at its end, if any. `place` is NONE where trains keep no order.
# `throughput`, `first_block` and `last_block` describe the place for a train that enters it this way.
# A signal that a coarse level leaves out `is_sighted` all the same. `detection` is NONE but in a virtual section.
# Its `offset` is how far into its place it begins.
# Where only headways are measured, moving block is a row of gates, each of which is free once a train has passed it.
EDGE = record(
    reals="length limit gradient distant overlap first_block last_block offset",
    numbers="unit place heading level throughput",
    short="detection",
    tiny="system signal_system",
    flags="has_signal is_sighted is_restricted is_timed_switch is_moving is_gate",
)
# An occupation unit. With `slots`, it and the rows after it admit that many trains, each for its unhindered time.
UNIT = record(seconds="free_at", numbers="holder place", short="slots switch_position")
# `last` is the latest visit granted, `waiter` the head of the list of trains that wait for the place.
PLACE = record(seconds="opens_at", numbers="last waiter", flags="closes has_orders")
CLOSURE = record(reals="start until", numbers="place")
RESTRICTION = record(reals="speed start until", numbers="piece")
# Bad positioning or radio in a zone: a unit, or a place without units. It holds for one `train`, or with NONE for all.
# `error` or `delay` is NONE if not given. Under moving block it reaches from `near` to `far` of the place's `length`.
DEGRADATION = record(reals="start until error near far length", seconds="delay", numbers="train")

# The dispatcher's decisions

ORDER = record(numbers="place first second", flags="at_start")  # then it holds only if the first starts there
# What has happened at a block, for a plan that is changed under way. `route` is a hash of the edges up to its end.
# A train that was waiting for it then, at `place` for the `hinderer`, gets it `not_before` the change.
PAST = record(seconds="not_before granted_at", numbers="place hinderer route", flags="is_granted")
CONNECTION = record(reals="transfer", numbers="feeder feeder_call train call")

# Routes

SPAN = record(numbers="first end")  # a slice of `edge_lists`
# One berth that a train may take at a call, and a speed profile for the way there. The first three numbers are spans.
OPTION = record(
    reals="stop length behind_length cruise running_time penalty", numbers="behind inbound outbound place profile"
)
# `links[first_link + a * options + b]` is the span from the previous call's option a to this call's option b.
# `departure` is when the train may leave, and `start` when it does, if its signal stands right there.
# `planned_arrival` is `free_arrival` on the planned options, and `timetabled` the arrival in the timetable.
# In a connection, the train `waits` at its call, and the feeder's call `feeds` it. A plan may hold it for a train, too.
CALL = record(
    reals="dwell earliest timetabled held_until x planned_arrival free_arrival arrival departure start",
    numbers="first_option options first_link planned choice end_stretch end_block end_claim",
    short="held_for",
    flags="stops reverses waits feeds",
)

# A train's course: its route laid out for its length and its choice of tracks

# `origin` is the last start or reversal. A train that stood at the start of a step that `needs_momentum` would stall.
STEP = record(reals="start end origin", numbers="edge block", flags="has_signal needs_momentum")
# Up to `end`, an advised train uses no traction above `speed`.
ADVICE = record(reals="end speed")
STRETCH = record(reals="end limit gradient coasts_above exit_speed free_speed free_time")
# A block section, from the signal at `start`. A train's last block is followed by an empty one that starts nowhere.
# `leaves` is the macroscopic open track on which the signal stands; a hindered train brakes for a `fine` signal.
# `distant` is where its distant signal stands, if it has one.
# `micro_end` is where the head last left microscopic track before the signal.
# The track must have been free for `setup` seconds when the block is given; `delay` of them are the radio's.
# A block that `is_moving` has no track of its own: it is given bit by bit, as the train ahead moves on.
BLOCK = record(
    reals="start distant overlap micro_end",
    seconds="signature granted_at",
    numbers="first_claim end_overlap first_visit leaves",
    short="signal",
    tiny="system setup delay",
    flags="continuous is_detailed fine is_restricted is_degraded is_moving",
)
# When a train passes the distant signal of a block, and where it would have to start braking for the main signal.
APPROACH = record(reals="distant_time brake_x brake_speed brake_time")
# The use of a unit, which the tail has cleared when the head is at `clear`. `leaves` is the visit that ends with it.
# On macroscopic open track, a claim without a unit stands for the first block. Its end `opens` the place to others.
# `switch_position` tells the ways through a switch apart. It is 0 where that takes no time.
# The radio's `delay` adds to the release time, and `clear` includes the position error.
CLAIM = record(
    reals="start clear",
    seconds="since until overlap_since overlap_until",
    numbers="unit overlap_unit leaves",
    short="opens switch_position",
    tiny="system delay",
    flags="is_micro is_gate",
)
# The use of a place: asked for with `block`, and left for certain once the train holds `out_block`.
# `leader` went in just before, and may still be in the way. `was_behind` serves deadlock avoidance.
# On macroscopic open track trains run `in_file`, and leave it `spacing` seconds apart.
VISIT = record(
    reals="start duration spacing",
    seconds="asked_at granted_at left_at",
    numbers="train place edge heading throughput block out_block last_claim leader was_behind",
    flags="is_in_file is_moving reverses",
)
QUEUE = record(numbers="ahead behind", flags="queued")
# `slowed_to` is the last block that the train was given under a speed restriction, or better reception than laid.
# `course` is a hash of its edges, and `fingerprint` one of all that has happened to it.
# A train that `is_held` stays at `stop` for a connection; `rest_at` is then when it would have left.
# At the time `since` it was at `x` with `speed`, between the stops `left` and `heads_for`: see kernels/position.py.
# `late` is its lateness against the unhindered run when it was refused, and `gained` what faster options have saved.
# After an `aspect` it keeps below `cap`, and `looks_at` the next signal in that second.
# The trains that wait at the place `watched` are woken when it moves on.
# Its slices of the connections and orders make it wait. Deadlock avoidance heeds those between `is_bound` trains.
TRAIN = record(
    reals="""length max_speed braking gravity due rest_at slack stalled_at
        authority since x speed glides_to glide_s cap late gained penalty""",
    seconds="asked_at looks_at",
    numbers="""stock first_call end_call first_stretch first_block end_block first_claim end_claim first_visit end_visit
        first_hindrance end_hindrance end_visit_slice end_hindrance_slice stop block claim visit pulled
        slot blocker waits_for next_waiter hindrance watched slowed_to course fingerprint""",
    short="left heads_for stretch aspect first_connection end_connection first_order end_order",
    flags="has_integrity is_laid is_restricted is_unsafe is_listed is_held is_bound",
)

# What the trace needs to know of a hindered train on its way to the call `stop`, in one of three kinds of row:
# it WAITS at `x` for `wait` seconds; it SEES an aspect; or, after running under `authority` so far, it CHANGES to a new
# `cap` at this time, place and speed, and if it `glides_to` a speed takes `wait` seconds for that.
WAITS, SEES, CHANGES = range(3)
MANOEUVRE = record(reals="time x speed authority cap glides_to wait", short="kind train stop signal aspect")
HINDRANCE = record(reals="loss", seconds="since until", numbers="train block place hinderer previous")
# A train costs `weight` for each second beyond `allowance`: of its arrival, of its delays at all stops added up, or
# else of its time under way.
TERM = record(reals="weight allowance", flags="counts_arrival counts_stops")
# In a plain run: the phase of constant acceleration that a train is in, and the next claim that it will clear.
PHASE = record(reals="time x speed end_time end_x end_speed rate", numbers="kind stretch claim")
POINT = record(reals="time x speed", numbers="train")
# The entrants before `oldest` have left, and no longer have any effect.
# FCFS `needs_replay` if it diverted a train, or held one back and then let it go first after all.
# `effort` counts all requests and all steps laid so far: a measure of computing time that is the same in every run.
# A plan gives way to FCFS in the second `fcfs_from`.
CLOCK = record(
    seconds="now last_grant fcfs_from",
    numbers="mode status culprit oldest entered finished events trail pending effort manoeuvres",
    flags="is_log_full needs_replay",
)


@dataclass(frozen=True, eq=False)
class State(Bundle):
    """Everything that one simulation reads and writes."""

    systems: Table
    edges: Table
    units: Table
    places: Table
    closures: Table
    restrictions: Table
    degradations: Table
    zones: Table  # the first degradation of each unit, and then of each place; empty if there is none
    orders: Table
    connections: Table
    bound: Table  # the trains that these two name, each after those that it waits for
    past: Table  # by block, or empty
    advice: Table  # [train, step], each ended by an infinite one; or empty
    accelerations: Table  # [stock, TRACTION or COASTING, speed], on level track
    edge_lists: Table
    spans: Table
    links: Table
    options: Table
    trains: Table
    calls: Table
    stretches: Table
    blocks: Table
    approaches: Table  # [block, FREE or ACTUAL]
    claims: Table
    cleared: Table  # [claim, FREE or ACTUAL]
    visits: Table
    queues: Table  # by visit
    heads: Table  # the first visit in each place's queue
    entrants: Table  # the trains by the time they are due
    events: Table  # a binary heap
    hindrances: Table
    manoeuvres: Table  # as many as fit; only the trace reads them
    clock: Table
    steps: Table  # scratch, for laying a course
    stacks: Table  # scratch, for deadlock avoidance

    def copy(self) -> State:
        return State(**{field.name: getattr(self, field.name).copy() for field in fields(self)})
