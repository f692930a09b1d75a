"""The rows of the simulator's tables.

Positions are metres run by a train's head since its start, so they keep growing through a reversal.
Trains move in continuous time; they ask for track, get it and give it back in whole seconds.
"""

from __future__ import annotations

from multiscale.engine.fields import (
    ACCELERATION,
    CODE,
    COUNT,
    FLAG,
    HASH,
    METRES,
    PER_MILLE,
    REAL,
    ROW,
    SECONDS,
    SHORT,
    SPEED,
    TINY,
    WHOLE_SECONDS,
    record,
)

# The network, at the chosen levels

# A signalling system
SYSTEM = record(
    margin=METRES,  # kept clear beyond the end of an authority
    sight=METRES,  # from which an aspect is read
    yellow=SPEED,  # the approach speed after that aspect
    double_yellow=SPEED,
    setup=WHOLE_SECONDS,  # with the reaction time
    release=WHOLE_SECONDS,
    evaluation=WHOLE_SECONDS,  # of a switch's position
    turning=WHOLE_SECONDS,  # of a switch
    aspects=COUNT,  # 0 without lineside aspects
    continuous=FLAG,  # whether a train learns of a free block at once
)
# A piece of track in one direction, with the signal at its end, if any
EDGE = record(
    length=METRES,
    limit=SPEED,
    gradient=PER_MILLE,  # uphill is positive
    distant=METRES,  # how far before the signal its distant signal stands
    overlap=METRES,  # of the signal
    first_block=METRES,  # the length of its place's first block, for a train that enters by this edge
    last_block=METRES,  # and of the last
    offset=METRES,  # how far into its place it begins
    unit=ROW,
    place=ROW,  # NONE where trains keep no order
    heading=CODE,  # 0 or 1, the direction within the place
    level=CODE,  # MICRO, MESO or MACRO
    throughput=COUNT,  # the trains that the place takes at once, for one that enters by this edge
    detection=SHORT,  # the detection section of a virtual section, else NONE
    system=TINY,  # of the track
    signal_system=TINY,  # of the signal
    has_signal=FLAG,
    is_sighted=FLAG,  # true also for a signal that a coarse level leaves out
    is_restricted=FLAG,  # at any time
    is_timed_switch=FLAG,  # whether setting its switch takes time
    is_moving=FLAG,  # under moving block
    is_gate=FLAG,  # where only headways are measured, moving block is a row of gates, each free once a train has passed
)
# An occupation unit
UNIT = record(
    free_at=WHOLE_SECONDS,  # NEVER while that is not known
    holder=ROW,  # the train that has it, or had it last
    place=ROW,
    slots=SHORT,  # if not 0, it and the rows after it admit that many trains, each for its unhindered time
    switch_position=SHORT,  # as the last claim left it
)
# What trains use in an order
PLACE = record(
    opens_at=WHOLE_SECONDS,  # for the next train to enter
    last=ROW,  # the latest visit granted
    waiter=ROW,  # the head of the list of trains that wait for it
    closes=FLAG,  # at any time
    has_orders=FLAG,
)
CLOSURE = record(
    start=SECONDS,
    until=SECONDS,
    place=ROW,
)
RESTRICTION = record(
    speed=SPEED,
    start=SECONDS,
    until=SECONDS,
    piece=ROW,  # half the number of its edges
)
# Bad positioning or radio in a zone: a unit, or a place without units
DEGRADATION = record(
    start=SECONDS,
    until=SECONDS,
    error=METRES,  # of the position, or NONE if not given
    near=METRES,  # under moving block: from where in the place it reaches
    far=METRES,  # and to where
    length=METRES,  # of that place
    delay=WHOLE_SECONDS,  # of the radio, or NONE if not given
    train=ROW,  # the one for which it holds, or NONE for all
)

# The dispatcher's decisions

ORDER = record(
    place=ROW,
    first=ROW,  # the train that gets the place before the other
    second=ROW,
    at_start=FLAG,  # whether it holds only if the first starts there
)
# What has happened at a block, for a plan that is changed under way
PAST = record(
    not_before=WHOLE_SECONDS,  # when the plan changed, for a train that was waiting for the block then
    granted_at=WHOLE_SECONDS,
    place=ROW,  # where it was waiting
    hinderer=ROW,  # and for whom
    route=HASH,  # of the edges up to the block's end
    is_granted=FLAG,
)
CONNECTION = record(
    transfer=SECONDS,  # from the feeder's arrival to the departure
    feeder=ROW,
    feeder_call=ROW,
    train=ROW,  # the one that waits
    call=ROW,
)

# Routes

# A slice of `edge_lists`
SPAN = record(
    first=ROW,
    end=ROW,
)
# One berth that a train may take at a call, and a speed profile for the way there
OPTION = record(
    stop=METRES,  # from the berth's start to the head of the standing train
    length=METRES,  # of the berth
    behind_length=METRES,  # of the span `behind`
    cruise=SPEED,  # the most on the way there
    running_time=SECONDS,  # from which `cruise` is worked out; 0 if not given
    penalty=SECONDS,  # for the profile
    behind=ROW,  # the span under the tail of a train that starts here
    inbound=ROW,  # the span through the berth
    outbound=ROW,  # and out again after a reversal
    place=ROW,
    profile=ROW,  # among the train's own
)
# A station or junction on a train's route
CALL = record(
    dwell=SECONDS,  # the least, with the train's own disturbance
    earliest=SECONDS,  # the timetabled departure, before which it does not leave
    timetabled=SECONDS,  # the arrival in the timetable
    held_until=SECONDS,  # by a plan
    x=METRES,  # where the head stops or passes
    planned_arrival=SECONDS,  # `free_arrival` on the planned options
    free_arrival=SECONDS,  # in the unhindered run, which starts at 0
    arrival=SECONDS,
    departure=SECONDS,  # when the train may leave
    start=SECONDS,  # when it does, if its signal stands right there
    first_option=ROW,
    options=COUNT,
    first_link=ROW,  # `links[first_link + a * options + b]` is the span from the call before's option a to option b
    planned=ROW,  # among its options
    choice=ROW,  # the option taken
    end_stretch=ROW,  # the first beyond the call
    end_block=ROW,  # the first that starts at or beyond it
    end_claim=ROW,  # the first that is not cleared by then
    held_for=SHORT,  # the train for which a plan holds it
    stops=FLAG,
    reverses=FLAG,
    waits=FLAG,  # for a connection
    feeds=FLAG,  # a connection
)

# A train's course: its route laid out for its length and its choice of tracks

# An edge on the course
STEP = record(
    start=METRES,
    end=METRES,
    origin=METRES,  # the last start or reversal
    edge=ROW,
    block=ROW,
    has_signal=FLAG,  # that applies to this train
    needs_momentum=FLAG,  # whether the train would stall if it stood at its start
)
ADVICE = record(
    end=METRES,
    speed=SPEED,  # above which the train uses no traction up to there
)
# Track of one speed limit and gradient
STRETCH = record(
    end=METRES,
    limit=SPEED,
    gradient=PER_MILLE,
    coasts_above=SPEED,  # as advised
    exit_speed=SPEED,  # the most from which the train can still brake for all beyond
    free_speed=SPEED,  # at its end in the unhindered run
    free_time=SECONDS,  # likewise
)
# A block section. A train's last block is followed by an empty one that starts nowhere.
BLOCK = record(
    start=METRES,  # where its signal stands
    distant=METRES,  # where its distant signal stands; infinite without one
    overlap=METRES,  # of its signal
    micro_end=METRES,  # where the head last left microscopic track before the signal
    signature=HASH,  # of the edges before it
    granted_at=WHOLE_SECONDS,
    first_claim=ROW,
    end_overlap=ROW,  # the claims of the next block up to this one are granted with it
    first_visit=ROW,
    leaves=ROW,  # the visit to the macroscopic open track on which the signal stands
    signal=SHORT,  # its edge
    system=TINY,
    setup=TINY,  # the seconds for which the track must have been free when it is given
    delay=TINY,  # how many of those are the radio's
    continuous=FLAG,  # as its system
    is_detailed=FLAG,  # whether it has microscopic, closing or restricted track
    fine=FLAG,  # whether a hindered train brakes for the signal
    is_restricted=FLAG,
    is_degraded=FLAG,
    is_moving=FLAG,  # it has no track of its own, and is given bit by bit as the train ahead moves on
)
# A train's approach to the signal of a block
APPROACH = record(
    distant_time=SECONDS,  # when it passes the distant signal
    brake_x=METRES,  # where it would have to start braking for the main signal
    brake_speed=SPEED,  # there
    brake_time=SECONDS,
)
# The use of a unit. On macroscopic open track, a claim without a unit stands for the first block.
CLAIM = record(
    start=METRES,
    clear=METRES,  # where the head is when the tail has cleared it, with the position error
    since=WHOLE_SECONDS,  # the blocking time
    until=WHOLE_SECONDS,
    overlap_since=WHOLE_SECONDS,  # the blocking time as an overlap that was given back
    overlap_until=WHOLE_SECONDS,
    unit=ROW,
    overlap_unit=ROW,  # the unit while it is held as an overlap
    leaves=ROW,  # the visit that ends with it
    opens=SHORT,  # the place that its end opens to others
    switch_position=SHORT,  # tells the ways through a switch apart; 0 where that takes no time
    system=TINY,
    delay=TINY,  # the radio's seconds, which add to the release time
    is_micro=FLAG,
    is_gate=FLAG,
)
# The use of a place
VISIT = record(
    start=METRES,
    duration=SECONDS,  # unhindered, from the request until the tail is clear
    spacing=SECONDS,  # between trains that leave macroscopic open track
    asked_at=WHOLE_SECONDS,
    granted_at=WHOLE_SECONDS,
    left_at=WHOLE_SECONDS,  # NEVER while that is not known
    train=ROW,
    place=ROW,
    edge=ROW,  # by which it enters
    heading=CODE,  # as that edge
    throughput=COUNT,  # 1 if the train may not follow another in
    block=ROW,  # with which it is asked for
    out_block=ROW,  # once the train holds this, it leaves for certain
    last_claim=ROW,
    leader=ROW,  # the visit that went in just before, and may still be in the way
    was_behind=ROW,  # the visit before it in the queue that it last left
    is_in_file=FLAG,  # on macroscopic open track, first in, first out
    is_moving=FLAG,  # under moving block
    reverses=FLAG,  # inside the place
)
# A visit's entry in the queue of its place
QUEUE = record(
    ahead=ROW,
    behind=ROW,
    queued=FLAG,
)
TRAIN = record(
    length=METRES,
    max_speed=SPEED,
    braking=ACCELERATION,
    gravity=ACCELERATION,  # for each per mille
    due=SECONDS,  # when it is to enter
    rest_at=SECONDS,  # when it comes to rest after a refusal; if it `is_held`, when it would have left
    slack=SECONDS,  # waited so far for timetabled departures
    stalled_at=METRES,
    authority=METRES,  # how far it may run
    since=SECONDS,  # the time at which it was at `x` with `speed`: see kernels/motion/position.py
    x=METRES,
    speed=SPEED,
    glides_to=SPEED,  # the speed that it is changing to behind another train, or 0
    glide_s=SECONDS,  # how long that takes
    cap=SPEED,  # that it keeps below after an aspect
    late=SECONDS,  # against the unhindered run when it was refused
    gained=SECONDS,  # saved by faster options
    penalty=SECONDS,  # of its speed profiles
    asked_at=WHOLE_SECONDS,  # when it first asked for its next block; NEVER if it has not
    looks_at=WHOLE_SECONDS,  # when it reads the next signal
    stock=ROW,  # in `accelerations`
    first_call=ROW,  # this and the next ten bound its slices of the tables
    end_call=ROW,
    first_stretch=ROW,
    first_block=ROW,
    end_block=ROW,
    first_claim=ROW,
    end_claim=ROW,
    first_visit=ROW,
    end_visit=ROW,
    first_hindrance=ROW,
    end_hindrance=ROW,
    end_visit_slice=ROW,  # the end of the room for its visits
    end_hindrance_slice=ROW,  # and for its hindrances
    stop=ROW,  # the call at which it stops next, or is held
    block=ROW,  # the next that it asks for
    claim=ROW,  # the first whose end is not yet announced
    visit=ROW,  # the first that it has not as good as left
    pulled=COUNT,  # the blocks that deadlock avoidance has given it in thought
    slot=ROW,  # in the heap of events
    blocker=ROW,  # the train that it waits for
    waits_for=ROW,  # the place
    next_waiter=ROW,  # in that place's list
    hindrance=ROW,  # the open one
    watched=ROW,  # the place whose waiting trains are woken when it moves on
    slowed_to=ROW,  # the last block that it got under a speed restriction, or better reception than laid
    course=HASH,  # of its edges
    fingerprint=HASH,  # of all that has happened to it
    left=SHORT,  # the stop before `x`
    heads_for=SHORT,  # and the one after
    stretch=SHORT,  # at `x`
    aspect=SHORT,  # the last that it read
    first_connection=SHORT,  # this and the next three bound the decisions that make it wait
    end_connection=SHORT,
    first_order=SHORT,
    end_order=SHORT,
    has_integrity=FLAG,  # it knows that it is complete
    is_laid=FLAG,  # whether its course is that of its choices
    is_restricted=FLAG,  # whether its unhindered run depends on the time
    is_unsafe=FLAG,  # it waits for the dispatcher, not for track
    is_listed=FLAG,  # among those that wait for a place
    is_held=FLAG,  # at `stop`, for a connection or by a plan
    is_bound=FLAG,  # deadlock avoidance heeds the decisions between such trains
)

# What a run leaves behind

# What the trace needs to know of a hindered train
MANOEUVRE = record(
    time=SECONDS,
    x=METRES,
    speed=SPEED,
    authority=METRES,  # under which it has run so far
    cap=SPEED,  # from now on
    glides_to=SPEED,
    wait=SECONDS,  # how long it waits or glides
    kind=SHORT,  # it WAITS at `x`, SEES an aspect, or CHANGES how it runs
    train=SHORT,
    stop=SHORT,  # the call for which it heads
    signal=SHORT,  # the edge
    aspect=SHORT,
)
HINDRANCE = record(
    loss=SECONDS,  # this row's share of the time lost at the signal
    since=WHOLE_SECONDS,
    until=WHOLE_SECONDS,
    train=ROW,
    block=ROW,  # that it was refused
    place=ROW,
    hinderer=ROW,  # NONE at a closure
    previous=ROW,  # the row before it in the same wait
)
# A train's part of the objective
TERM = record(
    weight=REAL,  # the cost of each second beyond the allowance
    allowance=SECONDS,  # of its time under way, unless a flag says otherwise
    counts_arrival=FLAG,  # its last arrival instead
    counts_stops=FLAG,  # its delays at all stops, added up
)
# In a plain run: the phase of constant acceleration that a train is in
PHASE = record(
    time=SECONDS,
    x=METRES,
    speed=SPEED,
    end_time=SECONDS,
    end_x=METRES,
    end_speed=SPEED,
    rate=ACCELERATION,
    kind=CODE,  # see kernels/plain.py
    stretch=ROW,
    claim=ROW,  # the next that it will clear
)
# Of a trajectory
POINT = record(
    time=SECONDS,
    x=METRES,
    speed=SPEED,
    train=ROW,
)
CLOCK = record(
    now=WHOLE_SECONDS,
    last_grant=WHOLE_SECONDS,
    fcfs_from=WHOLE_SECONDS,  # when a plan gives way to FCFS
    mode=CODE,  # who decides
    status=CODE,  # RUNNING, or why the run has ended
    culprit=ROW,  # the train that stalled
    oldest=ROW,  # the entrants before this one have left, and no longer have any effect
    entered=COUNT,  # trains that have become due
    finished=COUNT,
    events=COUNT,  # in the heap
    trail=COUNT,  # blocks given in thought by deadlock avoidance
    pending=COUNT,  # trains that it still has to move
    effort=COUNT,  # all requests and steps laid so far: a measure of computing time that is the same in every run
    manoeuvres=COUNT,  # also those that did not fit
    is_log_full=FLAG,  # the hindrances did not fit
    needs_replay=FLAG,  # FCFS diverted a train, or held one back and then let it go first after all
)
