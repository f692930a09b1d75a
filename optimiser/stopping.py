"""When a search ends: by the clock, by the count of iterations, or by Ctrl-C."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from multiscale.engine.jit.compiler import working_time
from multiscale.interruption import is_loading

DEFAULT_TIME_LIMIT_S = 10.0


class StopRule:
    """Its clock starts with it. With `iterations` alone, no clock has any say."""

    def __init__(self, time_limit: float | None, iterations: int | None) -> None:
        self.time_limit = DEFAULT_TIME_LIMIT_S if time_limit is None and iterations is None else time_limit
        self.iterations = iterations
        self.is_interrupted = False
        self.reserve_s = 0.0  # for the last replay
        self._has_begun = False
        self._started = working_time()

    def elapsed(self) -> float:
        return working_time() - self._started

    def used(self, iterations: int) -> float:
        """From 0 to 1."""
        self._has_begun |= iterations > 0
        shares = [float(self.is_interrupted)]
        if self.time_limit is not None:
            shares.append((self.elapsed() + self.reserve_s) / self.time_limit if self.time_limit else 1.0)
        if self.iterations is not None:
            shares.append(iterations / self.iterations if self.iterations else 1.0)
        return min(1.0, max(shares))

    @contextmanager
    def ending_on_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C ends the search. A second one interrupts as usual.

        So does the first while kernels are compiled before the search, when there is no plan to keep.
        """
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def interrupt(number: int, frame: FrameType | None) -> None:
            self.is_interrupted = True
            signal.signal(signal.SIGINT, usual)
            if callable(usual) and not self._has_begun and is_loading():
                usual(number, frame)

        usual = signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
