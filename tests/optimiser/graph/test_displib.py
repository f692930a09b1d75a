import json
import random
from dataclasses import replace

import pytest
from random_problems import brute_force, random_problem

from multiscale.errors import InputError
from optimiser.graph.displib.files import (
    is_problem,
    is_solution,
    problem_data,
    read_problem,
    read_solution,
    solution_data,
    with_single_terms,
)
from optimiser.graph.model.operations import Event, Operation, Term, Use

LAST = {"successors": []}


@pytest.fixture
def write(tmp_path):
    def written(data):
        path = tmp_path / "file.json"
        path.write_text(data if isinstance(data, str) else json.dumps(data))
        return path

    return written


def with_operation(**changes):
    return {"trains": [[LAST], [{"successors": [1]} | changes, LAST]], "objective": []}


def with_term(**changes):
    return {"trains": [[LAST]], "objective": [{"type": "op_delay", "train": 0, "operation": 0} | changes]}


@pytest.mark.parametrize("name", ["headway1", "swapping1", "swapping2"])
def test_published_examples(name, shared_data):
    problem = shared_data / "displib" / "tiny" / f"{name}.json"
    solution = problem.with_suffix(".solution.json")
    assert (is_problem(problem), is_solution(problem)) == (True, False)
    assert (is_problem(solution), is_solution(solution)) == (False, True)
    graph = read_problem(problem)
    events, stated = read_solution(solution, graph)
    assert graph.cost(events) == stated
    assert solution_data(graph, events) == json.loads(solution.read_text())


def test_round_trip(write):
    def named(graph):
        return [
            [op._replace(uses=[(graph.resources[use.resource], use.release) for use in op.uses]) for op in train]
            for train in graph.trains
        ]

    for seed in range(30):
        graph = random_problem(seed)
        assert named(read_problem(write(problem_data(graph)))) == named(graph)


@pytest.mark.parametrize("seed", range(15))
def test_one_term_on_each_operation_keeps_the_optimum(write, seed):
    chance, graph = random.Random(seed), random_problem(seed)

    def with_more(operation):
        more = (Term(chance.choice([0, 3, 9]), chance.randint(0, 3), chance.choice([0, 5])) for _ in range(3))
        return operation._replace(terms=(*operation.terms, *more)) if chance.random() < 0.4 else operation

    graph = replace(graph, trains=[list(map(with_more, train)) for train in graph.trains[:2]])
    data = problem_data(with_single_terms(graph))
    assert len({(term["train"], term["operation"]) for term in data["objective"]}) == len(data["objective"])
    assert brute_force(read_problem(write(data))) == brute_force(graph)


@pytest.mark.parametrize(
    ("flag", "cause"), [("precedences", "precedences"), ("moving_block", "moving block"), ("is_maximum", "dearest")]
)
def test_what_the_format_cannot_hold(flag, cause):
    with pytest.raises(InputError, match=cause):
        problem_data(random_problem(0, **{flag: True}))


def test_repeats_are_merged_and_crossed_bounds_are_kept(write):
    twice = [{"resource": "a", "release_time": 7}, {"resource": "a", "release_time": 2}]
    graph = read_problem(write(with_operation(resources=twice, successors=[1, 1], start_lb=5, start_ub=4)))
    assert graph.trains[1][0] == Operation(0, (1,), (Use(0, 7),), earliest=5, latest=4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('{"trains": [[{"min_dur', "broken JSON"),
        ({"trains": [[LAST]]}, "'objective' is missing"),
        ({"trains": 3, "objective": []}, "'trains' must be a list, not 3"),
        ({"trains": [[LAST], []], "objective": []}, "train 1: it has no operations"),
        ({"trains": [LAST], "objective": []}, "train 0: expected a list of operations, not an object"),
        ({"trains": [[None]]}, "train 0, operation 0: expected an object"),
        ({"trains": [[{"successors": [2]}, {"successors": [2]}, LAST]]}, "train 0, operation 1: it cannot be reached"),
        (with_operation(min_duration=True), "train 1, operation 0: 'min_duration' must be a whole number"),
        (with_operation(min_duration=1.0), "of 0 or more, not 1.0"),
        (with_operation(start_lb=-1), "of 0 or more, not -1"),
        (with_operation(start_ub=None), "of 0 or more, not null"),
        (with_operation(start_ub=2**31 + 1), "'start_ub' must be at most 2147483648"),
        (with_operation(min_duraton=1), "unknown key 'min_duraton'; did you mean 'min_duration'?"),
        (with_operation(successors=[0]), "successor 0 is not later in the list"),
        (with_operation(successors=[2]), "successor 2 is beyond the last operation, 1"),
        (with_operation(successors=[True]), "a successor must be the number of an operation, not true"),
        (with_operation(successors=[]), "train 1, operation 0: it has no successors"),
        (with_operation(resources=["a"]), "train 1, operation 0: expected an object"),
        (with_operation(resources=[{"resource": 1}]), "'resource' must be a name in quotes"),
        (with_term(type="delay"), "objective term 0: 'type' must be \"op_delay\""),
        (with_term(train=1), "objective term 0: there is no train 1"),
        (with_term(operation=1), "objective term 0: train 0 has no operation 1"),
        (with_term(coeff="1"), "objective term 0: 'coeff' must be a whole number"),
    ],
)
def test_malformed_problem_is_recognised_and_explained(data, cause, write):
    path = write(data)
    assert is_problem(path)
    with pytest.raises(InputError) as caught:
        read_problem(path)
    assert cause in caught.value.cause
    assert caught.value.file == str(path)


def test_error_gives_the_line(write):
    with pytest.raises(InputError, match="line 3: train 0, operation 0"):
        read_problem(write('{"objective": [],\n"trains": [[{"successors": [],\n"start_lb": "noon"}]]}'))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_saved_on_windows_are_the_same(encoding, write, tmp_path):
    problem = with_operation(resources=[{"resource": "Mühle"}])
    graph, path = read_problem(write(problem)), tmp_path / "WINDOWS.JSON"

    def save(data):
        path.write_text(json.dumps(data, indent="\t", ensure_ascii=False), encoding, newline="\r\n")
        return path

    assert is_problem(save(problem))
    assert (read_problem(path).trains, read_problem(path).resources) == (graph.trains, ["Mühle"])
    assert is_solution(save({"objective_value": 7, "events": [{"time": 5, "train": 1, "operation": 0}]}))
    assert read_solution(path, graph) == ([Event(5, 1, 0)], 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"objective": [],\n"objective": []}', "line 2: the key 'objective' is given twice, first on line 1"),
        ('{"objective": [],\n"trains": ' + "[" * 100_000, "line 2: values are nested more than 40 deep"),
        ('{"objective": [],\n"trains": ' + "9" * 100_000 + "}", "line 2: a number has too many digits"),
    ],
    ids=["twice", "deep", "long"],
)
def test_the_limits_of_all_json_files_hold(text, message, write):
    assert is_problem(write(text))
    with pytest.raises(InputError, match=message):
        read_problem(write(text))


def test_malformed_solution(write):
    graph = read_problem(write(with_term()))
    with pytest.raises(InputError, match="event 0: train 0 has no operation 4"):
        read_solution(write({"objective_value": 0, "events": [{"time": 0, "train": 0, "operation": 4}]}), graph)
    with pytest.raises(InputError, match="'objective_value' is missing"):
        read_solution(write({"events": []}), graph)


def test_other_files_are_not_recognised(write, tmp_path):
    for data in ["", "\0\0\0", [1], {"trains": [{"id": "A"}]}, {"format": "other", "objective": [], "events": []}]:
        assert not is_problem(write(data))
        assert not is_solution(write(data))
    assert not is_problem(tmp_path / "missing.json")
    assert not is_problem(tmp_path)
