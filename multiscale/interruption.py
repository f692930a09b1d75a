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
    for worker in getattr(sys.modules.get("multiprocessing"), "active_children", list)():
        worker.terminate()
    os._exit(INTERRUPTED)


@contextmanager
def shielding_workers() -> Iterator[None]:
    """Processes that are started meanwhile never get the terminal's Ctrl-C. It is for this one to end them."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the mask
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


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
        threading.excepthook = lambda _: None  # joblib's own thread may stumble when its workers are ended
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
