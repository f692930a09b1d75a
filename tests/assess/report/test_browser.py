"""The report in Chromium. What is drawn is compared with runs that can be worked out by hand."""

import json

import pytest
from report_pages import NAMES, PROBLEM, drawn
from small_railways import START_S, Run, line, train

from assess.report.drawing import write_with_report
from optimiser.problems import solve_problem


def traces(page, section):
    return {trace.get("name"): trace for trace in page.evaluate(f"document.querySelector('#{section} .figure').data")}


def layout(page, section):
    return page.evaluate(f"document.querySelector('#{section} .figure').layout")


def points(trace):
    return [(x - START_S, y) for x, y in zip(trace["x"], trace["y"], strict=True) if x is not None]


def test_the_diagram_follows_a_train_along_the_chosen_route_and_back(open_report, tmp_path):
    # The middles of the 750 m tracks are 4.75 km apart, and a train stands at the far end of its track.
    run = Run(line("ABC", train("T", "ACB", stops={"C": 200})))
    page = open_report(drawn(run.result, tmp_path))
    assert layout(page, "time-distance")["yaxis"]["tickvals"] == [0, 4.75, 9.5]
    drawn_line = points(traces(page, "time-distance")["ideal"])
    assert drawn_line[0] == (0, 0.375)
    cruising = [(time, km) for time, km in drawn_line if 40 < time < 400]
    assert len(cruising) > 10
    assert [km for _, km in cruising] == pytest.approx([0.375 + (time - 20) / 50 for time, _ in cruising], abs=0.003)
    assert max(km for _, km in drawn_line) == pytest.approx(9.875)
    assert drawn_line[-1] == pytest.approx((run.arrival("T", "B"), 4.375), abs=0.1)

    page.get_by_label("Blocking times").check()
    stairs = points(traces(page, "time-distance")["Blocking times, FCFS"])
    steps = [(stairs[n][0], stairs[n + 1][0], stairs[n][1], stairs[n + 2][1]) for n in range(0, len(stairs), 5)]
    at_b = [step[:2] for step in steps if step[2:] == pytest.approx((4.375, 5.125), abs=0.002)]
    assert at_b == sorted(run.holds("T", "B track 1") + run.holds("T", "B track 2"))

    page.get_by_label("or from").select_option(label="B")
    assert layout(page, "time-distance")["yaxis"]["ticktext"] == ["B", "C"]
    assert max(km for _, km in points(traces(page, "time-distance")["ideal"])) == pytest.approx(5.125)
    speed = traces(page, "speed")
    assert max(speed["FCFS: loses 0:00"]["y"]) == max(speed["Limit"]["y"]) == 72


def test_runs_are_compared_and_every_control_works(open_report, overtaking):
    page = open_report(overtaking)
    assert {"FCFS", "Optimised", "The same in both", "Timetable"} <= set(traces(page, "time-distance"))
    assert traces(page, "time-distance")["FCFS"]["line"]["dash"]
    assert layout(page, "propagation")["yaxis"]["ticktext"] == ["Slow", "Fast"]
    stands = traces(page, "tracks")["Optimised: standing"]["hovertext"]
    assert any(text.startswith("Slow") for text in stands)
    assert not any(text.startswith("Slow") for text in traces(page, "tracks")["FCFS: standing"]["hovertext"])

    page.get_by_label("Direction").select_option(label="up the page")
    assert {"FCFS", "Optimised", "The same in both"} & set(traces(page, "time-distance")) == {"The same in both"}
    page.get_by_label("Direction").select_option(label="both")

    start, end = layout(page, "time-distance")["xaxis"]["range"]
    area = page.locator("#time-distance .nsewdrag")
    area.hover(position={"x": 100, "y": 100})
    box = area.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 300, steps=2)
    page.mouse.up()
    low, high = layout(page, "time-distance")["xaxis"]["range"]
    assert high - low == pytest.approx((end - start) * 200 / box["width"], rel=0.02)
    page.locator("#time-distance").get_by_role("button", name="All").click()
    assert layout(page, "time-distance")["xaxis"]["range"] == [start, end]
    page.locator("td button, .controls :is(button, input)").evaluate_all("(all) => all.forEach((one) => one.click())")
    assert "Optimised" not in traces(page, "time-distance")


def test_names_stay_text_in_the_page_in_labels_and_under_the_pointer(open_report, hostile):
    page = open_report(hostile)
    assert page.title() == page.inner_text("h1") == "<i>{{ 7 * 7 }}"
    assert page.inner_text("header p") == "<img src=x onerror=alert(1)>"
    assert NAMES["slow"] in page.inner_text("#decisions")
    stations, trains = [NAMES[key] for key in "abc"], [NAMES["slow"], NAMES["fast"]]
    for section, names in {
        "time-distance": stations + trains, "speed": stations, "network": stations,
        "tracks": trains, "propagation": trains, "trains": trains,
    }.items():  # fmt: skip
        assert set(names) <= set(page.locator(f"#{section} svg text").all_text_contents()), section
    page.locator("#network .points path").last.hover(force=True)
    assert page.locator("#network .hovertext").text_content().startswith(f"{NAMES['c']} (loop)")
    assert page.locator("main svg a, img, h1 i").count() == 0


def test_a_displib_result_shows_who_holds_a_resource(open_report, tmp_path):
    (tmp_path / "problem.json").write_text(json.dumps(PROBLEM))
    solution = solve_problem(tmp_path / "problem.json", iterations=50, jobs=1)
    write_with_report(tmp_path, solution.summary, solution.tables, solution.files)
    bars = traces(open_report(tmp_path), "resources")
    assert [(bars[name]["base"], bars[name]["x"]) for name in ("Other trains", "Train 0")] == [
        ([10], [105]),
        ([115], [105]),
    ]
