"""Small random operation graphs, and their optimal cost by enumeration."""

import random
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise, product

from optimiser.graph.model.operations import Operation, OperationGraph, Precedence, Term, Use


def random_problem(
    seed, *, precedences=False, moving_block=False, is_maximum=False, switches=False, aspects=False, has_tails=False
):
    """Two to four trains on a short line or ring, some of whose places have two tracks. Some have no schedule."""
    rng = random.Random(seed)
    places, count = [], 0
    for _ in range(rng.randint(3, 4)):
        tracks = rng.choice([1, 1, 2])
        places.append(list(range(count, count + tracks)))
        count += tracks
    moving = set(rng.sample(range(count), 2)) if moving_block else set()
    releases = rng.choice([[0], [0, 0, 1, 4]])  # without release times, trains are tempted to swap places
    trains = [_train(rng, places, moving, releases) for _ in range(rng.randint(2, 4))]
    links = [_precedence(rng, trains) for _ in range(rng.randint(1, 3))] if precedences else []
    if has_tails:
        trains = [_with_tails(rng, train, moving) for train in trains]
    if switches:
        trains = [[_with_switches(rng, operation, moving) for operation in train] for train in trains]
    if aspects:
        trains = [[op._replace(least_wait=rng.choice([0, 0, 3, 7])) for op in train] for train in trains]
    return OperationGraph(trains, [f"r{resource}" for resource in range(count)], links, is_maximum)


def _train(rng, places, moving, releases):
    def operation(resources):
        uses = tuple(Use(r, 0, rng.randint(0, 3)) if r in moving else Use(r, rng.choice(releases)) for r in resources)
        earliest = rng.randint(0, 10) if rng.random() < 0.2 else 0
        latest = earliest + rng.randint(5, 25) if rng.random() < 0.06 else None
        terms = (_term(rng),) if rng.random() < 0.2 else ()
        return Operation(rng.choice([0, 0, 1, 2, 3, 5, 8]), (), uses, earliest, latest, terms)

    def with_junction(track):
        junction = rng.choice(rng.choice(places))
        return [track, junction] if rng.random() < 0.15 and junction not in {track, *moving} else [track]

    first, direction = rng.randrange(len(places)), rng.choice([1, 1, -1])
    way = [places[(first + direction * step) % len(places)] for step in range(rng.randint(2, 3))]
    stages = [[operation(with_junction(track)) for track in place] for place in way]
    if rng.random() < 0.3:  # it already stands in the network
        stages[0] = [rng.choice(stages[0])._replace(earliest=0, latest=0)]
    else:
        stages.insert(0, [Operation(0, (), earliest=rng.randint(0, 5))])
    if rng.random() < 0.12:  # it stays there for ever
        stages[-1] = [rng.choice(stages[-1])]
    else:
        stages.append([Operation(0, ())])
    last = stages[-1][0]
    stages[-1] = [last._replace(terms=(*last.terms, _term(rng)))]
    return _linked(rng, stages)


def _with_tails(rng, train, moving):
    """Many operations keep a resource of the one before, with a release time of their own."""
    train = list(train)
    for index in range(len(train)):
        for successor in train[index].successors:
            own = train[successor].uses
            kept = [use for use in train[index].uses[:1] if use.resource not in {*moving, *(u.resource for u in own)}]
            if kept and train[successor].successors and rng.random() < 0.7:
                train[successor] = train[successor]._replace(uses=(*own, Use(kept[0].resource, rng.choice([0, 1, 6]))))
    return train


def _with_switches(rng, operation, moving):
    uses = (
        use._replace(switch_position=rng.randint(0, 2), turning=5 * (use.resource not in moving))
        for use in operation.uses
    )
    return operation._replace(uses=tuple(uses))


def _linked(rng, stages):
    """Each stage leads to the next, now and then with a missing crossover or a short cut to the one beyond."""
    operations = []
    for stage, following in pairwise(stages):
        first = len(operations) + len(stage)
        beyond = first + len(following)
        for track, operation in enumerate(stage):
            successors = list(range(first, beyond))
            if track and len(successors) > 1 and rng.random() < 0.5:
                successors.pop(0)
            if following is not stages[-1] and rng.random() < 0.08:
                successors.append(beyond)
            operations.append(operation._replace(successors=tuple(successors)))
    return operations + stages[-1]


def _term(rng):
    return Term(rng.randint(0, 12), rng.choice([0, 1, 1, 2, 3]), rng.choice([0, 0, 0, 4, 9]))


def _precedence(rng, trains):
    first, second = ((train, rng.randrange(len(trains[train]))) for train in rng.sample(range(len(trains)), 2))
    return Precedence(first, second, rng.choice([0, 0, 2, 6]))


def brute_force(graph):
    """The least cost over all routes and all orders, with no wait without cause; or None if there is no schedule."""
    best = None
    for routes in product(*(_routes(train, 0) for train in graph.trains)):
        best = _best_order(graph, _fixed_arcs(graph, routes), _choices(graph, routes), best)
    return best


def earliest_times(graph, events):
    """By train and operation, for the routes and orders of a schedule, from every pair of its passages."""
    ranks = {(train, index): rank for rank, (_, train, index) in enumerate(events)}
    routes = [[index for train, index in ranks if train == number] for number in range(len(graph.trains))]
    arcs = _fixed_arcs(graph, routes)
    for orders in _choices(graph, routes):
        arcs += next(order for order in orders if all(ranks[u] < ranks[v] for u, v, _ in order))
    return _longest_paths(graph, arcs, has_least_waits=True)


def _routes(train, start):
    onward = [route for successor in train[start].successors for route in _routes(train, successor)]
    return [[start, *route] for route in onward or [[]]]


def _fixed_arcs(graph, routes):
    """An arc (u, v, gap) says that v starts at least `gap` after u and is listed later. None is the dawn of time."""
    run = [(train, index) for train, route in enumerate(routes) for index in route]
    arcs = [(None, (train, index), graph.trains[train][index].earliest) for train, index in run]
    for train, route in enumerate(routes):
        arcs += [((train, u), (train, v), graph.trains[train][u].duration) for u, v in pairwise(route)]
    return arcs + [(u, v, max(gap, 0)) for u, v, gap in graph.precedences if u in run and v in run]


def _choices(graph, routes):
    """For each two passages through one resource, the arcs of every order that they can take."""
    moving = {use.resource for train in graph.trains for op in train for use in op.uses if use.headway is not None}
    passages = [
        (use, (train, index), None if following is None else (train, following))
        for train, route in enumerate(routes)
        for index, following in pairwise([*route, None])
        for use in graph.trains[train][index].uses
    ]

    def ahead(leader, follower):
        (use, enters, leaves), (next_use, next_enters, next_leaves) = leader, follower
        if use.resource not in moving:
            turns = len({use.switch_position, next_use.switch_position} - {0}) == 2
            return [[(leaves, next_enters, use.release + turns * use.turning)]] if leaves else []
        on_entry, on_exit = (enters, next_enters, use.headway or 0), (leaves, next_leaves, use.headway or 0)
        if not next_leaves:
            return [[on_entry]]
        return [[on_entry, on_exit]] if leaves else []

    return [
        ahead(one, other) + ahead(other, one)
        for one, other in combinations(passages, 2)
        if one[0].resource == other[0].resource and one[1][0] != other[1][0]
    ]


def _best_order(graph, arcs, choices, best):
    # More arcs never help, unless a train that comes later is spared a least wait.
    cost = _cost_at_earliest(graph, arcs, has_least_waits=not choices)
    if cost is None or (best is not None and cost >= best):
        return best
    if not choices:
        return cost
    for order in choices[0]:
        best = _best_order(graph, arcs + order, choices[1:], best)
    return best


def _cost_at_earliest(graph, arcs, has_least_waits):
    if (times := _longest_paths(graph, arcs, has_least_waits)) is None:
        return None
    costs = [0] * len(graph.trains)
    for (train, index), time in times.items():
        terms = graph.trains[train][index].terms
        costs[train] += sum(rate * (time - due) + step for due, rate, step in terms if time >= due)
    return max(costs) if graph.is_maximum else sum(costs)


def _longest_paths(graph, arcs, has_least_waits):
    sorter, into = TopologicalSorter(), {}
    for u, v, gap in arcs:
        sorter.add(v, u)
        into.setdefault(v, []).append((u, gap))
    try:
        _, *order = sorter.static_order()
    except CycleError:
        return None
    times = {None: 0}
    for train, index in order:
        operation = graph.trains[train][index]
        time = max(times[u] + gap for u, gap in into[train, index])
        ready = max(times[u] + gap for u, gap in into[train, index] if u is None or u[0] == train)
        if has_least_waits and time > ready:
            time = max(time, ready + operation.least_wait)
        times[train, index] = time
        if operation.latest is not None and time > operation.latest:
            return None
    return {step: times[step] for step in order}
