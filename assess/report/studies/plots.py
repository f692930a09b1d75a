"""The studies' figures, by the key of the part that they belong to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from assess.report.page import palette
from assess.report.page.shell import Figure
from assess.report.studies.wording import Summary

MOST_BARS = 15
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
_PATTERNS = ("", "/", "x", ".", "-")

Figures = dict[str, dict[str, Figure]]


def figures_of(summary: Summary) -> Figures:
    cases = summary["cases"]
    if summary["study"] == "compress":
        return {
            "answer": {
                "": _bars(
                    cases,
                    "sections",
                    "section",
                    "occupancy_percent",
                    "Occupancy, %",
                    summary["settings"]["recommended_percent"],
                )
            },
            "critical": {case["name"]: _stairs(case["stairs"]) for case in cases},
            "headways": {case["name"]: _headways(case["headways"]) for case in cases},
        }
    if summary["study"] == "curve":
        return {"answer": {"": _waiting(cases)}, "points": {"": _throughput(cases)}}
    title = "Knock-on delay, seconds a run"
    return {
        "answer": {"": _distribution(cases)},
        "places": {"": _bars(cases, "places", "place", "knock_on_s", title)},
        "trains": {"": _bars(cases, "trains_blamed", "train", "knock_on_s", title)},
    }


def _figure(traces: list[dict[str, Any]], x: str, y: str, **layout: Any) -> Figure:
    axes = {key: {"title": {"text": title}} | layout.pop(key, {}) for key, title in (("xaxis", x), ("yaxis", y))}
    return {"data": traces, "layout": axes | layout}


def _style(number: int) -> dict[str, Any]:
    colour = palette.SERIES[number % len(palette.SERIES)]
    return {
        "legendgroup": str(number),
        "line": {"color": colour, "dash": _DASHES[number % len(_DASHES)]},
        "marker": {"color": colour, "symbol": _SYMBOLS[number % len(_SYMBOLS)], "size": 8},
    }


def _column(rows: Sequence[Summary], key: str) -> list[Any]:
    return [row[key] for row in rows]


def _bars(cases: Sequence[Summary], key: str, label: str, value: str, title: str, limit: float | None = None) -> Figure:
    ranked = sorted((row for case in cases for row in case[key]), key=lambda row: -row[value])
    names = list(dict.fromkeys(_column(ranked, label)))[:MOST_BARS]
    traces = [
        {"type": "bar", "orientation": "h", "name": case["name"], "y": _column(rows, label), "x": _column(rows, value)}
        | {"marker": {"pattern": {"shape": _PATTERNS[number % len(_PATTERNS)]}}}
        for number, case in enumerate(cases)
        for rows in [[row for row in case[key] if row[label] in names]]
    ]
    line = {"type": "line", "x0": limit, "x1": limit, "yref": "paper", "y0": 0, "y1": 1, "line": {"dash": "dash"}}
    return _figure(
        traces,
        title + (f"; {limit} is recommended" if limit else ""),
        "",
        yaxis={"type": "category", "categoryorder": "array", "categoryarray": names[::-1]},
        height=130 + len(names) * (10 + 14 * len(cases)),
        shapes=[line] if limit else [],
        showlegend=len(cases) > 1,
    )


def _stairs(stairs: Summary) -> Figure:
    traces = []
    for number, train in enumerate(stairs["trains"]):
        used = [(block, times) for block, times in zip(stairs["blocks"], train["times"], strict=True) if times]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "y": [block for block, _ in used],
                "base": [since / 60 for _, (since, _) in used],
                "x": [(until - since) / 60 for _, (since, until) in used],
                "hovertext": train["train"],
                "hoverinfo": "text+y",
                "marker": {"color": (palette.BLUE, palette.ORANGE)[number % 2], "line": {"color": "#fff", "width": 1}},
            }
        )
    blocks = {"type": "category", "categoryorder": "array", "categoryarray": stairs["blocks"][::-1]}
    height = min(800, 140 + 24 * len(stairs["blocks"]))
    return _figure(traces, "Minutes", "", yaxis=blocks, barmode="overlay", bargap=0, showlegend=False, height=height)


def _headways(matrix: Summary) -> Figure:
    names, scale = matrix["trains"], [[0, "#f4f8fb"], [1, palette.BLUE]]
    trace = {"type": "heatmap", "x": names, "y": names, "z": matrix["seconds"], "colorscale": scale, "showscale": False}
    return _figure(
        [trace | {"texttemplate": "%{z:.0f}", "xgap": 2, "ygap": 2}],
        "Second train",
        "First train",
        xaxis={"type": "category"},
        yaxis={"type": "category", "autorange": "reversed"},
        height=min(800, 160 + 36 * len(names)),
    )


def _waiting(cases: Sequence[Summary]) -> Figure:
    """Overload makes waiting times that would dwarf all the rest, so the axis ends before them."""
    traces, highest = [], 0.0
    for number, case in enumerate(cases):
        points, capacity, fit = case["points"], case["capacity_trains_per_hour"], case["fit"]
        errors = [(point["high"] or 0) and point["high"] - point["waiting_s"] for point in points]
        marks = {"x": _column(points, "entering"), "y": _column(points, "waiting_s"), "error_y": {"array": errors}}
        traces.append({"name": case["name"], "mode": "markers", **marks, **_style(number)})
        highest = max([highest, *(p["waiting_s"] for p in points if p["entering"] <= (capacity or np.inf))])
        lines: list[tuple[str, float, float, dict[str, Any]]] = [("fit", 0, 0.98, {"width": 1.5})] if fit else []
        if area := case["recommended_trains_per_hour"]:
            lines.append(("recommended", area[0] / capacity, area[1] / capacity, {"width": 7, "dash": "solid"}))
        for label, start, end, look in lines:
            x, style = np.linspace(start, end, 60), _style(number)
            waiting = fit["a_s"] * x / (1 - x) ** fit["b"]
            line = {"x": (x * capacity).round(2).tolist(), "y": waiting.round(1).tolist()}
            traces.append(
                {"name": label, "mode": "lines", "opacity": 0.6, **line, **style, "line": style["line"] | look}
            )
    scale = {"range": [0, 1.15 * highest or 1]}
    return _figure(
        traces, "Trains an hour", "Mean waiting time, s", yaxis=scale, xaxis={"rangemode": "tozero"}, height=460
    )


def _throughput(cases: Sequence[Summary]) -> Figure:
    most = max((point["entering"] for case in cases for point in case["points"]), default=1)
    traces = [{"name": "all leave", "mode": "lines", "x": [0, most], "y": [0, most], "line": {"color": palette.PALE}}]
    for number, case in enumerate(cases):
        points = {"x": _column(case["points"], "entering"), "y": _column(case["points"], "leaving")}
        traces.append({"name": case["name"], "mode": "lines+markers", **points, **_style(number)})
    return _figure(traces, "Entering, trains an hour", "Leaving, trains an hour", height=420)


def _distribution(cases: Sequence[Summary]) -> Figure:
    traces = [
        {"name": case["name"], "mode": "lines", "x": curve["delay_s"], "y": curve["percent"], **_style(number)}
        for number, case in enumerate(cases)
        for curve in [case["distribution"]]
    ]
    return _figure(traces, "Delay at the end, s", "Trains at most that late, %", yaxis={"range": [0, 101]})
