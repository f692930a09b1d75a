"""Forces and masses against values worked out by hand from Liang's formulas 3-2 to 3-7."""

import math

import numpy as np
import pytest
from small_railways import Run, near, plain_track, train

from multiscale import InputError, load

COACHES = {"count": 8, "mass_t": 400}
WAGONS = {"mass_t": 1200}


def stock_of(**keys):
    return load(plain_track(train("T"), stock=keys)).trains[0].stock


def at(kmh):
    return np.array(kmh) / 3.6


def test_coaches_have_sauthoffs_resistance():
    # 3922.66 kN of weight times 1.9, 2.15 and 2.3 per mille, and 0.729205 N times 10, 110 and 170 squared
    expected = [7453.05 + 72.92, 8433.72 + 8823.38, 9022.12 + 21074.02]
    assert stock_of(mass_t=480, coaches=COACHES).resistance(at([0, 100, 160])) == pytest.approx(expected, rel=1e-5)


def test_wagons_have_strahls_resistance():
    # 11767.98 kN of weight times 1.447, 3.092 and 7.087 per mille
    expected = [17028.27, 36386.59, 83399.67]
    assert stock_of(mass_t=1280, wagons=WAGONS).resistance(at([0, 50, 100])) == pytest.approx(expected, rel=1e-5)


def test_the_traction_units_resistance_is_quadratic_with_a_head_wind_and_adds_to_that_of_its_load():
    resistance = {"a_n": 1000, "b_n_per_kmh": 10, "c_n_per_kmh2": 0.5, "head_wind_kmh": 20}
    assert stock_of(resistance=resistance).resistance(at(100)) == pytest.approx(1000 + 1000 + 7200)
    assert stock_of(resistance=resistance, mass_t=1280, wagons=WAGONS).resistance(at(100)) == near(9200 + 83399.67)


def test_tractive_effort_is_interpolated_and_stays_level_beyond_its_last_point():
    stock = stock_of(tractive_effort_kn=[[0, 300], [60, 240], [120, 120]])
    assert stock.tractive_effort(at([0, 30, 90, 150])) == pytest.approx([300e3, 270e3, 180e3, 120e3])


def test_the_rotating_mass_is_the_mean_of_the_unit_and_its_load_by_mass():
    stock = stock_of(mass_t=500, rotating_mass=1.2, coaches=COACHES)
    assert stock.rotating_mass == pytest.approx((100 * 1.2 + 400 * 1.06) / 500)
    assert stock.acceleration(at(0)) == pytest.approx((50_000 - 7525.97) / 544_000)


def test_a_freight_train_settles_at_the_speed_at_which_its_effort_equals_strahls_resistance_and_the_gradient():
    stock = {"mass_t": 1280, "wagons": WAGONS, "tractive_effort_kn": [[0, 100]], "max_speed_kmh": 120}
    data = plain_track(train("T"), length=150_000, signals=[0], track={"gradients": [{"permille": 5}]}, stock=stock)
    per_mille = (100_000 - 1280 * 9.80665 * 5) / (1200 * 9.80665)
    balancing_kmh = math.sqrt((per_mille - 1.4) * 100 / 0.047) - 10
    assert 3.6 * Run(data).passing("T", 140_000)[1] == near(balancing_kmh, 0.05)


def test_a_type_takes_what_it_does_not_give_from_the_one_it_is_based_on():
    data = plain_track(train("T", type="short"))
    data["train_types"].append({"name": "short", "based_on": "freight", "length_m": 300})
    stock = load(data).trains[0].stock
    assert (stock.length, stock.mass, stock.braking, stock.turnaround) == (300, 1_285_000, 0.35, 900)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"mass_t": 400, "coaches": COACHES}, "must exceed the 400 t of its coaches"),
        ({"braking_ms2": None}, "needs braking_ms2"),
        ({"based_on": "frieght"}, "did you mean 'freight'"),
    ],
)
def test_an_incomplete_or_impossible_type_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        stock_of(**keys)
