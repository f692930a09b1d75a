"""Which files railscale may replace: those that it wrote, that nobody has changed since, and that are no input."""

from __future__ import annotations

import json
import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from multiscale.errors import InputError
from multiscale.files.placing import check_sum, check_writable, encoded, explained, holding, place

MANIFEST = ".railscale.json"
FORMAT = "railscale-manifest/1"
CHANGED = ""  # in place of a check sum: the file was ours once
_ADVICE = "move it away, or write somewhere else"

Recogniser = Callable[[Path], bool]


@dataclass
class Manifest:
    """The check sums of what railscale wrote into a folder, by name."""

    result: dict[str, str] | None = None  # None if no result is listed
    others: dict[str, str] = field(default_factory=dict)  # scenarios and problems

    @classmethod
    def of(cls, folder: Path) -> Manifest:
        """One that is missing or damaged lists nothing."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            data = json.loads((folder / MANIFEST).read_bytes())
            if data["format"] == FORMAT:
                result = None if data["result"] is None else _present(folder, data["result"])
                return cls(result, _present(folder, data["others"]))
        return cls()

    def content(self) -> bytes:
        return json.dumps({"format": FORMAT, "result": self.result, "others": self.others}, indent=1).encode() + b"\n"


def _present(folder: Path, sums: dict[str, str]) -> dict[str, str]:
    """This also drops any name that would lead out of the folder."""
    return {path.name: sums[path.name] for path in sorted(folder.iterdir()) if path.name in sums}


def is_among(path: Path, inputs: Iterable[Path]) -> bool:
    """By the file itself, whatever the links and spellings that lead to it."""
    for other in inputs:
        with suppress(OSError, ValueError):
            if path.samefile(other):
                return True
    return False


def require_ours(path: Path, written: str | None, inputs: Iterable[Path] = ()) -> None:
    """Raises `InputError` if there is something here that must stay. `written` is its check sum as we wrote it."""
    if not os.path.lexists(path):
        return
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"cannot write here: this is {kind}, not a file", str(path))
    if is_among(path, inputs):
        raise InputError("this file is an input, and would be lost; write somewhere else", str(path))
    if written is None or path.is_symlink():
        raise InputError(f"railscale did not write this file, and will not replace it; {_ADVICE}", str(path))
    if check_sum(path) != written:
        raise InputError(f"this file is not as railscale wrote it, and would be lost; {_ADVICE}", str(path))


def check_file(path: Path, inputs: Iterable[Path], looks_ours: Recogniser) -> None:
    """Fail now, not after the work, if `write_file` would."""
    real = Path(os.path.realpath(path))
    check_writable(real.parent, 1, path)
    if real.parent.exists():
        with explained(path), holding(real.parent):
            _backup_needed(real, path, Manifest.of(real.parent), inputs, looks_ours)


def write_file(path: Path, text: str, inputs: Iterable[Path] = (), looks_ours: Recogniser = lambda path: False) -> None:
    """Write a file that is no part of a result, through any link. `looks_ours` judges one that no manifest lists."""
    real, content = Path(os.path.realpath(path)), encoded(text)
    check_writable(real.parent, 1, path)
    with explained(path), holding(real.parent):
        manifest, files = Manifest.of(real.parent), {real.name: content}
        backup = _backup_needed(real, path, manifest, inputs, looks_ours)
        if backup and (earlier := real.read_bytes()) != content:
            files = {backup.name: earlier} | files
        manifest.others[real.name] = check_sum(content)
        try:
            place(real.parent, {MANIFEST: manifest.content()} | files)
        except PermissionError:  # in a folder that many share, the manifest may be someone else's
            place(real.parent, files)
    if backup and backup.name in files:
        logging.getLogger("railscale").info("The earlier file is kept as %s, in case you changed it.", backup.name)


def _backup_needed(
    real: Path, named: Path, manifest: Manifest, inputs: Iterable[Path], looks_ours: Recogniser
) -> Path | None:
    """Looks cannot tell whether a value was changed, so such a file is kept. Raises `InputError` for any loss."""
    if real.name.startswith(".railscale"):
        raise InputError("railscale keeps its own records under such names; choose another", str(named))
    if real.name in (manifest.result or ()):
        raise InputError("this file is part of a result; write somewhere else", str(named))
    written, backup = manifest.others.get(real.name), None
    if written is None and real.is_file() and looks_ours(real):
        copies = (real.with_stem(f"{real.stem}.earlier-{number}") for number in count(1))
        written, backup = check_sum(real), next(copy for copy in copies if not os.path.lexists(copy))
    try:
        require_ours(real, written, inputs)
    except InputError as error:
        raise InputError(error.cause, str(named)) from None
    return backup
