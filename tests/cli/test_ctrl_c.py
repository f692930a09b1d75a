"""Ctrl-C ends a command with one line and status 130, also where Python would lose or garble the interruption."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import joblib
import pytest

import cli
from assess.studies.runner import workers

PRESS = "import os, signal, sys; press = lambda: signal.raise_signal(signal.SIGINT)\n"
ON_IMPORT = """
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            {action}
sys.meta_path.insert(0, Finder())
"""
IN_A_FINALISER = "type('Garbage', (), {'__del__': lambda self: press()})()"
AS_ANOTHER_ERROR = "type('Owner', (), {'field': type('Field', (), {'__set_name__': lambda *_: press()})()})"
ON_COMPILING = """
from numba.core import event
class Listener(event.Listener):
    on_start = on_end = lambda *_: press()
event.register("numba:compile", Listener())
"""
MOMENTS = {
    "first imports": ON_IMPORT.format(module="click", action="press()"),
    "first imports, in a finaliser": ON_IMPORT.format(module="click", action=IN_A_FINALISER),
    "first imports, as another error": ON_IMPORT.format(module="click", action=AS_ANOTHER_ERROR),
    "later imports": ON_IMPORT.format(module="pydantic", action=AS_ANOTHER_ERROR),
    "compiling": ON_COMPILING,
}


@pytest.mark.parametrize("moment", MOMENTS)
def test_an_early_ctrl_c_gives_no_traceback(moment, tmp_path):
    code = f"{PRESS}signal.signal(signal.SIGINT, signal.default_int_handler)\n{MOMENTS[moment]}\nimport cli; cli.main()"
    environment = os.environ | {
        "PYTHONPATH": str(Path(cli.__file__).parent),
        "RAILSCALE_CACHE": str(tmp_path / "cache"),
    }
    child = subprocess.run(
        [sys.executable, "-c", code, "optimise", "starter"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert child.returncode == 130, child.stderr
    assert child.stderr.splitlines()[-1].startswith("railscale: interrupted")
    assert "Traceback" not in child.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="there are no signal masks")
def test_ctrl_c_does_not_reach_a_studys_processes():
    blocked = joblib.delayed(signal.pthread_sigmask)(signal.SIG_BLOCK, [])
    masks = workers._in_processes(joblib.Parallel(2, "loky", "generator"), iter([blocked] * 2))
    assert list(masks) == [{signal.SIGINT}] * 2
    assert signal.pthread_sigmask(signal.SIG_BLOCK, []) == set()
