"""Any number of workers, a cluster, and a study that is killed all give the same result."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from assess import capacity_curve, robustness
from assess.studies.runner.workers import Workers
from multiscale import InputError
from reference_cases import load_case

ROOT = Path(__file__).parents[3]
STUDIES = {
    "robustness": lambda **options: robustness(load_case("liang-1"), runs=300, **options).summary,
    "curve": lambda **options: capacity_curve(load_case("starter"), runs=4, loads=[1, 3, 8], **options).summary,
}


@pytest.fixture(scope="module", params=list(STUDIES))
def study(request):
    """With its result on one core."""
    return STUDIES[request.param], STUDIES[request.param](jobs=1)


class Stop(Exception):
    pass


def stop_halfway(done):
    if done > 0.5:
        raise Stop


def test_any_number_of_workers_gives_the_same(study):
    run, truth = study
    assert run(jobs=2) == truth


def test_a_stopped_study_resumes_even_from_half_a_line(study, tmp_path):
    (run, truth), journal, done = study, tmp_path / "runs", []
    with pytest.raises(Stop):
        run(jobs=1, journal=journal, progress=stop_halfway)
    journal.write_bytes(journal.read_bytes()[:-5])
    before = journal.read_bytes()
    with pytest.raises(InputError, match="had other input"):
        run(jobs=1, journal=journal, seed=1)
    assert journal.read_bytes() == before
    assert run(jobs=1, journal=journal, progress=done.append) == truth
    assert 0.5 < done[0] < 0.7


def test_a_killed_command_resumes_in_another_process_unless_the_file_has_changed(tmp_path):
    def command(*more):
        return [sys.executable, ROOT / "cli.py", "robustness", file, "--runs=3000", "--jobs=1", "--json", *more]

    file, journal = tmp_path / "line.yaml", tmp_path / "out/unfinished-runs.txt"
    file.write_text(text := (ROOT / "reference_cases/starter.yaml").read_text())
    with subprocess.Popen(command("--out", journal.parent), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 1):
            time.sleep(0.002)
        process.kill()
    file.write_text(text.replace("length_km: ", "length_km: 1", 1))
    refused = subprocess.run(command("--out", journal.parent), capture_output=True, text=True)
    assert (refused.returncode, "had other input" in refused.stderr) == (2, True)
    file.write_text(f"# A remark changes nothing.\n{text}")
    resumed, whole = (
        subprocess.run(command("--out", out), capture_output=True) for out in (journal.parent, tmp_path / "whole")
    )
    assert b"Resuming" in resumed.stderr
    assert resumed.stdout == whole.stdout != b""
    assert not journal.exists()


def test_a_lost_process_loses_no_run(tmp_path):
    class Squares:
        batches, fingerprint, needs_processes = 20, str(tmp_path), True

        def run(self, batch):
            if batch == 9 and not os.path.exists(mark := f"{self.fingerprint}/lost"):  # noqa: PTH110
                os.mkdir(mark)  # noqa: PTH102
                os.kill(os.getpid(), signal.SIGKILL)
            return batch**2

    assert sorted(Workers(2, None, None, None).outcomes(Squares())) == [(n, n**2) for n in range(20)]
    assert (tmp_path / "lost").exists()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address, and the workers' processes."""
    distributed = pytest.importorskip("distributed")
    address, folder = f"tcp://127.0.0.1:{free_port()}", tmp_path_factory.mktemp("dask")

    def start(*arguments):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-m", "dask", *arguments, *local]
        return subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", address.rpartition(":")[2])]
    processes += [start("worker", address, "--nthreads=1", "--no-nanny") for _ in range(3)]
    try:
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(3, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_though_it_loses_a_worker(study, cluster):
    (run, truth), (address, workers) = study, cluster
    victim = next(worker for worker in workers if worker.poll() is None)
    assert run(scheduler=address, progress=lambda done: done > 0.2 and victim.kill()) == truth
    assert victim.wait() == -signal.SIGKILL


def test_a_cluster_that_lacks_a_package_says_so(cluster):
    class Foreign:
        batches, fingerprint, needs_processes = 3, "foreign", True

        def run(self, batch):
            raise ModuleNotFoundError("No module named 'multiscale'")

    with pytest.raises(InputError, match="is the same railscale installed"):
        list(Workers(None, cluster[0], None, None).outcomes(Foreign()))


def test_an_unreachable_scheduler_is_named():
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=f"{address}: cannot reach a Dask scheduler"):
        robustness(load_case("starter"), scheduler=address)
