"""Before and after, the decisions, and how the search got there."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from assess.report.caveats import no_gain, uncounted_delay
from assess.report.folder import Record, Summary
from assess.report.page import palette
from assess.report.page.shell import Card, Listing, Section
from assess.report.terminal import counted
from multiscale.clock import format_clock, format_duration
from multiscale.engine.tables import Table
from multiscale.results.columns import Sheet
from multiscale.results.sheets import INITIAL

MOST_DECISIONS, SHOWN_DECISIONS = 500, 10
MOST_HINDRANCES, SHOWN_HINDRANCES = 50, 5
MOST_BARS = 12
MOST_STEPS = 5000


def headline(record: Record) -> Section:
    summary = record.summary
    trains = [record.tables[prefix + "trains"] for prefix in summary.runs]

    counting = [
        {key: column[sheet["scored"] > 0] for key, column in sheet.items()} if "scored" in sheet else sheet
        for sheet in trains
    ]

    def card(
        label: str, measure: Callable[[Sheet], Any], shown: Callable[[float], str], of: list[Sheet] = counting
    ) -> Card:
        return _card(label, shown, *(float(measure(sheet)) for sheet in of))

    values = [summary.objective, *([] if summary.objective_initial is None else [summary.objective_initial])]
    if summary.is_problem:
        cards = [
            _card("Objective", _whole, *values),
            card("Waiting for other trains, min:s", lambda sheet: sheet["knock_on_s"].sum(), format_duration),
            card("Trains with a cost", lambda sheet: (sheet["cost"] > 0).sum(), _whole),
        ]
    else:
        cards = [
            card("Knock-on delay, min:s", lambda sheet: sheet["knock_on_s"].sum(), format_duration),
            card("Total delay at the end, min:s", lambda sheet: sheet["delay_s"].sum(), format_duration, trains),
            card(
                "Worst delay at the end, min:s", lambda sheet: sheet["delay_s"].max(initial=0), format_duration, trains
            ),
            card("Trains losing 1 min or more", lambda sheet: (sheet["knock_on_s"] >= 60).sum(), _whole),
            _card(f"Objective ({summary.settings.get('objective')})", "{:,.1f}".format, *values),
        ]
    if summary.energy_kwh is not None:
        cards.append(_card("Energy of all trains, kWh", _whole, summary.energy_kwh, summary.energy_initial_kwh))
    heading = "Before and after" if len(trains) > 1 else "Delay"
    sentences = _subject(summary), _verdict(summary), *uncounted_delay(summary.model_dump())
    return Section("outcome", heading, " ".join(sentences), cards)


def _whole(value: float) -> str:
    return f"{value:,.0f}"


def _card(label: str, shown: Callable[[float], str], after: float, before: float | None = None) -> Card:
    if before is None:
        return Card(label, shown(after))
    if shown is format_duration:
        after, before = round(after), round(before)  # so that the difference is that of the figures shown
    if shown(before) == shown(after):
        return Card(label, shown(after), shown(before), "no change")
    share = f" ({100 * abs(after - before) / before:,.1f} %)" if before > 0 else ""
    remark = f"{shown(abs(after - before))} {'less' if after < before else 'more'}{share}"
    return Card(label, shown(after), shown(before), remark)


def _subject(summary: Summary) -> str:
    trains = counted(summary.trains, "train")
    if summary.is_problem:
        return f"{trains} with {summary.operations:,} operations on {summary.resources:,} resources."
    if summary.trains_scored is not None and summary.trains_scored < summary.trains:
        return f"{trains}; the knock-on delays here are those of the {summary.trains_scored:,} that count."
    return f"{trains}."


def _verdict(summary: Summary) -> str:
    if summary.is_problem:
        bound = "" if summary.bound is None else f" No schedule costs less than {summary.bound:,.0f}."
        return "The first plan against the best one found." + (" It is proved optimal." if summary.optimal else bound)
    if summary.plan_changes is not None:
        compared = f"They run in a closed loop. Changes of the plan on the way: {summary.plan_changes:,}."
    elif summary.objective_initial is None:
        how = "under a given plan" if summary.runs[""] != "FCFS" else "first come, first served (FCFS)"
        compared = f"They run {how}."
    elif summary.fcfs_stuck:
        compared = "First come, first served gets stuck, so the optimised plan is set against the first one found."
    else:
        compared = "First come, first served (FCFS) against the optimised plan."
    return f"{compared} Knock-on delay is the time that trains lose to each other."


def early_warnings(record: Record) -> Section | None:
    sheet = record.tables.get("warnings")
    if sheet is None:
        return None
    columns = (sheet[key][:MOST_DECISIONS].tolist() for key in ("time_s", "train", "hindered_by", "place", "cause"))
    delays = ("for ever" if np.isnan(delay) else format_duration(delay) for delay in sheet["delay_s"].astype(float))
    rows = [(format_clock(time), *words, delay) for time, *words, delay in zip(*columns, delays, strict=False)]
    if not rows:
        return Section("warnings", "Warnings", "Degraded positioning or radio adds no conflict to the plan.")
    sentence = "The conflicts that degraded positioning or radio adds to the plan. All else shows the mended plan."
    header = ("Time", "Train", "Hindered by", "At", "Because", "Loses")
    return Section("warnings", "Warnings", sentence, listing=Listing(header, rows, (0, 5), SHOWN_DECISIONS))


def decisions(record: Record) -> Section | None:
    summary, sheet = record.summary, record.tables.get("decisions")
    if sheet is None or summary.objective_initial is None:
        return None
    if summary.objective >= summary.objective_initial:
        reason = (
            no_gain(summary.model_dump()) if summary.objective else "The objective is zero: there is nothing to gain"
        )
        return Section("decisions", "Decisions", f"{reason}.")
    rows = [(format_clock(sheet["time_s"][row]), sheet["decision"][row]) for row in decision_rows(sheet)]
    sentence = "What the plan does differently. The gains are those of the trains named, and do not add up."
    if len(rows) > SHOWN_DECISIONS:
        sentence += f" The {SHOWN_DECISIONS} greatest come first."
    if len(sheet["time_s"]) > len(rows):
        sentence += f" decisions.csv has all {len(sheet['time_s']):,}."
    if not rows:
        sentence = "The gain comes from small changes of order; plan.json has them."
    return Section(
        "decisions", "Decisions", sentence, listing=Listing(("Time", "Decision"), rows, [0], SHOWN_DECISIONS)
    )


def decision_rows(sheet: Sheet) -> list[int]:
    """Those with the greatest gains, and then the others; each group in order of time."""
    ranking = np.argsort(-sheet["gain_s"], kind="stable")[:MOST_DECISIONS].tolist()
    return sorted(ranking[:SHOWN_DECISIONS]) + sorted(ranking[SHOWN_DECISIONS:])


def longest_hindrances(record: Record) -> Listing:
    sheet = record.tables["knock_on"]
    rows = [
        (
            format_clock(sheet["start_s"][row]),
            sheet["train"][row],
            sheet["hindered_by"][row] or "(a slower track)",
            sheet["place"][row],
            format_duration(sheet["knock_on_s"][row]),
        )
        for row in np.argsort(-sheet["knock_on_s"], kind="stable")[:MOST_HINDRANCES]
    ]
    header = ("Time", f"Longest hindered ({record.summary.runs['']})", "By", "For", "Lost")
    return Listing(header, rows, (0, 4), SHOWN_HINDRANCES)


def train_delays(record: Record) -> Section | None:
    runs, names = record.summary.runs, record.tables["trains"]["train"]
    key, unit, title = ("cost", 1, "Cost") if record.summary.is_problem else ("knock_on_s", 60, "Knock-on delay, min")
    values = {prefix: record.tables[prefix + "trains"][key].astype(float) for prefix in runs}
    greatest = np.max(list(values.values()), axis=0) * record.tables["trains"].get("scored", 1)
    rows = np.argsort(-greatest, kind="stable")[: min(MOST_BARS, np.count_nonzero(greatest))]
    if not len(rows):
        return None
    shown = _whole if record.summary.is_problem else format_duration
    bars = [
        {
            "type": "bar",
            "name": runs[prefix],
            "y": (values[prefix][rows] / unit).tolist(),
            "text": [shown(value) for value in values[prefix][rows]],
            "hovertext": [f"{names[row]}, {runs[prefix]}: {shown(values[prefix][row])}" for row in rows],
            "hoverinfo": "text",
            "textposition": "outside",
            "cliponaxis": False,
            "marker": {"color": palette.BEFORE, "pattern": {"shape": "/"}} if prefix else {"color": palette.AFTER},
        }
        for prefix in reversed(runs)
    ]
    ticks = {"tickvals": list(range(len(rows))), "ticktext": [shorten(name) for name in names[rows]]}
    layout = {
        "xaxis": ticks | {"title": {"text": "Train"}, "showgrid": False},
        "yaxis": {"title": {"text": title}},
        "showlegend": True,
    }
    what = "cost" if record.summary.is_problem else "knock-on delay"
    sentence = f"Of the trains that count, those with the greatest {what}{' in either run' if len(runs) > 1 else ''}."
    return Section("trains", "Train by train", sentence, figures={"": {"data": bars, "layout": layout}})


def shorten(name: str, most: int = 24) -> str:
    return name if len(name) <= most else f"{name[: most - 1]}…"


def convergence(record: Record) -> Section | None:
    summary, sheet = record.summary, record.tables.get("search")
    if sheet is None or len(sheet["best"]) < 2:
        return None
    ending = ", until Ctrl-C" if summary.interrupted else ""
    sentence = f"The search tried {summary.evaluations:,} plans in {summary.search_s:.1f} s{ending}."
    if not summary.is_problem:
        sentence += " Its own figures may come from a coarser model. Only a microscopic replay counts."
    figures = {
        label: {"data": _search_traces(summary, sheet, sheet[key]), "layout": _search_layout(summary, sheet, title)}
        for label, key, title in (("By iteration", "iteration", "Iteration"), ("By time", "time_s", "Seconds"))
    }
    return Section("convergence", "Convergence", sentence, figures=figures)


def _search_layout(summary: Summary, sheet: Sheet, title: str) -> dict[str, Any]:
    """The current plan may stray far above the rest, so it does not set the scale."""
    values = np.array([*sheet["best"], *sheet["replayed"], summary.objective, summary.objective_initial], float)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    scale = {"range": [low - 0.1 * (high - low), high + 0.3 * (high - low)]} if high > low else {}
    return {"xaxis": {"title": {"text": title}}, "yaxis": {"title": {"text": "Objective"}, "tickformat": ",~f"} | scale}


def _search_traces(summary: Summary, sheet: Sheet, along: Table) -> list[dict[str, Any]]:
    def trace(name: str, rows: Table, values: Table, **style: Any) -> dict[str, Any]:
        points = {"x": along[rows].astype(float).tolist(), "y": values[rows].astype(float).tolist()}
        return {"name": name, "mode": "lines", **points, **style}

    steps = np.linspace(0, len(along) - 1, min(MOST_STEPS, len(along))).round().astype(int)
    ends, replayed = steps[[0, -1]], sheet["replayed"].astype(float)
    initial, final = (np.full(len(along), value or 0) for value in (summary.objective_initial, summary.objective))
    traces = [
        trace(summary.runs[INITIAL], ends, initial, line={"color": palette.BEFORE, "dash": "dash"}),
        trace("Current plan", steps, sheet["current"], line={"color": palette.PALE, "width": 1}),
        trace("Best plan", steps, sheet["best"], line={"color": palette.AFTER, "width": 2.5, "shape": "hv"}),
    ]
    if not summary.is_problem:
        ring = {"color": palette.INK, "symbol": "diamond-open", "size": 9}
        traces.append(trace("Replayed", np.flatnonzero(np.isfinite(replayed)), replayed, mode="markers", marker=ring))
    star = {"color": palette.INK, "symbol": "star", "size": 13}
    return [*traces, trace("Result", ends[1:], final, mode="markers", marker=star)]
