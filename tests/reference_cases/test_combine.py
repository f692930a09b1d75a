import csv

import pytest

from multiscale import load, simulate
from multiscale.results.checker import check
from optimiser import optimise
from reference_cases import breda, load_case
from reference_cases.experiments import combine

SEARCH = {"iterations": 10, "jobs": 1, "level": "micro"}


@pytest.fixture(scope="module")
def comparison():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(combine, "REPLICATIONS", 1)
        patch.setattr(breda, "TRAFFIC", ("NT",))
        return combine.reproduce(lambda done: None, **SEARCH)


def by_case(comparison):
    return {row["case"]: row for row in comparison.summary["cases"]}


@pytest.mark.parametrize("test", ["AT1", "AT2"])
def test_the_published_delays_give_the_published_tardiness(test):
    totals = [sum(delays) for delays in zip(*combine.PUBLISHED_DELAYS_S[test].values(), strict=True)]
    percents = [100 * total / sum(breda.ENTRY_DELAYS_S[test]) for total in totals]
    assert percents == pytest.approx(combine.PUBLISHED[test][:2], abs=0.4)


def test_fcfs_is_close_to_table_3_and_the_search_improves_on_it(comparison):
    rows = by_case(comparison)
    for test, published in (("AT1", 100.9), ("AT2", 77.8)):
        assert rows[test]["tardiness_initial_percent"] == pytest.approx(published, abs=1)
        assert rows[test]["tardiness_percent"] < published - 10
    assert rows["AT1"]["tardiness_percent"] <= 53.1
    assert rows["AT1"]["energy_percent"] <= 89.1
    assert rows["AT2"]["energy_percent"] <= 90.8


def test_a_traffic_scenario_pools_its_disturbances_without_the_warm_up(comparison):
    cases = [breda.full_speed_case("NT", kind, 1) for kind in ("D1", "D2", "D3")]
    entry = sum(train["delay_s"] for case in cases for train in case["trains"] if train["departure"] >= "07")
    tardiness = sum(simulate(load(case), objective="total-delay").objective for case in cases)
    assert by_case(comparison)["NT"]["tardiness_initial_percent"] == pytest.approx(100 * tardiness / entry, abs=0.06)


def test_the_figures_are_those_of_a_checked_run(comparison):
    scenario = load_case("breda-at2")
    result = optimise(scenario, objective="total-delay", advise=True, **SEARCH)
    row, summary = by_case(comparison)["AT2"], result.summary
    assert check(scenario, result) == []
    assert row["tardiness_percent"] == pytest.approx(100 * result.objective / (817 + 897 + 355 + 314), abs=0.06)
    assert row["energy_percent"] == pytest.approx(100 * summary["energy_kwh"] / summary["energy_initial_kwh"], abs=0.06)


def test_the_finding_follows_the_figures():
    row = {"case": "AT2", "published_tardiness_percent": 59.5, "published_energy_percent": 90.8}
    late = [{"case": "AT2", "train": "TGV 101", "published_delay_s": 584, "delay_s": 600}]
    assert combine._finding(row | {"tardiness_percent": 61.0, "energy_percent": 90.8}, late) == (
        "AT2: tardiness misses the published figure by 1.5 points; energy matches the published figure. "
        "Later than published: TGV 101 by 16 s."
    )
    assert "misses" not in combine._finding(row | {"tardiness_percent": 50.0, "energy_percent": 80.0}, [])


def test_it_is_saved_with_its_assumptions(comparison, tmp_path):
    comparison.write(tmp_path / "out")
    rows = list(csv.DictReader((tmp_path / "out" / "comparison.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["case"], row["published_energy_percent"]) for row in rows[:4]] == [
        ("AT1", "89.1"),
        ("AT2", "90.8"),
        ("NT", "99.5"),
        ("NT D1", ""),
    ]
    text = " ".join(" ".join(comparison.lines).split())
    assert "reconstruction" in text
    assert all(assumption in text for assumption in comparison.summary["assumptions"])
