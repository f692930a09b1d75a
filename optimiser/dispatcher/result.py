"""The result of an optimisation: the best plan's run beside the baseline's, and how it was found."""

from __future__ import annotations

from multiscale.engine.holding import HoldingSimulator
from multiscale.engine.model import Model
from multiscale.results.objectives import knock_on_delays
from multiscale.results.result import Result, delay_figures, record, total_energy
from optimiser.dispatcher.incumbent import Incumbent
from optimiser.dispatcher.searches import SearchLog
from optimiser.explanation import explain_decisions
from optimiser.level_choice import significance_sheets
from optimiser.solvers import Settings
from optimiser.stopping import StopRule


def optimised_result(
    model: Model, best: Incumbent, log: SearchLog, settings: Settings, stop_rule: StopRule, advise: bool
) -> Result:
    final, baseline, objective = best.replay, best.baseline, best.baseline.objective
    fcfs = HoldingSimulator(model, green_wave=settings.goal.green_wave)
    baseline.run_on(fcfs)
    seconds = final.time_run(best.plan)
    if not objective.value(final) <= baseline.value:
        final = fcfs
    shown = {"solver": settings.solver, "level": settings.level, "seed": settings.seed, "jobs": settings.jobs}
    shown |= {"time_limit": stop_rule.time_limit, "iterations": stop_rule.iterations}
    shown["warm_start"] = "objective_given" in log.summary
    shown |= {"micro_budget": settings.budget.micro, "meso_budget": settings.budget.meso}
    shown["advise"] = advise
    if advise:
        from optimiser.advice.advised_result import advised_result  # its kernels are seldom needed

        result = advised_result(final, objective, shown, seconds, fcfs)
    else:
        result = record(final, objective, shown, seconds, fcfs)
    result.tables.update(significance_sheets(model.scenario, log.resolution))
    result.tables["search"] = log.history.sheet()
    result.tables["decisions"] = explain_decisions(fcfs, final)
    result.summary.update(
        levels=log.resolution.counts(),
        objective_initial=baseline.value,
        knock_on_initial_s=round(float(knock_on_delays(fcfs)[objective.scored].sum()), 3),
        **delay_figures(fcfs, "initial_s"),
        energy_initial_kwh=total_energy(result.tables["initial_trains"]),
        reduction_percent=round(100 * (1 - result.objective / baseline.value), 2) if baseline.value else 0.0,
        fcfs_stuck=baseline.is_stand_in,
        iterations=log.step.iteration,
        evaluations=log.step.evaluations,
        interrupted=stop_rule.is_interrupted,
        **log.summary,
    )
    return result
