"""Fill the tables that describe the network at one resolution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from multiscale.engine import tables
from multiscale.engine.tables import MICRO, NONE, UNLIMITED, Table
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.model import Network, PlaceKind, opposite
from multiscale.scenario.network.resolution import Level, Resolution, Unit
from multiscale.scenario.schema.network import SignallingSystem
from multiscale.units import KMH


@dataclass(frozen=True)
class TrackTables:
    ways: Table
    units: Table
    unit_of_row: dict[int, Unit]


def system_table(network: Network) -> Table:
    rows = [
        (
            *(system.margin_m, system.sight_m),
            *(KMH * (kmh or math.inf) for kmh in (system.yellow_kmh, system.double_yellow_kmh)),
            *(
                system.setup_s + system.reaction_s,
                system.release_s,
                system.switch_evaluation_s,
                system.switch_turning_s,
            ),
            *(system.aspects, system.protection == "continuous"),
        )
        for system in _systems_used(network).values()
    ]
    return np.array(rows, tables.SYSTEM)


def _systems_used(network: Network) -> dict[str, SignallingSystem]:
    return {item.system.name: item.system for items in (network.pieces, network.signals.values()) for item in items}


def _is_timed_switch(network: Network, section: int) -> bool:
    system = network.system_of(section)
    return network.sections[section].has_switch and system.switch_evaluation_s + system.switch_turning_s > 0


def network_ways(scenario: Scenario) -> Table:
    """What is known of each way at any resolution."""
    network = scenario.network
    ways = np.zeros(2 * len(network.pieces), tables.WAY)
    ways["length"] = np.repeat([piece.length for piece in network.pieces], 2)
    ways["limit"] = [speed for piece in network.pieces for speed in piece.speeds]
    ways["gradient"] = [sign * piece.gradient for piece in network.pieces for sign in (1, -1)]
    ways["place"] = np.repeat([network.place_of_piece(piece) for piece in range(len(network.pieces))], 2)
    ways["throughput"] = 1
    signalled = list(network.signals)
    ways["has_signal"][signalled] = ways["is_sighted"][signalled] = True
    ways["distant"][signalled] = [signal.distant for signal in network.signals.values()]
    ways["overlap"][signalled] = [signal.overlap for signal in network.signals.values()]
    numbers = {name: number for number, name in enumerate(_systems_used(network))}
    of_section = [
        (numbers[network.system_of(number).name], section.part_of, _is_timed_switch(network, number))
        for number, section in enumerate(network.sections)
    ]
    sections = np.repeat([piece.section for piece in network.pieces], 2).astype(int)
    ways["system"], ways["detection"], ways["is_timed_switch"] = np.array(of_section).reshape(-1, 3)[sections].T
    ways["signal_system"][signalled] = [numbers[signal.system.name] for signal in network.signals.values()]
    ways["heading"][[opposite(way) for place in network.places for way in place.ways]] = 1
    ways["is_restricted"][[2 * item.piece + side for item in scenario.restrictions for side in (0, 1)]] = True
    return ways


def track_tables(network: Network, plain_ways: Table, resolution: Resolution, has_gates: bool) -> TrackTables:
    """With gates, the tables serve only to measure the headways of lone trains, at the microscopic level."""
    ways = plain_ways.copy()
    units = resolution.units(network)
    slots = [unit.throughput if resolution.is_timed(network, unit) else 0 for unit in units]
    rows = [0, *accumulate(max(1, count) for count in slots)]
    unit_table = np.zeros(rows[-1], tables.UNIT)
    unit_table["slots"][rows[:-1]] = slots
    unit_table["place"] = np.repeat([network.sections[unit.sections[0]].place for unit in units], np.diff(rows))
    unit_of_section = np.full(len(network.sections), NONE)
    is_timed = np.zeros(len(network.sections), bool)
    for row, unit, count in zip(rows, units, slots, strict=False):
        for section in unit.sections:
            unit_of_section[section], is_timed[section] = row, count > 0
    section_of_way = np.repeat([piece.section for piece in network.pieces], 2).astype(int)
    kinds = np.array([place.kind for place in network.places], int)[ways["place"]]
    ways["level"] = np.array([resolution.levels[place.node] for place in network.places], int)[ways["place"]]
    ways["unit"] = unit_of_section[section_of_way]
    ways["throughput"][kinds == PlaceKind.OPEN_TRACK] = UNLIMITED
    ways["place"][is_timed[section_of_way] | ((kinds == PlaceKind.SWITCH_AREA) & (ways["unit"] == NONE))] = NONE
    ways["is_timed_switch"] &= (ways["unit"] != NONE) & ~is_timed[section_of_way]
    for place in network.places:
        runs = place.ways, [opposite(way) for way in reversed(place.ways)]
        if place.is_moving and has_gates:
            ways["is_gate"][[*runs[0], *runs[1]]] = True
        elif place.is_moving:
            _open_to_followers(ways, runs)
        elif place.kind == PlaceKind.OPEN_TRACK and resolution.levels[place.node] == Level.MACRO:
            for run in runs:
                _coarsen_open_track(ways, run)
    return TrackTables(ways, unit_table, dict(zip(rows, units, strict=False)))


def _open_to_followers(ways: Table, runs: tuple[list[int], list[int]]) -> None:
    """Moving block has no sections to merge, so it is the same at every level."""
    for run in runs:
        ways["has_signal"][run[:-1]] = ways["is_sighted"][run[:-1]] = False
        for key, value in (("is_moving", True), ("level", MICRO), ("unit", NONE), ("throughput", UNLIMITED)):
            ways[key][run] = value
        ways["offset"][run] = np.cumsum(ways["length"][run]) - ways["length"][run]


def degradation_tables(scenario: Scenario, track: TrackTables) -> tuple[Table, Table]:
    """An area affects each unit that it touches, and a place without units as a whole, unless that has moving block."""
    network, found = scenario.network, set()
    for area in scenario.degradations:
        error = NONE if area.position_error is None else area.position_error
        delay = NONE if area.radio_delay is None else math.ceil(area.radio_delay)
        for piece in area.pieces:
            way = track.ways[2 * piece + track.ways["heading"][2 * piece]]  # in the direction of its place
            if way["unit"] == NONE and way["place"] == NONE:
                continue  # a macroscopic node has no switches
            extent = 0.0, 0.0, 0.0
            if way["is_moving"]:
                length = track.ways["length"][network.places[way["place"]].ways].sum()
                extent = way["offset"], way["offset"] + way["length"], length
            zone = len(track.units) + way["place"] if way["unit"] == NONE else way["unit"]
            found.add((zone, area.start, area.until, error, *extent, delay, NONE if area.train is None else area.train))
    rows = sorted(found)
    zones = np.arange(len(track.units) + len(network.places) + 1 if rows else 0)
    return np.array([row[1:] for row in rows], tables.DEGRADATION), np.searchsorted([row[0] for row in rows], zones)


def _coarsen_open_track(ways: Table, run: list[int]) -> None:
    """Keep only the last signal. The blocks live on as the throughput and in the headways (Liang 3.3)."""
    signalled = np.flatnonzero(ways["has_signal"][run])
    positions = np.cumsum(ways["length"][run])[signalled]
    ways["throughput"][run] = max(1, len(signalled))
    if len(signalled) > 1:
        ways["first_block"][run] = positions[0] + ways["overlap"][run[signalled[0]]]
        ways["last_block"][run] = positions[-1] - positions[-2]
        ways["has_signal"][np.array(run)[signalled[:-1]]] = False
