"""The result of a plan that is driven with speed advice."""

from __future__ import annotations

from typing import Any

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.results.energy import traction_energy
from multiscale.results.objectives import Objective
from multiscale.results.result import Result, record
from multiscale.results.sheets import knock_on_sheet
from optimiser.advice.advised_run import AdvisedRun
from optimiser.advice.sheet import advice_sheet


def advised_result(
    planned: Simulator, objective: Objective, settings: dict[str, Any], simulation_s: float, initial: Simulator
) -> Result:
    """An advised train waits by running slowly, so who hindered whom is taken from the run without advice."""
    advised = AdvisedRun(planned)
    result = record(advised, objective, settings, simulation_s, initial)
    result.tables.update(advice=advice_sheet(advised), knock_on=knock_on_sheet(planned))
    result.summary.update(
        trains_advised=len(np.unique(advised.advice["train"])),
        objective_unadvised=objective.value(planned),
        energy_unadvised_kwh=round(float(traction_energy(planned, planned.trace()[0]).sum()), 3),
    )
    return result
