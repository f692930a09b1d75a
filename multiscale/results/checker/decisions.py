"""The rules for the dispatcher's decisions: orders, connections and fixed tracks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from multiscale.clock import format_clock
from multiscale.results.checker.journey import Journey
from multiscale.results.checker.trajectory import TIME_S
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.model import Network
from multiscale.scenario.trains.decisions import Connection, FixedTrack, Order


def trains_named(scenario: Scenario) -> set[int]:
    return {
        *(train for order in scenario.orders for train in (order.first, order.second)),
        *(train for connection in scenario.connections for train in (connection.feeder, connection.train)),
        *(fixed.train for fixed in scenario.fixed_tracks),
    }


def check_decisions(scenario: Scenario, journeys: Mapping[int, Journey]) -> Iterator[str]:
    """A train without a journey has a finding of its own."""
    for order in scenario.orders:
        if order.first in journeys and order.second in journeys:
            yield from _check_order(order, journeys[order.first], journeys[order.second], scenario.network)
    for connection in scenario.connections:
        if connection.feeder in journeys and connection.train in journeys:
            yield from _check_connection(connection, journeys[connection.feeder], journeys[connection.train])
    for fixed in scenario.fixed_tracks:
        if fixed.train in journeys:
            yield from _check_track(fixed, journeys[fixed.train], scenario.network)


def _first_entries(journey: Journey) -> dict[int, float]:
    passages = journey.path.through_places[::-1]
    return dict(zip(passages["place"].tolist(), journey.times_of(passages)[0].tolist(), strict=True))


def _check_order(order: Order, first: Journey, second: Journey, network: Network) -> Iterator[str]:
    leading, following = _first_entries(first), _first_entries(second)
    for place in order.places:
        if place in leading and place in following and following[place] < leading[place] - TIME_S:
            entry = f"{network.places[place].name} at {format_clock(following[place])}"
            yield f"{second.train.name} enters {entry} before {first.train.name}, against the decision {order.words}"


def _check_connection(connection: Connection, feeder: Journey, journey: Journey) -> Iterator[str]:
    arrived, stood = feeder.stays[connection.feeder_call], journey.stays[connection.call]
    if arrived and stood and stood[1] < arrived[0] + connection.transfer - TIME_S:
        early = arrived[0] + connection.transfer - stood[1]
        yield f"{journey.train.name} leaves {early:.1f} s too early for the decision {connection.words}"


def _check_track(fixed: FixedTrack, journey: Journey, network: Network) -> Iterator[str]:
    for berth in journey.path.berths[fixed.calls]:
        track = network.station_tracks[berth.track]
        if track.station == network.station_tracks[fixed.track].station and berth.track != fixed.track:
            yield f"{journey.train.name} uses track {track.name}, against the decision {fixed.words}"
