"""The levels at which to search. Under "auto" they follow the best plan."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from assess.levels.assessment import Assessor, node_rows
from assess.levels.choice import NO_TOLERANCE, Budget
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table
from multiscale.results.columns import Sheet, sheet_of_mappings
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.resolution import Level, Resolution
from optimiser.solvers import Settings
from optimiser.stopping import DEFAULT_TIME_LIMIT_S

ASSESSMENT_SHARE = 0.05  # of the time limit, for the controlled experiments
AGREEMENT, DISAGREEMENT = 0.005, 0.03  # between search and replay, as shares of the objective


@dataclass(frozen=True, kw_only=True)
class _Assessed(Resolution):
    """Levels, with the reasons for which they were chosen."""

    in_scope: Table = field(compare=False)
    errors: Table = field(compare=False)


def significance_sheets(scenario: Scenario, resolution: Resolution) -> dict[str, Sheet]:
    """None, unless the levels were assessed."""
    if not isinstance(resolution, _Assessed):
        return {}
    return {"significance": sheet_of_mappings(node_rows(scenario, resolution.in_scope, resolution.errors, resolution))}


class LevelChoice:
    def __init__(self, prediction: Simulator, settings: Settings, time_limit: float | None) -> None:
        self._assessor = None
        if settings.level != "auto":
            self.resolution = Resolution.uniform(prediction.scenario.network, Level.named(settings.level))
            return
        seconds = ASSESSMENT_SHARE * min(DEFAULT_TIME_LIMIT_S, time_limit or math.inf)
        self._assessor = Assessor(prediction, settings.goal, settings.seed, seconds)
        self._scope = self._assessor.scope(prediction)
        self._budget = replace(settings.budget, tolerance_s=self._assessor.default_tolerance(prediction, self._scope))
        self.resolution = _assess(self._assessor, self._scope, self._budget)

    def revise(self, replay: Simulator, error: float) -> bool:
        """Add the replay's scope, and if it disagreed with the search, tolerate no error in the scope any more."""
        if self._assessor is None or error <= AGREEMENT:
            return False
        scope = self._scope | self._assessor.scope(replay)
        budget = replace(self._budget, tolerance_s=NO_TOLERANCE) if error > DISAGREEMENT else self._budget
        if budget == self._budget and (scope == self._scope).all():
            return False
        self._scope, self._budget, earlier = scope, budget, self.resolution
        self.resolution = _assess(self._assessor, scope, budget)
        return self.resolution != earlier


def _assess(assessor: Assessor, scope: Table, budget: Budget) -> _Assessed:
    chosen = assessor.levels(scope, budget)
    return _Assessed(chosen.levels, chosen.merged, in_scope=scope, errors=assessor.errors)
