"""The quick ways of reading and writing YAML, against the full parser."""

import random

import pytest
from ruamel.yaml import YAML

from multiscale import InputError
from multiscale.files import yaml_text
from multiscale.files.yaml_events import NotSimpleError, simple_events
from multiscale.files.yaml_lines import as_yaml
from multiscale.files.yaml_text import YamlText

PARTS = [
    *"ab1:,[]{}-? #\"'&*!|>\\%@~.é\t\n\x85\u2028😀",
    *("12:30", ": ", ": ", ", ", "- ", "? ", "\n  ", " #", "&x ", "*x", "---", "...", "<<", "!!str ", "|\n  "),
]
FRAMES = ["k: %s\n", "k: [%s]\n", "k: {%s}\n", "k:\n  - {a: %s, b: 1}\nj: 1\n", "k:\n  - x%s\nj: 1\n"]


def refuse(*_):
    raise NotSimpleError


def reading(text):
    try:
        parsed = YamlText(text, "f")
    except InputError:
        return None
    return parsed.data, parsed.line_of(("k", 0, "b")), parsed.line_of(("j",))


def test_whatever_the_full_parser_reads_is_read_the_same(monkeypatch):
    rng = random.Random(0)
    texts = [rng.choice(FRAMES) % "".join(rng.choices(PARTS, k=rng.randint(1, 4))) for _ in range(1500)]
    readings = [reading(text) for text in texts]
    monkeypatch.setattr(yaml_text, "simple_events", refuse)
    assert readings == [reading(text) for text in texts]
    assert sum(map(bool, readings)) > 400


def test_what_an_importer_writes_needs_only_the_quick_parser():
    train = {"name": "Why? R&B *1! 5 %", "route": ["Braşov", "A, b"], "stops": {"A > B": {"arrival": "21:14:30"}}}
    text = as_yaml({"trains": [train]})
    assert list(simple_events(f"# 50 % of them?\n{text}"))
    assert YamlText(text, "f").data == {"trains": [train]}


@pytest.mark.parametrize("key", ["a: b", "\x07" * 300, "x" * 300, "", "null", "1"], ids=len)
def test_each_entry_stands_on_a_line_and_keeps_its_types(key):
    data = {"empty": [], "one": {}, "entries": [{key: [1, 1.0, True, "1", None, 1e-9]}, {"name": key}]}
    text = as_yaml(data)
    assert repr(YAML(typ="safe", pure=True).load(text)) == repr(data)
    assert text.count("\n") == 5
