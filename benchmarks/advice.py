"""What speed advice costs and saves."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import fmean

from benchmarks.measuring import Figure, median_seconds
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.results.plan import number_plan
from optimiser import optimise
from optimiser.advice.advised_run import AdvisedRun
from reference_cases import liang, load_case


def against_plain_runs() -> Iterator[Figure]:
    """For each case's optimised plan. The time includes the goals and every replay."""
    runs, energy, delay = [], [], []
    for number in range(1, liang.CASES + 1):
        scenario = load_case(f"liang-{number}")
        result, model = optimise(scenario, iterations=300, advise=True), Model(scenario)
        planned, summary = Simulator(model), result.summary
        planned.run_plan(number_plan(result.plan, planned))
        advice, plain = median_seconds(partial(AdvisedRun, planned), Simulator(model, is_plain=True).run_fcfs)
        runs.append(advice / plain)
        energy.append(100 * (1 - summary["energy_kwh"] / summary["energy_unadvised_kwh"]))
        delay.append(100 * (1 - summary["objective"] / summary["objective_unadvised"]))
    yield Figure("liang cases: advice in plain runs, mean and worst", "<= 20", f"{fmean(runs):.1f} and {max(runs):.1f}")
    yield Figure("  less energy and less knock-on delay, %", "", f"{fmean(energy):.1f} and {fmean(delay):.1f}")
