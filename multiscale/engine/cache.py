"""Where compiled kernels are kept, and how a damaged one is found before numba loads it."""

from __future__ import annotations

import atexit
import hashlib
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_ENGINE = Path(__file__).parent
_ALSO_COMPILED = ("bundle.py", "compiler.py", "linking.py", "machine.py", "tables.py")
_SUM_BYTES = 4


@cache
def cache_folder(kernels: Path) -> Path:
    """Named after the source, because numba does not notice a change in a callee in another file."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    sources = {
        *kernels.parent.glob("**/kernels/*.py"),
        *kernels.glob("*.py"),
        *_ENGINE.glob("kernels/*.py"),
        *(_ENGINE / name for name in _ALSO_COMPILED),
    }
    for path in sorted(sources):
        digest.update(path.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("RAILSCALE_CACHE") or Path(home, "railscale"), digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="railscale-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def guard_cache(kernel: Any) -> None:
    """Let each of the kernel's files end with a check sum, which numba does not read, and drop any that lacks it.

    Catching numba's errors would not do, since damaged machine code ends the process.
    """
    load_or_compile = kernel.compile

    def guarded(signature: Any) -> Any:
        for path in _files_without_sum(kernel):
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()
        misses = kernel.stats.cache_misses.total()
        try:
            entry = load_or_compile(signature)
        except OSError:  # the kernel is compiled, but the disk has no room for it
            entry = load_or_compile(signature)
        if kernel.stats.cache_misses.total() > misses:
            for path in _files_without_sum(kernel):
                with suppress(OSError), path.open("r+b") as file:
                    file.write(_check_sum(path, file.read()))
        return entry

    kernel.compile = guarded


def _files_without_sum(kernel: Any) -> Iterator[Path]:
    module = kernel.__module__.rpartition(".")[2]
    for path in Path(kernel.stats.cache_path).glob(f"{module}.{kernel.__name__}-*.nb[ic]"):
        try:
            content = path.read_bytes()
        except FileNotFoundError:  # another process has dropped it
            continue
        except OSError:
            content = b""
        if content[-_SUM_BYTES:] != _check_sum(path, content[:-_SUM_BYTES]):
            yield path


def _check_sum(path: Path, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(path.name.encode())).to_bytes(_SUM_BYTES)
