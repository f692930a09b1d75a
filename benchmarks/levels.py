"""What the assessor's levels save, and what they cost in accuracy."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import fmean

import numpy as np

from assess import significance
from benchmarks.measuring import ROOT, Figure, median_seconds
from multiscale import load
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.results.objectives import knock_on_delays
from multiscale.scenario.network.resolution import Resolution
from reference_cases.region import region_case

DISTURBANCES = range(1, 21)
BUDGETS = (100, 60, 40, 30, 25, 20, 15, 10, 7, 5, 3, 1, 0)
PLOT = ROOT / "docs/budgets.svg"


class _Region:
    def __init__(self, disturbance: int = 1) -> None:
        self.scenario = load(region_case(disturbance=disturbance))
        self.model = Model(self.scenario)
        self.micro = Simulator(self.model)
        self.micro.run_fcfs()

    def error_percent(self, resolution: Resolution) -> float:
        simulator = Simulator(self.model, resolution)
        simulator.run_fcfs()
        return float(100 * abs(knock_on_delays(simulator).sum() / knock_on_delays(self.micro).sum() - 1))


def against_microscopic() -> Iterator[Figure]:
    region = _Region()
    levels = significance(region.scenario).resolution
    runs = Simulator(region.model, levels), region.micro, Simulator(region.model, is_plain=True)
    mixed, micro, plain = median_seconds(*(simulator.run_fcfs for simulator in runs), rounds=21)
    times = f"{1000 * mixed:.1f} ms against {1000 * plain:.0f}"
    yield Figure("region: speed at the assessed levels, against --plain", ">= 5", f"{plain / mixed:.1f} ({times})")
    yield Figure("  against the event-driven microscopic run", "> 1", f"{micro / mixed:.2f}")
    yield Figure("  error in total knock-on delay, %", "<= 5", f"{region.error_percent(levels):.1f}")


def against_random_choice() -> Iterator[Figure]:
    """The random choice has as many nodes on each level."""
    assessed, shuffled = [], []
    for disturbance in DISTURBANCES:
        region = _Region(disturbance)
        resolution = significance(region.scenario).resolution
        levels = [resolution.levels[n] for n in np.random.default_rng(disturbance).permutation(len(resolution.levels))]
        assessed.append(region.error_percent(resolution))
        shuffled.append(region.error_percent(Resolution.of(region.scenario.network, levels)))
    measure = f"region, {len(DISTURBANCES)} disturbances: mean and worst error, %"
    yield Figure(measure, "", f"{fmean(assessed):.1f} and {max(assessed):.1f}")
    yield Figure("  with levels dealt at random", "clearly more", f"{fmean(shuffled):.1f} and {max(shuffled):.1f}")


def plot_budgets() -> Iterator[Figure]:
    from matplotlib import pyplot

    regions = [_Region(disturbance) for disturbance in DISTURBANCES[:5]]
    speeds, errors = np.zeros((2, len(regions), len(BUDGETS)))
    for row, region in enumerate(regions):
        levels = [significance(region.scenario, micro_budget=budget).resolution for budget in BUDGETS]
        runs = [region.micro, *(Simulator(region.model, resolution) for resolution in levels)]
        micro, *mixed = median_seconds(*(simulator.run_fcfs for simulator in runs))
        speeds[row], errors[row] = micro / np.array(mixed), [region.error_percent(resolution) for resolution in levels]
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "railscale"})
    figure, axes = pyplot.subplots(figsize=(7, 4), layout="constrained")
    points = speeds.mean(0), errors.mean(0)
    axes.plot(*points, "o-", color="#0072b2")
    for budget, speed, error in zip(BUDGETS, *points, strict=True):
        axes.annotate(f"{budget}", (speed, error), xytext=(-4, 6), textcoords="offset points", ha="right")
    axes.set(xlabel="speed, against the event-driven microscopic run", ylabel="error in total knock-on delay, %")
    axes.set_title(f"region at each --micro-budget, mean of {len(regions)} disturbances")
    axes.margins(0.08)  # for the labels
    axes.grid(alpha=0.3)
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})
    yield Figure("region: error against speed, by microscopic budget", "", str(PLOT.relative_to(ROOT)))
