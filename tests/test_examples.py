"""Every page of the manual is followed from top to bottom in an empty folder, with short searches.

A block whose fence names a file is saved as that. Scenarios are run, and parts of one are checked against the schema.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from ruamel.yaml import YAML

import cli
import multiscale
from multiscale.files.entries import parse
from multiscale.files.source import Source
from multiscale.scenario.schema.file import FORMAT, ScenarioFile

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC_FILES = {
    "asker.railml": "railml/asker.railml",
    "caltrain.zip": "gtfs-caltrain/feed",
    "infra.json": "osrd/2025-01/infras/small_infra/infra.json",
    "fast_rolling_stock.json": "osrd/2025-01/rolling_stocks/fast_rolling_stock.json",
    "freight.yaml": "railtoolkit/trains/freight.yaml",
    "local.yaml": "railtoolkit/trains/local.yaml",
    "realworld.yaml": "railtoolkit/paths/realworld.yaml",
    "DB_V90.yaml": "railtoolkit/vehicles/traction-unit/DB_V90.yaml",
    "Facs124.yaml": "railtoolkit/vehicles/freight-wagon/Facs124.yaml",
}
# Added to the commands that would take minutes. Of two like options, the later one holds.
SHORTER = {"reproduce ": "--iterations 0 --level micro --jobs 1", "curve ": "--runs 2 --jobs 1", "--runs ": "--runs 20"}


def blocks(page):
    return re.findall(r"^```(\w*) ?(.*)\n((?s:.*?))^```", page.read_text(encoding="utf-8"), re.MULTILINE)


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        yield cluster.scheduler_address


def railscale(line, request):
    words = shlex.split(line.partition(">")[0], comments=True)
    words += [word for mark, options in SHORTER.items() if mark in line for word in options.split()]
    if "--scheduler" in words:
        words[words.index("--scheduler") + 1] = request.getfixturevalue("scheduler")
    if "loop.yaml" in words:  # the page has the reader make it
        Path("loop.yaml").write_text(Path("today.yaml").read_text().replace("Moor, tracks: 1", "Moor, tracks: 2"))
    for name in set(words) & set(PUBLIC_FILES):
        source = request.getfixturevalue("shared_data") / PUBLIC_FILES[name]
        shutil.make_archive(Path(name).stem, "zip", source) if source.is_dir() else shutil.copy(source, name)
    if "my-line.yaml" in words and not Path("my-line.yaml").exists() and words[0] != "init":
        railscale("init my-line.yaml", request)
    result = CliRunner().invoke(cli.main, words, catch_exceptions=False)
    assert result.exit_code == 0, f"{line}: {result.output}"


def try_data(text, path):
    data = YAML(typ="safe", pure=True).load(text)
    if data.get("format") == FORMAT:
        assert multiscale.simulate(multiscale.load(path)).summary["trains"] >= len(data.get("trains", []))
    elif "format" in data:
        assert multiscale.Plan.read(path).orders
    elif "schema_version" not in data:
        parse(ScenarioFile, {"format": FORMAT} | data, Source("example"))


def try_timetable(page, path):
    """On the first network of its page."""
    network = YAML(typ="safe", pure=True).load(next(text for language, _, text in blocks(page) if language == "yaml"))
    Path("day.json").write_text(json.dumps(network | {"trains": [], "timetable": path.name}))
    assert multiscale.simulate(multiscale.load("day.json")).summary["trains"]


@pytest.mark.usefixtures("short_experiments")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_page_can_be_followed(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("optimiser.stopping.DEFAULT_TIME_LIMIT_S", 0.2)
    for _, name, text in blocks(page):
        Path(name or "example").write_text(text, encoding="utf-8")
    for language, name, text in blocks(page):
        path = Path(name or f"example.{language}")
        path.write_text(text, encoding="utf-8")
        if language == "python":
            exec(text, {})
            assert capsys.readouterr().out
        elif language in ("yaml", "json"):
            try_data(text, path)
        elif language == "csv" and not name:
            try_timetable(page, path)
        for line in re.findall(r"^(?:\$ )?railscale (.*)", text, re.MULTILINE):
            railscale(line, request)
