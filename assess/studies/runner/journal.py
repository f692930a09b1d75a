"""The finished runs of a study that is not finished: a file to which each batch adds a line."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

import multiscale
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.errors import InputError
from multiscale.files.ownership import require_ours
from multiscale.files.placing import explained, holding, place
from multiscale.results.result import summary_head

FORMAT = "railscale-runs/1"
_LINE = re.compile(rb'[0-9a-f]{8} (\{"format":"railscale-runs/|\[[0-9]+,)')
_INPUT = re.compile(rb'"format":"railscale-runs/1","input":"([0-9a-f]+)"')
BATCHES_COMPARED = 8


def fingerprint(models: Iterable[Model], *settings: object) -> str:
    """Of all that decides a run, but not of how the files spell it."""
    digest = hashlib.sha256(repr((summary_head("", "", {}), settings)).encode())
    for model in models:
        scenario, state = model.scenario, Simulator(model).state
        trains = [(train.name, train.weight, train.supplement, train.timings) for train in scenario.trains]
        digest.update(repr((trains, [place.name for place in scenario.network.places], scenario.scored)).encode())
        for table in (getattr(state, field.name) for field in fields(state) if field.name not in ("steps", "stacks")):
            for column in [table[name] for name in table.dtype.names] if table.dtype.names else [table]:
                digest.update(column.tobytes())
    return digest.hexdigest()


def require_journal(path: Path) -> None:
    """Raises `InputError` if there is something else of that name."""
    with explained(path):
        if path.is_file():
            with path.open("rb") as file:
                if _LINE.match(file.read(100)):
                    return
        require_ours(path, None)


@cache
def _program() -> str:
    """Another railscale may lay out its tables differently, and so give the same study another fingerprint."""
    sources = sorted(Path(multiscale.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


class Journal:
    """Without a path it keeps nothing. Raises `InputError` if the file is that of another study.

    One from another railscale is taken over if a sample of its batches `comes_out_alike` here.
    """

    def __init__(
        self, path: Path | None, fingerprint: str, comes_out_alike: Callable[[int, Any], bool] = lambda *batch: False
    ) -> None:
        self._path, self._fingerprint = path, fingerprint
        self._head = self._line({"format": FORMAT, "input": fingerprint, "program": _program()})
        if path:
            require_journal(path)
        if path and path.exists():
            with explained(path), path.open("rb") as file:
                head = file.readline(1000)
            if head != self._head:
                self._take_over(path, head, comes_out_alike)

    def _take_over(self, path: Path, head: bytes, comes_out_alike: Callable[[int, Any], bool]) -> None:
        if not (other := _INPUT.search(head)) or _program().encode() in head:
            cause = "this unfinished study had other input; restore that to resume, or start anew with --restart"
            raise InputError(cause, str(path))
        own, self._fingerprint = self._fingerprint, other[1].decode()
        batches, self._fingerprint = list(self.read()), own
        if not all(comes_out_alike(*batch) for batch in batches[:: max(1, math.ceil(len(batches) / BATCHES_COMPARED))]):
            cause = "another version of railscale began this study, and its runs come out differently here"
            raise InputError(f"{cause}; restore the input if it has changed, or start anew with --restart", str(path))
        with explained(path), holding(path.parent):
            place(path.parent, {path.name: b"".join([self._head, *map(self._line, batches)])})

    def read(self) -> Iterator[tuple[int, Any]]:
        """Each batch's number and outcome. A line that was cut short, and all after it, is dropped."""
        if self._path and self._path.exists():
            with explained(self._path), self._path.open("r+b") as file:
                end = len(file.readline())
                for line in iter(file.readline, b""):
                    if (entry := self._entry(line)) is None:
                        break
                    end += len(line)
                    yield entry
                file.truncate(end)

    def add(self, batch: int, outcome: Any) -> None:
        if self._path:
            if not self._path.exists():
                with explained(self._path), holding(self._path.parent):
                    place(self._path.parent, {self._path.name: self._head})
            with explained(self._path), self._path.open("ab") as file:
                file.write(self._line([batch, outcome]))

    def _line(self, data: Any) -> bytes:
        text = json.dumps(data, separators=(",", ":")).encode()
        return self._check_sum(text) + text + b"\n"

    def _check_sum(self, text: bytes) -> bytes:
        """It also tells the lines of another study that was writing to the same folder."""
        return hashlib.blake2b(self._fingerprint.encode() + text, digest_size=4).hexdigest().encode() + b" "

    def _entry(self, line: bytes) -> tuple[int, Any] | None:
        is_sound = line.endswith(b"\n") and line[:9] == self._check_sum(line[9:-1])
        return tuple(json.loads(line[9:])) if is_sound else None
