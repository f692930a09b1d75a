"""Versluis's Table 3.4, fixed block against ETCS level 2, and Tables 4.4 and 4.6, ever finer virtual blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from statistics import fmean
from typing import Any, NamedTuple

from assess.report.terminal import table
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.formats.loading import load
from multiscale.results.objectives import Goal, Objective
from multiscale.results.plan import Plan, number_plan
from multiscale.results.result import summary_head
from multiscale.scenario.model import Scenario
from reference_cases.experiments.comparison import Comparison
from reference_cases.experiments.remarks import change_percent, listed, versus
from reference_cases.experiments.searches import Searches
from reference_cases.versluis import AREAS, ETCS, FIXED_BLOCK, PENALTY_S, versluis_case

SOURCE = (
    "N. D. Versluis, Optimising Railway Traffic Management under Radio-Based Distance-to-Go Signalling, "
    "Tables 3.4, 4.4 and 4.6"
)
CAVEAT = "Our areas are a reconstruction: the layouts and timetables are published only as figures."
SCENARIOS, VIRTUAL_SCENARIOS, ITERATIONS = 8, 1, 150
OBJECTIVE = "stop-delay"
ASSUMPTIONS = (
    "The layouts have the published lengths and numbers of sections; stations, speeds and rolling stock are ours.",
    "The timetables have the published trains; departures are ours, and no punctual train is hindered.",
    f"Fixed block is {FIXED_BLOCK}, with approach speeds. The paper says only that there are more than three aspects.",
    "Trains start and end at rest, and have both speed profiles under either system.",
    "Total delay counts entry, arrivals and exit, as in the paper, and also the departures from stops.",
    f"We draw {SCENARIOS} delay scenarios instead of 100, and {VIRTUAL_SCENARIOS} instead of 25 for virtual blocks.",
    "The tabu search takes the place of the exact solver, so no plan is proved optimal.",
)

# The columns of Table 3.4: the system that a plan was made for, and the one that it runs under.
CROSSINGS = ((ETCS, ETCS), (FIXED_BLOCK, ETCS), (ETCS, FIXED_BLOCK), (FIXED_BLOCK, FIXED_BLOCK))
SECTION_LENGTHS_M = (None, 800, 400, 200, 100, 50)  # None leaves the detection sections whole


class _Published(NamedTuple):
    total_delay_s: tuple[int, ...]  # by crossing
    maximum_profiles: tuple[int | None, ...]
    sections: tuple[int, ...]  # by section length
    solving_s: int  # the mean on whole sections; the others are only plotted


PUBLISHED = {
    "junction": _Published((7015, 7062, 7599, 7325), (46, 58, None, None), (89, 101, 135, 203, 345, 630), 3468),
    "corridor": _Published((5530, 5520, 5590, 5576), (10, 29, None, None), (239, 340, 530, 912, 1692, 3252), 1136),
}


class Price(NamedTuple):
    total_delay_s: float
    maximum_profiles: int

    @property
    def objective(self) -> float:
        return self.total_delay_s + PENALTY_S * self.maximum_profiles


def reproduce(progress: Callable[[float], None], **search: Any) -> Comparison:
    """`search` are arguments of `optimise`. They hold for each search."""
    count = len(AREAS) * (2 * SCENARIOS + len(SECTION_LENGTHS_M) * VIRTUAL_SCENARIOS)
    searches = Searches(count, progress, ITERATIONS, search | {"objective": OBJECTIVE})
    cases = [row for area in AREAS for row in _compare_systems(area, searches)]
    blocks = [row for area in AREAS for row in _compare_section_lengths(area, searches)]
    findings = [finding for area in AREAS for finding in _findings(area, cases, blocks)]
    summary = summary_head("versluis", CAVEAT, searches.settings) | {"source": SOURCE}
    summary |= {"assumptions": list(ASSUMPTIONS), "findings": findings, "cases": cases, "virtual_blocks": blocks}
    return Comparison(summary, _lines(cases, blocks, findings))


def price(scenario: Scenario, plan: Plan) -> Price:
    """As in the paper, orders and tracks stay and speed profiles are chosen anew: one by one, while that gains."""
    simulator = Simulator(Model(scenario))
    indexed = number_plan(plan, simulator)
    simulator.run_plan(indexed)
    simulator.require_complete()
    objective, choices = Objective(Goal(OBJECTIVE), simulator), indexed.choices
    calls = [call for train in scenario.trains for call in train.route]
    best, before = objective.value(simulator), None
    while best != before:
        before = best
        for number, call in enumerate(calls):
            if call.profiles > 1:
                kept = choices[number]
                choices[number] = (kept + call.tracks) % len(call.berths)
                simulator.run_plan(indexed)
                if (value := objective.value(simulator)) < best:
                    best = value
                else:
                    choices[number] = kept
    at_maximum = sum(call.profile(choice) for call, choice in zip(calls, choices.tolist(), strict=True))
    return Price(best - PENALTY_S * at_maximum, at_maximum)


def with_virtual_blocks(area: str, number: int, section_m: int | None) -> Scenario:
    system = {"name": ETCS} | ({"section_m": section_m} if section_m else {})
    return load(versluis_case(area, number) | {"signalling_systems": [system]})


def _compare_systems(area: str, searches: Searches) -> Iterator[dict[str, Any]]:
    prices: list[list[Price]] = []
    for number in range(1, SCENARIOS + 1):
        scenarios = {system: load(versluis_case(area, number), signalling=system) for system in (ETCS, FIXED_BLOCK)}
        plans = {system: searches.run(scenario).plan for system, scenario in scenarios.items()}
        prices.append([price(scenarios[runs_under], plans[made_for]) for made_for, runs_under in CROSSINGS])
    for column, (made_for, runs_under) in enumerate(CROSSINGS):
        own = CROSSINGS.index((runs_under, runs_under))
        yield {
            "area": area,
            "plan_for": made_for,
            "run_under": runs_under,
            "published_total_delay_s": PUBLISHED[area].total_delay_s[column],
            "total_delay_s": round(fmean(row[column].total_delay_s for row in prices)),
            "published_maximum_profiles": PUBLISHED[area].maximum_profiles[column],
            "maximum_profiles": round(fmean(row[column].maximum_profiles for row in prices)),
            "beats_own_plan": sum(row[column].objective < row[own].objective - 1 for row in prices),
        }


def _compare_section_lengths(area: str, searches: Searches) -> Iterator[dict[str, Any]]:
    """Pricing one plan at every length tells what the sections gain from what the search happens to find."""
    first_plans: list[Plan] = []
    for section_m, published in zip(SECTION_LENGTHS_M, PUBLISHED[area].sections, strict=True):
        scenarios = [with_virtual_blocks(area, number, section_m) for number in range(1, VIRTUAL_SCENARIOS + 1)]
        results = [searches.run(scenario) for scenario in scenarios]
        first_plans = first_plans or [result.plan for result in results]
        yield {
            "area": area,
            "section_m": section_m,
            "published_sections": published,
            "sections": len(scenarios[0].network.sections),
            "objective": _mean_objective(scenarios, [result.plan for result in results]),
            "same_plan_objective": _mean_objective(scenarios, first_plans),
            "iterations": round(fmean(result.summary["iterations"] for result in results)),
            "published_solving_s": None if section_m else PUBLISHED[area].solving_s,
            "solving_s": round(fmean(result.summary["search_s"] for result in results), 2),
        }


def _mean_objective(scenarios: list[Scenario], plans: list[Plan]) -> float:
    return round(fmean(price(scenario, plan).objective for scenario, plan in zip(scenarios, plans, strict=True)), 1)


def _findings(area: str, cases: list[dict[str, Any]], blocks: list[dict[str, Any]]) -> Iterator[str]:
    rows = [row for row in cases if row["area"] == area]
    for what, column, base in (
        ("delay with ETCS level 2 instead of fixed block", 0, 3),
        ("delay under ETCS level 2 with the other system's plan", 1, 0),
        ("delay under fixed block with the other system's plan", 2, 3),
    ):
        ours, published = (
            change_percent(rows[column][key], rows[base][key]) for key in ("total_delay_s", "published_total_delay_s")
        )
        yield f"{area.capitalize()}, {what}: {versus(ours, published)}."
    if missed := sum(row["beats_own_plan"] for row in rows):
        yield (
            f"{area.capitalize()}: in {missed} of {2 * SCENARIOS} searches the other system's plan was better, "
            "so those missed the optimum."
        )
    whole, *divided = (row for row in blocks if row["area"] == area)
    change = round(100 * (divided[-1]["same_plan_objective"] / whole["same_plan_objective"] - 1), 2) + 0.0
    yield (
        f"{area.capitalize()}: {divided[-1]['section_m']} m sections change the objective of the same plan by "
        f"{change:+.2f} %. The paper finds a gain of up to 0.3 % in the junction, and about as much in the corridor."
    )
    if worse := [str(row["section_m"]) for row in divided if row["objective"] > 1.01 * row["same_plan_objective"]]:
        yield (
            f"{area.capitalize()}: on sections of {', '.join(worse)} m, the search ends more than 1 % above that plan. "
            "The paper's solver falls behind at 100 and 50 m."
        )


def _lines(cases: list[dict[str, Any]], blocks: list[dict[str, Any]], findings: list[str]) -> list[str]:
    def cells(rows: list[dict[str, Any]], count: int) -> list[list[Any]]:
        return [["-" if cell is None else cell for cell in row.values()][:count] for row in rows]

    systems = ("area", "plan for", "run under", "published: delay", "ours", "published: maximum", "ours")
    lengths = ["area", "section m", "published: sections", "ours", "objective", "same plan", "iterations"]
    lengths += ["published: solving s", "ours"]
    return [
        SOURCE,
        "",
        "Mean total delay in seconds, and the stretches run with the maximum speed profile",
        *table(systems, cells(cases, len(systems))),
        "",
        "Virtual blocks: the objective after a search on them, and that of the plan made for whole sections",
        *table(lengths, cells(blocks, len(lengths))),
        "",
        *listed("Compared with the paper:", findings),
        "",
        *listed(f"{CAVEAT} We assume:", ASSUMPTIONS),
    ]
