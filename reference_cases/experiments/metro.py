"""Table 2 of Kawazoe et al."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from assess.report.terminal import table
from multiscale.engine.jit.compiler import working_time
from multiscale.formats.loading import load
from multiscale.results.checker import check
from multiscale.results.result import Result, summary_head
from multiscale.scenario.model import Scenario
from reference_cases import metro
from reference_cases.experiments.comparison import Comparison
from reference_cases.experiments.remarks import listed
from reference_cases.experiments.searches import Searches

SOURCE = (
    "K. Kawazoe, T. Yamauchi and K. Tei, A Formulation of MIP Train Rescheduling at Terminals in Bidirectional "
    "Double-Track Lines with a Moving Block and ATO, Table 2"
)
CAVEAT = "Our case is a reconstruction: the paper gives neither its timetable nor the blocks of its baseline."
ASSUMPTIONS = (
    f"The timetable has dwells of {metro.PLANNED_DWELL_S} s, and the first trains leave both terminals together.",
    "The baseline has one block between two stations and one for each platform, with the margin of 120 m as overlap.",
    "Under both systems a train may stop between stations, and setting or releasing a route takes no time.",
    "A turn is one dwell. Its arrival and departure count for both services.",
    "A train from the depot counts as having arrived on time, and takes no platform while it is late.",
    "A train to the depot leaves as late as it arrived.",
    "A train may arrive early, which counts as on time.",
)
ITERATIONS = 500  # unless a limit is given

# By scenario: the total delay in seconds under the baseline and under moving block, and the latter's solving time.
PUBLISHED = (
    (4022, 3222, 88),
    (3776, 2868, 84),
    (3906, 2810, 33),
    (3430, 2445, 21),
    (16854, 11948, 1639),
    (15463, 10462, 1083),
    (None, 10608, 83),
    (None, 8183, 43),
)


def reproduce(progress: Callable[[float], None], **search: Any) -> Comparison:
    """`search` are arguments of `optimise`. They hold for each scenario under each system."""
    searches = Searches(2 * len(PUBLISHED), progress, ITERATIONS, search)
    cases: list[dict[str, Any]] = []
    for delay, (baseline, moving, seconds) in zip(metro.DELAYS, PUBLISHED, strict=True):
        case: dict[str, Any] = {"scenario": len(cases) + 1, "station": delay.station, "train": delay.train}
        case |= {"delay_s": delay.seconds, "published_fixed_block_s": baseline, "published_moving_block_s": moving}
        case |= {"published_reduction_percent": baseline and _reduction(baseline, moving)}
        case |= {"published_solving_s": seconds}
        for system in (metro.FIXED_BLOCK, metro.MOVING_BLOCK):
            figures = _solve(load(metro.metro_case(delay), signalling=system), searches)
            case |= {f"{system.replace('-', '_')}_{key}": value for key, value in figures.items()}
        cases.append(case | {"reduction_percent": _reduction(case["fixed_block_s"], case["moving_block_s"])})
    findings = _findings(cases)
    summary = summary_head("metro", CAVEAT, searches.settings)
    summary |= {"source": SOURCE, "assumptions": list(ASSUMPTIONS), "findings": findings, "cases": cases}
    return Comparison(summary, _lines(cases, findings))


def _solve(scenario: Scenario, searches: Searches) -> dict[str, Any]:
    started = working_time()
    result = searches.run(scenario, objective="stop-delay")
    seconds = working_time() - started
    figures = {"s": round(total_delay(scenario, result)), "solving_s": round(seconds, 1)}
    figures |= {key: result.summary[key] for key in ("objective_initial", "objective", "long_dwells")}
    return figures | {"checker_findings": len(check(scenario, result))}


def total_delay(scenario: Scenario, result: Result) -> float:
    """Equation 18: each service's delays of arrival and of departure, at all four stations."""
    sheet, total = result.tables["timetable"], 0.0
    for train in scenario.trains:
        arrivals, departures = (sheet[key][sheet["train"] == train.name] for key in ("arrival_s", "departure_s"))
        for call in (call for calls in train.services.values() for call in calls):
            timing = train.timings[call]
            arrival = 0.0 if timing.arrival is None else max(0.0, arrivals[call] - timing.arrival)
            total += arrival + (arrival if timing.departure is None else departures[call] - timing.departure)
    return float(total)


def _reduction(before: float, after: float) -> float:
    return round(100 * (1 - after / before), 1)


def _span(values: Iterable[float], sign: str = "") -> str:
    ordered = sorted(values)
    return f"{ordered[0]:{sign}z,.0f} to {ordered[-1]:{sign}z,.0f}"


def _findings(cases: list[dict[str, Any]]) -> list[str]:
    both = [case for case in cases if case["published_fixed_block_s"]]
    published, ours = (_span(case[f"{whose}reduction_percent"] for case in both) for whose in ("published_", ""))
    fixed, moving = (
        _span((100 * (case[key] / case[f"published_{key}"] - 1) for case in rows), "+")
        for key, rows in (("fixed_block_s", both), ("moving_block_s", cases))
    )
    slowest = max(case["moving_block_solving_s"] for case in cases)
    findings = [
        f"In scenarios 1 to {len(both)} moving block saves {ours} % of the delay; the paper has {published} %.",
        f"Our totals differ from the published ones by {fixed} % under fixed block and {moving} % under moving block.",
        "The paper's baseline has no solution for scenarios 7 and 8. Ours has one: it lets trains wait at signals.",
        f"A search under moving block takes {slowest:.1f} s at most, and proves nothing. "
        f"The paper's exact solver takes {_span(case['published_solving_s'] for case in cases)} s.",
    ]
    for key, what in (
        ("long_dwells", "Dwells above the greatest, which the paper forbids"),
        ("checker_findings", "Faults found by the checker"),
    ):
        if count := sum(case[f"fixed_block_{key}"] + case[f"moving_block_{key}"] for case in cases):
            findings.append(f"{what}: {count}.")
    return findings


def _lines(cases: list[dict[str, Any]], findings: list[str]) -> list[str]:
    header = ("scenario", "station", "train", "late", "published: fixed", "moving", "%", "time")
    keys = ("fixed_block_s", "moving_block_s", "reduction_percent")
    rows = [
        [
            *(case[key] for key in ("scenario", "station", "train", "delay_s")),
            *(case[f"published_{key}"] or "none" for key in (*keys, "solving_s")),
            *(case[key] for key in (*keys, "moving_block_solving_s")),
        ]
        for case in cases
    ]
    title = "Total delay in seconds under fixed and moving block, the share saved, and the latter's solving time"
    lines = [SOURCE, title, "", *table((*header, "ours: fixed", *header[-3:]), rows), ""]
    return [*lines, *listed("Findings:", findings), "", *listed(f"{CAVEAT} We assume:", ASSUMPTIONS)]
