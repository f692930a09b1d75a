"""Compile kernels in a second process, while this one compiles others. They come back by way of the cache."""

from __future__ import annotations

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

import numba

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as aside; aside.compile_orders()"


@contextmanager
def compiling_aside(calls: Mapping[Any, tuple[Any, ...]]) -> Iterator[None]:
    """Compile each kernel for such arguments, and wait for that at the end.

    Nothing depends on success: a kernel that has not come into the cache is compiled when it is called.
    """
    orders = [(kernel.__module__, kernel.__name__, tuple(map(numba.typeof, given))) for kernel, given in calls.items()]
    command = [sys.executable or "", "-c", _PROGRAM, *map(str, sys.path)]
    with ExitStack() as stack:
        helper: Any = None
        with suppress(OSError):
            helper = stack.enter_context(subprocess.Popen(command, 0, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL))
            helper.stdin.write(pickle.dumps(orders))
        yield
        if helper:
            helper.wait()


def compile_orders() -> None:
    """The second process. Its input is closed when the first has failed or is gone, and then it ends too."""
    gc.disable()
    orders = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_input, daemon=True).start()
    for module, name, signature in orders:
        getattr(import_module(module), name).compile(signature)
    os._exit(0)  # Python would take a second to free what the compiler has made


def _end_with_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)
