"""The guided search for a way, against plain searches on random meshes."""

import math
import random
from itertools import pairwise, product

import networkx as nx
import pytest

from multiscale import load
from multiscale.scenario.network import wayfinding
from multiscale.scenario.network.legs import Berth, Legs
from multiscale.scenario.network.wayfinding import REVERSAL, UNNAMED_REVERSAL, NoWayError, Wayfinder

LENGTH_M = 200


def mesh(rng, side, gaps=0.2):
    """Lines have few lengths, so that many ways are equally short, and any direction, so that trains reverse."""
    names = {spot: f"{spot[0]}/{spot[1]}" for spot in product(range(side), repeat=2)}
    pairs = [rng.sample([names[a], names[b]], 2) for a, b in nx.grid_2d_graph(side, side).edges if rng.random() >= gaps]
    stations = [{"name": name, "track_length_m": rng.choice([150, 400, 400])} for name in names.values()]
    lines = [
        {"from": a, "to": b, "length_km": rng.choice([2, 2, 30]), "tracks": rng.choice([1, 2]), "block_m": 50_000}
        for a, b in pairs
    ]
    return load({"format": "railscale/1", "stations": stations, "lines": lines})


def moves(scenario, points, barred):
    """Every step between (points passed, berth), with its cost and whether the train reverses for it."""
    tracks, graph = scenario.network.station_tracks, nx.MultiDiGraph()
    berths = [Berth(track, side) for track in range(len(tracks)) if track not in barred for side in (0, 1)]
    for passed, berth, reverses in product(range(1, len(points)), berths, (False, True)):
        track = tracks[berth.track]
        turning = UNNAMED_REVERSAL * (1 if track.length > LENGTH_M else 1000)
        turning = reverses * (REVERSAL if track.station == points[passed - 1] else turning)
        for end, leg in scenario.legs.leaving(berth.reversed() if reverses else berth).items():
            if end.track not in barred:
                reached = passed + (tracks[end.track].station == points[passed])
                graph.add_edge((passed, berth), (reached, end), reverses, weight=turning + leg.cost)
    return graph, {(1, berth): 0 for berth in berths if tracks[berth.track].station == points[0]}


def cost_along(way, graph, costs, tracks):
    for (_, reverses), (station, _) in pairwise(way):
        before, costs = costs, {}
        for start, end, key, weight in graph.out_edges(before, keys=True, data="weight"):
            if key == reverses and tracks[end[1].track].station == station:
                costs[end] = min(before[start] + weight, costs.get(end, math.inf))
    return costs


@pytest.mark.parametrize("seed", range(8))
def test_the_way_is_a_shortest_one_and_estimates_change_no_tie(seed, monkeypatch):
    rng = random.Random(seed)
    scenario = mesh(rng, 4, gaps=0.1 + 0.05 * seed)
    tracks, finder = scenario.network.station_tracks, Wayfinder(scenario.network, scenario.legs)
    for _ in range(12):
        points = rng.sample(list(scenario.network.stations), rng.randint(2, 4))
        barred = frozenset(rng.sample(range(len(tracks)), rng.randint(0, 4)))
        graph, starts = moves(scenario, points, barred)
        graph.add_nodes_from(starts)
        costs = nx.multi_source_dijkstra_path_length(graph, starts) if starts else {}
        least = min((cost for (passed, _), cost in costs.items() if passed == len(points)), default=None)
        if least is None:
            with pytest.raises(NoWayError):
                finder.shortest(points, LENGTH_M, barred)
            continue
        way = finder.shortest(points, LENGTH_M, barred)
        ends = cost_along(way, graph, starts, tracks)
        assert min(cost for (passed, _), cost in ends.items() if passed == len(points)) == pytest.approx(
            least, abs=0.01
        )
        with monkeypatch.context() as patch:
            patch.setattr(wayfinding, "ESTIMATE_SHARE", 0)
            assert finder.shortest(points, LENGTH_M, barred) == way


def test_the_search_keeps_close_to_a_way_whose_stations_are_all_named():
    class CountedLegs(Legs):
        asked = 0

        def leaving(self, berth):
            self.asked += 1
            return super().leaving(berth)

    names = [f"S{number}" for number in range(60)]
    lines = [{"from": a, "to": b, "length_km": 3, "tracks": 2} for a, b in pairwise(names)]
    network = load({"format": "railscale/1", "stations": [{"name": name} for name in names], "lines": lines}).network
    finder = Wayfinder(network, legs := CountedLegs(network))
    assert [station for station, _ in finder.shortest(names, LENGTH_M, frozenset())] == names
    assert legs.asked < 20 * len(names)  # a plain search asks about 90 times for each
