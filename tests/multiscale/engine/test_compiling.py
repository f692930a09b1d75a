"""Kernels run although their cache is damaged, or numba's private classes are not what they were."""

import importlib
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from multiscale.engine.jit import linking
from multiscale.engine.jit.aside import compiling_aside
from multiscale.engine.jit.cache import awaits_cache

ROOT = Path(__file__).parents[3]
KERNELS = """
from dataclasses import dataclass
import numpy as np
from multiscale.engine.jit.bundle import Bundle
from multiscale.engine.jit.compiler import address_of, inlined, kernel, shared_kernel
from multiscale.engine.jit.machine import call_address

@dataclass(frozen=True)
class Line(Bundle):
    lengths: np.ndarray

@inlined
def length(line, block):
    return line.lengths[block]

@kernel
def both(line):
    return length(line, 0) + length(line, 1)

@shared_kernel
def lengthen(line, metres, is_first):
    line.lengths[0 if is_first else 1] += metres

@kernel
def lengthen_both(address, line):
    call_address(address, (line, 1, True))
    call_address(address, (line, 20, False))

def run():
    return both(Line(np.array([400, 900])))

def run_by_address():
    line = Line(np.array([400, 900]))
    lengthen_both(address_of(lengthen, line, 0, True), line)
    return line.lengths.tolist()
"""
DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: random.Random(0).randbytes(len(content)),
    "a hole": lambda content: content[:200] + bytes(len(content) // 2) + content[200 + len(content) // 2 :],
}
CHANGES = {"gone": "delattr(copy, name)", "other": "setattr(copy, name, type('Other', (), {}))"}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Runs the kernel as a new process would, and returns whether it had to be compiled."""
    (tmp_path / "two_blocks.py").write_text(KERNELS)
    monkeypatch.setenv("RAILSCALE_CACHE", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)

    def started():
        module = _fresh_module()
        assert module.run() == 1300
        return bool(module.both.stats.cache_misses)

    return started


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt_once(suffix, start, tmp_path):
    assert [start(), start()] == [True, False]
    for name, damage in DAMAGE.items():
        (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert [start(), start()] == [True, False], name
    file.unlink()
    file.mkdir()  # not even root can read this
    assert [start(), start()] == [True, False]


@pytest.mark.parametrize("change", CHANGES)
def test_kernels_compile_without_numbas_private_classes(change, start, tmp_path):
    code = f"""
import sys, types, numba
numba.njit(lambda: 0)()
PRIVATE = {{"codegen": "JITCodeLibrary", "compiler": "Compiler", "typing.templates": "AttributeTemplate"}}
for module, name in PRIVATE.items():  # numba itself goes on with the originals
    copy = types.ModuleType(module)
    vars(copy).update(vars(sys.modules["numba.core." + module]))
    {CHANGES[change]}
    sys.modules["numba.core." + module] = copy
import two_blocks
print(two_blocks.run(), two_blocks.run_by_address())
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path)])}
    child = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert child.stdout == "1300 [401, 920]\n", child.stderr
    code = "from two_blocks import *; print(run(), len(both.stats.cache_hits))"
    child = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert child.stdout == "1300 1\n", child.stderr  # what was compiled the slow way is cached too


def _fresh_module():
    sys.modules.pop("two_blocks", None)
    return importlib.import_module("two_blocks")


def test_a_shared_kernel_is_called_by_its_address_also_from_the_cache(start):
    assert [_fresh_module().run_by_address() for _ in range(2)] == [[401, 920]] * 2
    assert sys.modules["two_blocks"].lengthen.stats.cache_hits


@pytest.mark.parametrize("has_helper", [True, False])
def test_a_kernel_is_compiled_aside_or_else_when_it_is_called(has_helper, start, monkeypatch, tmp_path):
    module = _fresh_module()
    if not has_helper:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert awaits_cache(module.both)
    with compiling_aside({module.both: (module.Line(np.zeros(0, int)),)}):
        pass
    assert awaits_cache(module.both) != has_helper
    assert start() != has_helper


def test_a_version_that_was_tried_takes_the_shortcut():
    if not linking.IS_TRIED_VERSION:
        pytest.skip("this version of numba compiles in the usual way")
    assert linking._works(linking.shortcut_options()["pipeline_class"])
