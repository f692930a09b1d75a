"""The answer of each study in a sentence and a table, for the terminal and the page alike."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

Summary = Mapping[str, Any]
MOST_FAILURES = 3


class Part(NamedTuple):
    """The cells after the first `texts` of a row are figures."""

    key: str
    heading: str
    sentence: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    texts: int = 1


def parts_of(summary: Summary) -> list[Part]:
    """The first is the short answer."""
    return _PARTS[summary["study"]](summary)


def warnings_of(summary: Summary) -> list[str]:
    lines = [f"{row['case']}, seed {row['seed']}: {row['cause']}" for row in summary.get("failures", ())]
    if lines:
        head = f"{summary['runs_failed']:,} runs failed and are left out. `--runs 1 --seed SEED` repeats one."
        return [head, *lines[:MOST_FAILURES]]
    return [
        f"{case['name']}: trains cannot meet or pass as planned within {', '.join(sections[:MOST_FAILURES])}"
        f"{' and more' * (len(sections) > MOST_FAILURES)}. Compression keeps their order of entry."
        for case in summary["cases"]
        if (sections := [section["section"] for section in case.get("sections", ()) if _undone_passings(section)])
    ]


def _undone_passings(section: Summary) -> int:
    """A stored study without this key undid them all."""
    return int(section.get("passings_undone", section["passings"]))


def _figure(value: float | None, low: float | None = None, high: float | None = None, decimals: int = 1) -> str:
    if value is None:
        return "-"
    return f"{value:,.{decimals}f}" + ("" if low is None else f" ({low:,.{decimals}f} to {high:,.{decimals}f})")


def _by_case(summary: Summary, key: str, header: Sequence[str], cells: Callable[[Any], list[str]], texts: int) -> Any:
    """The header, rows and number of text columns of a list that each case has. Several cases are told apart."""
    named = len(summary["cases"]) > 1
    rows = [[case["name"]] * named + cells(row) for case in summary["cases"] for row in case[key]]
    return ["case"] * named + list(header), rows, texts + named


def _compression(summary: Summary) -> list[Part]:
    settings = summary["settings"]
    shares = ("occupancy_percent", "consumption_percent")
    sentence = (
        f"Compressed for {settings['period']}. The recommended occupancy of a {settings['line_type']} line is then "
        f"{settings['recommended_percent']} %, which is a consumption of 100 %."
    )
    answer = [[case["name"], case["section"], *(_figure(case[key]) for key in shares)] for case in summary["cases"]]

    def room(row: Summary) -> list[str]:
        return [row["like"], row["type"], f"{row['from']} > {row['to']}", row["limited_by"], str(row["trains"])]

    def section(row: Summary) -> list[str]:
        return [row["section"], str(row["trains"]), *(_figure(row[key]) for key in shares)]

    return [
        Part(
            "answer",
            "How full it is",
            sentence,
            ("case", "governing section", "occupancy, %", "consumption, %"),
            answer,
            2,
        ),
        Part(
            "room",
            "More trains",
            "How many more of one kind fit, within the recommended occupancy of every section on their way.",
            *_by_case(summary, "more_trains", ("like", "type", "way", "limited by", "more trains"), room, 4),
        ),
        Part(
            "critical",
            "Critical blocks",
            "Where the compressed stairs of the governing section touch, and the headways that this decides.",
            *_by_case(
                summary, "critical_blocks", ("block", "seconds"), lambda r: [r["block"], f"{r['headway_s']:,}"], 1
            ),
        ),
        Part(
            "sections",
            "Line sections",
            "A > B is a track that is used in one direction, and A - B one that is used in both.",
            *_by_case(summary, "sections", ("section", "trains", "occupancy, %", "consumption, %"), section, 1),
        ),
    ]


def _curve(summary: Summary) -> list[Part]:
    settings = summary["settings"]
    sentence = (
        f"In trains an hour, from up to {settings['runs']:,} random timetables at each load. The waiting time is "
        "W = a x / (1 - x)^b, where x is the load over the capacity."
    )

    def answer(case: Summary) -> list[str]:
        capacity, fit, area = case["capacity_trains_per_hour"], case["fit"], case["recommended_trains_per_hour"]
        return [
            case["name"],
            _figure(capacity) if capacity else "not reached",
            f"{area[0]:.1f} to {area[1]:.1f}" if area else "empty" if fit else "too few points",
            *((_figure(fit["a_s"]), _figure(fit["b"], decimals=2)) if fit else "--"),
        ]

    def point(row: Summary) -> list[str]:
        waiting = _figure(row["waiting_s"], row["low"], row["high"])
        return [*(_figure(row[key]) for key in ("load", "entering", "leaving")), waiting]

    header = ("case", "capacity", "recommended area", "a, s", "b")
    return [
        Part("answer", "Capacity", sentence, header, [answer(case) for case in summary["cases"]]),
        Part(
            "points",
            "Throughput",
            "The capacity is where the load that leaves stops following the load that enters. Intervals are 95 %.",
            *_by_case(summary, "points", ("load", "entering", "leaving", "waiting, s"), point, 0),
        ),
    ]


def _robustness(summary: Summary) -> list[Part]:
    settings, cases = summary["settings"], summary["cases"]
    sentence = (
        f"{settings['runs']:,} runs, with entry delays {settings['entry_delay']} and dwell delays "
        f"{settings['dwell_delay']}. Figures are for one train, with 95 % confidence intervals."
    )

    def means(label: str, key: str) -> list[str]:
        return [label, *(_figure(case[f"{key}_s"], *case[f"{key}_interval_s"]) for case in cases)]

    def listed(key: str, label: str, value: str, decimals: int) -> list[list[str]]:
        return [
            [label.format(**rows[0]), *(_figure(row[value], row["low"], row["high"], decimals) for row in rows)]
            for rows in zip(*(case[key] for case in cases), strict=True)
        ]

    def blame(key: str, name: str) -> Any:
        return _by_case(summary, key, (name, "seconds a run"), lambda row: [row[name], _figure(row["knock_on_s"])], 1)

    answer = [
        means("mean knock-on delay, s", "mean_knock_on"),
        *([means("  against the first, s", "knock_on_change")] if len(cases) > 1 else []),
        means("mean delay at the end, s", "mean_delay"),
        *listed("punctuality", "at most {threshold_s:g} s late, %", "percent", 1),
    ]
    header, percentiles = (
        ("", *(case["name"] for case in cases)),
        listed("percentiles", "{of}, {percentile} %", "seconds", 0),
    )
    return [
        Part("answer", "Punctuality", sentence, header, answer),
        Part("places", "Places", "The knock-on delay of trains that were refused a place.", *blame("places", "place")),
        Part("trains", "Trains", "The knock-on delay that a train causes to others.", *blame("trains_blamed", "train")),
        Part(
            "percentiles", "Percentiles", "The seconds that so many of the trains do not exceed.", header, percentiles
        ),
    ]


_PARTS = {"compress": _compression, "curve": _curve, "robustness": _robustness}
