"""The best plan that a microscopic replay has confirmed."""

from __future__ import annotations

from multiscale.engine.holding import HoldingSimulator, long_dwells
from multiscale.engine.simulator import IndexedPlan
from optimiser.dispatcher.baseline import Baseline


class Incumbent:
    """At first it is the baseline. `replay` holds the run of the plan that was last put forward."""

    def __init__(self, replay: HoldingSimulator, baseline: Baseline) -> None:
        self.replay, self.baseline = replay, baseline
        self.plan, self.value = baseline.plan, baseline.value

    @property
    def is_baseline(self) -> bool:
        return self.plan is self.baseline.plan

    def confirm(self, plan: IndexedPlan, if_equal: bool = False) -> float:
        """Keep the plan if it is better, and return its value.

        It is replayed twice, because a saved plan also fixes the orders that the first replay left open.
        """
        replay, objective = self.replay, self.baseline.objective
        replay.run_plan(plan)
        if objective.value(replay) <= self.value:
            plan = replay.indexed_plan()
            replay.run_plan(plan)
        value = objective.value(replay)
        is_better = value < self.value or (if_equal and value == self.value)
        if is_better and len(long_dwells(replay)) <= self.baseline.long_dwells:
            self.plan, self.value = plan, value
        return value
