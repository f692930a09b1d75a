"""Who should go first, and on which track."""

from typing import TYPE_CHECKING

from multiscale.lazy import lazy_names

if TYPE_CHECKING:
    from optimiser.closed_loop.control_centre import control
    from optimiser.main_job import optimise
    from optimiser.warning.early_warning import warn

__all__ = ["control", "optimise", "warn"]

_HOMES = {"control": "closed_loop.control_centre", "optimise": "main_job", "warn": "warning.early_warning"}
__getattr__ = lazy_names(__name__, _HOMES)
