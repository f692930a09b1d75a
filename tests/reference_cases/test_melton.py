"""The Melton case against the figures of Versluis, chapter 5."""

import pytest

from multiscale import Plan, load, simulate
from multiscale.results.columns import rows_of
from optimiser import warn
from reference_cases import load_case, melton
from reference_cases.experiments.melton import indicators, reproduce


@pytest.fixture(scope="module")
def summary():
    return reproduce(lambda done: None, iterations=2, jobs=1, level="micro").summary


def test_undisturbed_trains_keep_the_timetable_and_its_buffers():
    tables = simulate(load(melton.melton_case() | {"degraded_areas": [], "disturbances": []})).tables
    times = {row[:2]: row[3:5] for row in rows_of(tables["timetable"])}
    assert times["11", "Old Dalby"] == pytest.approx((9 * 3600 + 51 * 60 + 44, 9 * 3600 + 52 * 60 + 14), abs=1)
    assert times["12", "Melton"] == pytest.approx((10 * 3600 + 4 * 60 + 6, 10 * 3600 + 5 * 60 + 6), abs=1)
    assert max(abs(tables["timetable"]["delay_s"])) < 1
    held = {row[:2]: row[2:] for row in rows_of(tables["occupations"])}
    for first, second, published in (("1", "3", 54), ("2", "4", 76), ("3", "6", 43)):
        buffers = [
            held[second, at][0] - end for (name, at), (_, end) in held.items() if name == first and (second, at) in held
        ]
        assert min(buffers) == pytest.approx(published, abs=1)


def test_blocking_time_grows_by_about_12_s(summary):
    assert summary["blocking_time_growth"][0]["growth_s"] == pytest.approx(2 * 5 + 50 / (80 / 3.6), abs=0.5)


def test_the_published_trains_are_warned(summary):
    assert [(item["train"], item["hindered_by"]) for item in summary["warnings"]] == [
        ("5", "8"),
        ("7", "5"),
        ("10", "7"),
    ]
    assert summary["warnings"][0]["delay_s"] == pytest.approx(12, abs=1)
    ours = {row["indicator"]: (row["with"], row["without"]) for row in summary["cases"]}
    assert ours["affected trains"] == (3, 3)
    assert ours["loss to restricted authority, s"][0] == 0 < ours["loss to restricted authority, s"][1]


def test_with_the_20_m_that_train_2_measures_the_conflicts_remain(tmp_path):
    (tmp_path / "seen.csv").write_text("train,position_error_m\n2,20\n")
    result = warn(
        load_case("melton"), plan=Plan({}, melton.published_orders()), observed=tmp_path / "seen.csv", iterations=0
    )
    assert set(result.tables["predictions"]["position_error_m"]) == {20}
    assert [item["train"] for item in result.summary["warnings"]] == ["5", "7", "10"]


def test_the_indicators_of_a_known_longer_stop():
    case = melton.melton_case() | {"degraded_areas": [], "disturbances": []}
    longer = case | {"disturbances": [{"train": "12", "station": "Old Dalby", "extra_dwell_s": 40}]}
    planned = simulate(load(case))
    assert indicators(planned, planned, 0) == [0] * 9
    assert indicators(planned, simulate(load(longer)), 0) == [1, 309 + 40, 40, 40, 0, 1, 0, 1, 0]
