"""One run of a scenario."""

from __future__ import annotations

from collections.abc import Mapping

from multiscale.arguments import checked
from multiscale.engine.holding import GreenWave, HoldingSimulator
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.errors import InputError
from multiscale.results.objectives import Objective, ObjectiveName
from multiscale.results.plan import PlanOrFile, as_plan, check_green_wave, goal_of, number_plan
from multiscale.results.result import Result, made_from, record
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.resolution import Resolution, resolve_level


@checked
def simulate(
    scenario: Scenario,
    *,
    plan: PlanOrFile = None,
    level: str | Mapping[str, str] | Resolution = "micro",
    objective: ObjectiveName | None = None,
    plain: bool = False,
    green_wave: GreenWave = False,
) -> Result:
    """Run a scenario first come, first served, or under a plan, which may be the path of a `plan.json`.

    `level` is "micro", "meso" or "macro"; or such a level by node name, the other nodes being microscopic; or an
    assessment's `resolution`. `objective` is by default the plan's, else "knock-on". A `plain` run steps every train
    every second. With `green_wave`, or a plan made with it, trains wait at stops instead of at signals. Both are
    microscopic. Raises `InputError`, or `StuckError` if trains cannot finish.
    """
    check_green_wave(green_wave, scenario)
    plan = as_plan(plan)
    goal = goal_of(plan, objective, green_wave=green_wave)
    resolution = resolve_level(scenario.network, level)
    if (plain or goal.green_wave) and any(resolution.levels):
        raise InputError(f"a {'plain run' if plain else 'green wave'} is microscopic; it cannot have another level")
    model = Model(scenario)
    indexed = number_plan(plan, Simulator(model)) if plan else None
    baseline = simulator = HoldingSimulator(model, resolution, is_plain=plain, green_wave=goal.green_wave)
    seconds = simulator.time_run(indexed)
    simulator.require_complete()
    if indexed and goal.needs_fcfs(scenario):
        baseline = HoldingSimulator(model, resolution, green_wave=goal.green_wave)
        baseline.run_fcfs()
    named = level if isinstance(level, str) else "mixed"
    settings = {"level": named, "dispatching": "plan" if plan else "fcfs", "plain": plain}
    return made_from(record(simulator, Objective(goal, baseline), settings, seconds), plan)
