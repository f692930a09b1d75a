"""What a reader must know to understand the headline figures, in the same words for the terminal and the report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from multiscale.clock import format_duration

_KINDS = {
    "own": "trains would have even alone, as at a closure or after a late start (the objective total-delay counts it)",
    "unscored": "belongs to trains that do not count",
}


def uncounted_delay(summary: Mapping[str, Any]) -> list[str]:
    """A sentence if the objective leaves out most of the delay."""
    parts = {kind: seconds for kind, seconds in summary["uncounted_delay_s"].items() if seconds >= 1}
    if not parts or sum(parts.values()) <= summary["total_delay_s"] / 2:
        return []
    share = "any" if sum(parts.values()) > summary["total_delay_s"] - 1 else "most"
    kinds = ", and ".join(f"{format_duration(seconds)} that {_KINDS[kind]}" for kind, seconds in parts.items())
    return [f"The objective does not count {share} of the delay against the timetable: {kinds}."]


def no_gain(summary: Mapping[str, Any]) -> str:
    """Why a search ends with the plan that it began with."""
    if summary.get("searched", True):
        return "No better plan was found"
    if summary["interrupted"]:
        return "Ctrl-C came before any plan was tried"
    if summary["settings"]["iterations"] == 0:
        return "With no iterations, no plan was tried"
    return "Time ran out before any plan was tried, so a longer time limit may well find a better one"
