"""The four objectives and scored periods, on a line without signals where each train holds up the next for 500 s."""

import pytest
from small_railways import LEVELS, Run, clock, line, near, plain_track, train

from multiscale import InputError, Plan

# First starts at 50, Second at 550 and Third at 1050. Third's timetable has 100 s to spare.
QUEUE = plain_track(
    train("First", departure=0, delay_s=50, weight=1.5),
    train("Second", departure=100, weight=2),
    train("Third", departure=400, weight=0.5, supplement_percent=20),
    signals=[],
)


def in_order(*names):
    return Plan({}, {"A track main": list(names)})


def scored(since, until):
    return QUEUE | {"scored": {"from": clock(since), "until": clock(until)}}


def column(run, key):
    return [getattr(run.rows("trains", train=name)[0], key) for name in ("First", "Second", "Third")]


def test_knock_on_delay_leaves_out_a_trains_own_delay_and_keeps_what_its_supplement_makes_up():
    run = Run(QUEUE)
    assert column(run, "knock_on_s") == [0, 450, 650]
    assert column(run, "delay_s") == [50, 450, 550]
    assert [run.summary[key] for key in ("trains", "trains_scored", "knock_on_s", "train_seconds")] == [
        3,
        3,
        1100,
        1500,
    ]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("objective", "costs", "value"),
    [
        ("knock-on", [0, 2 * 450, 0.5 * 650], 1225),
        ("total-delay", [1.5 * 50, 2 * 450, 0.5 * 550], 1250),
        ("max-delay", [50, 450, 550], 550),
    ],
)
def test_the_objective_is_made_of_the_trains_costs(level, objective, costs, value):
    run = Run(QUEUE, level, objective=objective)
    assert column(run, "cost") == costs
    assert run.result.objective == value
    assert run.summary["settings"]["objective"] == objective


def test_liangs_objective_takes_its_viscosity_from_first_come_first_served_whatever_the_plan():
    viscosity = 1100 / 3  # the sections are the two platforms and the track between them

    def weighted(second, third):
        return ((2 + viscosity) * second + (0.5 + viscosity) * third) / (1 + viscosity)

    assert Run(QUEUE, objective="liang").result.objective == near(weighted(450, 650))
    swapped = Run(QUEUE, objective="liang", plan=in_order("First", "Third", "Second"))
    assert swapped.result.objective == near(weighted(950, 150))


def test_an_early_arrival_does_not_offset_a_late_one():
    trains = train("Early", supplement_percent=50), train("Late", departure=1000, delay_s=30)
    assert Run(plain_track(*trains), objective="total-delay").result.objective == 30


def test_a_slower_track_that_a_plan_chooses_counts_as_knock_on_delay():
    data = line("ABC", train("T", "AC"), at={"B": {"tracks": 3, "side_speed_kmh": 36}})
    first, middle, last = Run(data).plan.routes["T"]
    run = Run(data, plan=Plan({"T": [first, middle._replace(track="3"), last]}, {}))
    assert run.result.objective == near(5 + (750 + 200) / 20 + 5)


@pytest.mark.parametrize(("stop", "cost"), [({}, 0), ({"C": {"departure": clock(2000)}}, 5 + (750 + 200) / 20 + 5)])
def test_time_won_on_a_faster_track_offsets_a_loss_unless_it_is_waited_away(stop, cost):
    loop = {"tracks": 3, "side_speed_kmh": 36}
    stops = {"B": {"passes": True, "tracks": [3, 1]}} | stop
    data = line("ABCDE", train("T", "AE", stops=stops), at={"B": loop, "D": loop})
    a, b, c, d, e = Run(data).plan.routes["T"]
    run = Run(data, plan=Plan({"T": [a, b._replace(track="1"), c, d._replace(track="3"), e]}, {}))
    assert run.result.objective == near(cost)


def test_time_that_was_lost_stays_counted_when_the_train_then_waits_for_its_departure():
    trains = train("Up", "AC", weight=2), train("Down", "BA", 100, stops={"A": {"departure": clock(2000)}})
    run = Run(line("ABC", *trains))
    assert run.departure("Down", "A") == 2000
    assert run.knock_on("Down") == near(run.start("Down") - 100)
    assert run.knock_on("Down") > 100


@pytest.mark.parametrize(
    ("period", "flags", "value"),
    [((100, 400), [0, 1, 0], 900), ((100, 401), [0, 1, 1], 1225), ((1, 100), [0, 0, 0], 0), ((0, 1), [1, 0, 0], 0)],
)
def test_the_trains_that_count_are_chosen_by_planned_entry(period, flags, value):
    run = Run(scored(*period))
    assert column(run, "scored") == flags
    assert (run.summary["trains_scored"], run.result.objective) == (sum(flags), value)


@pytest.mark.parametrize(
    ("objective", "costs"),
    [("knock-on", [1.5 * 550, 0, 0.5 * 50]), ("total-delay", [1.5 * 550, 0, 0.5 * 50]), ("max-delay", [550, 0, 50])],
)
def test_a_plan_cannot_hide_delay_with_the_trains_that_do_not_count(objective, costs):
    # Second starts at 100, First at 600 instead of 50, and Third at 1100 instead of 1050.
    run = Run(scored(100, 400), objective=objective, plan=in_order("Second", "First", "Third"))
    assert run.summary["knock_on_s"] == 0
    assert column(run, "cost") == costs


def test_a_plan_gets_no_credit_for_speeding_up_a_train_that_does_not_count():
    run = Run(scored(100, 400), plan=in_order("First", "Third", "Second"))
    assert column(run, "cost") == [0, 2 * 950, 0]


@pytest.mark.parametrize(("data", "flags"), [(QUEUE, [1, 1, 0]), (scored(99, 3600), [0, 1, 1])])
def test_a_horizon_starts_at_the_first_departure_or_with_the_scored_period(tmp_path, data, flags):
    (tmp_path / "plan.json").write_text('{"format": "railscale-plan/1", "horizon_min": 6}')
    assert column(Run(data, plan=Plan.read(tmp_path / "plan.json")), "scored") == flags


def test_an_unknown_objective_is_refused():
    with pytest.raises(InputError, match="unknown objective 'knockon'; did you mean 'knock-on'"):
        Run(QUEUE, objective="knockon")
