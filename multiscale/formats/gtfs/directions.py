"""Which end of a station each line reaches.

In the short form a line runs from one station's far end to the next one's near end. So the lines' directions decide
where trains run through and where they reverse.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise

import networkx as nx

from multiscale.formats.gtfs.lines import Pair, pair
from multiscale.formats.gtfs.stations import Station
from multiscale.formats.gtfs.trips import Trip

REVERSAL_DEGREES = 120
REVERSAL_STAY_S = 120


def direct_lines(trains: Sequence[Trip]) -> list[Pair]:
    """Each line that the trains use, as from and to. The trains' calls include the stations that they pass."""
    steps: dict[Pair, Pair] = {}
    for train in trains:
        for call, following in pairwise(train.calls):
            steps.setdefault(pair(call.station, following.station), (call.station, following.station))
    # Not all wishes can be met, at a triangle or a turning loop. A spanning tree keeps the strongest.
    tree = nx.maximum_spanning_tree(_wishes(trains, list(steps)))
    directed: dict[Pair, Pair] = {}
    for root, step in steps.items():
        if root in directed:
            continue
        directed[root] = step
        for known, line in nx.bfs_edges(tree, root):
            station, through = tree[known][line]["station"], tree[known][line]["through"]
            leaves = (directed[known][1] is station) == through
            directed[line] = line if (line[0] is station) == leaves else (line[1], line[0])
    return [directed[line] for line in steps]


def _wishes(trains: Sequence[Trip], lines: list[Pair]) -> nx.Graph:
    """For each two lines at a station, whether they should reach opposite ends, and how sure that is."""
    stays: dict[tuple[Station, Pair], float] = {}  # the shortest; -1 for a train that does not stop
    for train in trains:
        for before, call, after in zip(train.calls, train.calls[1:], train.calls[2:], strict=False):
            move, stay = (call.station, pair(before.station, after.station)), call.stay if call.stops else -1
            stays[move] = min(stay, stays.get(move, stay))
    neighbours: dict[Station, list[Station]] = defaultdict(list)
    for first, second in lines:
        neighbours[first].append(second)
        neighbours[second].append(first)
    wishes = nx.Graph()
    wishes.add_nodes_from(lines)
    for station, others in neighbours.items():
        for first, second in combinations(others, 2):
            turn, shortest = station.turn(first, second), stays.get((station, pair(first, second)))
            if shortest is None:
                through, weight = turn < 90, abs(turn - 90) / 180
            elif shortest >= REVERSAL_STAY_S and turn > REVERSAL_DEGREES:
                through, weight = False, 1
            else:
                through, weight = True, (5 if shortest < 0 else 3) - turn / 180
            wishes.add_edge(
                pair(station, first), pair(station, second), station=station, through=through, weight=weight
            )
    return wishes
