"""Every argument of every public signature takes numpy's values, and refuses wrong ones at once."""

import importlib
import inspect
import json
import math
import pickle
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from types import UnionType
from typing import Annotated, Union, get_args, get_origin, get_type_hints

import numpy as np
import pytest
from public_surface import PACKAGES
from small_railways import line, train

from assess import capacity_curve, compress, robustness, significance
from multiscale import InputError, Plan, Scenario, load, simulate
from multiscale.arguments import OneOf, checked
from optimiser import control, optimise, warn

DATA = line("AB", train("101", "AB"), train("202", "BA", 10), at={"A": {"tracks": 2}})
SCENARIO = load(DATA)
REQUIRED = {"self": None, "scenario": SCENARIO, "scenarios": SCENARIO, "source": DATA, "name": "starter"}


def public_functions():
    for package in map(importlib.import_module, PACKAGES):
        for thing in (getattr(package, name) for name in package.__all__):
            if not inspect.isclass(thing):
                yield thing
            elif thing is not Scenario:  # whose methods are private
                members = (getattr(thing, name) for name in vars(thing) if not name.startswith("_"))
                yield from filter(inspect.isroutine, members)


def alternatives(kind):
    """Each type that the annotation allows, and the choices in it."""
    if get_origin(kind) is Annotated:
        return [*alternatives(get_args(kind)[0]), *(note for note in get_args(kind) if isinstance(note, OneOf))]
    if get_origin(kind) in (Union, UnionType):
        return [found for part in get_args(kind) for found in alternatives(part)]
    return [kind]


def wrong_values(kind):
    kinds = alternatives(kind)
    yield from (object(), math.nan, np.float32("nan"), math.inf, -1, b"bytes", [object()], 1j, np.timedelta64(5, "ns"))
    if bool not in kinds:
        yield from (True, np.True_)
    if str not in kinds or any(isinstance(choice, OneOf) for choice in kinds):
        yield from ("5", "AB")
    if float not in kinds:
        yield 1.5
    if int in kinds or float in kinds:
        yield np.array([1])
    if any(get_origin(one) is Sequence for one in kinds):
        yield from (5, ["AB"], [True], [math.nan], np.array([-1.0]))


ARGUMENTS = [
    pytest.param(function, name, kind, id=f"{function.__qualname__}-{name}")
    for function in public_functions()
    for name, kind in get_type_hints(function, include_extras=True).items()
    if name != "return"
]


@pytest.mark.parametrize(("function", "name", "kind"), ARGUMENTS)
def test_a_wrong_argument_is_refused_before_the_function_starts(function, name, kind):
    parameters = inspect.signature(function).parameters
    required = {key: REQUIRED.get(key, "nowhere") for key, one in parameters.items() if one.default is one.empty}
    for value in wrong_values(kind):
        with pytest.raises(InputError, match=rf"^({name} should be .+, not .|unknown {name} '.+'; .)") as caught:
            function(**required | {name: value})
        assert function.__name__ not in [entry.name for entry in caught.traceback]


@pytest.mark.parametrize(("function", "name", "kind"), ARGUMENTS)
def test_numpys_values_arrive_as_pythons_own(function, name, kind):
    def arrived(value):
        return repr(function.check_arguments({name: value})[name])

    kinds, default = alternatives(kind), inspect.signature(function).parameters[name].default
    if default is not inspect.Parameter.empty:
        assert arrived(default) == repr(list(default) if isinstance(default, tuple) else default)
    if int in kinds:
        assert {arrived(make(3)) for make in (np.int64, np.uint8, np.float64, np.array, float)} == {"3"}
    if float in kinds:
        assert {arrived(make(0.5)) for make in (np.float32, np.longdouble, np.array, Decimal)} == {"0.5"}
        assert arrived(np.int16(3)) == "3"
    if bool in kinds:
        assert [arrived(value) for value in (np.True_, 1, 0, None)] == ["True", "True", "False", "False"]
    if any(get_origin(one) is Sequence and float in alternatives(get_args(one)[0]) for one in kinds):
        assert {arrived(items) for items in (np.arange(1, 3), range(1, 3), {1, 2}, iter(np.arange(1, 3)))} == {"[1, 2]"}


def test_the_table_has_every_argument_and_signatures_stay_in_view():
    for function in public_functions():
        assert set(inspect.signature(function).parameters) - {"self"} == set(get_type_hints(function)) - {"return"}
    assert {"optimise-seed", "Result.write-folder", "Plan.read-path"} < {argument.id for argument in ARGUMENTS}
    assert optimise.__doc__.startswith("Search") and pickle.loads(pickle.dumps(optimise)) is optimise


def with_numpy(value):
    if isinstance(value, dict):
        return {key: with_numpy(item) for key, item in value.items()}
    if isinstance(value, list):
        return np.array([with_numpy(item) for item in value])
    return np.array(value)[()] if isinstance(value, int | float | str) else value


def without_clock(summary):
    return {key: summary[key] for key in ("settings", "objective", "cases", "levels") if key in summary}


@pytest.mark.parametrize(
    ("job", "arguments"),
    [
        (simulate, {"plain": True, "level": "micro"}),
        (optimise, {"seed": 1, "iterations": 2, "jobs": 1, "horizon_min": 30, "micro_budget": 50.5, "advise": True}),
        (control, {"seed": 1, "iterations": 1, "horizon_min": 20}),
        (warn, {"seed": 1, "iterations": 1, "jobs": 1, "time_limit": 5}),
        (significance, {"seed": 1, "meso_budget": 20}),
        (compress, {"between": [["A", "B"]]}),
        (robustness, {"runs": 2, "seed": 1, "jobs": 1, "thresholds_s": [30, 90]}),
        (capacity_curve, {"runs": 1, "seed": 1, "jobs": 1, "hours": 1, "loads": [2.0, 4.0]}),
    ],
)
def test_a_job_with_numpys_values_writes_the_same_result(job, arguments, tmp_path):
    job(load(with_numpy(DATA)), **with_numpy(arguments)).write(tmp_path)
    written = json.loads((tmp_path / "summary.json").read_text())
    assert without_clock(written) == without_clock(job(SCENARIO, **arguments).summary)


def test_a_scenario_takes_numpys_numbers_for_names_but_no_bool_for_a_number():
    numbered = line("AB", train(np.int64(7), stops={"B": {"tracks": np.arange(2, 3)}}), at={"B": {"tracks": 2}})
    assert simulate(load(numbered)).plan.routes["7"][-1].track == "2"
    with pytest.raises(InputError, match="delay_s should be a number, not 'true'"):
        load(line("AB", train("T", delay_s=np.True_)))


@pytest.mark.parametrize("point", [("A", np.int64(2)), {"station": "A", "track": 2}, ["A", "2", "up"]])
@pytest.mark.parametrize("order", [np.array, iter])
def test_a_plan_of_plain_data(point, order):
    plan = Plan({np.int64(101): [point, ("B", 1)], "202": [("B", 2), ("A", 1)]}, {"A-B": order([202, 101])})
    followed = simulate(SCENARIO, plan=plan).plan
    assert (followed.routes["101"][0].track, followed.orders["A-B"]) == ("2", ["202", "101"])


def test_a_wrong_plan_is_refused_when_it_is_made_or_after_a_change():
    for routes, orders in ((None, {}), ({"101": ["A1"]}, {}), ({"101": [("A", None)]}, {}), ({}, {"A-B": "101"})):
        with pytest.raises(InputError, match=f"^{'orders' if orders else 'routes'} should be a mapping from a name"):
            Plan(routes, orders)
    plan = Plan({}, orders := {})
    orders["A-B"] = [True]
    with pytest.raises(InputError, match=r"plan\.orders should be"):
        simulate(SCENARIO, plan=plan)


@pytest.mark.parametrize(
    ("job", "arguments", "message"),
    [
        (optimise, {"seed": 1.5}, "seed should be a whole number (at least 0), not 1.5"),
        (optimise, {"jobs": 0}, "jobs should be a whole number (at least 1 and at most 256), or None, not 0"),
        (optimise, {"solver": "tabou"}, "unknown solver 'tabou'; did you mean 'tabu'? It should be one of 'tabu', "),
        (simulate, {"green_wave": np.array(["303"])}, "green_wave: unknown train '303'"),
        (optimise, {"green_wave": ["303"]}, "green_wave: unknown train '303'"),
        (optimise, {"progress": lambda done: 0}, "a function of 2 arguments, or None, not <lambda>(done)"),
        (capacity_curve, {"loads": [*range(1, 50), 0]}, "not [1, 2, 3, 4, 5, 6, ...], which holds 0"),
        (capacity_curve, {"dispatcher": partial(optimise, iterations=-1)}, "iterations should be a whole number"),
        (compress, {"between": ("A", "B")}, "between should be a list with each item a pair of station names, not ("),
        (robustness, {"dwell_delay": "normal:3"}, "dwell_delay 'normal:3' is no distribution"),
        (robustness, {"period": "8"}, "the period should look like 08:00-09:00, not '8'"),
    ],
)
def test_the_message_says_what_was_given_and_what_is_taken(job, arguments, message):
    with pytest.raises(InputError) as caught:
        job(SCENARIO, **arguments)
    assert message in str(caught.value)


def test_what_the_release_understood_is_still_taken():
    assert simulate(SCENARIO, level="MESO").summary["levels"]["micro"] == 0
    assert simulate(SCENARIO, green_wave=("101",)).summary["settings"]["green_wave"] == ("101",)
    assert robustness({"one": SCENARIO}.values(), runs=1, jobs=1, progress=False, journal=False).summary["runs"] == 1
    assert significance(SCENARIO, seed=None).summary["nodes"]


def test_data_that_contains_itself_and_an_unknown_keyword():
    circle = {}
    circle["trains"] = [circle]
    with pytest.raises(InputError, match="contains itself"):
        load(circle)
    with pytest.raises(TypeError, match="unexpected keyword argument 'sed'"):
        checked(lambda seed=0: seed)(sed=1)
