"""Results as text for the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from assess.report.caveats import no_gain, uncounted_delay
from multiscale.clock import format_clock, format_duration
from multiscale.results.columns import rows_of
from multiscale.results.result import Result
from multiscale.scenario.trains.reversals import Reversal, reversal_notices

MOST_DECISIONS = 12
MOST_HINDRANCES = 5
MOST_LATE_TRAINS = 5
MOST_NODES = 40

_DISPATCHING = {"fcfs": "first come, first served", "plan": "under the plan", "control": "in a closed loop"}

Summary = Mapping[str, Any]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], texts: int | None = None) -> list[str]:
    """Numbers stand to the right, and so do all columns after the first `texts`."""
    body = list(rows)
    is_number = [
        any(isinstance(row[n], int | float) for row in body) if texts is None else n >= texts
        for n in range(len(header))
    ]
    cells = [header, *([f"{cell:,.1f}" if isinstance(cell, float) else str(cell) for cell in row] for row in body)]
    widths = [max(len(row[n]) for row in cells) for n in range(len(header))]
    return [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, is_number, strict=True)
        ).rstrip()
        for row in cells
    ]


def describe_scenario(file: str, summary: Summary) -> list[str]:
    size = f"{counted(summary['trains'], 'train')}, {counted(len(summary['stations']), 'station')}"
    lines, late = [f"{file} is valid: {size}, {summary['track_km']:,.1f} km of track"], summary["late_alone"]
    if late:
        lines.append(f"Even alone and undisturbed, {counted(len(late), 'train')} cannot keep the timetable:")
        lines += [
            f"  {row['train']} is {format_duration(row['delay_s'])} late at {row['station']}"
            for row in late[:MOST_LATE_TRAINS]
        ]
    lines += [f"  and {len(late) - MOST_LATE_TRAINS:,} more, with --json"] * (len(late) > MOST_LATE_TRAINS)
    return lines + reversal_notices([Reversal(**row) for row in summary["unasked_reversals"]])


def describe_run(result: Result) -> list[str]:
    summary = result.summary
    how = _DISPATCHING[summary["settings"]["dispatching"]]
    lines = [
        *heading(summary),
        f"{_trains(summary)}, {how}; nodes: {_levels(summary)}",
        f"Knock-on delay: {_duration(summary['knock_on_s'])}",
        f"Objective ({summary['settings']['objective']}): {summary['objective']:,.1f}",
        *describe_delay(summary),
        f"Traction energy: {summary['energy_kwh']:,.0f} kWh",
        *_remarks(summary),
    ]
    longest = sorted(rows_of(result.tables["knock_on"]), key=lambda row: -row[5])[:MOST_HINDRANCES]
    if longest:
        lines += ["", "The longest hindrances:"]
        lines += [
            f"  {format_clock(start)}  {train} loses {format_duration(loss)} to {other or 'a detour'} at {place}"
            for train, other, place, start, _, loss in longest
        ]
    return lines


def describe_delay(summary: Summary) -> list[str]:
    total, worst = _duration(summary["total_delay_s"]), _duration(summary["max_delay_s"])
    return [f"Delay against the timetable: {total} in all, {worst} at worst", *uncounted_delay(summary)]


def describe_search(result: Result) -> list[str]:
    summary = result.summary
    objective = summary["settings"]["objective"]
    lines = [*heading(summary), _trains(summary), *_given_plan(summary)]
    if summary["objective_initial"] == 0:
        delay = "delay" if objective.endswith("delay") else "knock-on delay"
        lines.append(f"First come, first served causes no {delay}, so there is nothing to gain.")
        return [*lines, *describe_delay(summary), *_remarks(summary)]
    rows = [
        (f"Objective ({objective})", summary["objective_initial"], summary["objective"]),
        ("Knock-on delay, s", summary["knock_on_initial_s"], summary["knock_on_s"]),
        ("Total delay, s", summary["total_delay_initial_s"], summary["total_delay_s"]),
        ("Worst delay, s", summary["max_delay_initial_s"], summary["max_delay_s"]),
        ("Traction energy, kWh", summary["energy_initial_kwh"], summary["energy_kwh"]),
    ]
    if "model_objective" in summary:
        replayed = summary["model_replayed"]
        lines.append(f"With fixed running times: {summary['model_objective']:,.1f}{_proof(summary)}")
        lines.append("That plan cannot be run" if replayed is None else f"That plan, replayed: {replayed:,.1f}")
    else:
        lines.append(f"{_effort(summary)}; nodes: {_levels(summary)}")
    baseline = "first plan (FCFS sticks)" if summary["fcfs_stuck"] else "first come, first served"
    lines += ["", *table(("", baseline, "optimised"), rows), "", *uncounted_delay(summary), *_remarks(summary)]
    if summary.get("objective_unadvised", summary["objective"]) >= summary["objective_initial"]:
        return [*lines, f"{no_gain(summary)}."]
    decisions = sorted(rows_of(result.tables["decisions"]), key=lambda row: -row[3])
    lines.append(f"The objective is {summary['reduction_percent']:.1f} % lower. The main decisions:")
    lines += [f"  {format_clock(time)}  {words}" for time, *_, words in sorted(decisions[:MOST_DECISIONS])]
    if len(decisions) > MOST_DECISIONS:
        lines.append(f"  and {len(decisions) - MOST_DECISIONS} more, in decisions.csv")
    return lines


def _given_plan(summary: Summary) -> list[str]:
    if (given := summary.get("objective_given")) is None:
        return []
    is_dropped = given != summary.get("objective_unadvised", summary["objective"]) == summary["objective_initial"]
    return [f"The given plan's objective: {given:,.1f}" + "; first come, first served replaces it" * is_dropped]


def _remarks(summary: Summary) -> list[str]:
    lines = []
    if "aspects" in summary:
        met = (f"{count:,} {aspect.replace('_', ' ')}" for aspect, count in summary["aspects"].items() if count)
        lines.append(f"Restrictive aspects met: {', '.join(met) or 'none'}")
    if summary.get("long_dwells"):
        lines.append(f"Stops at which the greatest dwell could not be kept: {summary['long_dwells']:,}")
    if summary.get("trains_advised") == 0:
        lines.append("No train gains from speed advice.")
    elif "trains_advised" in summary:
        lines.append(
            f"Speed advice for {counted(summary['trains_advised'], 'train')} takes the energy from "
            f"{summary['energy_unadvised_kwh']:,.0f} to {summary['energy_kwh']:,.0f} kWh, and the objective from "
            f"{summary['objective_unadvised']:,.1f} to {summary['objective']:,.1f}; see advice.csv."
        )
    if "plan_changes" in summary:
        lines.append(f"The objective under first come, first served: {summary['objective_fcfs']:,.1f}")
        lines.append(f"Searches: {summary['replans']:,}; changes of the plan: {summary['plan_changes']:,}")
    return lines


def describe_solution(summary: Summary) -> list[str]:
    return [
        *heading(summary),
        problem_size(summary),
        *([_effort(summary)] if summary["evaluations"] else []),
        f"Objective: {summary['objective']:,}, from {summary['objective_initial']:,} at first{_proof(summary)}",
        *(f"Do not trust this result; railscale has a fault: {fault}" for fault in summary["checker_findings"]),
    ]


def problem_size(summary: Summary) -> str:
    return f"{counted(summary['trains'], 'train')}, {counted(summary['operations'], 'operation')}"


def _effort(summary: Summary) -> str:
    ending = ", until Ctrl-C" if summary["interrupted"] else ""
    return f"Tried {counted(summary['evaluations'], 'plan')} in {summary['search_s']:.1f} s{ending}"


def _proof(summary: Summary) -> str:
    if summary["optimal"]:
        return "; proved optimal"
    return "" if summary["bound"] is None else f"; not proved optimal, but none is below {summary['bound']:,}"


def describe_assessment(summary: Summary) -> list[str]:
    rows = [
        (
            row["node"],
            row["kind"],
            "yes" if row["in_scope"] else "no",
            row["error_s"],
            row["significance"],
            row["level"],
        )
        for row in summary["nodes"]
    ]
    lines = table(("node", "kind", "in scope", "error, s", "significance", "level"), rows[:MOST_NODES])
    if len(rows) > MOST_NODES:
        lines.append(f"and {len(rows) - MOST_NODES} more, in significance.csv")
    return [*heading(summary), "", *lines, "", f"Nodes: {_levels(summary)}"]


def heading(summary: Summary) -> list[str]:
    return [": ".join(filter(None, (summary["scenario"], summary["description"])))]


def _trains(summary: Summary) -> str:
    trains, scored = summary["trains"], summary["trains_scored"]
    return counted(trains, "train") + (f", of which {scored:,} count" if scored < trains else "")


def _levels(summary: Summary) -> str:
    return ", ".join(f"{count} {level}" for level, count in summary["levels"].items() if count) or "none"


def _duration(seconds: float) -> str:
    return f"{format_duration(seconds)} ({seconds:,.0f} s)"
