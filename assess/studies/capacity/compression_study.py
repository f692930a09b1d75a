"""How full is each line section, and how many more trains fit?"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Annotated

import numpy as np

from assess.studies.capacity.compression import Compressed, Room, Stairways
from assess.studies.capacity.stairs import LineSection, Passage, as_matrices, line_sections, stand_aside
from assess.studies.capacity.train_order import TrainOrder, settle
from assess.studies.study import Row, Study, by_name, parse_period, sheet_of_cases, summarise
from multiscale.arguments import Called, OneOf, checked
from multiscale.clock import format_clock
from multiscale.engine.tables import Table
from multiscale.errors import InputError
from multiscale.results.columns import sheet_of
from multiscale.scenario.model import Scenario

RECOMMENDED = {"mixed": (75, 60), "suburban": (85, 70), "high-speed": (75, 60)}  # per cent, at peak and daily
LONGEST_PEAK_S = 4 * 3600
MOST_DRAWN = 200  # trains in the picture of the governing section

_HEADLINE = ("section", "occupancy_percent", "consumption_percent", "critical_blocks", "headways", "more_trains")

LineType = Annotated[str, OneOf(tuple(RECOMMENDED))]
Ends = Annotated[tuple[str, str], Called("a pair of station names")]


@checked
def compress(
    scenarios: Scenario | Sequence[Scenario],
    *,
    period: str | None = None,
    line_type: LineType = "mixed",
    between: Sequence[Ends] = (),
) -> Study:
    """Compress the undisturbed timetable on each line section, after UIC 406.

    `period` is like "08:00-09:00"; by default it is the first scenario's scored period, or else the hours in which
    its trains start. `between` are pairs of stations that replace the usual sections. Raises `InputError`.
    """
    named, given = by_name(scenarios), parse_period(period) if period else None
    sections = {name: line_sections(scenario, between) for name, scenario in named.items()}
    start, until = given or _usual_period(next(iter(named.values())))
    recommended = RECOMMENDED[line_type][until - start > LONGEST_PEAK_S]
    cases = [_case(name, named[name], sections[name], (start, until), recommended) for name in named]
    shown = f"{format_clock(start)}-{format_clock(until)}"
    settings = {"period": shown, "line_type": line_type, "recommended_percent": recommended}
    headways = [
        [case["name"], section["section"], leader, follower, seconds]
        for case in cases
        for section in case["sections"]
        for matrix in [section.pop("headways")]
        for leader, row in zip(matrix["trains"], matrix["seconds"], strict=True)
        for follower, seconds in zip(matrix["trains"], row, strict=True)
    ]
    tables = {
        "sections": sheet_of_cases(
            cases, "sections", "section trains occupancy_s occupancy_percent consumption_percent"
        ),
        "critical_blocks": sheet_of_cases(cases, "all_critical_blocks", "section block headway_s"),
        "headways": sheet_of(("case", "section", "leader", "follower", "headway_s"), headways),
        "more_trains": sheet_of_cases(cases, "more_trains", "like type from to trains limited_by"),
    }
    for case in cases:
        del case["all_critical_blocks"]
    return Study(summarise("compress", named, settings, cases, _HEADLINE), tables)


def _usual_period(scenario: Scenario) -> tuple[float, float]:
    if scenario.scored[1] < math.inf:
        return scenario.scored
    hours = [train.departure // 3600 for train in scenario.trains]
    return 3600 * min(hours), 3600 * (max(hours) + 1)


def _case(name: str, scenario: Scenario, sections: list[LineSection], period: tuple[float, float], rate: int) -> Row:
    rooms: dict[Hashable, Row] = {}
    rows = [_section(scenario, section, period, rate, rooms) for section in sections]
    rows.sort(key=lambda row: (-row["occupancy_s"], row["section"]))
    if not rows or not rows[0]["trains"]:
        raise InputError(f"no train enters a line section between {' and '.join(map(format_clock, period))}", name)
    blocks, stairs = ([row.pop(key) for row in rows] for key in ("critical_blocks", "stairs"))
    return {
        "name": name,
        **{key: rows[0][key] for key in ("section", "occupancy_percent", "consumption_percent", "headways")},
        "critical_blocks": blocks[0],
        "all_critical_blocks": [block for found in blocks for block in found],
        "more_trains": sorted(rooms.values(), key=lambda row: row["like"]),
        "stairs": stairs[0],
        "sections": rows,
    }


def _section(
    scenario: Scenario, section: LineSection, period: tuple[float, float], rate: int, rooms: dict[Hashable, Row]
) -> Row:
    """Also lowers the `rooms`, by kind of train, to what this section has left."""
    passages, length = section.passages, period[1] - period[0]
    aside = stand_aside(scenario, passages)
    numbers, since, until = as_matrices([*passages, *aside.values()])
    names = scenario.network.sections
    blocks = [names[n].name if n >= 0 else f"beside {names[~n].name}" for n in numbers]
    stairways = Stairways(since, until)
    rows = [row for row, passage in enumerate(passages) if period[0] <= passage.time < period[1]]
    compressed, passings, undone, stairs = Compressed([], 0.0, Counter()), 0, 0, []
    groups: list[TrainOrder] = []
    if rows:
        aside_rows = {row: len(passages) + n for n, row in enumerate(aside)}
        order, groups, passings, undone = _order(stairways, passages, rows, aside_rows, length)
        compressed = stairways.compress(order)
        drawn = zip(rows, order.rows, compressed.times, strict=True)
        again = rows[0], order.rows[0], compressed.times[0] + compressed.duration
        stairs = [
            {"train": passages[row].train.name, "times": _stairs(stairways, used, time)}
            for row, used, time in [*drawn, again][:MOST_DRAWN]
        ]
    services = sorted({passages[row].service: row for row in reversed(range(len(passages)))}.values())
    room = Room(stairways, groups, length * rate / 100) if groups or not rows else None  # endless meets leave no gap
    for kind in dict.fromkeys(passages[row].train.kind for row in services):
        own = [row for row in services if passages[row].train.kind == kind]
        train, more = passages[own[0]].train, room.count(own) if room else 0
        ends = {"from": train.route[0].station, "to": train.route[-1].station}
        known = rooms.setdefault(train.kind, {"like": train.name, "type": train.stock.name, **ends, "trains": math.inf})
        if more < known["trains"]:
            known.update(trains=more, limited_by=section.name)
    occupancy = 100 * compressed.duration / length
    return {
        "section": section.name,
        "trains": len(rows),
        "occupancy_s": round(compressed.duration, 1),
        "occupancy_percent": round(occupancy, 2),
        "consumption_percent": round(100 * occupancy / rate, 2),
        "passings": passings,
        "passings_undone": undone,
        "critical_blocks": [
            {"section": section.name, "block": blocks[column], "headway_s": seconds}
            for column, seconds in compressed.critical.most_common()
        ],
        "headways": {
            "trains": [passages[row].train.name for row in services],
            "seconds": _headways(stairways, passages, services).round(1).tolist(),
        },
        "stairs": {"blocks": blocks, "trains": stairs},
    }


def _order(
    stairways: Stairways, passages: list[Passage], rows: list[int], aside: dict[int, int], length: float
) -> tuple[TrainOrder, list[TrainOrder], int, int]:
    """With its groups, and its passings planned and undone. `aside` gives the row of a train that stands aside."""
    used, times = [aside.get(row, row) for row in rows], np.array([passages[row].time for row in rows])
    phases, passings, undone = settle(stairways.since[used], stairways.until[used], times, length)
    order = TrainOrder(used, phases)
    groups = order.groups()
    alone = {group.rows[0] for group in groups if len(group.rows) == 1}
    if alone & set(aside.values()):  # nobody gets past these, so they keep their planned tracks
        return _order(stairways, passages, rows, {row: to for row, to in aside.items() if to not in alone}, length)
    return order, groups, passings, undone


def _headways(stairways: Stairways, passages: list[Passage], rows: list[int]) -> Table:
    """Between the times at which each of the two leaves its first point that the other has too."""
    ways = [passages[row].passes for row in rows]
    joins = np.array(
        [[next((time for point, time in one.items() if point in other), 0) for other in ways] for one in ways]
    )
    return np.maximum(0, stairways.headways(rows, rows) - joins + joins.T)


def _stairs(stairways: Stairways, row: int, time: float) -> list[list[int] | None]:
    pairs = zip(stairways.since[row].tolist(), stairways.until[row].tolist(), strict=True)
    return [[round(time + since), round(time + until)] if since < math.inf else None for since, until in pairs]
