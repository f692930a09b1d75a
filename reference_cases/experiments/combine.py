"""COMBINE's Tables 2 and 3."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from assess.report.terminal import table
from multiscale.formats.loading import load
from multiscale.results.result import Result, summary_head
from reference_cases import breda
from reference_cases.experiments.comparison import Comparison
from reference_cases.experiments.remarks import listed
from reference_cases.experiments.searches import Searches

SOURCE = "The COMBINE project's paper on train traffic control under fixed and moving block, Tables 2 and 3"
CAVEAT = "Our cases are a reconstruction: the paper gives speeds, frequencies and delays, but no lengths or timetables."
ASSUMPTIONS = (
    f"The main line is {breda.NORTH_M // 1000} km long north of the junctions and {breda.SOUTH_M // 1000} km from "
    "there to the mini-station. Both lengths are fitted to the TGVs' published delays under FIFO.",
    "In each published conflict, the Shuttle would still go first if it were 30 s later.",
    "A train's margin in AT1 and AT2 is what the paper shows it to recover at full speed. The Shuttles from Rotterdam "
    "in AT2 have the 274 s that they recover under FIFO, although the paper's optimiser recovers more.",
    "All other lengths and departures, the level track, and the trains' masses and forces are ours. Shuttles run at "
    f"{breda.MEDIUM_KMH} km/h at most.",
    "The links to Breda are the medium tracks, and the loops and secondary lines the thin ones.",
    "Trains start and end at rest. A plan may change the order in which they enter, and that wait counts as delay.",
    f"The control loop of {breda.CONTROL_LOOP_S} s is the setup time of moving block. All entry delays are known from "
    "the start.",
    "Random delays are cut off at their limit, and the late TGV of D3 is the second after the hour of warm-up.",
    "Energy is traction work, without recovery from braking. Table 2's figures pool D1, D2 and D3.",
)
REPLICATIONS = 4
ITERATIONS = 100  # of each search, unless a limit is given
FIGURES = ("tardiness_initial_percent", "tardiness_percent", "energy_percent")
PUBLISHED: dict[str, tuple[float | None, float | None, float | None]] = {
    "AT1": (100.9, 53.1, 89.1),
    "AT2": (77.8, 59.5, 90.8),
    "NT": (None, None, 99.5),
    "HT": (None, None, 98.3),
    "ET": (None, None, 98.3),
}
# Exit delays in seconds, under FIFO and optimised. The other trains are not late.
PUBLISHED_DELAYS_S = {
    "AT1": {"TGV 104": (584, 0), "Shuttle 138604": (263, 446)},
    "AT2": {
        "TGV 101": (1051, 584),
        "TGV 103": (690, 663),
        "Shuttle 138602": (0, 162),
        "Shuttle 138603": (81, 0),
        "Shuttle 138606": (40, 0),
    },
}

Row = dict[str, Any]


def reproduce(progress: Callable[[float], None], **search: Any) -> Comparison:
    """`search` are arguments of `optimise`. They hold for each run."""
    cases = {test: [breda.flexible_case(test)] for test in PUBLISHED_DELAYS_S} | {
        f"{traffic} {kind}": [breda.full_speed_case(traffic, kind, seed) for seed in range(1, REPLICATIONS + 1)]
        for traffic in breda.TRAFFIC
        for kind in breda.DISTURBANCES
    }
    runs = [(name, case) for name, replications in cases.items() for case in replications]
    trains: dict[str, list[Row]] = {}
    searches = Searches(len(runs), progress, ITERATIONS, search)
    for name, case in runs:
        result = searches.run(load(case), objective="total-delay", advise=True)
        for group in dict.fromkeys((name.split()[0], name)):  # a traffic scenario pools its disturbances
            trains.setdefault(group, []).extend(_scored_trains(case, result))
    rows = [_figures(name, group) for name, group in trains.items()]
    late = [row for test in PUBLISHED_DELAYS_S for row in _late_trains(test, trains[test])]
    findings = [_finding(row, late) for row in rows if row["case"] in PUBLISHED]
    summary = summary_head("combine", CAVEAT, searches.settings) | {"source": SOURCE}
    summary |= {"assumptions": list(ASSUMPTIONS), "findings": findings, "late_trains": late, "cases": rows}
    return Comparison(summary, _lines(rows, late, findings))


def _scored_trains(case: dict[str, Any], result: Result) -> list[Row]:
    before, after = result.tables["initial_trains"], result.tables["trains"]
    entry_delays = {train["name"]: train["delay_s"] for train in case["trains"]}
    return [
        {
            "train": name,
            "entry_delay_s": entry_delays[name],
            "delay_initial_s": float(before["delay_s"][n]),
            "delay_s": float(after["delay_s"][n]),
            "energy_initial_kwh": float(before["energy_kwh"][n]),
            "energy_kwh": float(after["energy_kwh"][n]),
        }
        for n, name in enumerate(after["train"])
        if after["scored"][n]
    ]


def _figures(name: str, trains: list[Row]) -> Row:
    """An early train makes up for no late one: only so do the delays of Figure 16 give Table 3."""

    def percent(part: str, whole: str) -> float:
        return round(100 * float(sum(train[part] for train in trains) / sum(train[whole] for train in trains)), 1)

    ours = (
        percent("delay_initial_s", "entry_delay_s"),
        percent("delay_s", "entry_delay_s"),
        percent("energy_kwh", "energy_initial_kwh"),
    )
    published = zip(FIGURES, PUBLISHED.get(name, (None, None, None)), strict=True)
    row: Row = {"case": name} | {f"published_{key}": figure for key, figure in published}
    return row | dict(zip(FIGURES, ours, strict=True))


def _late_trains(test: str, trains: list[Row]) -> list[Row]:
    rows = []
    for train in sorted(trains, key=lambda train: breda.TRAINS.index(train["train"])):
        initial, optimised = PUBLISHED_DELAYS_S[test].get(train["train"], (0, 0))
        published = {"published_delay_initial_s": initial, "published_delay_s": optimised}
        delays = published | {key: round(train[key]) for key in ("delay_initial_s", "delay_s")}
        if any(delays.values()):
            rows.append({"case": test, "train": train["train"], "entry_delay_s": train["entry_delay_s"]} | delays)
    return rows


def _finding(row: Row, late: list[Row]) -> str:
    parts = []
    for what in ("tardiness", "energy"):
        if (published := row[f"published_{what}_percent"]) is not None:
            gap = row[f"{what}_percent"] - published
            verb = "misses" if gap > 0 else "beats" if gap else "matches"
            parts.append(f"{what} {verb} the published figure" + (f" by {abs(gap):.1f} points" if gap else ""))
    later = [
        f"{train['train']} by {train['delay_s'] - train['published_delay_s']} s"
        for train in late
        if train["case"] == row["case"] and train["delay_s"] > train["published_delay_s"]
    ]
    return f"{row['case']}: {'; '.join(parts)}." + (f" Later than published: {', '.join(later)}." if later else "")


def _lines(rows: list[Row], late: list[Row], findings: list[str]) -> list[str]:
    figures = [["" if cell is None else cell for cell in row.values()] for row in rows]
    return [
        SOURCE,
        "Tardiness in % of the entry delay, under first come, first served (FCFS; the paper's FIFO) and optimised;",
        "energy in % of that under FCFS",
        "",
        *table(("case", "published: FCFS", "optimised", "energy", "ours: FCFS", "optimised", "energy"), figures),
        "",
        "Delays in seconds",
        "",
        *table(
            ("case", "train", "at entry", "published: FCFS", "optimised", "ours: FCFS", "optimised"),
            [list(row.values()) for row in late],
        ),
        "",
        *listed("Findings:", findings),
        "",
        *listed(f"{CAVEAT} We assume:", ASSUMPTIONS),
    ]
