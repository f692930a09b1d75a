"""The published JSON Schema agrees with the program, as judged by the jsonschema package."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

import cli
from multiscale import InputError, load
from multiscale.formats.json_schema import scenario_schema
from multiscale.formats.railjson.conversion import import_railjson
from reference_cases.catalogue import CASES, write_case

ROOT = Path(__file__).parents[3]
PUBLISHED = json.loads((ROOT / "docs/scenario.schema.json").read_text("utf-8"))
PAGES = [page.read_text("utf-8") for page in (ROOT / "README.md", ROOT / "docs/scenario.md", ROOT / "docs/files.md")]
SOUND = """\
format: railscale/1
stations: [{name: A, tracks: 3, track_length_m: 600}, {name: NO, track_length_m: [500, 600]}]
lines: [{from: A, to: NO, length_km: 8.5}]
tracks: [{name: t, length_m: 90, one_way: up}]
trains: [{name: 0712, route: [A, NO], departure: 18:30, stops: {NO: 60, A: {tracks: 2}}, every_min: 30, count: 2}]
disturbances: [{station: A, track: 1, closed: true, until: 8:05 PM}]
decisions:
"""


def as_an_editor_reads(text):
    return YAML(typ="safe", pure=True).load(text)


def complaints(data):
    return [error.message for error in Draft202012Validator(PUBLISHED).iter_errors(data)]


def test_the_published_schema_is_current_and_well_formed():
    assert scenario_schema() == PUBLISHED, "run: railscale schema > docs/scenario.schema.json"
    Draft202012Validator.check_schema(PUBLISHED)


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_the_command_prints_it(options):
    assert json.loads(CliRunner().invoke(cli.main, ["schema", *options]).stdout) == PUBLISHED


def test_every_key_is_described():
    kinds = [PUBLISHED, *PUBLISHED["$defs"].values()]
    assert [name for kind in kinds for name, key in kind["properties"].items() if not key.get("description")] == []


@pytest.mark.parametrize("name", CASES)
def test_it_accepts_every_built_in_case(name, tmp_path):
    write_case(name, path := tmp_path / ("s.yaml" if name == "starter" else "s.json"))
    read = as_an_editor_reads if name == "starter" else json.loads
    assert complaints(read(path.read_text("utf-8"))) == []


def test_it_accepts_the_manuals_examples_and_the_stored_samples():
    texts = [text for page in PAGES for text in re.findall(r"^```(?:yaml|json)\n(.*?)^```", page, re.S | re.M)]
    for entry in re.findall(r"^\| `(\{.*?\})` \|", PAGES[1], re.M):
        is_decision = re.search(r"before|waits_for|train.*track", entry)
        texts.append(f"{'decisions' if is_decision else 'disturbances'}: [{entry}]")
    texts += [path.read_text("utf-8") for path in (ROOT / "tests/samples").glob("*/*.yaml")]
    assert len(texts) > 15
    for text in texts:
        assert complaints({"format": "railscale/1"} | as_an_editor_reads(text)) == [], text


def test_it_accepts_an_imported_scenario(shared_data, tmp_path):
    folder = shared_data / "osrd/2025-01"
    sources = [folder / "infras/small_infra/infra.json", folder / "rolling_stocks/fast_rolling_stock.json"]
    import_railjson(sources).save(tmp_path / "s.yaml", sources)
    data = as_an_editor_reads((tmp_path / "s.yaml").read_text("utf-8"))
    assert data["signals"] and data["train_types"]
    assert complaints(data) == []


def test_it_accepts_the_short_spellings(write):
    assert complaints(as_an_editor_reads(SOUND)) == []
    assert len(load(write("s.yaml", SOUND)).trains) == 2


def test_a_json_scenario_may_name_the_schema(write):
    data = {"$schema": "scenario.schema.json"} | as_an_editor_reads(SOUND)
    assert complaints(data) == []
    assert len(load(write("s.json", json.dumps(data))).trains) == 2


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("format: railscale/1\n", ""),
        ("railscale/1", "railscale/2"),
        ("stations:", "station:"),
        ("length_km", "lenght_km"),
        ("from: A, ", ""),
        ("8.5", "-8.5"),
        ("8.5", "8.5 km"),
        ("8.5", "8,5"),
        ("tracks: 3", "tracks: 2.5"),
        ("tracks: 3", "tracks: true"),
        ("600}", "0}"),
        ("one_way: up", "one_way: north"),
        ("[A, NO]", "[A]"),
        ("[A, NO]", "A > NO"),
        ("18:30", "18.30"),
        ("18:30", "18:75"),
        ("NO: 60", "NO: -60"),
        ("NO: 60", "NO: {dwell: 60}"),
        (", count: 2", ""),
        (", every_min: 30", ""),
        (", until: 8:05 PM", ""),
        ("closed: true", "closed: true, speed_kmh: 40"),
        ("track: 1, closed: true, until: 8:05 PM", "delay_s: 60"),
    ],
)
def test_it_rejects_a_typical_mistake_as_the_program_does(old, new, write):
    text = SOUND.replace(old, new)
    assert complaints(as_an_editor_reads(text))
    with pytest.raises(InputError):
        load(write("s.yaml", text))
