"""A lone train against closed forms."""

import math

import pytest
from small_railways import Run, at_every_level, line, near, plain_track, train

G = 9.80665


def running_time(level="micro", **keys):
    return Run(plain_track(train("T"), **keys), level).arrival("T", "B")


def with_constant_rates(metres, speed, accelerating, braking):
    return metres / speed + speed / (2 * accelerating) + speed / (2 * braking)


@at_every_level
@pytest.mark.parametrize("signalling", ["intermittent", "continuous"])
def test_a_train_accelerates_cruises_and_brakes_in_the_closed_form_time(level, signalling):
    assert running_time(level, signalling=signalling) == near(40 + (9200 - 800) / 20 + 40)


def test_the_trajectory_is_that_of_constant_acceleration_and_braking():
    run = Run(plain_track(train("T"), stock={"braking_ms2": 0.8}))
    assert run.passing("T", 100) == near((20, 10))
    assert run.passing("T", 5000) == near((270, 20))
    assert run.passing("T", 9200 - 250) == near((467.5, 20))
    assert run.passing("T", 9200 - 40) == near((467.5 + 15, 8))


@pytest.mark.parametrize("braking", [0.25, 0.5, 1.0])
def test_a_short_run_brakes_before_it_reaches_top_speed(braking):
    peak = math.sqrt(2 * 450 / (1 / 0.5 + 1 / braking))
    time = running_time(length=450, signals=[0], last_platform=200, stock={"braking_ms2": braking})
    assert time == near(peak / 0.5 + peak / braking)


def test_the_lower_of_line_speed_and_top_speed_holds():
    assert running_time(track={"speeds": [{"speed_kmh": 54}]}) == near(with_constant_rates(9200, 15, 0.5, 0.5))
    slow = Run(plain_track(train("T", max_speed_kmh=36), track={"speeds": [{"speed_kmh": 54}]}))
    assert slow.arrival("T", "B") == near(with_constant_rates(9200, 10, 0.5, 0.5))


def test_a_train_is_down_to_a_limit_just_as_its_head_gets_there():
    run = Run(plain_track(train("T"), track={"speeds": [{"from_m": 3000, "to_m": 3500, "speed_kmh": 36}]}))
    assert run.passing("T", 2700) == near((155, 20))
    assert run.passing("T", 3000) == near((175, 10))


def test_a_limit_for_the_other_direction_costs_nothing():
    limit = {"from_m": 3000, "to_m": 3500, "speed_kmh": 36}
    assert running_time(track={"speeds": [limit | {"direction": "down"}]}) == near(500)
    assert running_time(track={"speeds": [limit | {"direction": "up"}]}) == near(500 + 5 + 700 / 20 + 5)


def test_a_train_stays_slow_between_two_limits_that_are_less_than_its_length_apart():
    limits = [{"from_m": start, "to_m": start + 300, "speed_kmh": 36} for start in (3000, 3450)]
    assert running_time(track={"speeds": limits}) == near(500 + 5 + (750 + 200) / 20 + 5)


@pytest.mark.parametrize("permille", [-20, 10, 25])
@pytest.mark.parametrize("rotating_mass", [1, 1.25])
def test_gradient_and_rotating_mass_change_the_acceleration_but_not_the_braking(permille, rotating_mass):
    rate = (0.5 - G * permille / 1000) / rotating_mass
    time = running_time(track={"gradients": [{"permille": permille}]}, stock={"rotating_mass": rotating_mass})
    assert time == near(with_constant_rates(9200, 20, rate, 0.5))


def test_a_rising_gradient_falls_for_the_train_that_comes_back():
    trains = train("Up", "AB"), train("Down", "BA", 1000)
    run = Run(line("AB", *trains, each_line={"gradient_permille": 20}))
    # The line starts after the 200 m of the level throat.
    assert run.passing("Up", 300)[1] ** 2 == near(200 + 2 * (0.5 - 0.02 * G) * 100, 0.05)
    assert run.passing("Down", 300)[1] ** 2 == near(200 + 2 * (0.5 + 0.02 * G) * 100, 0.05)


def test_a_train_loses_speed_on_a_ramp_too_steep_for_it_and_regains_it_after():
    run = Run(plain_track(train("T"), track={"gradients": [{"from_m": 3000, "to_m": 4000, "permille": 60}]}))
    slowing = 0.06 * G - 0.5
    at_summit = math.sqrt(400 - 2 * slowing * 1000)
    assert run.passing("T", 4000) == near((170 + (20 - at_summit) / slowing, at_summit))
    assert run.passing("T", 4400)[1] == near(20)


def test_acceleration_against_air_resistance_follows_the_hyperbolic_tangent():
    # m dv/dt = F - c v^2 gives x(t) = (w^2 / a) ln cosh(a t / w), where w is the balancing speed.
    balancing = 25
    resistance = {"c_n_per_kmh2": 50_000 / (3.6 * balancing) ** 2}
    run = Run(plain_track(train("T", max_speed_kmh=160), stock={"resistance": resistance}))
    for x in (200, 1000, 5000):
        time = balancing / 0.5 * math.acosh(math.exp(0.5 * x / balancing**2))
        speed = balancing * math.tanh(0.5 * time / balancing)
        assert run.passing("T", x)[0] == pytest.approx(time, rel=5e-3)
        assert run.passing("T", x)[1] == near(speed, 0.1)  # within a phase the acceleration is constant


def test_a_falling_tractive_effort_gives_an_exponential_approach():
    # dv/dt = a (1 - v / w) gives t(v) = -(w / a) ln(1 - v / w) and x = w t - w v / a.
    time = -30 / 0.5 * math.log(1 - 20 / 30)
    metres = 30 * time - 30 * 20 / 0.5
    expected = time + (9200 - 400 - metres) / 20 + 40
    assert running_time(stock={"tractive_effort_kn": [[0, 50], [108, 0]]}) == near(expected, 0.1)
