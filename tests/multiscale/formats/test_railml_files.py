"""railML files as tools save them, and those that must be refused."""

import json

import pytest
from click.testing import CliRunner
from railml_files import branch, convert, link, open_end, railml, signal, switch, tag, track

import cli
from multiscale.errors import InputError
from multiscale.files.source import MAX_DEPTH, MAX_FILE_BYTES
from multiscale.formats.railml.conversion import import_railml

A, B, C = map(open_end, "ABC")
MAIN, SIDE = track("main", A, B, switch("w", 700, "outgoing"), signal(600)), track("side", branch("w"), C)
GOOD = railml(MAIN, SIDE)
BODY = GOOD.partition("\n")[2]
NAMESPACE = ' xmlns="http://www.railml.org/schemas/2013"'


def refusal(folder, content):
    with pytest.raises(InputError) as caught:
        convert(folder, content)
    assert caught.value.file == str(folder / "line.railml")
    return caught.value


@pytest.mark.parametrize(
    "text",
    [
        GOOD.replace(NAMESPACE, ""),
        GOOD.replace("http://www.railml.org/schemas/2013", "https://www.railml.org/schemas/2021").replace("2.2", "2.5"),
        BODY.replace("<", "<r:").replace("<r:/", "</r:").replace("xmlns", "xmlns:r"),
        "\ufeff" + GOOD[GOOD.index("<infrastructure") : GOOD.index("</railml>")],
        "  \n\t" + GOOD.replace("\n", "\r\n"),
        GOOD.replace('pos="700"', 'pos=" 7.0E2 "'),
    ],
    ids=["no namespace", "2.5", "prefixes", "bare infrastructure", "blanks", "numbers"],
)
def test_the_way_of_writing_makes_no_difference(tmp_path, text):
    assert convert(tmp_path, text).scenario == convert(tmp_path, GOOD).scenario


@pytest.mark.parametrize(
    ("name", "declared", "saved"),
    [
        ("Høn", "ISO-8859-1", "latin-1"),
        ("Høn", "ISO-8859-1", "utf-8"),
        ("Høn", "UTF-8", "cp1252"),
        ("Høn", "UTF-16", "utf-8"),
        ("Łódź", "UTF-16", "utf-16"),
        ("Łódź", "UTF-32", "utf-32"),
        ("Łódź", "ISO-8859-2", "iso-8859-2"),
        ("Тверь", "windows-1251", "cp1251"),
        ("東京", "Shift_JIS", "shift_jis"),
    ],
)
def test_names_survive_their_encoding(tmp_path, name, declared, saved):
    content = GOOD.replace("UTF-8", declared).replace('id="A"', f'id="A" name="{name}"').encode(saved)
    assert convert(tmp_path, content).scenario["platforms"][0]["station"] == name


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "the file is empty"),
        ('{"tracks": []}', None, "not an XML file"),
        ("<html/>", 1, "this is not railML"),
        ("<railml><timetable/></railml>", 1, "no <infrastructure>"),
        (railml(), 2, "has no tracks"),
        ('<railML version="3.2"/>', 1, "railML 3.2 is not supported"),
        ('<railML xmlns="https://www.railml.org/schemas/3.1"/>', 1, "railML 3.1 is not supported"),
        ("<infrastructure><topology><netElements/></topology></infrastructure>", 1, "railML 3 is not supported"),
        (GOOD.replace("UTF-8", "klingon"), 1, "unknown encoding 'klingon'"),
        ("\n\n" + GOOD.replace("</track>\n</tracks>", "\n</tracks>"), 7, "<track> of line 6 is not closed"),
        (GOOD[: GOOD.index('<track id="side"')], 4, "<tracks> of line 2 is not closed"),
        (GOOD.replace('id="C"', 'id="&nbsp;"'), 4, "undefined entity"),
        (railml(MAIN, track("side", link("wb", "gone"), C)), 4, "'gone', but no connection has that id"),
        (railml(MAIN, SIDE, track("third", link("z", "wc"), "")), 5, "which is joined to connection 'wb'"),
        (railml(MAIN, SIDE, track("third", branch("w"), "")), 5, "the connection on line 4 has the same id"),
        (railml(MAIN, SIDE, track("side", "", "")), 5, "the track on line 4 has the same id"),
        (railml(track("a", A, B, tag("crossSection", pos=5, ocpRef="gone"))), 3, "unknown ocp 'gone'"),
        (railml(track("a", A, B, signal(2100))), 3, "pos 2100 lies outside track 'a'"),
        (railml(track("a", A, B, signal("1,5"))), 3, "with a decimal point, not '1,5'"),
        (railml(track("a", A, B, span=(0, "NaN"))), 3, "pos should be a number"),
        (railml(track("a", A, B, span=(9, 3))), 3, "before it begins"),
        (railml(track("a", A, B, tag("speedChange", pos=0))), 3, "'vMax' is missing"),
        (railml(track("a", A, B, tag("gradientChange", pos=0, slope=900))), 3, "between -500 and 500"),
        (railml(tag("track", id="a")), 3, "should have one trackBegin"),
        ("<railml>" + "<a>" * MAX_DEPTH, 1, f"nested more than {MAX_DEPTH} deep"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, line, cause):
    error = refusal(tmp_path, text)
    assert cause in error.cause
    assert error.line == line


@pytest.mark.parametrize("declaration", ['[<!ENTITY e "text">]', '[<!ENTITY e SYSTEM "{}">]', 'SYSTEM "{}"'])
def test_no_entity_is_expanded(tmp_path, declaration):
    (tmp_path / "other.txt").write_text("text")
    doctype = f"<!DOCTYPE railml {declaration.format((tmp_path / 'other.txt').as_uri())}>\n"
    assert "DOCTYPE" in refusal(tmp_path, doctype + BODY.replace("<tracks>", "<tracks>&e;")).cause


def test_a_huge_or_missing_file_is_refused(tmp_path):
    with (tmp_path / "huge.xml").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, cause in (("huge.xml", "larger than"), ("gone.xml", "cannot read")):
        with pytest.raises(InputError, match=cause):
            import_railml(tmp_path / name)


@pytest.mark.parametrize("name", ["network.yaml", "network.json"])
def test_the_command_writes_what_validate_accepts_and_a_fault_leaves_it_whole(tmp_path, name):
    source, out = tmp_path / "line.xml", tmp_path / name
    source.write_text(GOOD.replace('"A"', '"NO"').replace('"B"', '"0712"').replace('"C"', '"&lt;b>&#10;: #1"'))
    command = ["import", "railml", str(source), "--out", str(out)]
    assert "160 km/h is assumed" in CliRunner().invoke(cli.main, command).output
    source.write_text(GOOD[:-3])
    assert CliRunner().invoke(cli.main, command).exit_code == 2
    summary = json.loads(CliRunner().invoke(cli.main, ["validate", str(out), "--json"]).output)
    assert (summary["stations"], summary["track_km"]) == (["NO", "0712", "<b> : #1"], 4)
