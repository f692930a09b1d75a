"""Luan's Figure 7: dispatching with aspects ignored, with aspects respected, and with a green wave."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from statistics import fmean
from typing import Any

from assess.report.terminal import table
from multiscale.formats.loading import load
from multiscale.results.columns import slices_of
from multiscale.results.result import summary_head
from multiscale.scenario.model import Scenario
from multiscale.simulation import simulate
from reference_cases.experiments.comparison import Comparison
from reference_cases.experiments.remarks import change_percent, listed, versus
from reference_cases.experiments.searches import Searches
from reference_cases.luan import SPEED_KMH, luan_case

SOURCE = (
    "X. Luan, B. De Schutter, F. Corman and G. Lodewijks, Integrating Dynamic Signaling Commands Under Fixed-Block "
    "Signaling Systems into Train Dispatching Optimization Problems, Figure 7"
)
CAVEAT = "Our case is a reconstruction: the network is published only as a figure, and the timetable not at all."
DELAY_CASES, ITERATIONS = 10, 200
ASSUMPTIONS = (
    "Two lines merge, with the published 53 blocks and 20 trains; lengths, speeds and departures are ours.",
    "The Weibull parameters are ours, and so are the approach speed of 40 km/h and the sight distance of 300 m.",
    f"There are {DELAY_CASES} delay cases, as in the paper's figure; its text also speaks of 20.",
    "Delay is that at the last station, and all trains weigh the same.",
    "A train that ignores aspects brakes only for an occupied block. We count them in a replay with no approach speed.",
    "The tabu search takes the place of the exact solver. Only the green wave holds a train that could leave.",
)

IGNORED, RESPECTED, GREEN_WAVE = POLICIES = ("ignored", "respected", "green wave")
# The yellow aspects of all delay cases together. Of red ones, the text gives no number with aspects ignored.
PUBLISHED_YELLOW = {IGNORED: 212, RESPECTED: 111, GREEN_WAVE: 0}
PUBLISHED_RED = {IGNORED: None, RESPECTED: 0, GREEN_WAVE: 0}
# What changes, its key, from which policy to which, and the published percentage.
CHANGES = (
    ("Delay", "delay_s", IGNORED, RESPECTED, 16),
    ("Travel time", "travel_time_s", IGNORED, RESPECTED, 2),
    ("Yellow aspects", "yellow", IGNORED, RESPECTED, -47),
    ("Delay", "delay_s", RESPECTED, GREEN_WAVE, 13),
)


def reproduce(progress: Callable[[float], None], **search: Any) -> Comparison:
    """`search` are arguments of `optimise`. They hold for each search."""
    searches = Searches(DELAY_CASES * len(POLICIES), progress, ITERATIONS, search | {"objective": "total-delay"})
    cases = [
        {"case": number, "policy": policy} | _figures(number, policy, searches)
        for number in range(1, DELAY_CASES + 1)
        for policy in POLICIES
    ]
    totals = {policy: _totals(policy, cases) for policy in POLICIES}
    changes = [
        {"figure": key, "from": base, "to": policy, "published_percent": published}
        | {"percent": change_percent(totals[policy][key], totals[base][key])}
        for _, key, base, policy, published in CHANGES
    ]
    findings = list(_findings(cases, totals, changes))
    summary = summary_head("luan", CAVEAT, searches.settings) | {"source": SOURCE, "assumptions": list(ASSUMPTIONS)}
    summary |= {"findings": findings, "policies": totals, "changes": changes, "cases": cases}
    return Comparison(summary, _lines(totals, findings))


def with_signals(case: dict[str, Any], **keys: Any) -> Scenario:
    return load(case | {"signalling_systems": [{"name": case["signalling"]} | keys]})


def _figures(number: int, policy: str, searches: Searches) -> dict[str, Any]:
    case = luan_case(number)
    if policy == IGNORED:
        result = searches.run(with_signals(case, aspects=0))
        counted = simulate(with_signals(case, yellow_kmh=SPEED_KMH), plan=result.plan)
    else:
        result = counted = searches.run(load(case), green_wave=policy == GREEN_WAVE)
    times, aspects = result.tables["timetable"], counted.summary["aspects"]
    runs = slices_of(times["train"]).values()
    travel_s = sum(times["arrival_s"][rows][-1] - times["departure_s"][rows][0] for rows in runs)
    figures = {"delay_s": round(result.objective), "travel_time_s": round(travel_s)}
    return figures | {"yellow": aspects["yellow"], "red": aspects["red"]}


def _totals(policy: str, cases: list[dict[str, Any]]) -> dict[str, Any]:
    """As in the paper, times are means and aspects are sums."""
    rows = [case for case in cases if case["policy"] == policy]
    return {key: round(fmean(row[key] for row in rows)) for key in ("delay_s", "travel_time_s")} | {
        "published_yellow": PUBLISHED_YELLOW[policy],
        "yellow": sum(row["yellow"] for row in rows),
        "published_red": PUBLISHED_RED[policy],
        "red": sum(row["red"] for row in rows),
    }


def _findings(
    cases: list[dict[str, Any]], totals: dict[str, dict[str, Any]], changes: list[dict[str, Any]]
) -> Iterator[str]:
    for (what, _, base, policy, published), change in zip(CHANGES, changes, strict=True):
        yield f"{what}, from {base} to {policy}: {versus(change['percent'], published)}."
    if red := totals[RESPECTED]["red"]:
        yield f"With aspects respected, red ones met: {red}. The paper's solver avoids them all."
    delays = {(case["case"], case["policy"]): case["delay_s"] for case in cases}
    if wins := sum(delays[n, GREEN_WAVE] < delays[n, RESPECTED] for n in range(1, DELAY_CASES + 1)):
        yield (
            f"In {wins} of {DELAY_CASES} cases the green wave lowers the delay. In the paper it cannot, because there "
            "the solver may hold trains without it too."
        )
    if left := totals[GREEN_WAVE]["yellow"] + totals[GREEN_WAVE]["red"]:
        yield f"Restrictive aspects that our green wave leaves: {left}. The paper's leaves none."


def _lines(totals: dict[str, dict[str, Any]], findings: list[str]) -> list[str]:
    header = ("aspects", "delay s", "travel time s", "published: yellow", "ours", "published: red", "ours")
    rows = ([policy, *("-" if cell is None else cell for cell in row.values())] for policy, row in totals.items())
    return [
        SOURCE,
        f"Mean total delay and travel time after the search, and the aspects met in all {DELAY_CASES} delay cases",
        "",
        *table(header, rows),
        "",
        *listed("Compared with the paper:", findings),
        "",
        *listed(f"{CAVEAT} We assume:", ASSUMPTIONS),
    ]
