"""What a reader must know to understand the headline figures, in the same words for the terminal and the report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from multiscale.clock import format_duration


def uncounted_delay(summary: Mapping[str, Any]) -> list[str]:
    """A sentence if the objective leaves out most of the delay."""
    total, uncounted = summary.get("total_delay_s") or 0, summary.get("uncounted_delay_s") or 0
    if uncounted < 1 or uncounted <= total / 2:
        return []
    share = "any of the delay" if round(uncounted) >= round(total) else "most of the delay"
    opening = f"The objective does not count {share} against the timetable ({format_duration(uncounted)})"
    if summary["settings"]["objective"].endswith("delay"):
        return [f"{opening}: it is that of trains that do not count."]
    others = ", or it is that of trains that do not count" * (summary["trains_scored"] < summary["trains"])
    return [
        f"{opening}: the trains would have it even alone, as at a closure or after a late start{others}. "
        "The objective total-delay includes such delay."
    ]


def no_gain(summary: Mapping[str, Any]) -> str:
    """Why a search ends with the plan that it began with."""
    if summary.get("searched", True):
        return "No better plan was found"
    if summary["interrupted"]:
        return "Ctrl-C came before any plan was tried"
    if summary["settings"]["iterations"] == 0:
        return "With no iterations, no plan was tried"
    return "Time ran out before any plan was tried, so a longer time limit may well find a better one"
