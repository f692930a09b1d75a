"""Predict, assess, search, replay."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from assess.levels.choice import Budget
from multiscale.arguments import Count, Duration, Horizon, Percent, SearchProgress, checked
from multiscale.cores import Jobs
from multiscale.engine.holding import GreenWave, HoldingSimulator
from multiscale.engine.model import Model
from multiscale.results.objectives import ObjectiveName
from multiscale.results.plan import PlanOrFile, as_plan, check_green_wave, goal_of
from multiscale.results.result import Result, made_from
from multiscale.scenario.model import Scenario
from optimiser.dispatcher.baseline import find_baseline
from optimiser.dispatcher.incumbent import Incumbent
from optimiser.dispatcher.result import optimised_result
from optimiser.dispatcher.searches import Search
from optimiser.search.first_run import compiling_search
from optimiser.solvers import DEFAULT_OBJECTIVES, SearchLevel, Settings, SolverName, search_threads
from optimiser.stopping import StopRule


@checked
def optimise(
    scenario: Scenario,
    *,
    time_limit: Duration | None = None,
    iterations: Count | None = None,
    seed: Count = 0,
    jobs: Jobs | None = None,
    level: SearchLevel = "auto",
    solver: SolverName = "tabu",
    objective: ObjectiveName | None = None,
    horizon_min: Horizon | None = None,
    plan: PlanOrFile = None,
    green_wave: GreenWave = False,
    advise: bool = False,
    micro_budget: Percent | None = None,
    meso_budget: Percent | None = None,
    progress: SearchProgress = None,
) -> Result:
    """Search for a better plan than first come, first served. The result is always a microscopic run.

    The search ends after `time_limit` seconds or `iterations`, by default after 10 s; or at Ctrl-C. With `iterations`
    alone, a seed gives the same plan for any number of `jobs`. `plan` is one to start from; its objective,
    horizon and green wave are the defaults. `progress` is told the share of the search that is done and the best cost
    so far. The other arguments are those of `railscale optimise`. Raises `InputError`, or `StuckError` if trains cannot
    finish.
    """
    jobs = search_threads(solver, jobs)
    check_green_wave(green_wave, scenario)
    plan = as_plan(plan)
    goal = goal_of(plan, objective or DEFAULT_OBJECTIVES.get(solver), horizon_min, green_wave)
    settings = Settings(solver, level, goal, Budget(micro_budget, meso_budget), seed, jobs)
    with compiling_search(scenario, settings.jobs):
        model = Model(scenario)
    stop_rule = StopRule(time_limit, iterations)
    with stop_rule.ending_on_ctrl_c(), ThreadPoolExecutor(max(1, settings.jobs - 1)) as pool:
        replay = HoldingSimulator(model, green_wave=goal.green_wave)
        best = Incumbent(replay, find_baseline(replay, settings, stop_rule, pool))
        search = Search(model, best, settings, stop_rule, pool)
        search.run(plan, progress or (lambda done, best: None))
        return made_from(optimised_result(model, best, search.log, settings, stop_rule, advise), plan)
