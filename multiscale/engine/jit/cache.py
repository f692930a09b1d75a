"""Where compiled kernels are kept, and how a damaged one is found before numba loads it."""

from __future__ import annotations

import atexit
import hashlib
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from multiscale.engine.jit.linking import IS_TRIED_VERSION

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^from ([\w.]+) import (\w*)", re.MULTILINE)
_SUM_BYTES = 4
_TEMPORARY = "railscale-"


@cache
def cache_folder(source: Path) -> Path:
    """Named after the source and all that it imports, because numba does not notice a change in another file."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    sources = [str(source)]  # as text, since paths are slow to compare
    for path in sources:
        content, imported = _read_source(path)
        digest.update(content)
        sources += [other for other in imported if other not in sources]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("RAILSCALE_CACHE") or Path(home, "railscale"), digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix=_TEMPORARY))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def _read_source(path: str) -> tuple[bytes, list[str]]:
    """With the modules of this project that it imports."""
    content = Path(path).read_bytes()
    modules = (name for home, first in _IMPORT.findall(content) for name in (home, home + b"." + first))
    return content, [file for name in dict.fromkeys(modules) if (file := _own_file(name))]


@cache
def _own_file(module: bytes) -> str | None:
    file = _ROOT / f"{module.decode().replace('.', '/')}.py"
    return str(file) if file.is_file() else None


def awaits_cache(kernel: Any) -> bool:
    """Whether the kernel has yet to come into a cache that other processes find too."""
    return not any(_files(kernel)) and not Path(kernel.stats.cache_path).parent.name.startswith(_TEMPORARY)


def load_without_compiler(kernel: Any) -> None:
    """numba sets up its whole compiler, and imports scipy, before it looks into the cache. We need neither."""
    if IS_TRIED_VERSION:
        kernel._cache.load_overload = kernel._cache._load_overload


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


def _files(kernel: Any) -> Iterator[Path]:
    module = kernel.__module__.rpartition(".")[2]
    return Path(kernel.stats.cache_path).glob(f"{module}.{kernel.__name__}-*.nb[ic]")


def _files_without_sum(kernel: Any) -> Iterator[Path]:
    for path in _files(kernel):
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
