"""Traction energy against closed forms. The ideal train has 100 t and no resistance, and runs at 20 m/s."""

import pytest
from small_railways import Run, at_every_level, line, plain_track, train

KINETIC_KWH = 100_000 * 20**2 / 2 / 3.6e6


@at_every_level
def test_each_start_costs_the_kinetic_energy(level):
    run = Run(line("ABC", train("T", "AC", stops={"B": 30}), train("U", "AC", 1200)), level)
    assert [row.energy_kwh for row in run.rows("trains")] == pytest.approx([2 * KINETIC_KWH, KINETIC_KWH], abs=1e-3)
    assert run.summary["energy_kwh"] == pytest.approx(3 * KINETIC_KWH, abs=2e-3)


def test_resistance_is_overcome_until_the_train_brakes():
    run = Run(plain_track(train("T"), stock={"resistance": {"a_n": 2000}}))
    assert run.summary["energy_kwh"] == pytest.approx(KINETIC_KWH + 2000 * (9200 - 400) / 3.6e6, abs=1e-3)


@pytest.mark.parametrize(("permille", "height_m"), [(10, 20), (-10, 0)])
def test_a_climb_costs_its_height_and_a_descent_gives_nothing_back(permille, height_m):
    run = Run(plain_track(train("T"), track={"gradients": [{"from_m": 2000, "to_m": 4000, "permille": permille}]}))
    assert run.summary["energy_kwh"] == pytest.approx(KINETIC_KWH + 100_000 * 9.80665 * height_m / 3.6e6, abs=1e-3)


def test_a_stop_at_a_signal_costs_another_start():
    run = Run(plain_track(train("Slow", max_speed_kmh=18), train("T", departure=1400)))
    assert list(run.standstills("T")) == [6000, 8000]
    assert run.rows("trains", train="T")[0].energy_kwh == pytest.approx(3 * KINETIC_KWH, abs=1e-3)
