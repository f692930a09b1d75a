"""Text stays text in a table, and a write that fails changes nothing."""

import csv
import errno
import io
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import cli
from assess import write_report
from multiscale import InputError, simulate
from multiscale.files.ownership import MANIFEST, write_file
from multiscale.files.placing import check_writable
from multiscale.files.writing import as_csv
from multiscale.formats.spreadsheets import read_delays
from multiscale.results.folders import least_result_bytes, replace_result, results_folder
from reference_cases import load_case

OLD = {"a.csv": "old", "gone.csv": "old", "summary.json": "old"}
NEW = {"a.csv": "new", "b.csv": "new", "summary.json": "new"}


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.name not in (MANIFEST, ".moves.json"))
    return {str(path.relative_to(folder)): path.is_file() and path.read_text("utf-8") for path in paths}


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_formula_gets_an_apostrophe_and_nothing_else_changes():
    rows = [["=1+1", "@x", -5.0, None], [" +1", "\uff1d1", "<script>", "a;=1+1"]]
    assert as_csv(["=a", "b"], rows) == "'=a,b\n'=1+1,'@x,-5.0,\n' +1,'\uff1d1,<script>,\"a;=1+1\"\n"


@settings(derandomize=True, max_examples=150, database=None, deadline=None)
@given(st.text("=+-@'\",;\t\r\n a1<ü"))
def test_any_name_is_one_cell_and_no_formula(name):
    _, (number, cell) = csv.reader(io.StringIO(as_csv(["n", "name"], [[1, name]]), newline=""))
    assert (number, cell.removeprefix("'")) == ("1", name)
    assert not cell.lstrip().startswith(tuple("=+-@"))


@pytest.mark.parametrize("name", ["=1+1", "-RB", "'s-Gravenhage", "'=1", "<script>", "0712"])
def test_a_name_copied_from_a_result_is_the_same_name(name, write):
    assert read_delays(write("d.csv", as_csv(["train", "delay_s"], [[name, 5]])))[0].train == name


def test_a_failed_write_leaves_the_earlier_files(tmp_path):
    replace_result(tmp_path, OLD)
    with pytest.raises(InputError, match="cannot write here"):
        replace_result(tmp_path, {"a.csv": "new", "no such folder/b.csv": "new"})
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize("step", range(8))
@pytest.mark.parametrize("failure", [PermissionError(errno.EACCES, "in use"), KeyboardInterrupt()], ids=repr)
def test_files_that_were_moved_already_are_taken_back(step, failure, tmp_path, monkeypatch):
    replace_result(tmp_path, OLD)
    steps, replace = iter(range(99)), Path.replace

    def fail_once(source, target):
        if (tmp_path / "summary.json").exists():
            assert {name: text for name, text in contents(tmp_path).items() if name[0] != "."} == OLD
        if next(steps) == step:
            raise failure
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_once)
    with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
        replace_result(tmp_path, NEW)
    assert contents(tmp_path) == OLD
    replace_result(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_earlier_files_that_cannot_be_put_back_are_kept_and_named(tmp_path, monkeypatch):
    replace_result(tmp_path, OLD)
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda a, b: (failing(errno.EIO) if b.parent == tmp_path else replace)(a, b))
    with pytest.raises(InputError, match="files of the earlier result are kept in") as caught:
        replace_result(tmp_path, NEW)
    assert contents(tmp_path / caught.value.cause.split()[-1]) == OLD


def in_a_fork(action):
    if (child := os.fork()) == 0:
        try:
            action()
            os._exit(0)
        finally:
            os._exit(1)
    return lambda: os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")


@needs_fork
def test_wherever_a_writer_is_killed_the_next_finds_one_whole_result_and_nothing_else(tmp_path):
    def write_until(folder, steps):
        def counted(call):
            return lambda *args, **more: call(*args, **more) if next(steps, None) else os._exit(9)

        for name in ("fsync", "replace", "mkdir", "unlink", "rmdir"):
            setattr(os, name, counted(getattr(os, name)))
        replace_result(folder, NEW)

    found, status = [], 9
    while status == 9:
        replace_result(folder := tmp_path / str(len(found)), OLD)
        status = in_a_fork(lambda: write_until(folder, iter([True] * len(found))))()
        results_folder(folder, "", "", [])
        found.append(contents(folder))
        replace_result(folder, {"summary.json": "third"})
        assert contents(folder) == {"summary.json": "third"}
    assert status == 0
    assert found.count(OLD) > 8
    assert found == [OLD] * found.count(OLD) + [NEW] * found.count(NEW)


@needs_fork
def test_writers_into_one_folder_take_turns(tmp_path):
    def result(name):
        return dict.fromkeys(["a.csv", f"{name}.csv", "summary.json"], name)

    def write_often(name):
        for _ in range(15):
            replace_result(tmp_path / "new", result(name))

    waits = [in_a_fork(partial(write_often, name)) for name in "xyz"]
    assert [wait() for wait in waits] == [0, 0, 0]
    assert contents(tmp_path / "new") in map(result, "xyz")


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (errno.ENOSPC, "the disk is full"),
        (errno.EDQUOT, "your disk quota is used up"),
        (errno.EROFS, "the disk is read-only"),
        (errno.EACCES, "you have no permission"),
    ],
)
def test_a_disk_that_refuses_is_found_before_the_search(number, cause, tmp_path, monkeypatch):
    replace_result(tmp_path, OLD)
    monkeypatch.setattr(os, "fsync", failing(number))
    monkeypatch.setattr("optimiser.optimise", None)
    result = CliRunner().invoke(cli.main, ["optimise", "starter", "--out", str(tmp_path)])
    assert result.exit_code == 2
    assert result.stderr == f"railscale: {tmp_path}: cannot write here: {cause}; nothing was changed\n"
    assert contents(tmp_path) == OLD


def test_the_room_that_is_asked_for_is_no_more_than_a_result_takes(tmp_path):
    scenario = load_case("starter")
    simulate(scenario).write(tmp_path)
    write_report(tmp_path)
    assert 0.1 < least_result_bytes(scenario) / sum(path.stat().st_size for path in tmp_path.iterdir()) < 1


def test_neither_a_check_nor_a_failure_leaves_a_new_folder(tmp_path, monkeypatch):
    check_writable(tmp_path / "a" / "b")
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(InputError, match="the disk is full"):
        write_file(tmp_path / "a" / "b" / "s.yaml", "new")
    assert contents(tmp_path) == {}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
@pytest.mark.parametrize("make", ["mkfifo", "mkdir"])
def test_a_folder_or_a_pipe_is_never_replaced(make, tmp_path):
    replace_result(tmp_path, OLD)
    getattr(os, make)(tmp_path / "b.csv")
    for attempt in (lambda: write_file(tmp_path / "b.csv", "new"), lambda: replace_result(tmp_path, NEW)):
        with pytest.raises(InputError, match=r"b\.csv: cannot write here: this is a (folder|pipe or a device)"):
            attempt()
    assert contents(tmp_path) == OLD | {"b.csv": False}


def test_a_file_is_written_through_its_link_and_keeps_its_mode(tmp_path):
    write_file(real := tmp_path / "real.yaml", "old")
    real.chmod(0o600)
    (tmp_path / "link.yaml").symlink_to(real)
    mode = real.stat().st_mode
    write_file(tmp_path / "link.yaml", "new")
    assert (real.read_text(), real.stat().st_mode, (tmp_path / "link.yaml").is_symlink()) == ("new", mode, True)


def test_a_name_from_a_file_system_in_another_encoding_can_be_written(tmp_path):
    replace_result(tmp_path, {"summary.json": "M\udcfchle"})
    assert contents(tmp_path) == {"summary.json": "M?hle"}


INFRA = {
    "version": "3.4.13",
    "track_sections": [{"id": f"track {n}", "length": 900, "slopes": [], "curves": []} for n in range(60)],
}


@pytest.mark.parametrize(
    "command",
    [
        "init new/s.yaml --from liang-1",
        "import railjson infra.json --out old.json",
        "export displib starter --out old.json",
        "simulate starter --out results",
        "optimise starter --time-limit 1000 --out results",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_command_that_runs_out_of_room_changes_nothing(command, write, tmp_path):
    pytest.importorskip("resource", reason="this system cannot limit the size of files")
    write("infra.json", json.dumps(INFRA))
    write_file(tmp_path / "old.json", "old")
    replace_result(tmp_path / "results", OLD)
    if command.startswith(("export", "simulate")):  # so that the child finds its kernels compiled
        CliRunner().invoke(cli.main, [*command.split()[:-1], str(tmp_path / "warm")])
    before = contents(tmp_path)
    code = "import cli, resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500)); cli.main()"
    environment = os.environ | {"PYTHONPATH": str(Path(cli.__file__).parent)}
    child = subprocess.run(
        [sys.executable, "-B", "-c", code, *command.split()],
        cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=200,
    )  # fmt: skip
    assert child.returncode == 2
    assert child.stderr.endswith(
        ": cannot write here: a file would be larger than the system allows; nothing was changed\n"
    )
    assert contents(tmp_path) == before
