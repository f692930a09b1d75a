"""Who had to clear which track before whom, in a finished microscopic run."""

from __future__ import annotations

import math

import numpy as np

from multiscale.engine.fields import METRES, ROW, SECONDS, WHOLE_SECONDS, record
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import ACTUAL, EPSILON, NONE, Table

GATE_M = 200  # under moving block there is a precedence every so many metres
UNRELATED_S = 900  # but none between trains this far apart

# The follower can have authority beyond a signal some time after the leader has come to a point.
PRECEDENCE = record(
    clear=METRES,  # that point, for the leader's head
    signal=METRES,  # on the follower's course
    distant=METRES,  # its distant signal
    gap=WHOLE_SECONDS,  # that time
    free_at=WHOLE_SECONDS,  # when that was in this run; not known under moving block
    leader=ROW,
    follower=ROW,
    block=ROW,  # NONE under moving block
    place=ROW,
)
# Of a section or a place
_USE = record(
    clear=METRES,  # where the head is when the tail has left
    cleared=SECONDS,  # when it is there
    since=WHOLE_SECONDS,  # the blocking time
    until=WHOLE_SECONDS,
    track=ROW,  # the unit
    train=ROW,
    block=ROW,  # with which it was taken
    place=ROW,
)


def precedences(simulator: Simulator) -> Table:
    """Only those of each train with the one just before it."""
    sections, visits = _section_uses(simulator), _visits_in_order(simulator)
    sections = sections[np.lexsort((sections["since"], sections["track"]))]
    is_pair = np.diff(sections["track"]) == 0
    before, after = visits[:-1], visits[1:]
    is_next = before["place"] == after["place"]
    follows = (before["heading"] == after["heading"]) & (after["throughput"] != 1) & ~before["reverses"]
    alone = is_next & ~follows
    moving = is_next & follows & after["is_moving"] & (after["granted_at"] < before["left_at"] + UNRELATED_S)
    rows = np.concatenate(
        [
            _between(simulator, sections[:-1][is_pair], sections[1:][is_pair]),
            _between(simulator, _place_uses(simulator, before[alone]), _place_uses(simulator, after[alone])),
            _gates(simulator, before[moving], after[moving]),
        ]
    )
    return rows[rows["leader"] != rows["follower"]]


def _visits_in_order(simulator: Simulator) -> Table:
    visits = simulator.state.visits[simulator.rows("visit")]
    return visits[np.lexsort((visits["granted_at"], visits["place"]))]


def _section_uses(simulator: Simulator) -> Table:
    """An overlap is taken with the block before. If it is given back, that is when the train comes to rest."""
    state, rows, blocks = simulator.state, simulator.rows("claim"), simulator.rows("block")
    claims = state.claims[rows]
    own = blocks[np.searchsorted(state.blocks["first_claim"][blocks], rows, "right") - 1]
    uses = np.zeros(len(rows), _USE)
    uses["track"], uses["train"], uses["place"] = claims["unit"], simulator.owners("claim"), NONE
    uses["clear"], uses["cleared"] = claims["clear"], state.cleared[rows, ACTUAL]
    uses["since"], uses["until"] = claims["since"], claims["until"]
    before = state.blocks[own - 1]
    was_overlap = (own > state.trains["first_block"][uses["train"]]) & (rows < before["end_overlap"])
    uses["block"] = own - (was_overlap & (claims["since"] <= before["granted_at"]))
    given_back = was_overlap & (claims["overlap_unit"] != NONE)
    overlaps, claims = uses[given_back], claims[given_back]
    overlaps["track"], overlaps["block"] = claims["overlap_unit"], own[given_back] - 1
    overlaps["since"], overlaps["until"] = claims["overlap_since"], claims["overlap_until"]
    overlaps["clear"], overlaps["cleared"] = _resting_points(simulator, own[given_back]), overlaps["until"]
    uses = np.concatenate([uses[uses["track"] != NONE], overlaps])
    uses["place"] = state.units["place"][uses["track"]]
    return uses


def _resting_points(simulator: Simulator, blocks: Table) -> Table:
    """Where a train first stands before each of these blocks: at a stop if it has one there, or else at the signal."""
    stops = simulator.state.calls[simulator.state.calls["stops"]]
    found = stops[np.minimum(np.searchsorted(stops["end_block"], blocks), len(stops) - 1)]
    return np.where(found["end_block"] == blocks, found["x"], simulator.state.blocks["start"][blocks])


def _place_uses(simulator: Simulator, visits: Table) -> Table:
    state, uses = simulator.state, np.zeros(len(visits), _USE)
    uses["train"], uses["block"], uses["place"] = visits["train"], visits["block"], visits["place"]
    uses["clear"], uses["cleared"] = (
        state.claims["clear"][visits["last_claim"]],
        state.cleared[visits["last_claim"], ACTUAL],
    )
    uses["since"], uses["until"] = visits["granted_at"] - state.blocks["setup"][visits["block"]], visits["left_at"]
    return uses


def _between(simulator: Simulator, first: Table, second: Table) -> Table:
    rows, blocks = np.zeros(len(first), PRECEDENCE), simulator.state.blocks[second["block"]]
    rows["leader"], rows["follower"], rows["place"] = first["train"], second["train"], second["place"]
    rows["block"], rows["signal"], rows["distant"] = second["block"], blocks["start"], blocks["distant"]
    rows["free_at"] = np.minimum(blocks["granted_at"], first["until"] + blocks["granted_at"] - second["since"])
    rows["clear"], rows["gap"] = first["clear"], rows["free_at"] - np.ceil(first["cleared"] - EPSILON)
    return rows


def _gates(simulator: Simulator, first: Table, second: Table) -> Table:
    """The first gate stands for the signal before the place, which clears once the train ahead is a margin inside."""
    state = simulator.state
    lengths = state.claims["clear"][second["last_claim"]] - state.trains["length"][second["train"]] - second["start"]
    counts = np.ceil(lengths / GATE_M).astype(int) + 1
    gate = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    first, second = np.repeat(first, counts), np.repeat(second, counts)
    inside, systems = (
        np.minimum(gate * GATE_M, np.repeat(lengths, counts)),
        state.systems[state.edges["system"][second["edge"]]],
    )
    rows = np.zeros(len(gate), PRECEDENCE)
    rows["leader"], rows["follower"], rows["place"] = first["train"], second["train"], second["place"]
    rows["clear"] = first["start"] + inside + systems["margin"] + state.trains["length"][first["train"]]
    rows["signal"] = np.where(gate, second["start"] + inside, state.blocks["start"][second["block"]])
    rows["block"], rows["distant"], rows["gap"] = NONE, math.inf, systems["setup"] + systems["release"] + 1
    return rows
