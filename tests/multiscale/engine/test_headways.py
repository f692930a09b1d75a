"""Each system's minimum headway on plain track, against its blocking time.

The blocking time is setup + reaction + approach + running + clearing + release (Versluis, "Optimising Railway Traffic
Management under Radio-Based Distance-to-Go Signalling", section 2.2). The radio systems' figures are from Table 4.1.
"""

import math
from functools import cache
from itertools import pairwise

import pytest
from small_railways import Run, plain_track, train

from multiscale import load
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import SEES
from multiscale.scenario.network.resolution import resolve_level
from multiscale.scenario.network.signalling import BUILT_IN_SYSTEMS

BLOCK_M, BRAKING_MS2 = 1500, 0.5
# Short blocks at both ends, so that neither the start nor the stop governs.
SIGNALS = [*range(0, 4500, 300), *range(4500, 12_000, BLOCK_M), *range(12_000, 20_000, 300)]
JUDGED_AT_M = 12_000
EQUIPPED, WITHOUT_INTEGRITY = ("lineside", "radio", "integrity"), ("lineside", "radio")


def blocking_time(system, kmh=72, length=200, section_m=200):
    speed = min(kmh, 50 if system == "two-aspect" else kmh) / 3.6
    braking, virtual = speed**2 / (2 * BRAKING_MS2), BLOCK_M / math.ceil(BLOCK_M / section_m)
    lineside, radio = 12 + 3 + 6, 3 + 12 + 2
    seconds, approach, running = {
        "intermittent": (0, max(1000, braking), BLOCK_M + 200),
        "continuous": (0, braking, BLOCK_M),
        "two-aspect": (lineside, 300, BLOCK_M),
        "three-aspect": (lineside, 300 + BLOCK_M, BLOCK_M),
        "four-aspect": (lineside, 300 + 2 * BLOCK_M, BLOCK_M),
        "etcs-l2": (radio, braking + 50, BLOCK_M),
        "virtual-block": (radio, braking + 50, virtual),
        "moving-block": (radio, braking + 50, 0),
    }[system]
    return seconds + (approach + running + length) / speed


def two_trains(system, kmh=72, length=200, section_m=200, leader=EQUIPPED, follower=EQUIPPED, gap=0):
    return plain_track(
        train("First", equipment=list(leader)),
        train("Second", departure=gap, equipment=list(follower)),
        length=21_000,
        signals=SIGNALS,
        signalling=system,
        signalling_systems=[{"name": "virtual-block", "section_m": section_m}],
        stock={"max_speed_kmh": kmh, "length_m": length},
    )


@cache
def headway(system, level="micro", **keys):
    """The least time by which a train can follow without losing any or meeting a restrictive aspect, by bisection."""
    scenario = load(two_trains(system, **keys))
    simulator = Simulator(Model(scenario), resolve_level(scenario.network, level))

    def is_free(gap):
        simulator.disturb([0, gap])
        simulator.run_fcfs()
        points, rows = simulator.trace()[0], simulator.manoeuvres()
        first, second = (passing(points[points["train"] == number]) for number in (0, 1))
        return second - first < gap + 1e-4 and not any((rows["kind"] == SEES) & (rows["authority"] < JUDGED_AT_M))

    low, high = 1.0, 600.0
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (low, middle) if is_free(middle) else (middle, high)
    return high


def passing(points):
    """Assumes full speed from the last point on. A hindered train is late even so."""
    before = points[points["x"] <= JUDGED_AT_M][-1]
    return before["time"] + (JUDGED_AT_M - before["x"]) / points["speed"].max()


@pytest.mark.parametrize(("kmh", "length"), [(72, 200), (97, 137), (131, 410)])
@pytest.mark.parametrize("system", BUILT_IN_SYSTEMS)
def test_the_minimum_headway_is_the_blocking_time(system, kmh, length):
    assert headway(system, kmh=kmh, length=length) == pytest.approx(blocking_time(system, kmh, length), abs=1)


def test_the_headway_shrinks_through_ever_finer_virtual_blocks_towards_moving_block():
    lengths = [800, 400, 200, 100, 50]
    virtual = [headway("virtual-block", section_m=metres) for metres in lengths]
    assert virtual == pytest.approx([blocking_time("virtual-block", section_m=metres) for metres in lengths], abs=1)
    headways = [headway("three-aspect"), headway("etcs-l2"), *virtual, headway("moving-block")]
    assert all(longer > shorter for longer, shorter in pairwise(headways))
    assert headway("virtual-block", section_m=10) == pytest.approx(headway("moving-block"), abs=2)


def test_a_train_without_integrity_monitoring_releases_whole_detection_sections():
    assert headway("virtual-block", leader=WITHOUT_INTEGRITY) == pytest.approx(blocking_time("etcs-l2"), abs=1)
    assert headway("virtual-block", follower=WITHOUT_INTEGRITY) == headway("virtual-block")
    run = Run(two_trains("virtual-block", leader=WITHOUT_INTEGRITY, gap=900))
    ends = {name: [run.holds(name, run.section_at(x))[0][1] for x in (6100, 6800, 7400)] for name in run.plan.routes}
    assert ends["First"] == [20 + (7500 + 200) / 20 + 2] * 3
    assert ends["Second"] == sorted(set(ends["Second"]))
