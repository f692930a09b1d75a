"""Run batches on a Dask cluster. Its client is used directly, because joblib waits for ever for a task that erred."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from multiscale.errors import InputError

CONNECTING_S = 4
PATIENCE = 5  # times that long, for workers to come back
QUEUED = 4  # batches for each thread of the cluster


def run_on_cluster(
    address: str, task: Callable[[bytes, int], Any], work: bytes, batches: Iterator[int]
) -> Iterator[Any]:
    """Raises `ConnectionError` if a second try may help, and else `InputError`."""
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            shared = client.submit(bytes, work)
            pending: set[Any] = set()
            while True:
                room = QUEUED * max(1, sum(client.nthreads().values())) - len(pending)
                pending |= {client.submit(task, shared, batch, pure=False) for batch in islice(batches, max(0, room))}
                if not pending:
                    return
                done = _first_done(client, pending, address)
                pending -= done
                yield from client.gather(list(done))
        except Exception as error:
            # What a closed client raises differs between Dask's versions, and may be a bare Exception.
            if isinstance(error, KilledWorker | OSError) or client.status != "running":
                raise ConnectionError from error
            if not isinstance(error, ImportError | RuntimeError):
                raise
            cause = "the cluster cannot run this; is the same railscale installed for the scheduler and all workers?"
            raise InputError(f"{cause} It says: {str(error).strip()[:200]}", address) from None


def _first_done(client: Any, pending: set[Any], address: str) -> set[Any]:
    from distributed import wait

    idle = 0
    while idle < PATIENCE:
        try:
            with client.as_current():
                return set(wait(pending, timeout=CONNECTING_S, return_when="FIRST_COMPLETED").done)
        except TimeoutError:
            idle = 0 if client.nthreads() else idle + 1
    raise InputError("all workers are lost; start some, and run this again to resume", address)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask; install it with: pip install "railscale[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECTING_S, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = "cannot reach a Dask scheduler here" if isinstance(error, OSError) else "this is no scheduler's address"
        raise InputError(f"{cause}; `dask scheduler` prints its own, such as tcp://HOST:8786", address) from None
    try:
        client.wait_for_workers(1, timeout=CONNECTING_S)
    except TimeoutError:
        client.close()
        raise InputError(f"the scheduler has no workers; start some with `dask worker {address}`", address) from None
    return client
