"""Problems and solutions in the JSON format of DISPLIB (Kloster, Luteberget, Mannino and Sartor)."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from multiscale.errors import InputError, unknown
from multiscale.files.source import Document, Keys
from multiscale.files.text import read_text
from optimiser.graph.model.operations import Event, Operation, OperationGraph, Term, Use

MAX_NUMBER = 2**31
_OPERATION_KEYS = ("start_lb", "start_ub", "min_duration", "resources", "successors")
_TERM_KEYS = ("type", "train", "operation", "threshold", "coeff", "increment")
_ENTRY_NAMES = {"trains": "train", "objective": "objective term", "events": "event"}
# These look at the text, so that a file with broken JSON is recognised too, and its reader can say what is wrong.
_PROBLEM_KEY = re.compile(r'"trains"\s*:\s*\[\s*\[|"objective"\s*:|"successors"\s*:')
_SOLUTION_KEY = re.compile(r'"(?:events|objective_value)"\s*:')
_FORMAT_KEY = re.compile(r'"format"\s*:')


def is_problem(path: Path) -> bool:
    """Whether the file is meant as a problem, well formed or not."""
    return _has_key(path, _PROBLEM_KEY)


def is_solution(path: Path) -> bool:
    """Whether the file is meant as a solution, well formed or not."""
    return _has_key(path, _SOLUTION_KEY)


def looks_exported(path: Path) -> bool:
    """Whether the file begins as `export` writes it, without a space."""
    with path.open("rb") as file:
        return file.read(13) == b'{"trains":[[{'


def _has_key(path: Path, key: re.Pattern[str]) -> bool:
    try:
        text = read_text(path) if path.suffix.lower() == ".json" else ""
    except InputError:
        return False
    return bool(key.search(text)) and not _FORMAT_KEY.search(text)


def read_problem(path: Path) -> OperationGraph:
    document = Document(path)
    problem = _Object(document, (), document.data, ("trains", "objective"))
    resources: dict[str, int] = {}
    trains = [_train(document, number, data, resources) for number, data in enumerate(problem.list_of("trains"))]
    for number, data in enumerate(problem.list_of("objective")):
        term = _Object(document, ("objective", number), data, _TERM_KEYS)
        if term.value("type") != "op_delay":
            raise term.error(f"'type' must be \"op_delay\", not {_shown(term.value('type'))}", "type")
        train, index = _operation_named(term, trains)
        cost = Term(term.number("threshold", 0), term.number("coeff", 0), term.number("increment", 0))
        trains[train][index] = trains[train][index]._replace(terms=(*trains[train][index].terms, cost))
    return OperationGraph(trains, list(resources))


def read_solution(path: Path, graph: OperationGraph) -> tuple[list[Event], int]:
    """The events and the stated objective value. Whether they obey the rules is for `first_fault` to say."""
    document = Document(path)
    solution = _Object(document, (), document.data, ("objective_value", "events"))
    events = []
    for number, data in enumerate(solution.list_of("events")):
        event = _Object(document, ("events", number), data, Event._fields)
        events.append(Event(event.number("time", limit=2**63), *_operation_named(event, graph.trains)))
    return events, solution.number("objective_value", limit=2**127)  # sums and products outgrow MAX_NUMBER


def problem_data(graph: OperationGraph) -> dict[str, Any]:
    """The problem, ready for `json.dump`. Turning times and least waits are left out, as in the tabu search."""
    uses = (use for train in graph.trains for operation in train for use in operation.uses)
    if any(use.headway is not None for use in uses):
        raise InputError("the DISPLIB format cannot hold moving block")
    if graph.precedences:
        raise InputError("the DISPLIB format cannot hold precedences between trains, such as connections")
    if graph.is_maximum:
        raise InputError("the DISPLIB format cannot hold the cost of the dearest train, only the sum of all costs")
    return {
        "trains": [[_operation_data(operation, graph.resources) for operation in train] for train in graph.trains],
        "objective": [
            dict(zip(_TERM_KEYS, ("op_delay", number, index, *term), strict=True))
            for number, train in enumerate(graph.trains)
            for index, operation in enumerate(train)
            for term in operation.terms
        ],
    }


def with_single_terms(graph: OperationGraph) -> OperationGraph:
    """The same problem with at most one cost term on an operation, since DISPLIB's verifier 0.3 keeps only the last.

    Terms with one threshold are added up. Each further one gets an operation of no duration just before, which takes
    the same resources. So every schedule keeps its cost, and none can be cheaper. Precedences are not renumbered.
    """
    return replace(graph, trains=[_with_single_terms(train) for train in graph.trains])


def _with_single_terms(train: list[Operation]) -> list[Operation]:
    terms = [_added_up(operation.terms) for operation in train]
    numbers = list(accumulate((max(1, len(own)) for own in terms), initial=0))
    operations: list[Operation] = []
    for operation, own in zip(train, terms, strict=True):
        for term in own[:-1]:
            uses = tuple(use._replace(release=0) for use in operation.uses)
            operations.append(
                operation._replace(duration=0, successors=(len(operations) + 1,), uses=uses, terms=(term,))
            )
        successors = tuple(numbers[successor] for successor in operation.successors)
        operations.append(operation._replace(successors=successors, terms=own[-1:]))
    return operations


def _added_up(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    sums: dict[int, Term] = {}
    for threshold, rate, step in terms:
        so_far = sums.get(threshold, Term(threshold, 0))
        sums[threshold] = Term(threshold, so_far.rate + rate, so_far.step + step)
    return tuple(sums.values())


def solution_data(graph: OperationGraph, events: list[Event]) -> dict[str, Any]:
    """The solution, ready for `json.dump`."""
    return {"objective_value": graph.cost(events), "events": [event._asdict() for event in events]}


def _operation_data(operation: Operation, names: list[str]) -> dict[str, Any]:
    data: dict[str, Any] = {"min_duration": operation.duration, "successors": list(operation.successors)}
    if operation.earliest:
        data["start_lb"] = operation.earliest
    if operation.latest is not None:
        data["start_ub"] = operation.latest
    if operation.uses:
        data["resources"] = [{"resource": names[use.resource], "release_time": use.release} for use in operation.uses]
    return data


class _Object:
    """A JSON object that checks the values it hands out. Pydantic would word no place as a train and an operation."""

    def __init__(self, document: Document, keys: Keys, data: Any, known: tuple[str, ...]) -> None:
        self.document, self.keys, self.data = document, keys, data
        if not isinstance(data, dict):
            raise self.error(f"expected an object with keys among {', '.join(known)}, not {_shown(data)}")
        for key in data:
            if key not in known:
                raise self.error(unknown("key", key, known), key)

    def error(self, cause: str, *keys: str | int) -> InputError:
        return _error(self.document, cause, *self.keys, *keys)

    def value(self, key: str, default: Any = None) -> Any:
        if default is None and key not in self.data:
            raise self.error(f"'{key}' is missing")
        return self.data.get(key, default)

    def number(self, key: str, default: int | None = None, limit: int = MAX_NUMBER) -> int:
        value = self.value(key, default)
        if type(value) is not int or value < 0:
            raise self.error(f"'{key}' must be a whole number of 0 or more, not {_shown(value)}", key)
        if value > limit:
            raise self.error(f"'{key}' must be at most {limit}, not {_shown(value)}", key)
        return value

    def list_of(self, key: str, default: list[Any] | None = None) -> list[Any]:
        value = self.value(key, default)
        if not isinstance(value, list):
            raise self.error(f"'{key}' must be a list, not {_shown(value)}", key)
        return value


def _error(document: Document, cause: str, *keys: str | int) -> InputError:
    """Names the entry as well as the line, since a DISPLIB file is often one long line."""
    if len(keys) < 2:
        return document.error(cause, *keys)
    operation = f", operation {keys[2]}" if keys[0] == "trains" and len(keys) > 2 else ""
    return document.error(f"{_ENTRY_NAMES[str(keys[0])]} {keys[1]}{operation}: {cause}", *keys)


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = json.dumps(value)
    return text if len(text) <= 40 else f"{text[:40]}..."


def _train(document: Document, number: int, data: Any, resources: dict[str, int]) -> list[Operation]:
    if not isinstance(data, list):
        raise _error(document, f"expected a list of operations, not {_shown(data)}", "trains", number)
    if not data:
        raise _error(document, "it has no operations", "trains", number)
    operations, reached = [], {0}
    for index, item in enumerate(data):
        entry = _Object(document, ("trains", number, index), item, _OPERATION_KEYS)
        if index not in reached:
            raise entry.error("it cannot be reached, as no operation has it as a successor")
        successors = _successors(entry, index, len(data) - 1)
        reached.update(successors)
        duration, earliest = entry.number("min_duration", 0), entry.number("start_lb", 0)
        latest = entry.number("start_ub") if "start_ub" in item else None
        operations.append(Operation(duration, successors, _uses(entry, resources), earliest, latest))
    return operations


def _successors(entry: _Object, index: int, last: int) -> tuple[int, ...]:
    successors = entry.list_of("successors")
    if not successors and index != last:
        raise entry.error(f"it has no successors, but the train's last operation is {last}", "successors")
    for successor in successors:
        if type(successor) is not int:
            raise entry.error(f"a successor must be the number of an operation, not {_shown(successor)}", "successors")
        if not index < successor <= last:
            cause = "is not later in the list" if successor <= index else f"is beyond the last operation, {last}"
            raise entry.error(f"successor {_shown(successor)} {cause}", "successors")
    return tuple(dict.fromkeys(successors))


def _uses(entry: _Object, resources: dict[str, int]) -> tuple[Use, ...]:
    releases: dict[int, int] = {}
    for number, data in enumerate(entry.list_of("resources", [])):
        use = _Object(entry.document, (*entry.keys, "resources", number), data, ("resource", "release_time"))
        name = use.value("resource")
        if not isinstance(name, str):
            raise use.error(f"'resource' must be a name in quotes, not {_shown(name)}", "resource")
        resource = resources.setdefault(name, len(resources))
        releases[resource] = max(releases.get(resource, 0), use.number("release_time", 0))
    return tuple(Use(resource, release) for resource, release in releases.items())


def _operation_named(entry: _Object, trains: list[list[Operation]]) -> tuple[int, int]:
    train, index = entry.number("train"), entry.number("operation")
    if train >= len(trains):
        raise entry.error(f"there is no train {train}; the problem has {len(trains)}, counted from 0", "train")
    if index >= len(trains[train]):
        raise entry.error(f"train {train} has no operation {index}; its last is {len(trains[train]) - 1}", "operation")
    return train, index
