"""What the mesoscopic and the macroscopic level keep of the microscopic one, and what they drop."""

import pytest
from random_networks import random_levels, random_scenario
from small_railways import LEVELS, Run, at_every_level, closed, junction, line, near, plain_track, railway, train

from multiscale import InputError, load
from multiscale.scenario.network.resolution import Level, Resolution, Unit


def station_times(run):
    return [time for row in run.rows("timetable") for time in (row.arrival_s, row.departure_s)]


@at_every_level
@pytest.mark.parametrize("kind", ["express", "regional", "freight", "metro"])
def test_a_lone_train_keeps_its_microscopic_times(level, kind):
    lone = train("T", "ADB", type=kind, stops={"B": 40, "C": {"dwell_s": 30, "tracks": ["3"]}})
    data = line("ABCD", lone, at={"C": {"tracks": 3}}, each_line={"gradient_permille": 8, "block_m": 900})
    assert station_times(Run(data, level)) == near(station_times(Run(data)), 1)


@pytest.mark.parametrize("seed", range(15))
def test_a_lone_train_keeps_its_microscopic_times_on_a_random_network(seed):
    data = random_scenario(seed)
    data |= {"trains": [max(data["trains"], key=lambda entry: len(entry["route"]))], "disturbances": []}
    fine = Run(data)
    for level in ("meso", "macro", random_levels(fine.scenario, seed)):
        coarse = Run(data, level)
        assert station_times(coarse) == near(station_times(fine), 1)
        assert coarse.summary["knock_on_s"] == 0


@pytest.mark.parametrize("level", ["meso", "macro"])
@pytest.mark.parametrize(("signalling", "asks"), [("intermittent", 670), ("continuous", 700)])
def test_a_coarse_refusal_shifts_the_run_by_as_long_as_it_lasts(level, signalling, asks):
    trains = train("First", stops={"B": 400}), train("Second", departure=300)  # First leaves B at 900
    run = Run(plain_track(*trains, signalling=signalling), level)
    assert run.standstills("Second") == {8000: near((720, 720 + 900 - asks))}
    assert run.arrival("Second", "B") == near(800 + 900 - asks)


@pytest.mark.parametrize("fine_node", ["B", "main #2"])
def test_a_train_brakes_for_a_signal_at_the_border_of_a_microscopic_node(fine_node):
    data = plain_track(train("T"), disturbances=[closed(600, station="B")])
    run = Run(data, {node: "micro" if node == fine_node else "macro" for node in ("A", "main #2", "B")})
    assert run.standstills("T") == {8000: near((440, 600))}
    assert run.arrival("T", "B") == near(700)


def test_the_sections_of_a_mesoscopic_block_are_released_together():
    detectors = [{"track": "main", "at_m": 5400}]
    run = Run(plain_track(train("T"), detectors=detectors), "meso")
    (member,) = run.rows("units", section=run.section_at(4500))
    assert [row.section for row in run.rows("units", unit=member.unit)] == list(map(run.section_at, (4100, 4500, 5000)))
    assert run.holds("T", member.unit) == [(170, 330)]


def test_trains_enter_macroscopic_open_track_a_first_block_apart():
    signals = [0, 3000, 4000, 6000, 8000]
    run = Run(plain_track(train("First"), train("Second", departure=60), signals=signals), "macro")
    assert run.start("Second") == 20 + (3000 + 200 + 200) / 20


@pytest.mark.parametrize("level", LEVELS)
def test_a_fast_train_cannot_pass_a_slow_one_on_open_track(level):
    trains = train("Slow", max_speed_kmh=18), train("Fast", departure=700, weight=9)
    run = Run(line("AB", *trains, each_line={"tracks": 2, "length_km": 12}), level)
    assert run.knock_on("Slow") == 0
    assert run.passing("Fast", 11_800)[0] > run.passing("Slow", 11_800 + 200)[0]
    assert run.plan.orders["A-B 1"] == ["Slow", "Fast"]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("blocks", [1, 2, 4])
def test_open_track_holds_as_many_trains_as_it_has_blocks(level, blocks):
    signals = [8000 * number // blocks for number in range(blocks + 1)]
    data = plain_track(train("T", every_min=1, count=6), signals=signals, disturbances=[closed(9000, station="B")])
    run = Run(data, level)
    assert sum(run.start(f"T/{number + 1}") < 9000 for number in range(6)) == blocks


def test_an_opposing_train_enters_macroscopic_open_track_when_the_last_one_has_left_it():
    run = Run(line("AB", train("Up", weight=2), train("Down", "BA")), "macro")
    assert run.holds("Up", "A-B") == [(0, 220)]
    assert run.start("Down") == 220


def two_lines_into_one_station(*trains):
    lines = [{"from": start, "to": "B", "length_km": 4} for start in "AD"]
    return railway(*trains, stations=[{"name": name} for name in "ABD"], lines=lines, signalling="continuous")


@pytest.mark.parametrize(("level", "is_hindered"), [("micro", True), ("meso", True), ("macro", False)])
def test_routes_through_a_throat_conflict_except_on_the_macroscopic_level(level, is_hindered):
    trains = train("From A", "AB", weight=2), train("From D", "DB", stops={"B": {"tracks": ["2"]}})
    run = Run(two_lines_into_one_station(*trains), level)
    assert run.knock_on("From A") == 0
    assert (run.knock_on("From D") > 0) == is_hindered


@pytest.mark.parametrize(("throughput", "delay"), [(1, 50), (2, 0)])
def test_a_merged_switch_unit_admits_its_throughput_and_counts_each_train_for_its_unhindered_time(throughput, delay):
    data = line("AB", train("In", "AB", weight=2), train("Out", "BA", 180), each_line={"tracks": 2})
    data["signalling"] = "continuous"
    network = load(data).network
    lanes = tuple(n for n, section in enumerate(network.sections) if section.name.startswith("B near"))
    merged = Resolution.of(network, [Level.MESO] * len(network.nodes), [Unit(lanes, throughput)])
    run = Run(data, merged)
    (unit,) = {row.unit for row in run.rows("units") if row.section.startswith("B near")}
    # It asks 400 m before the entry signal at 3600 m, and its tail leaves the throat with the head at 4200 m.
    assert run.holds("In", unit) == [(180, 230)]
    assert run.knock_on("Out") == delay


@pytest.mark.parametrize(
    ("level", "tracks", "unhindered"), [("micro", 2, 1), ("meso", 2, 1), ("macro", 2, 2), ("macro", 1, 1)]
)
def test_a_macroscopic_junction_of_double_lines_admits_any_two_trains_at_a_time(level, tracks, unhindered):
    trains = train("1", "AX"), train("2", "BY"), train("3", "CZ")
    data = junction(["AJ", "BJ", "CJ", "JX", "JY", "JZ"], *trains, tracks=tracks)
    run = Run(data, level)
    assert [run.knock_on(name) == 0 for name in "123"] == [number < unhindered for number in range(3)]


def test_levels_are_given_by_node_and_counted_in_the_summary():
    run = Run(line("ABC", train("T", "AC")), {"B": "meso", "A-B": "macro", "C": "macro"})
    assert run.summary["levels"] == {"micro": 2, "meso": 1, "macro": 2}
    assert {row.node: row.level for row in run.rows("levels")} == {
        "A": "micro", "B": "meso", "C": "macro", "A-B": "macro", "B-C": "micro",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("level", "cause"), [("marco", "unknown level 'marco'; did you mean 'macro'"), ({"X": "meso"}, "unknown node 'X'")]
)
def test_an_unknown_level_or_node_is_refused(level, cause):
    with pytest.raises(InputError, match=cause):
        Run(line("AB", train("T")), level)
