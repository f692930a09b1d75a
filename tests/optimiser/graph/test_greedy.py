import random
from dataclasses import replace
from functools import partial
from itertools import count, pairwise

import pytest
from random_problems import brute_force, random_problem

from optimiser.graph.displib.files import read_problem
from optimiser.graph.greedy.resolution import resolve_conflicts
from optimiser.graph.model.operations import Operation, OperationGraph, Outcome, Precedence, Term, Use
from optimiser.graph.model.verdict import first_fault

RESOURCES = "abcdefgh"


def train(sections, duration=10, *, earliest=0, latest=None, due=0, rate=1, release=0, headway=None):
    """Runs through the lettered sections and leaves. It pays for leaving after `due`."""
    operations = [
        Operation(duration, (index + 1,), (Use(RESOURCES.index(section), release, headway),))
        for index, section in enumerate(sections)
    ]
    operations[0] = operations[0]._replace(earliest=earliest, latest=latest)
    return [*operations, Operation(0, (), terms=(Term(due, rate),))]


def railway(*trains, **options):
    return OperationGraph(list(trains), list(RESOURCES), **options)


def resolve(graph, should_stop=lambda: False):
    return resolve_conflicts(graph, [list(range(len(operations))) for operations in graph.trains], should_stop)


def timetable(graph):
    """For each train the start of each operation, in a schedule that has been checked."""
    events = resolve(graph).events
    assert first_fault(graph, events) is None
    return [[event.time for event in events if event.train == index] for index in range(len(graph.trains))]


def test_the_train_that_loses_less_waits_even_if_it_came_first():
    freight, express = train("a", due=10), train("a", earliest=2, due=12, rate=5)
    assert timetable(railway(freight, express)) == [[12, 22], [2, 12]]


def test_the_maximum_favours_the_train_that_is_already_late_and_the_sum_does_not():
    punctual, late = train("a", earliest=100, due=110), train("a", earliest=102, due=50)
    assert timetable(railway(punctual, late)) == [[100, 110], [110, 120]]
    assert timetable(railway(punctual, late, is_maximum=True)) == [[112, 122], [102, 112]]


def test_the_price_includes_the_delay_passed_on_to_a_connection():
    feeder, rival, connection = train("a"), train("a", rate=2), train("b", rate=5)
    assert timetable(railway(feeder, rival, connection))[0] == [10, 20]
    assert timetable(railway(feeder, rival, connection, precedences=[Precedence((0, 1), (2, 0))]))[0] == [0, 10]


def test_a_follower_waits_for_the_release():
    assert timetable(railway(train("a", release=3), train("a", earliest=5))) == [[0, 10], [13, 23]]


def test_a_long_release_outlasts_the_next_operation_on_the_same_resource():
    leader = train("aa", latest=0)
    leader[0] = leader[0]._replace(uses=(Use(0, release=25),))
    assert timetable(railway(leader, train("a"))) == [[0, 10, 20], [35, 45]]


def test_opposing_trains_are_ordered_for_the_whole_single_line_at_once():
    """In c alone, where they meet, the up train would wait (99 against 110). For the line it is 539 against 510."""
    down, up = train("abcde", due=50, rate=10), train("edcba", earliest=1, due=51, rate=11)
    assert timetable(railway(down, up)) == [[51, 61, 71, 81, 91, 101], [1, 11, 21, 31, 41, 51]]


def test_following_trains_are_ordered_for_the_whole_line_at_once():
    """In a alone the fast train would lose 1 s, and the slow one 21 s. Behind it to the end, it loses 37 s."""
    slow, fast = train("abc", 20, due=60), train("abc", 2, earliest=19, due=25)
    assert timetable(railway(slow, fast)) == [[21, 41, 61, 81], [19, 21, 23, 25]]


def test_trains_do_not_swap_places_in_the_same_second():
    assert resolve(railway(train("ab", latest=0), train("ba", latest=0))) == Outcome(None, is_proved=True)


def triangle():
    """Each train needs the next one's first section, so one has to stay outside until another has gone."""
    return train("ab"), train("bc"), train("ca")


def test_three_trains_do_not_lock_each_other_in():
    assert sorted(times[0] for times in timetable(railway(*triangle()))) == [0, 0, 20]


def trap(wait):
    """The cheap order in a makes train 0 late in b, where it then cannot fit round train 2 before its deadline."""
    first = train("a", due=10)
    first[1:] = [Operation(wait, (2,)), Operation(10, (3,), (Use(1),), latest=wait + 25), Operation(0, ())]
    return first, train("a", earliest=1, due=11), train("b", 30, earliest=wait + 20, latest=wait + 20)


def test_a_choice_is_taken_back_when_a_third_train_forbids_both_orders():
    assert timetable(railway(*trap(0))) == [[0, 10, 10, 20], [10, 20], [20, 50]]


def test_going_back_skips_the_choices_that_have_no_part_in_the_deadlock():
    """Twenty conflicts lie between the wrong choice and its deadlock: a million combinations, if all were tried."""
    bystanders = [train("c", earliest=100 + 40 * (index // 2)) for index in range(40)]
    polls = count()
    graph = railway(*trap(1000), *bystanders)
    assert first_fault(graph, resolve(graph, lambda: next(polls) > 2000).events) is None


def test_moving_block_holds_two_trains_a_headway_apart():
    first, second = train("a", 100, headway=7), train("a", 100, earliest=1, headway=20)
    assert timetable(railway(first, second)) == [[0, 100], [7, 107]]


def test_moving_block_allows_no_overtaking():
    slow, fast = train("a", 100, latest=0, headway=7), train("a", 10, earliest=30, headway=7)
    assert timetable(railway(slow, fast)) == [[0, 100], [30, 107]]


def test_a_precedence_overrules_the_cheaper_order():
    graph = railway(train("a"), train("a", rate=9), precedences=[Precedence((0, 0), (1, 0), 15)])
    assert timetable(graph) == [[0, 10], [15, 25]]


def test_contradictory_precedences_are_infeasible():
    both_ways = [Precedence((0, 0), (1, 0)), Precedence((1, 0), (0, 0))]
    assert resolve(railway(train("a"), train("b"), precedences=both_ways)) == Outcome(None, is_proved=True)


@pytest.mark.parametrize(("latest", "expected"), [(10, [[10, 20], [0, 10]]), (9, [[0, 10], [10, 20]])])
def test_a_latest_time_overrules_the_cheaper_order(latest, expected):
    assert timetable(railway(train("a", latest=latest), train("a", rate=9))) == expected


def test_a_train_that_ends_on_a_resource_goes_last():
    stabled = [Operation(0, (), (Use(0),), terms=(Term(0, 9),))]
    assert timetable(railway(stabled, train("a", earliest=50))) == [[60], [50, 60]]
    assert resolve(railway(stabled, stabled)) == Outcome(None, is_proved=True)


def test_nothing_is_proved_while_a_train_has_another_route():
    through_a_or_b = [Operation(0, (1, 2)), Operation(9, (3,), (Use(0),), latest=0), Operation(9, (3,), (Use(1),))]
    graph = railway([*through_a_or_b, Operation(0, ())], train("a", latest=0))
    assert resolve_conflicts(graph, [[0, 1, 3], [0, 1]], lambda: False) == Outcome(None)
    assert first_fault(graph, resolve_conflicts(graph, [[0, 2, 3], [0, 1]], lambda: False).events) is None


def test_a_stop_gives_no_schedule_and_no_proof():
    polls = count()
    assert resolve(railway(*triangle()), lambda: next(polls) == 3) == Outcome(None)


def random_route(operations, rng):
    route = [0]
    while successors := operations[route[-1]].successors:
        route.append(rng.choice(successors))
    return route


def confined_to(graph, routes):
    trains = [list(operations) for operations in graph.trains]
    for operations, route in zip(trains, routes, strict=True):
        for index, successor in pairwise(route):
            operations[index] = operations[index]._replace(successors=(successor,))
    return replace(graph, trains=trains)


def crowded_problem(seed):
    """Five trains with deadlines on four sections, so that the first choices are often wrong."""
    rng = random.Random(seed)
    trains = []
    for _ in range(5):
        sections, earliest = rng.sample("abcd", rng.randint(1, 3)), rng.randint(0, 8)
        latest = earliest + rng.randint(3, 14)
        trains.append(train(sections, rng.randint(1, 6), earliest=earliest, latest=latest, rate=rng.randint(1, 5)))
    return railway(*trains)


@pytest.mark.parametrize(
    "problem",
    [
        random_problem,
        partial(random_problem, moving_block=True),
        partial(random_problem, moving_block=True, precedences=True, is_maximum=True),
        partial(random_problem, switches=True, has_tails=True),
        crowded_problem,
    ],
    ids=["fixed block", "moving block", "precedences", "switches", "crowded"],
)
def test_random_problems_have_a_schedule_exactly_when_brute_force_finds_one(problem):
    verdicts = set()
    for seed in range(150):
        graph, rng = problem(seed), random.Random(seed)
        routes = [random_route(operations, rng) for operations in graph.trains]
        confined = confined_to(graph, routes)
        events, least = resolve_conflicts(graph, routes, lambda: False).events, brute_force(confined)
        assert (events is None) == (least is None), seed
        if events is not None:
            assert first_fault(confined, events) is None, seed
            assert graph.cost(events) >= least, seed
        verdicts.add(events is None)
    assert verdicts == {True, False}


@pytest.mark.parametrize("name", ["infeasible1", "infeasible2"])
def test_the_infeasible_examples_of_displib_are_proved_so(shared_data, name):
    assert resolve(read_problem(shared_data / "displib" / "tiny" / f"{name}.json")) == Outcome(None, is_proved=True)
