"""The two parsers of YAML. libyaml is many times faster, but only ruamel.yaml knows version 1.2 of the language."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import yaml
from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError
from ruamel.yaml.scanner import Scanner, ScannerError

from multiscale.errors import InputError
from multiscale.files.limits import MAX_DEPTH

ALIAS = events.AliasEvent
SCALAR = events.ScalarEvent, yaml.ScalarEvent
LIST_START = events.SequenceStartEvent, yaml.SequenceStartEvent
END = events.CollectionEndEvent, yaml.CollectionEndEvent
DOCUMENT_START = events.DocumentStartEvent, yaml.DocumentStartEvent
TOO_DEEP = f"values are nested more than {MAX_DEPTH} deep"

# What the versions read differently: Unicode's line breaks, a directive, and a question mark that starts a word.
_DOUBTFUL = re.compile(r"""[\x85\u2028\u2029]|%(?<![^\n]%)|\?(?<![^\s\[\]{},:"']\?)""")


class NotSimpleError(Exception):
    """The text needs the full parser, if only for its message."""


def simple_events(text: str) -> Iterator[Any]:
    """For text without anchors, tags and blocks of text, which is all that a program writes."""
    if not yaml.__with_libyaml__ or _DOUBTFUL.search(text):
        raise NotSimpleError
    try:
        for event in yaml.parse(text, yaml.CBaseLoader):
            if getattr(event, "anchor", "") or getattr(event, "tag", "") or getattr(event, "style", "") in ("|", ">"):
                raise NotSimpleError
            yield event
    except (yaml.YAMLError, ValueError):
        raise NotSimpleError from None


def full_events(text: str, file: str) -> Iterator[Any]:
    """Raises `InputError`."""
    parser = YAML(typ="base", pure=True)
    parser.Scanner = _ShallowScanner
    try:
        yield from parser.parse(text)
    except ReaderError as error:
        cause = f"broken YAML: it has the control character U+{error.character:04X}"
        raise InputError(cause, file, text.count("\n", 0, error.position) + 1) from None
    except MarkedYAMLError as error:
        raise _broken(error, file) from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # from directives and escapes
        raise InputError(f"broken YAML: {error}".splitlines()[0], file) from None


class _ShallowScanner(Scanner):
    """The scanner reads a thousand characters ahead of the parser, slowly if they are all open brackets."""

    def fetch_flow_collection_start(self, *arguments: Any, **options: Any) -> None:
        if self.flow_level > MAX_DEPTH:
            raise ScannerError(problem=TOO_DEEP, problem_mark=self.reader.get_mark())
        super().fetch_flow_collection_start(*arguments, **options)


def _broken(error: MarkedYAMLError, file: str) -> InputError:
    cause = TOO_DEEP if error.problem == TOO_DEEP else f"broken YAML: {error.problem}"
    if "'\\t'" in cause:
        cause += "; indent with spaces, not tabs"
    if error.context and error.context_mark:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return InputError(cause, file, error.problem_mark.line + 1 if error.problem_mark else None)
