"""The position error and radio delay that each train meets in each area, on the way that a run gives it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import NONE, Record, Table
from multiscale.engine.track_tables import degradation_tables
from multiscale.scenario.disturbances.degradations import Degradation


class Exposure(NamedTuple):
    """A train on one section of an area, or on its moving-block track in one place."""

    train: int
    area: str
    claim: int
    block: int
    start: float  # for a section, both times are when the train is given it
    end: float
    position_error: float
    radio_delay: float


def exposures(simulator: Simulator, degradations: Sequence[Degradation]) -> list[Exposure]:
    """In the order of time. The run is microscopic and complete, but may have had other values."""
    state, rows, owners = simulator.state, simulator.rows("claim"), simulator.owners("claim")
    claims, blocks = state.claims[rows], simulator.rows("block")
    zones = np.where(claims["unit"] == NONE, len(state.units) + state.visits["place"][claims["leaves"]], claims["unit"])
    blocks = blocks[np.searchsorted(state.blocks["first_claim"][blocks], rows, "right") - 1]
    points = simulator.trace()[0]
    found = []
    for area in dict.fromkeys(item.area for item in degradations if item.pieces):
        items = [item for item in degradations if item.area == area]
        # The engine's table says which track an entry touches. In place of the delay it carries the entry's number.
        numbered = [replace(item, radio_delay=number) for number, item in enumerate(items)]
        table, firsts = degradation_tables(replace(simulator.scenario, degradations=numbered), simulator.track)
        for index in np.flatnonzero(firsts[zones] < firsts[zones + 1]).tolist():
            train, block = int(owners[index]), int(blocks[index])
            here = table[firsts[zones[index]] : firsts[zones[index] + 1]]
            if claims["unit"][index] == NONE:
                times = list(_passing_times(simulator, points, state.visits[claims["leaves"][index]], here))
            else:
                times = [(float(state.blocks["granted_at"][block]),) * 2] * len(here)
            met = [
                item
                for item, (start, end) in zip((items[number] for number in here["delay"]), times, strict=True)
                if item.start <= end and start < item.until
            ]
            period = min(start for start, _ in times), max(end for _, end in times)
            values = (_in_force(met, train, name) for name in ("position_error", "radio_delay"))
            found.append(Exposure(train, area, int(rows[index]), block, *period, *values))
    return sorted(found, key=lambda item: item.start)


def passages(found: Sequence[Exposure]) -> dict[tuple[int, str], Exposure]:
    """By train and area: the first exposure, with the worst values of all."""
    worst: dict[tuple[int, str], Exposure] = {}
    for item in found:
        first = worst.get((item.train, item.area), item)
        worst[item.train, item.area] = first._replace(
            position_error=max(first.position_error, item.position_error),
            radio_delay=max(first.radio_delay, item.radio_delay),
        )
    return worst


def _passing_times(simulator: Simulator, points: Table, visit: Record, rows: Table) -> Iterator[tuple[float, float]]:
    """From when the head gets to each row's stretch until the tail has left it."""
    own = points[slice(*np.searchsorted(points["train"], [visit["train"], visit["train"] + 1]))]
    length = simulator.state.trains["length"][visit["train"]]
    origin = visit["start"] - simulator.state.edges["offset"][visit["edge"]]
    for near, far, whole in rows[["near", "far", "length"]].tolist():
        near, far = (whole - far, whole - near) if visit["heading"] else (near, far)
        start, end = np.interp([origin + near, origin + far + length], own["x"], own["time"]).tolist()
        yield start, end


def _in_force(items: Sequence[Degradation], train: int, name: str) -> float:
    """A train's own values replace the general ones, and of several the worst holds."""
    for whose in (train, None):
        values = [value for item in items if item.train == whose and (value := getattr(item, name)) is not None]
        if values:
            return float(max(values))
    return 0.0
