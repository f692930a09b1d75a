"""An early warning as text for the terminal."""

from __future__ import annotations

from assess.report.caveats import no_gain
from assess.report.terminal import MOST_DECISIONS, counted, describe_delay, heading, table
from multiscale.clock import format_clock, format_duration
from multiscale.results.columns import rows_of
from multiscale.results.result import Result

MOST_WARNINGS = 12


def describe_warnings(result: Result) -> list[str]:
    summary, predictions = result.summary, result.tables["predictions"]
    warnings, passages = summary["warnings"], len(predictions["train"])
    lines = [*heading(summary), *describe_delay(summary)]
    if not passages:
        return [*lines, "No train passes a degraded area under radio signalling. No warnings."]
    counts = f"Passages of a degraded area: {passages:,}; with critical values: {predictions['critical'].sum():,}"
    lines += [counts, ""]
    if not warnings and not summary["plan_changed"]:
        return [*lines, "No warnings: the plan has room for the longer blocking times."]
    lines.append(counted(len(warnings), "warning") + ":")
    for item in warnings[:MOST_WARNINGS]:
        other = item["hindered_by"] or "a closure"
        what = "is stuck behind" if item["delay_s"] is None else f"loses {format_duration(item['delay_s'])} more to"
        lines.append(f"  {format_clock(item['time_s'])}  {item['train']} {what} {other} at {item['place']}")
        lines.append(f"            because {item['cause']}")
    if len(warnings) > MOST_WARNINGS:
        lines.append(f"  and {len(warnings) - MOST_WARNINGS} more, in warnings.csv")
    unmended = "stuck" if summary["objective_unmended"] is None else summary["objective_unmended"]
    row = f"Objective ({summary['settings']['objective']})", summary["objective_nominal"], unmended, result.objective
    lines += ["", *table(("", "good reception", "degraded", "mended"), [row]), ""]
    if not summary["plan_changed"]:
        return [*lines, f"{no_gain(summary)}: trains keep their orders and tracks, at the times in timetable.csv."]
    decisions = list(rows_of(result.tables["decisions"]))
    lines += [
        "The mended plan:",
        *(f"  {format_clock(time)}  {words}" for time, *_, words in decisions[:MOST_DECISIONS]),
    ]
    if len(decisions) > MOST_DECISIONS:
        lines.append(f"  and {len(decisions) - MOST_DECISIONS} more, in decisions.csv")
    if summary["objective_unmended"] is not None and result.objective > summary["objective_unmended"]:
        lines.append("These waits at stops cost more time than braking on the way would.")
    return lines
