"""``n_jobs`` means what it means in MNE."""

import multiprocessing
import threading
import time

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mne_tfbss._core.parallel import count_jobs, map_threads, meanwhile


def run_together(n_tasks, n_jobs):
    """Finish only if all the tasks run at once."""
    barrier = threading.Barrier(n_tasks, timeout=20)
    options = {"total": n_tasks, "description": "Waiting", "n_jobs": n_jobs}
    return sorted(map_threads(lambda _: barrier.wait(), range(n_tasks), **options))


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_none_is_one_unless_joblib_is_configured(backend):
    assert count_jobs(None) == 1
    with joblib.parallel_config(backend, n_jobs=3):
        assert (count_jobs(None), count_jobs(1)) == (3, 1)
        assert run_together(3, None) == [0, 1, 2]


def test_negative_numbers_count_back_from_all_cores(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    assert [count_jobs(n) for n in (-1, -3, -20)] == [8, 6, 1]
    with joblib.parallel_config(n_jobs=-2):
        assert count_jobs(None) == 7


@pytest.mark.parametrize("n_jobs", [1, 2, 4])
def test_tasks_are_drawn_only_a_little_ahead_of_a_slow_consumer(n_jobs):
    tasks = iter(range(50))
    results = map_threads(abs, tasks, total=50, description="", n_jobs=n_jobs)
    assert [next(results), next(results)] == [0, 1]
    time.sleep(0.02)
    assert next(tasks) <= 2 + 2 * n_jobs


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_call_beside_the_body_needs_a_second_core(n_jobs):
    with meanwhile(threading.get_ident, n_jobs=n_jobs) as result:
        assert (result() == threading.get_ident()) == (n_jobs == 1)


def test_a_daemon_process_uses_threads(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert run_together(2, 2) == [0, 1]


def test_blas_gets_its_threads_back_in_whatever_order_maps_end():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info()]

    with threadpool_limits(2):
        before = threads()
        maps = [
            map_threads(abs, [1, 2], total=2, description="", n_jobs=1) for _ in "ab"
        ]
        assert [next(each) for each in maps] == [1, 1]
        for each in maps:
            each.close()
        assert threads() == before
