import csv
from collections import Counter

import pytest

from multiscale import load, simulate
from multiscale.results.checker import check
from multiscale.results.plan import Plan
from reference_cases import load_case
from reference_cases.experiments import versluis
from reference_cases.experiments.remarks import versus
from reference_cases.versluis import AREAS, ETCS, FIXED_BLOCK, versluis_case


@pytest.mark.parametrize(
    ("area", "sections", "at_200_m", "trains"),
    [
        ("junction", 89, 203, {"High-speed": 12, "Conventional": 10, "Freight": 6}),
        ("corridor", 239, 912, {"Conventional": 12, "Freight": 3, "Empty": 4}),
    ],
)
def test_the_sizes_follow_tables_4_3_and_4_4(area, sections, at_200_m, trains):
    scenario = load_case(f"versluis-{area}")
    kinds = (train.name.split()[0] for train in scenario.trains)
    assert Counter(kind if kind in trains else "Conventional" for kind in kinds) == trains
    assert len(scenario.network.sections) == sections
    assert len(versluis.with_virtual_blocks(area, 1, 200).network.sections) == pytest.approx(at_200_m, rel=0.02)


@pytest.mark.parametrize("system", [ETCS, FIXED_BLOCK])
@pytest.mark.parametrize("area", AREAS)
def test_the_timetable_favours_neither_system(area, system):
    result = simulate(load(versluis_case(area, 0), signalling=system), objective="stop-delay")
    assert (result.objective, result.summary["knock_on_s"]) == (0, 0)


def test_a_fifth_of_the_trains_enter_5_to_15_minutes_late():
    trains = [train for number in range(1, 101) for train in versluis_case("junction", number)["trains"]]
    delays = [train["delay_s"] for train in trains if "delay_s" in train]
    assert len(delays) / len(trains) == pytest.approx(0.2, abs=0.02)
    assert 300 <= min(delays) < 310 and 890 < max(delays) <= 900


def test_a_price_hurries_a_late_train_and_no_other():
    case = versluis_case("junction", 0)
    first = case["trains"][0]
    scenario = load(case | {"trains": [first | {"delay_s": 300}, case["trains"][2]]})
    scheduled = simulate(scenario).plan
    hurried = [point._replace(profile=point.profile and "maximum") for point in scheduled.routes[first["name"]]]
    result = simulate(scenario, plan=Plan({first["name"]: hurried}, {}))
    assert check(scenario, result) == []
    exit_delay = result.tables["trains"]["delay_s"].sum()
    assert 200 < exit_delay < 290
    assert versluis.price(scenario, scheduled) == (pytest.approx(300 + exit_delay, abs=0.1), len(hurried) - 1)


def test_the_reproduction_sets_our_figures_beside_the_published(short_experiments, tmp_path):
    shares = []
    comparison = versluis.reproduce(shares.append, iterations=0, jobs=1)
    comparison.write(tmp_path)
    rows = list(csv.DictReader((tmp_path / "comparison.csv").read_text().splitlines()))
    assert [int(row["published_total_delay_s"]) for row in rows] == [7015, 7062, 7599, 7325]
    own, crossed, _, fixed = (int(row["total_delay_s"]) for row in rows)
    assert max(own, crossed) < fixed
    whole, divided = comparison.summary["virtual_blocks"]
    assert (whole["sections"], divided["sections"]) == (89, 101)
    assert whole["same_plan_objective"] == pytest.approx(own + int(rows[0]["maximum_profiles"]), abs=1)
    assert divided["same_plan_objective"] == pytest.approx(whole["same_plan_objective"], rel=0.01)
    assert shares == [0, 0.25, 0.5, 0.75]
    assert "reconstruction" in "\n".join(comparison.lines)


@pytest.mark.parametrize(
    ("ours", "verdict"), [(-2, "opposite"), (0, "smaller"), (15, "the same"), (30, "larger"), (None, "nothing")]
)
def test_a_verdict_follows_the_figures(ours, verdict):
    assert verdict in versus(ours, 16)
