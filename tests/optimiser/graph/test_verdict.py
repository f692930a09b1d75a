import json
import random
import subprocess
import sys

import pytest

from optimiser.graph.displib.files import read_problem, read_solution, solution_data
from optimiser.graph.model.operations import Event, Operation, OperationGraph, Precedence, Use
from optimiser.graph.model.verdict import first_fault


def line(use, precedences=()):
    """Two trains that approach, spend at least 5 s on one line, and leave."""
    train = [Operation(0, (1,), latest=3), Operation(5, (2,), (use,), earliest=1), Operation(0, ())]
    return OperationGraph([train, train], ["line"], list(precedences))


def schedule(*events):
    return [Event(0, 0, 0), Event(0, 1, 0), *(Event(*event) for event in events)]


ONE_AFTER_THE_OTHER = schedule((1, 0, 1), (6, 0, 2), (6, 1, 1), (11, 1, 2))


@pytest.mark.parametrize(
    ("events", "fault"),
    [
        (ONE_AFTER_THE_OTHER, None),
        ([], "train 0 has no events"),
        (ONE_AFTER_THE_OTHER[:-1], "train 1 stops at operation 1, short of its last operation 2"),
        ([Event(0, -1, 0)], "event 0 (train -1, operation 0) names an operation that does not exist"),
        ([Event(1, 0, 1)], "event 0 (train 0, operation 1) is the train's first event, which must be operation 0"),
        ([Event(4, 0, 0)], "event 0 (train 0, operation 0) starts at 4, after its latest start 3"),
        (schedule((0, 0, 1)), "event 2 (train 0, operation 1) starts at 0, before its earliest start 1"),
        (schedule((1, 0, 2)), "event 2 (train 0, operation 2) is not a successor of operation 0"),
        (
            schedule((1, 0, 1), (5, 0, 2)),
            "event 3 (train 0, operation 2) ends operation 1 after 4 s, but that takes 5 s",
        ),
        (
            schedule((1, 0, 1), (6, 1, 1), (6, 0, 2)),
            "event 3 (train 1, operation 1) takes 'line' while train 0 holds it",
        ),
        (
            [Event(2, 0, 0), Event(1, 1, 0)],
            "event 1 (train 1, operation 0) starts at 1, but is listed after an event at 2",
        ),
    ],
)
def test_paths_times_and_resources(events, fault):
    assert first_fault(line(Use(0)), events) == fault


def test_release_time_binds_other_trains_and_outlasts_a_shorter_one():
    long_then_short = [Operation(1, (1,), (Use(0, 9),)), Operation(1, (2,), (Use(0),)), Operation(0, ())]
    graph = OperationGraph([long_then_short, [Operation(0, (), (Use(0),))]], ["line"])
    first = [Event(0, 0, 0), Event(1, 0, 1), Event(2, 0, 2)]
    assert first_fault(graph, [*first, Event(10, 1, 0)]) is None
    assert "train 0 releases it only at 10" in first_fault(graph, [*first, Event(9, 1, 0)])


def test_last_operation_holds_for_ever():
    graph = OperationGraph([[Operation(0, (), (Use(0),))]] * 2, ["siding"])
    assert "while train 0 holds it" in first_fault(graph, [Event(0, 0, 0), Event(10**6, 1, 0)])


def test_moving_block():
    graph = line(Use(0, headway=2))
    assert first_fault(graph, schedule((1, 0, 1), (3, 1, 1), (6, 0, 2), (8, 1, 2))) is None
    assert "enters 'line' at 2, but may follow train 0 only at 3" in first_fault(graph, schedule((1, 0, 1), (2, 1, 1)))
    together = schedule((1, 0, 1), (3, 1, 1))
    assert "leaves 'line' before train 0" in first_fault(graph, [*together, Event(8, 1, 2)])
    assert "may follow train 0 only at 9" in first_fault(graph, [*together, Event(7, 0, 2), Event(8, 1, 2)])


@pytest.mark.parametrize(("switch_position", "free"), [(0, 8), (1, 8), (2, 14)])
def test_a_switch_takes_time_to_turn_only_for_another_lie(switch_position, free):
    leader, follower = (line(Use(0, 2, switch_position=own, turning=6)).trains[0] for own in (1, switch_position))
    graph = OperationGraph([leader, follower], ["switch"])
    soon, late = (schedule((1, 0, 1), (6, 0, 2), (at, 1, 1), (20, 1, 2)) for at in (free - 1, free))
    assert first_fault(graph, late) is None
    assert first_fault(graph, soon).endswith(f"only at {free}")


def test_a_train_that_waits_at_all_waits_its_least():
    graph = OperationGraph([[Operation(5, (1,)), Operation(0, (), least_wait=7)]], [])
    faults = {at: first_fault(graph, [Event(0, 0, 0), Event(at, 0, 1)]) for at in range(5, 14)}
    assert [at for at, fault in faults.items() if fault is None] == [5, 12, 13]
    assert faults[6].endswith("starts after a wait of 1 s, but any wait takes 7 s")


def test_precedence():
    def fault(*precedence):
        return first_fault(line(Use(0), [Precedence(*precedence)]), ONE_AFTER_THE_OTHER)

    assert fault((0, 1), (1, 1), 5) is None
    assert "must wait until 7 for operation 1 of train 0" in fault((0, 1), (1, 1), 6)
    assert "must come before operation 2 of train 0" in fault((1, 1), (0, 2))  # at equal times


def altered(events, rng):
    events, at = list(events), rng.randrange(1, len(events))
    if rng.random() < 0.5:
        events[at - 1], events[at] = events[at], events[at - 1]
        return events
    events[at] = events[at]._replace(time=max(0, events[at].time + rng.choice([-1, 1])))
    return sorted(events, key=lambda event: event.time)


@pytest.mark.parametrize("name", ["headway1", "swapping1", "swapping2"])
def test_agrees_with_the_independent_checker(name, shared_data, tmp_path):
    problem, solution = shared_data / "displib" / "tiny" / f"{name}.json", tmp_path / "solution.json"
    graph = read_problem(problem)
    published, _ = read_solution(problem.with_suffix(".solution.json"), graph)
    rng, verdicts = random.Random(1), set()
    for events in [published, *(altered(published, rng) for _ in range(10))]:
        solution.write_text(json.dumps(solution_data(graph, events)))
        command = [sys.executable, "-S", shared_data.parent / "tools" / "check_displib.py", problem, solution]
        is_valid = subprocess.run(command, capture_output=True).returncode == 0
        assert (first_fault(graph, events) is None) == is_valid, events
        verdicts.add(is_valid)
    assert verdicts == {True, False}
