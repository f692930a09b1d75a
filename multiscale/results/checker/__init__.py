"""An independent check of a result. It reads the plan and the tables, and shares no logic with the engine."""

from multiscale.results.checker.verdict import check

__all__ = ["check"]
