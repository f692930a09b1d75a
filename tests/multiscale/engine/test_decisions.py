"""Orders, fixed tracks and connections. The ideal train needs 4750 / 20 + 40 s from one station to the next."""

import json
import random
from functools import cache

import pytest
from plain_comparison import assert_same_as_plain
from price_audit import audit
from random_networks import random_levels, random_scenario, seeds
from small_railways import IDEAL, Run, at_every_level, line, near, plain_track, train

from multiscale import InputError, StuckError, load, simulate
from multiscale.results.checker import check
from multiscale.results.objectives import OBJECTIVES

LEG_S = 277.5
DOUBLE = {"tracks": 2}


def order(first, second, **where):
    return {"train": first, "before": second} | where


def connection(name, feeder, station, **keys):
    return {"train": name, "waits_for": feeder, "station": station} | keys


def fixed(name, station, track):
    return {"train": name, "station": station, "track": track}


def meeting(*decisions, delay=300):
    """Up and Down are both due at B after one leg, and stop for 30 s."""
    up, down = train("Up", "AC", stops={"B": 30}), train("Down", "CA", stops={"B": 30}, delay_s=delay)
    return line("ABC", up, down, each_line=DOUBLE, decisions=list(decisions))


@at_every_level
@pytest.mark.parametrize("where", [{"line": ["B", "A"]}, {"line": "A-B"}, {"track": "A-B"}])
def test_an_order_keeps_the_line_free_for_a_late_train(level, where):
    trains = train("Late", delay_s=100), train("Prompt", "BA")
    assert Run(line("AB", *trains), level).knock_on("Prompt") == 0
    run = Run(line("AB", *trains, decisions=[order("Late", "Prompt", **where)]), level)
    assert run.arrival("Late", "B") == near(100 + LEG_S)
    assert run.start("Prompt") >= 100 + 20 + 4000 / 20  # Late's tail is off the open track
    assert {row.hindered_by for row in run.rows("knock_on", train="Prompt")} == {"Late"}


@at_every_level
def test_an_order_and_a_fixed_track_let_a_train_overtake(level):
    trains = train("Slow", "AC", stops={"B": 30}), train("Fast", "AC", departure=400)
    decisions = [order("Fast", "Slow", station="B"), fixed("Slow", "B", 2)]
    run = Run(line("ABC", *trains, decisions=decisions), level)
    assert run.plan.orders["B-C"] == ["Fast", "Slow"]
    assert run.arrival("Fast", "C") == near(400 + 2 * 4750 / 20 + 40)
    assert (run.call("Slow", "B").track, run.arrival("Slow", "B")) == ("2", near(LEG_S))


@at_every_level
@pytest.mark.parametrize("stops", [{}, {"B": 30}])
def test_a_fixed_track_holds_for_one_run(level, stops):
    repeated = train("RE", "AC", every_min=30, count=3, stops=stops)
    run = Run(line("ABC", repeated, decisions=[fixed("RE/2", "B", 2)]), level)
    assert [run.call(f"RE/{n}", "B").track for n in (1, 2, 3)] == ["1", "2", "1"]
    assert run.arrival("RE/2", "C") == near(run.arrival("RE/1", "C") + 1800)


@at_every_level
def test_a_train_stays_at_its_stop_for_a_connection(level):
    run = Run(meeting(connection("Up", "Down", "B")), level)
    leaves = 300 + LEG_S + 120
    assert run.standstills("Up") == {4750: (near(LEG_S), near(leaves))}
    assert run.arrival("Up", "C") == near(leaves + LEG_S)
    assert (run.knock_on("Up"), run.knock_on("Down")) == (near(390), 0)
    [row] = run.rows("knock_on")
    assert (row.train, row.hindered_by, row.place, row.knock_on_s) == ("Up", "Down", "B track 1", near(390))


@at_every_level
def test_two_trains_may_wait_for_each_other(level):
    run = Run(meeting(connection("Up", "Down", "B", transfer_s=0), connection("Down", "Up", "B")), level)
    assert run.departure("Up", "B") == near(300 + LEG_S)
    assert run.departure("Down", "B") == near(300 + LEG_S + 30)


@at_every_level
def test_a_train_starts_after_the_last_of_its_feeders_has_ended(level):
    trains = train("Early", "AB"), train("Late", "CB", departure=50), train("Onward", "BC", departure=100)
    decisions = [connection("Onward", "Late", "B", transfer_s=60), connection("Onward", "Early", "B", transfer_s=90)]
    run = Run(line("ABC", *trains, each_line=DOUBLE, decisions=decisions), level)
    assert run.start("Onward") == near(50 + LEG_S + 60)
    assert [(row.hindered_by, row.knock_on_s) for row in run.rows("knock_on")] == [("Late", near(LEG_S + 10))]


def halt_in_the_last_block(feeder_route):
    """No signal stands between the halt H and the end. H has a second track, on a line of its own from F."""
    data = plain_track(train("Local", "AB", stops={"H": 30}), train("Feeder", feeder_route, 500), signals=(0, 2000))
    data["tracks"].append({"name": "branch", "length_m": 2500})
    data["platforms"] += [
        {"station": "H", "track": "main", "from_m": 4400, "to_m": 4800},
        {"station": "F", "track": "branch", "to_m": 500},
        {"station": "H", "track": "branch", "from_m": 2000},
    ]
    return data | {"decisions": [connection("Local", "Feeder", "H")]}


@at_every_level
def test_a_train_that_has_all_its_authority_still_waits(level):
    run = Run(halt_in_the_last_block("FH"), level)
    assert run.departure("Local", "H") == near(500 + 2000 / 20 + 40 + 120)
    assert_same_as_plain(run.scenario)


def test_prices_are_exact_while_a_train_with_all_its_authority_waits():
    data, elsewhere = halt_in_the_last_block("FH"), line("PQR")
    data["trains"][1]["departure"] = "08:40"
    data["trains"] += [train("Up", "PR", 400), train("Down", "RP", 450), train("Next", "PR", 460)]
    data |= {key: elsewhere[key] for key in ("stations", "lines")}
    assert audit(load(data), "micro", "knock-on", seed=1, steps=40) > 0


@pytest.mark.parametrize("plain", [False, True])
def test_a_feeder_that_cannot_get_past_its_connection_is_stuck(plain):
    data = halt_in_the_last_block("AH")
    data["decisions"].append(order("Local", "Feeder", station="A"))
    with pytest.raises(StuckError) as error:
        simulate(load(data), plain=plain)
    for words in (
        "Local waits at H since 08:04:30 for Feeder to arrive",
        "for Local to clear",
        "waits for Feeder at H",
    ):
        assert words in str(error.value)


@pytest.mark.parametrize("plain", [False, True])
def test_an_order_that_leaves_no_room_to_overtake_is_stuck(plain):
    trains = train("Slow", "AC", stops={"B": 30}), train("Fast", "AC", departure=400)
    orders = order("Slow", "Fast", station="A"), order("Fast", "Slow", station="B")
    decisions = [*orders, fixed("Slow", "B", 1), fixed("Fast", "B", 1)]
    with pytest.raises(StuckError) as error:
        simulate(load(line("ABC", *trains, decisions=decisions)), plain=plain)
    for words in ("Slow waits at B", "Slow to clear B track 1", "Fast before Slow at B", "Fast on track 1 at B"):
        assert words in str(error.value)


def test_a_plan_cannot_overrule_an_order():
    trains = train("Late", delay_s=100), train("Prompt", "BA")
    scenario = load(line("AB", *trains, decisions=[order("Late", "Prompt", line="A-B")]))
    with pytest.raises(StuckError, match="Late before Prompt on A-B"):
        simulate(scenario, plan=Run(line("AB", *trains)).plan)


@cache
def with_random_decisions(seed):
    """Decisions are drawn one by one, and kept if all trains still get through."""
    data, rng = random_scenario(seed) | {"decisions": []}, random.Random(seed)
    scenario = load(data)
    calls = [
        (run.name, call.station, t.stops)
        for run in scenario.trains
        for call, t in zip(run.route, run.timings, strict=True)
    ]
    pairs = [(one, other) for one in calls for other in calls if one[1] == other[1] and one[0] != other[0]]
    for (name, station, stops), (other, _, other_stops) in rng.sample(pairs, min(12, len(pairs))):
        decision = order(name, other, station=station)
        if stops and other_stops:
            decision = connection(name, other, station, transfer_s=rng.choice([0, 120, 900]))
        try:
            decided = load(data | {"decisions": [*data["decisions"], decision]})
            simulate(decided)
        except (InputError, StuckError):
            continue
        scenario = decided
        data["decisions"].append(decision)
    return scenario


def test_the_random_networks_have_decisions():
    scenarios = [with_random_decisions(seed) for seed in range(6)]
    assert any(scenario.orders for scenario in scenarios)
    assert any(scenario.connections for scenario in scenarios)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_plain_run_agrees_on_random_networks(seed):
    scenario = with_random_decisions(seed)
    assert check(scenario, assert_same_as_plain(scenario)) == []


@pytest.mark.parametrize("seed", seeds(6))
def test_prices_are_exact_on_random_networks(seed):
    scenario = with_random_decisions(seed)
    audit(scenario, random_levels(scenario, seed) if seed % 2 else "micro", OBJECTIVES[seed // 2 % 4], seed, 40)


@pytest.mark.parametrize("level", ["micro", "meso", "macro"])
def test_prices_are_exact_on_a_timetable_with_connections_and_orders(level):
    hourly = {"every_min": 40, "count": 4}
    trains = [
        train("Up", "AD", stops={"B": 30, "C": 30}, **hourly),
        train("Down", "DA", 200, stops={"B": 30, "C": 30}, **hourly),
        train("Fast", "AD", 250, **hourly),
        train("Short", "CA", 500, **hourly),
    ]
    decisions = []
    for n in range(1, 5):
        decisions += [
            connection(f"Up/{n}", f"Down/{n}", "C", transfer_s=200),
            connection(f"Short/{n}", f"Up/{n}", "C", transfer_s=300 * n),
            order(f"Down/{n}", f"Short/{n}", station="C"),
        ]
    scenario = load(line("ABCD", *trains, at={name: {"tracks": 3} for name in "BC"}, decisions=decisions))
    assert audit(scenario, level, "knock-on", seed=1, steps=120) > 60


@pytest.mark.parametrize(
    ("decision", "finding"),
    [
        (connection("Up", "Down", "B"), "Up leaves 390.0 s too early for the decision Up waits for Down at B"),
        (fixed("Up", "B", 2), "Up uses track 1, against the decision Up on track 2 at B"),
        (order("Next", "Up", station="B"), "before Next, against the decision Next before Up at B"),
    ],
)
def test_the_checker_finds_an_ignored_decision(decision, finding):
    data = meeting()
    data["trains"].append(train("Next", "AC", 900))
    findings = check(load(data | {"decisions": [decision]}), Run(data).result)
    assert any(finding in found for found in findings), findings


def write_day(folder, *decisions):
    """Up stands in line 5, and the decisions from line 10 on."""
    data = line("ABCD", at={"C": {"track_length_m": [750, 100]}})
    trains = [
        train("Up", "AD", stops={"B": {"tracks": [1]}, "C": 30}),
        train("Down", "DA", stops={"B": 30, "C": 30}),
        train("Short", "AB"),
        train("Fast", "AD"),
    ]
    rows = [f"{key}: {json.dumps(data[key])}" for key in ("format", "stations", "lines")]
    rows += ["trains:", *(f"- {json.dumps(entry)}" for entry in trains)]
    rows += ["decisions:", *(f"- {json.dumps(entry)}" for entry in decisions), f"train_types: {json.dumps([IDEAL])}"]
    (folder / "day.yaml").write_text("\n".join(rows))


@pytest.mark.parametrize(
    ("decisions", "cause"),
    [
        ([fixed("Upp", "B", 1)], "unknown train 'Upp'"),
        ([order("Up", "Dawn", station="B")], "unknown train 'Dawn'"),
        ([connection("Up", "Dawn", "B")], "unknown train 'Dawn'"),
        ([connection("Up", "Down", "X")], "unknown station 'X'"),
        ([fixed("Up", "B", 7)], "B: unknown track '7'"),
        ([order("Up", "Down", line=["A", "X"])], "unknown line 'A-X'"),
        ([order("Up", "Down", track="siding")], "unknown track 'siding'"),
        ([order("Up", "Short", line="B-C")], "'Up' and 'Short' share no open track on B-C"),
        ([order("Up", "Down", station="B")], "share no open track by which they leave B"),
        ([fixed("Short", "C", 1)], "C is not on its way (A - B)"),
        ([fixed("Up", "C", 2)], "Up on track 2 at C (day.yaml, line 10) cannot be kept: train 'Up': it is 200 m long"),
        ([connection("Fast", "Up", "B")], "train 'Fast' does not stop at B"),
        ([connection("Short", "Up", "B")], "train 'Short' ends at B"),
        ([connection("Short", "Up", "A")], "train 'Up' only starts at A"),
        ([order("Up", "Up", station="B")], "names 'Up' twice"),
        ([order("Up", "Down")], "either a station, or a line or a track"),
        ([order("Up", "Down", station="B", waits_for="Fast")], "only one of before and waits_for"),
        ([connection("Up", "Down", "B", track=1)], "a connection names a station, and no line or track"),
        ([fixed("Up", "B", 1) | {"transfer_s": 60}], "transfer_s needs waits_for"),
        ([{"train": "Up", "station": "B"}], "or else a station and a track"),
        ([fixed("Up", "B", 2)], "(day.yaml, line 10) contradicts the train (day.yaml, line 5), which may use track 1"),
        (
            [fixed("Down", "B", 1), fixed("Down", "B", 2)],
            "Down on track 2 at B (day.yaml, line 11) contradicts Down on track 1 at B (day.yaml, line 10)",
        ),
    ],
)
def test_a_wrong_decision_is_refused_with_its_line(decisions, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_day(tmp_path, *decisions)
    with pytest.raises(InputError) as error:
        load("day.yaml")
    assert (error.value.file, error.value.line) == ("day.yaml", 9 + len(decisions))
    assert cause in error.value.cause


def test_a_circle_names_just_its_decisions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    harmless = order("Up", "Fast", station="A")
    write_day(tmp_path, order("Up", "Down", line=["B", "C"]), harmless, connection("Up", "Down", "B"))
    with pytest.raises(InputError, match="in a circle") as error:
        load("day.yaml")
    assert set(error.value.cause.split(": ")[1].split("; ")) == {
        "Up before Down on B-C (day.yaml, line 10)",
        "Up waits for Down at B (day.yaml, line 12)",
    }


def test_decisions_are_joined_by_include(tmp_path):
    write_day(tmp_path, order("Up", "Fast", station="A"))
    (tmp_path / "more.yaml").write_text(
        "format: railscale/1\ninclude: day.yaml\ndecisions: [{train: Up, before: Short, station: A}]"
    )
    assert len(load(tmp_path / "more.yaml").orders) == 2
