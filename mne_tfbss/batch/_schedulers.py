"""Run jobs in this process, in joblib's workers, or on a Dask cluster."""

import asyncio
import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import joblib

from .._core.checks import import_extra
from .._core.log import logger
from ._job import Job, Outcome, explain
from .ledger._resuming import record_failure, run_job

# Takes the jobs, and a function to tell what the current one is doing, if known.
Runner = Callable[[Sequence[Job], Callable[[str], None]], Iterator[Outcome]]

_CONNECT_SECONDS = 5
_WORKER_DIED = (
    "The worker process died on this recording, most often for want of memory. "
    "Use fewer workers, or give each more memory."
)


@contextmanager
def open_runner(n_jobs: int, scheduler: Any) -> Iterator[Runner]:
    """Yield a function that runs jobs, and yields their outcomes as they end."""
    if scheduler is None:
        yield partial(_run_locally, n_jobs)
        return
    distributed = import_extra("distributed", "dask", "Running on a Dask cluster")
    if isinstance(scheduler, distributed.Client):
        yield partial(_run_on_dask, scheduler)
        return
    if not isinstance(scheduler, str):
        raise TypeError(
            "scheduler must be an address or a distributed.Client, such as "
            f"cluster.get_client(), got {type(scheduler).__name__}."
        )
    try:
        # In a thread, since a notebook's own already runs an event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _greet(scheduler)).result()
        client = distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except Exception as error:  # another kind of server may answer with anything
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler} within {_CONNECT_SECONDS} s. "
            "Check that it runs, and that the address has the form tcp://host:port."
        ) from error
    with client:
        yield partial(_run_on_dask, client)


async def _greet(address: str) -> None:
    """Try an address: a Client waits for ever on a port that is open but silent."""
    from distributed import Security
    from distributed.comm import connect

    async with asyncio.timeout(_CONNECT_SECONDS):
        comm = await connect(address, **Security().get_connection_args("client"))
        await comm.close()


def _run_locally(
    n_jobs: int, jobs: Sequence[Job], on_step: Callable[[str], None]
) -> Iterator[Outcome]:
    with joblib.parallel_config("loky"):  # in a daemon it can start no process
        n_workers = joblib.effective_n_jobs(min(n_jobs, len(jobs)))
    # Cores beyond the number of recordings work within those.
    jobs = [replace(job, n_threads=n_jobs // n_workers) for job in jobs]
    jobs[:1] = [
        replace(job, tells_of_compiling=logger.isEnabledFor(logging.INFO))
        for job in jobs[:1]
    ]
    if n_workers == 1:
        yield from (run_job(job, on_step) for job in jobs)
        return
    waiting = {job.name: job for job in jobs}
    n_suspects = 0
    while waiting:
        # A dying worker takes the whole pool with it. Those jobs that may have been
        # running then go one at a time, so that only the guilty one fails.
        batch = list(waiting.values())[: 1 if n_suspects else None]
        try:
            for outcome in _run_in_pool(n_workers, batch):
                del waiting[outcome.name]
                yield outcome
        except BrokenExecutor:
            if not n_suspects:
                n_suspects = n_workers
                continue
            yield record_failure(waiting.pop(batch[0].name), _WORKER_DIED)
        n_suspects = max(0, n_suspects - 1)


def _run_in_pool(n_jobs: int, jobs: Sequence[Job]) -> Iterator[Outcome]:
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        run = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    return run(joblib.delayed(run_job)(job) for job in jobs)


def _run_on_dask(
    client: Any, jobs: Sequence[Job], on_step: Callable[[str], None]
) -> Iterator[Outcome]:
    if not client.nthreads():
        logger.info("The Dask cluster has no worker yet; waiting for one")
    # Dask blames every task that waits at a dead worker, so each gets a try alone.
    suspects = []
    for job, outcome in _submit(client, jobs):
        if outcome is None:
            suspects.append(job)
        else:
            yield outcome
    for suspect in suspects:
        for job, outcome in _submit(client, [suspect]):
            yield outcome or record_failure(job, _WORKER_DIED)


def _submit(client: Any, jobs: Sequence[Job]) -> Iterator[tuple[Job, Outcome | None]]:
    """Yield each job as it ends, without an outcome if its worker died."""
    from distributed import Event, KilledWorker, as_completed

    waiting = {}
    for job in jobs:
        key = f"clean-{uuid.uuid4().hex}"
        waiting[client.submit(_run_once, run_job, job, key, key=key)] = job
    try:
        for future in as_completed(waiting, loop=client.loop):
            job = waiting.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = None
            except Exception as error:
                cause = f"The Dask cluster could not run it: {explain(error)}"
                outcome = record_failure(job, cause)
            # Or Dask would compute it again if the worker that holds it is lost.
            future.release()
            Event(future.key, client).clear()
            yield job, outcome
    finally:
        for future in waiting:
            future.release()


def _run_once(run: Callable[[Job], Outcome], job: Job, key: str) -> Outcome | None:
    """Decline a second start: Dask would let one job kill worker after worker."""
    from distributed import Event

    if (started := Event(key)).is_set():
        return None
    started.set()
    return run(job)
