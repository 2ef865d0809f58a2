"""The same results from one process, from joblib and from Dask."""

import os
import socket
import time

import mne
import pytest
from joblib.externals.loky import get_reusable_executor
from numpy.testing import assert_allclose

from mne_tfbss import read_bss
from mne_tfbss.batch import _schedulers, clean_files
from mne_tfbss.batch._job import Outcome


@pytest.fixture
def sources(write):
    return [write(f"{seed}_raw.fif", seed) for seed in range(3)]


def assert_as_serial(rows, sources, tmp_path):
    serial = clean_files(sources, tmp_path / "serial", report=False)
    for row, expected in zip(rows, serial, strict=True):
        assert read_bss(row["ica"]).exclude == read_bss(expected["ica"]).exclude
        ours, theirs = (
            mne.io.read_raw(r["cleaned"]).get_data() for r in (row, expected)
        )
        assert_allclose(ours, theirs, rtol=0, atol=1e-11)


@pytest.mark.slow
def test_joblib_agrees_and_outlives_a_dying_worker(
    sources, write, out, tmp_path, monkeypatch
):
    run_job = _schedulers.run_job

    def die_on_one(job):
        if job.name == "fatal":
            os._exit(1)
        return run_job(job)

    fatal = write("fatal_raw.fif")
    try:
        with (
            monkeypatch.context() as patch,
            pytest.warns(RuntimeWarning, match="1 of 4"),
        ):
            patch.setattr(_schedulers, "run_job", die_on_one)
            lost, *rows = clean_files([fatal, *sources], out, report=False, n_jobs=2)
    finally:
        get_reusable_executor(reuse=True).shutdown()
    assert "worker process died" in lost["cause"]
    assert_as_serial(rows, sources, tmp_path)


@pytest.mark.slow
def test_dask_agrees(sources, out, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        rows = clean_files(sources, out, report=False, scheduler=address)
        with distributed.Client(cluster) as client:
            again = clean_files(sources, out, report=False, scheduler=client)
            assert client.status == "running"
    assert [row["status"] for row in rows + again] == 3 * ["cleaned"] + 3 * ["skipped"]
    assert_as_serial(rows, sources, tmp_path)


@pytest.mark.parametrize("silent", [False, True])
def test_an_unreachable_scheduler_is_an_error(out, monkeypatch, silent):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_schedulers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if silent:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="No Dask scheduler answers"):
            clean_files("a.edf", out, scheduler=address)
    assert not out.exists()


@pytest.mark.slow
def test_dask_blames_only_the_recording_that_kills_its_worker(out, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def die_on_one(job):
        time.sleep(0.2)  # until every task waits at this worker
        return os._exit(1) if job.name == "b" else Outcome(job.name, "cleaned")

    monkeypatch.setattr(_schedulers, "run_job", die_on_one)
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        pytest.warns(RuntimeWarning, match="1 of 3 recordings failed: b"),
    ):
        names = ["a.edf", "b.edf", "c.edf"]
        clean_files(names, out, scheduler=cluster.scheduler_address)
