"""Put files into a folder, all or none, one writer at a time, and find out beforehand whether that can work."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from multiscale.errors import InputError

LEAST_BYTES = 1000  # no result is smaller
# These are in a folder only while it is written to, or if the writer was killed.
_LOCK, _NEW, _EARLIER = ".railscale-lock", ".railscale-new", ".railscale-earlier"
_MOVES = ".moves.json"  # in _EARLIER, for as long as the moves can be taken back
_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is used up",
    errno.EFBIG: "a file would be larger than the system allows",
    errno.EROFS: "the disk is read-only",
    errno.EACCES: "you have no permission",
    errno.EPERM: "you have no permission",
}


@contextmanager
def explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0) or error.strerror or str(error)
        raise InputError(f"cannot write here: {cause}; nothing was changed", str(target)) from None


def check_writable(folder: Path, least_bytes: int = LEAST_BYTES, target: Path | None = None) -> None:
    """Only a trial tells: permission bits know nothing of quotas, network drives and full disks."""
    with explained(target or folder):
        if not target and folder.exists() and not folder.is_dir():
            raise InputError("this is a file; results need a folder", str(folder))
        existing = next(parent for parent in (folder.absolute(), *folder.absolute().parents) if parent.exists())
        if not existing.is_dir():
            raise InputError(f"cannot write here: {existing} is not a writable folder", str(target or folder))
        with tempfile.TemporaryFile(dir=existing) as file:
            for start in range(0, least_bytes, 1 << 20):
                file.write(bytes(min(least_bytes - start, 1 << 20)))
            file.flush()
            os.fsync(file.fileno())


def encoded(text: str | bytes) -> bytes:
    """A file's name, and so a text that has it, need not be valid Unicode."""
    return text if isinstance(text, bytes) else text.encode(errors="replace")


def check_sum(content: bytes | Path) -> str:
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Make the folder, wait until no other writer has it, and undo what a killed one began.

    A failure leaves no new folders.
    """
    missing = [parent for parent in (folder.absolute(), *folder.absolute().parents) if not parent.exists()]
    try:
        with _locked(folder / _LOCK):
            _take_back(folder)
            yield
    except BaseException:
        for made in missing:
            with suppress(OSError):
                made.rmdir()
        raise


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system ends the lock with its process, however that ends."""
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        if sys.platform == "win32":
            try:
                handle = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
                break
            except FileExistsError:
                time.sleep(0.05)
        else:
            import fcntl

            handle = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            with suppress(OSError):  # some network drives have no locks
                fcntl.flock(handle, fcntl.LOCK_EX)
            with suppress(FileNotFoundError):  # the writer before has removed the file that this one waited on
                if os.path.samestat(os.fstat(handle), path.stat()):
                    break
            os.close(handle)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(handle)


def place(folder: Path, files: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """While `holding` the folder: write all `files`, then move them into it and drop the `outdated` ones.

    If a move fails, as it does on Windows for a file that is open in a spreadsheet, the others are taken back.
    """
    new, earlier = folder / _NEW, folder / _EARLIER
    try:
        new.mkdir()
        for name, content in files.items():
            _store(new / name, content)
            with suppress(OSError):  # there may be no earlier file, or no modes on this disk
                shutil.copymode(folder / name, new / name)
        # The last file leaves first and comes last, so that not even a power cut leaves it among those of two results.
        leaving = [name for name in dict.fromkeys([*reversed(list(files)), *outdated]) if (folder / name).is_file()]
        moves = {"leaving": leaving, "coming": {name: check_sum(content) for name, content in files.items()}}
        earlier.mkdir()
        _store(earlier / _MOVES, json.dumps(moves).encode())
        for name in leaving:
            (folder / name).replace(earlier / name)
        for name in files:
            (new / name).replace(folder / name)
        (earlier / _MOVES).unlink()
    finally:
        _take_back(folder)


def _store(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # some file systems report a full disk only now


def _take_back(folder: Path) -> None:
    """Undo the moves unless all were made, and clear up. If this is cut short too, it can be done again."""
    new, earlier = folder / _NEW, folder / _EARLIER
    try:
        moves = json.loads((earlier / _MOVES).read_bytes())
    except (FileNotFoundError, ValueError):  # they are done, or were never begun
        moves = {"leaving": [], "coming": {}}
    try:
        present = {path.name for path in folder.iterdir() if path.is_file()} if moves["coming"] else set()
        for name, written in reversed(moves["coming"].items()):
            if name in present and not (new / name).exists() and check_sum(folder / name) == written:
                new.mkdir(exist_ok=True)
                (folder / name).replace(new / name)
        for name in reversed(moves["leaving"]):
            if (earlier / name).exists() and not os.path.lexists(folder / name):
                (earlier / name).replace(folder / name)
        (earlier / _MOVES).unlink(missing_ok=True)
    except OSError as error:
        cause = f"cannot write here: {error.strerror}; files of the earlier result are kept in {_EARLIER}"
        raise InputError(cause, str(folder)) from None
    shutil.rmtree(earlier, ignore_errors=True)
    shutil.rmtree(new, ignore_errors=True)
