"""The railway model, its file formats and the multi-scale simulator."""

from __future__ import annotations

from typing import TYPE_CHECKING

from multiscale.errors import InputError, StuckError
from multiscale.lazy import lazy_names

if TYPE_CHECKING:
    from multiscale.formats.loading import load
    from multiscale.results.plan import Plan
    from multiscale.results.result import Result
    from multiscale.scenario.model import Scenario
    from multiscale.simulation import simulate

__all__ = ["InputError", "Plan", "Result", "Scenario", "StuckError", "load", "simulate"]

_HOMES = {
    "Plan": "results.plan",
    "Result": "results.result",
    "Scenario": "scenario.model",
    "load": "formats.loading",
    "simulate": "simulation",
}
__getattr__ = lazy_names(__name__, _HOMES)
