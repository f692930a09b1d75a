"""Where a trip must be cut into several trains, because one train of a scenario could not state it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import networkx as nx

from multiscale.formats.gtfs.lines import Pair, pair
from multiscale.formats.gtfs.platforming import Visit
from multiscale.formats.gtfs.trips import Call
from multiscale.scenario.network.wayfinding import REVERSAL


def lines_with_a_rival(lengths: Mapping[Pair, float]) -> set[Pair]:
    """Those of a ring so small that the router would go round it rather than reverse."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((*line, length) for line, length in lengths.items())
    found = set()
    for (start, end), length in lengths.items():
        others = nx.restricted_view(graph, [], [(start, end)])
        if end in nx.single_source_dijkstra_path_length(others, start, cutoff=length + 2 * REVERSAL):
            found.add(pair(start, end))
    return found


def parts_of(calls: list[Call], visits: list[Visit], with_rival: set[Pair]) -> Iterator[slice]:
    """A train's stop at a station holds for all its visits there, so a trip is cut before it comes back to one."""
    start, number = 0, 1
    while number < len(calls):
        call, cut = calls[number], None
        earlier = [other for other in calls[start + 1 : number] if other.station is call.station]
        if any(other.stops or call.stops or call.arrival is not None for other in earlier):
            cut = max((n for n in range(start + 1, number) if calls[n].stops), default=number - 1)
        elif visits[number].reverses:
            lines = {pair(call.station, calls[n].station) for n in (number - 1, number + 1)}
            cut = number if lines & with_rival else None
        if cut:
            yield slice(start, cut + 1)
            start = number = cut
        number += 1
    yield slice(start, len(calls))
