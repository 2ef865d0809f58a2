"""Run independent tasks on threads; kernels, BLAS and FFTs release the GIL."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from numbers import Integral
from typing import TypeVar

import joblib
import scipy.linalg  # noqa: F401  (loads its BLAS before _thread_pools looks)
from threadpoolctl import ThreadpoolController

from .log import progress_bar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class _SharedLimit:
    """Hold BLAS to one thread while anyone asks, in whatever order they end.

    A limit is the whole process's, and each of threadpoolctl's own puts back what it
    found: perhaps another one that has ended since.
    """

    def __init__(self) -> None:
        self._lock, self._limit, self._n_holders = threading.RLock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_holders:
                self._limit.enter_context(_thread_pools().limit(limits=1))
            self._n_holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_holders -= 1
            if not self._n_holders:
                self._limit.close()


_ONE_BLAS_THREAD = _SharedLimit()


def count_jobs(n_jobs: int | None) -> int:
    """Resolve ``n_jobs`` as MNE does: -1 is every core, and None is one.

    Inside ``joblib.parallel_config``, None is the number given there.
    """
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a positive integer, or -1 for every core, got {n_jobs!r}."
        )
    # Not effective_n_jobs, which counts processes: a daemon may start only threads.
    count = int(joblib.Parallel().n_jobs if n_jobs is None else n_jobs)
    return count if count > 0 else max(1, joblib.cpu_count() + 1 + count)


def map_threads(
    function: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    *,
    total: int,
    description: str,
    n_jobs: int | None,
) -> Iterator[_Result]:
    """Yield ``function(task)`` in order, with a progress bar.

    ``tasks`` is drawn by the calling thread, and only a little ahead of the results
    that it has taken, so it may be a generator that reads from a file.
    """
    count = count_jobs(n_jobs)
    results = map(function, tasks) if count == 1 else _map_ahead(function, tasks, count)
    with _ONE_BLAS_THREAD, progress_bar(total, description) as bar:
        for result in results:
            bar.update()
            yield result


@contextmanager
def meanwhile(
    function: Callable[[], _Result], *, n_jobs: int
) -> Iterator[Callable[[], _Result]]:
    """Call a function beside the body, or before it if there is only one core.

    What this yields waits for the result.
    """
    if n_jobs == 1:
        result = function()
        yield lambda: result
    else:
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(function).result


def _map_ahead(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], count: int
) -> Iterator[_Result]:
    """Unlike joblib, pause for a slow consumer, or results would pile up."""
    pool = ThreadPoolExecutor(count)
    pending: deque[Future[_Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > count + count // 2:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _thread_pools() -> ThreadpoolController:
    """Scan the loaded libraries once: it takes as long as a small transform."""
    return ThreadpoolController()
