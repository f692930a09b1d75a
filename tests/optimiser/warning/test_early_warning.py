"""The ideal train runs 20 m/s, so 60 m and twice 5 s make a blocking time 13 s longer."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from random_networks import degraded_at_random, seeds
from small_railways import START_S, clock, line, near, train

import cli
from assess import write_report
from multiscale import InputError, Plan, load, simulate
from multiscale.results.checker import check
from multiscale.results.columns import rows_of
from optimiser import warn

AREA = {"name": "cutting", "line": ["A", "B"], "position_error_m": 60, "radio_delay_s": 5}


def railway(*trains, areas=(AREA,), names="AB", **keys):
    return line(names, *trains, **{"signalling": "virtual-block", "degraded_areas": list(areas)} | keys)


def meeting(departure=30, **keys):
    return railway(train("one"), train("two", "BA", departure), **keys)


def warned(data, iterations=0, **options):
    scenario = load(data)
    result = warn(scenario, iterations=iterations, jobs=1, level="micro", **options)
    assert check(scenario, result) == []
    return result


def conflicts(result):
    return [(item["train"], item["hindered_by"], item["area"]) for item in result.summary["warnings"]]


def sheet(tmp_path, *rows, header="train,area,position_error_m,radio_delay_s"):
    (tmp_path / "seen.csv").write_text("\n".join([header, *rows]))
    return tmp_path / "seen.csv"


def knock_on(data):
    return simulate(load(data)).summary["knock_on_s"]


def test_a_warning_has_trains_place_time_and_cause():
    radio = AREA | {"position_error_m": 0}
    result = warned(meeting(areas=[radio]))
    (warning,) = result.summary["warnings"]
    assert (warning["train"], warning["hindered_by"], warning["time_s"]) == ("two", "one", START_S + 30)
    assert warning["place"] in ("A-B", "B near throat")
    assert warning["delay_s"] == near(knock_on(meeting(areas=[radio])) - knock_on(meeting(areas=[])))
    assert warning["cause"].endswith("meets a radio delay of 5 s at cutting")
    assert list(rows_of(result.tables["warnings"])) == [tuple(warning.values())]


@pytest.mark.parametrize(
    "data",
    [
        meeting(areas=[]),
        meeting(departure=900),
        meeting(areas=[AREA | {"from": clock(3000)}]),
        meeting(signalling="three-aspect"),
        meeting(warning_thresholds={"position_error_m": 60, "radio_delay_s": 5}),
        meeting(areas=[AREA | {"position_error_m": 2, "radio_delay_s": 0.5}]),
    ],
    ids=["no area", "buffer", "later", "lineside", "own thresholds", "nominal values"],
)
def test_nothing_to_report(data):
    summary = warned(data, iterations=5).summary
    assert (summary["warnings"], summary["plan_changed"]) == ([], False)


def test_a_conflict_is_new_once_the_buffer_is_used_up():
    tight = 30 + round(knock_on(meeting()))
    assert knock_on(meeting(tight - 2, areas=[])) == 0
    assert [len(conflicts(warned(meeting(departure)))) for departure in (tight, tight - 2)] == [0, 1]


def test_a_knock_on_far_from_the_area_is_traced_back_to_it():
    trains = train("one", "BC"), train("two", "CBA", 30), train("three", "AB", 300)
    plan = Plan({}, {"A-B": ["two", "three"], "A far throat": ["two", "three"]})
    result = warned(railway(*trains, names="ABC", areas=[AREA | {"line": ["B", "C"]}]), plan=plan)
    assert conflicts(result) == [("two", "one", "cutting"), ("three", "two", "cutting")]
    assert result.summary["warnings"][1]["cause"].startswith("two is held up at")


@pytest.mark.parametrize("signalling", ["virtual-block", "moving-block"])
def test_a_follower_is_warned_of_the_area_in_which_it_closes_up(signalling):
    areas = [AREA | {"name": "hill", "to_m": 500}, AREA | {"from_m": 2800, "radio_delay_s": 30}]
    trains = train("slow", max_speed_kmh=36), train("fast", departure=200, stops={"B": {"tracks": 2}})
    assert conflicts(warned(railway(*trains, areas=areas, signalling=signalling))) == [("fast", "slow", "cutting")]


def test_a_plan_that_deadlocks_is_reported_and_mended():
    trains = train("one", "ABC", stops={"B": 60}), train("two", "CBA", stops={"B": 60})
    area = {"station": "B", "position_error_m": 50}
    result = warned(railway(*trains, names="ABC", at={"B": {"track_length_m": 230}}, areas=[area]), iterations=5)
    assert sorted(conflicts(result)) == [("one", "two", "B"), ("two", "one", "B")]
    assert [item["delay_s"] for item in result.summary["warnings"]] == [None, None]
    assert (result.summary["objective_unmended"], result.summary["plan_changed"]) == (None, True)


def test_the_mended_plan_turns_an_order_that_has_become_the_worse_one():
    data = railway(train("one"), train("two", "BA", 1), areas=[AREA | {"train": "one", "radio_delay_s": 100}])
    data["degraded_areas"][0] |= {"from_m": 3000}
    result = warned(data, iterations=20)
    assert result.plan.orders["A-B"] == ["two", "one"]
    assert result.summary["objective_nominal"] < result.objective < result.summary["objective_unmended"]


def test_a_green_wave_holds_only_the_warned_train_and_is_saved_with_the_plan(tmp_path):
    trains = train("slow", max_speed_kmh=36), train("fast", departure=200, stops={"B": {"tracks": 2}})
    data = railway(*trains, areas=[AREA | {"radio_delay_s": 30}])
    result = warned(data, green_wave=True)
    assert list(result.tables["decisions"]["train"]) == ["fast"]
    points = [row[3] for row in rows_of(result.tables["trajectories"]) if row[0] == "fast"]
    top = points.index(72)
    assert points[top:] == sorted(points[top:], reverse=True)  # it brakes only for its stop
    result.write(tmp_path)
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert saved["green_wave"] == ["fast"]
    assert simulate(load(data), plan=Plan.read(tmp_path / "plan.json")).objective == result.objective
    (tmp_path / "plan.json").write_text(json.dumps(saved | {"green_wave": ["nobody"]}))
    with pytest.raises(InputError, match="unknown train 'nobody'"):
        simulate(load(data), plan=Plan.read(tmp_path / "plan.json"))


def predictions(tmp_path, *rows, areas=(AREA,)):
    trains = [train(name, departure=600 * number) for number, name in enumerate("abcde")]
    result = warned(railway(*trains, areas=areas), observed=sheet(tmp_path, *rows))
    return [row[3:6] for row in rows_of(result.tables["predictions"])]


def test_a_measured_value_holds_for_the_trains_that_follow_until_the_next_one(tmp_path):
    assert predictions(tmp_path, "d,cutting,0,9", "b,,20,") == [
        (60, 5, "forecast"),
        (20, 5, "observed"),
        (20, 5, "corrected"),
        (0, 9, "observed"),
        (0, 9, "corrected"),
    ]


def test_it_corrects_neither_another_period_nor_a_trains_own_forecast(tmp_path):
    areas = [AREA | {"until": clock(2300)}, AREA | {"from": clock(2300), "position_error_m": 90}]
    areas.append(AREA | {"train": "b", "position_error_m": 200})
    assert [row[0] for row in predictions(tmp_path, "a,,20,", areas=areas)] == [20, 200, 20, 20, 90]
    assert [row[0] for row in predictions(tmp_path, "b,,150,", areas=areas)] == [60, 150, 60, 60, 90]


def test_observations_lift_a_warning_or_raise_one(tmp_path):
    assert conflicts(warned(meeting(), observed=sheet(tmp_path, "one,cutting,1,0"))) == []
    calm = meeting(areas=[AREA | {"position_error_m": 0, "radio_delay_s": None}])
    assert conflicts(warned(calm, observed=sheet(tmp_path, "one,cutting,,8"))) == [("two", "one", "cutting")]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("nobody,cutting,20,", "unknown train 'nobody'"),
        ("two,cuting,20,", "did you mean 'cutting'"),
        ("two,cutting,,", "a row needs"),
        ("two,cutting,-3,", "position_error_m should be"),
        ("two,cutting,,soon", "radio_delay_s should be a number"),
        ("one,cutting,30,", "given twice, first on line 2"),
        ("one,C,30,", "does not pass the area 'C'"),
        ("two,,30,", "passes cutting, C; name one"),
    ],
)
def test_a_wrong_observation_is_refused_with_its_line(tmp_path, row, cause):
    areas = [AREA, {"station": "C", "radio_delay_s": 1}]
    data = railway(train("one"), train("two", "ABC", 600), names="ABC", areas=areas)
    with pytest.raises(InputError, match=f"seen.csv, line 3: .*{cause}"):
        warned(data, observed=sheet(tmp_path, "one,cutting,20,", row))


def test_the_command(tmp_path):
    def run(data, *more):
        (tmp_path / "line.json").write_text(json.dumps(data, indent=1))
        arguments = ["warn", tmp_path / "line.json", "--iterations", 2, "--jobs", 1, "--out", tmp_path / "out", *more]
        return CliRunner().invoke(cli.main, list(map(str, arguments)))

    assert "two loses 0:" in run(meeting()).stdout
    again = run(meeting(), "--plan", tmp_path / "out" / "plan.json", "--json")
    (warning,) = json.loads(again.stdout)["warnings"]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert warning["cause"] in page
    assert write_report(tmp_path / "out").read_text("utf-8") == page
    for data, more, words in (
        (meeting(areas=[{"track": "nowhere", "radio_delay_s": 5}]), (), "line.json, line "),
        (meeting(), ("--observed", sheet(tmp_path, "nobody,,20,")), "seen.csv, line 2"),
    ):
        refused = run(data, *more)
        assert refused.exit_code == 2
        assert words in refused.stderr
    assert len((tmp_path / "out" / "warnings.csv").read_text().splitlines()) == 2


def test_the_manuals_example(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "early-warning.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"^```(\w+)[^\n]*\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    monkeypatch.chdir(tmp_path)
    Path("line.yaml").write_text(blocks["yaml"])
    Path("seen.csv").write_text(blocks["csv"])
    assert blocks["text"] in CliRunner().invoke(cli.main, [*blocks["sh"].split()[1:], "--iterations", "0"]).stdout


@pytest.mark.parametrize("seed", seeds(4))
def test_on_random_networks_the_mended_plan_is_no_worse_and_replays(seed):
    scenario = degraded_at_random(seed)
    result = warn(scenario, iterations=2, jobs=1, level="micro")
    assert check(scenario, result) == []
    assert simulate(scenario, plan=result.plan).objective == result.objective
    before = result.summary["objective_unmended"]
    assert before is None or result.objective <= before
