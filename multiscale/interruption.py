"""Ctrl-C without a traceback."""

from __future__ import annotations

import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

INTERRUPTED = 130
UNSAVED = "what was unfinished is not saved"
_LOADERS = ("importlib._bootstrap", "numba.", "llvmlite.")


def is_loading() -> bool:
    """Whether a thread is importing or compiling. There, a KeyboardInterrupt may be lost or become another error."""
    frames = (frame for top in sys._current_frames().values() for frame, _ in traceback.walk_stack(top))
    return any(str(frame.f_globals.get("__name__")).startswith(_LOADERS) for frame in frames)


def end_at_once() -> NoReturn:
    """Files are safe from this as they are from a kill."""
    os.write(2, f"railscale: interrupted; {UNSAVED}\n".encode())
    os._exit(INTERRUPTED)


@contextmanager
def quiet_ctrl_c() -> Iterator[None]:
    """Ctrl-C raises KeyboardInterrupt once, where that can be caught. Otherwise it ends the process."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, lambda *_: end_at_once())
        if is_loading():
            end_at_once()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
