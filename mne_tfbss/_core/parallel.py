"""Run independent tasks on threads; kernels, BLAS and FFTs release the GIL."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from numbers import Integral
from typing import TypeVar

import joblib
import scipy.linalg  # noqa: F401  (loads its BLAS before _thread_pools looks)
from threadpoolctl import ThreadpoolController

from .log import progress_bar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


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

    ``tasks`` is drawn only a little ahead and by one thread at a time, so it may
    be a generator that reads from a file.
    """
    run = joblib.Parallel(
        count_jobs(n_jobs), backend="threading", return_as="generator", batch_size=1
    )
    with _thread_pools().limit(limits=1), progress_bar(total, description) as bar:
        for result in run(joblib.delayed(function)(task) for task in tasks):
            bar.update()
            yield result


@cache
def _thread_pools() -> ThreadpoolController:
    """Scan the loaded libraries once: it takes as long as a small transform."""
    return ThreadpoolController()
