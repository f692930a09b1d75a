"""Fill the tables that describe the network at one resolution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from multiscale.engine import records
from multiscale.engine.tables import MICRO, NONE, UNLIMITED, Table
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.model import Network, PlaceKind, opposite
from multiscale.scenario.network.resolution import Level, Resolution, Unit
from multiscale.scenario.schema.network import SignallingSystem
from multiscale.units import KMH


@dataclass(frozen=True)
class TrackTables:
    edges: Table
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
    return np.array(rows, records.SYSTEM)


def _systems_used(network: Network) -> dict[str, SignallingSystem]:
    return {item.system.name: item.system for items in (network.pieces, network.signals.values()) for item in items}


def _is_timed_switch(network: Network, section: int) -> bool:
    system = network.system_of(section)
    return network.sections[section].has_switch and system.switch_evaluation_s + system.switch_turning_s > 0


def network_edges(scenario: Scenario) -> Table:
    """What is known of each edge at any resolution."""
    network = scenario.network
    edges = np.zeros(2 * len(network.pieces), records.EDGE)
    edges["length"] = np.repeat([piece.length for piece in network.pieces], 2)
    edges["limit"] = [speed for piece in network.pieces for speed in piece.speeds]
    edges["gradient"] = [sign * piece.gradient for piece in network.pieces for sign in (1, -1)]
    edges["place"] = np.repeat([network.place_of_piece(piece) for piece in range(len(network.pieces))], 2)
    edges["throughput"] = 1
    signalled = list(network.signals)
    edges["has_signal"][signalled] = edges["is_sighted"][signalled] = True
    edges["distant"][signalled] = [signal.distant for signal in network.signals.values()]
    edges["overlap"][signalled] = [signal.overlap for signal in network.signals.values()]
    numbers = {name: number for number, name in enumerate(_systems_used(network))}
    of_section = [
        (numbers[network.system_of(number).name], section.part_of, _is_timed_switch(network, number))
        for number, section in enumerate(network.sections)
    ]
    sections = np.repeat([piece.section for piece in network.pieces], 2).astype(int)
    edges["system"], edges["detection"], edges["is_timed_switch"] = np.array(of_section).reshape(-1, 3)[sections].T
    edges["signal_system"][signalled] = [numbers[signal.system.name] for signal in network.signals.values()]
    edges["heading"][[opposite(edge) for place in network.places for edge in place.edges]] = 1
    edges["is_restricted"][[2 * item.piece + side for item in scenario.restrictions for side in (0, 1)]] = True
    return edges


def track_tables(network: Network, plain_edges: Table, resolution: Resolution, has_gates: bool) -> TrackTables:
    """With gates, the tables serve only to measure the headways of lone trains, at the microscopic level."""
    edges = plain_edges.copy()
    units = resolution.units(network)
    slots = [unit.throughput if resolution.is_timed(network, unit) else 0 for unit in units]
    rows = [0, *accumulate(max(1, count) for count in slots)]
    unit_table = np.zeros(rows[-1], records.UNIT)
    unit_table["slots"][rows[:-1]] = slots
    unit_table["place"] = np.repeat([network.sections[unit.sections[0]].place for unit in units], np.diff(rows))
    unit_of_section = np.full(len(network.sections), NONE)
    is_timed = np.zeros(len(network.sections), bool)
    for row, unit, count in zip(rows, units, slots, strict=False):
        for section in unit.sections:
            unit_of_section[section], is_timed[section] = row, count > 0
    section_of_edge = np.repeat([piece.section for piece in network.pieces], 2).astype(int)
    kinds = np.array([place.kind for place in network.places], int)[edges["place"]]
    edges["level"] = np.array([resolution.levels[place.node] for place in network.places], int)[edges["place"]]
    edges["unit"] = unit_of_section[section_of_edge]
    edges["throughput"][kinds == PlaceKind.OPEN_TRACK] = UNLIMITED
    edges["place"][is_timed[section_of_edge] | ((kinds == PlaceKind.SWITCH_AREA) & (edges["unit"] == NONE))] = NONE
    edges["is_timed_switch"] &= (edges["unit"] != NONE) & ~is_timed[section_of_edge]
    for place in network.places:
        runs = place.edges, [opposite(edge) for edge in reversed(place.edges)]
        if place.is_moving and has_gates:
            edges["is_gate"][[*runs[0], *runs[1]]] = True
        elif place.is_moving:
            _open_to_followers(edges, runs)
        elif place.kind == PlaceKind.OPEN_TRACK and resolution.levels[place.node] == Level.MACRO:
            for run in runs:
                _coarsen_open_track(edges, run)
    return TrackTables(edges, unit_table, dict(zip(rows, units, strict=False)))


def _open_to_followers(edges: Table, runs: tuple[list[int], list[int]]) -> None:
    """Moving block has no sections to merge, so it is the same at every level."""
    for run in runs:
        edges["has_signal"][run[:-1]] = edges["is_sighted"][run[:-1]] = False
        for key, value in (("is_moving", True), ("level", MICRO), ("unit", NONE), ("throughput", UNLIMITED)):
            edges[key][run] = value
        edges["offset"][run] = np.cumsum(edges["length"][run]) - edges["length"][run]


def degradation_tables(scenario: Scenario, track: TrackTables) -> tuple[Table, Table]:
    """An area affects each unit that it touches, and a place without units as a whole, unless that has moving block."""
    network, found = scenario.network, set()
    for area in scenario.degradations:
        error = NONE if area.position_error is None else area.position_error
        delay = NONE if area.radio_delay is None else math.ceil(area.radio_delay)
        for piece in area.pieces:
            edge = track.edges[2 * piece + track.edges["heading"][2 * piece]]  # in the direction of its place
            if edge["unit"] == NONE and edge["place"] == NONE:
                continue  # a macroscopic node has no switches
            extent = 0.0, 0.0, 0.0
            if edge["is_moving"]:
                length = track.edges["length"][network.places[edge["place"]].edges].sum()
                extent = edge["offset"], edge["offset"] + edge["length"], length
            zone = len(track.units) + edge["place"] if edge["unit"] == NONE else edge["unit"]
            found.add((zone, area.start, area.until, error, *extent, delay, NONE if area.train is None else area.train))
    rows = sorted(found)
    zones = np.arange(len(track.units) + len(network.places) + 1 if rows else 0)
    return np.array([row[1:] for row in rows], records.DEGRADATION), np.searchsorted([row[0] for row in rows], zones)


def _coarsen_open_track(edges: Table, run: list[int]) -> None:
    """Keep only the last signal. The blocks live on as the throughput and in the headways (Liang 3.3)."""
    signalled = np.flatnonzero(edges["has_signal"][run])
    positions = np.cumsum(edges["length"][run])[signalled]
    edges["throughput"][run] = max(1, len(signalled))
    if len(signalled) > 1:
        edges["first_block"][run] = positions[0] + edges["overlap"][run[signalled[0]]]
        edges["last_block"][run] = positions[-1] - positions[-2]
        edges["has_signal"][np.array(run)[signalled[:-1]]] = False
