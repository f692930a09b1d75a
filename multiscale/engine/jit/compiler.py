"""The one place where numba's options are set."""

from __future__ import annotations

import gc
import inspect
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from multiscale.engine.jit.cache import cache_folder, guard_cache, load_without_compiler
from multiscale.engine.jit.linking import INLINED, shortcut_options

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they need no reference counts, which would cost more than their work.
# There is no fastmath: infinity stands for "never".
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", **shortcut_options()}
_undeclared: list[Callable[..., Any]] = []


def kernel(function: Function, *, has_address: bool = False) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder(Path(inspect.getfile(function))))
    try:
        compiled = numba.njit(cache=True, no_cfunc_wrapper=not has_address, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual
    with suppress(AttributeError):  # NUMBA_DISABLE_JIT leaves the function as it is
        guard_cache(compiled)
        load_without_compiler(compiled)
    _watch.kernels.append(compiled)
    return cast(Function, compiled)


def shared_kernel(function: Function) -> Function:
    """A kernel that others call by its address, so that they need not compile it anew. It returns nothing."""
    return kernel(function, has_address=True)


def address_of(shared: Any, *arguments: Any) -> int:
    """What `call_address` needs to call a shared kernel with such arguments. It holds for this process only."""
    signature = tuple(numba.typeof(argument) for argument in arguments)
    shared.compile(signature)
    return int(numba.types.CompileResultWAP(shared.overloads[signature]).address)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    _undeclared.append(function)
    return function


def _declare_routines() -> None:
    """numba need not know of them until it compiles, which in most runs it never does."""
    while _undeclared:
        numba.extending.register_jitable(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(_undeclared.pop())


def inlined(function: Function) -> Function:
    """A routine that is compiled into its callers, because it runs for nearly every request or step."""
    INLINED.add(function)
    return routine(function)


def working_time() -> float:
    """A clock, in seconds, that stands still while kernels are compiled."""
    return (_watch.started if _watch.depth else time.perf_counter()) - _watch.seconds


class _Watch(event.Listener):
    """numba reports here only when a kernel is not in the cache."""

    def __init__(self) -> None:
        self.kernels: list[Any] = []
        self.seconds = self.started = 0.0
        self.depth = 0  # a kernel may call another
        self._was_collecting = True

    def on_start(self, report: Any) -> None:
        _declare_routines()
        if report.data["dispatcher"] not in self.kernels:
            return
        if not self.started:
            logging.getLogger("railscale").info("Compiling the simulator for this machine. That is needed once.")
        if self.depth == 0:
            self.started, self._was_collecting = time.perf_counter(), gc.isenabled()
            gc.disable()  # collecting would take a fifth of the time
        self.depth += 1

    def on_end(self, report: Any) -> None:
        if report.data["dispatcher"] not in self.kernels:
            return
        if self.depth == 1:
            self.seconds += time.perf_counter() - self.started
            if self._was_collecting:
                gc.enable()
        self.depth -= 1


_watch = _Watch()
event.register("numba:compile", _watch)
