"""Files are cleaned in blocks, and whatever stops that leaves nothing behind."""

import multiprocessing
import os
import shutil
import signal
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mne_tfbss
from mne_tfbss import Cleaner
from mne_tfbss._core import blocks
from mne_tfbss.batch import _source, clean_files
from mne_tfbss.batch.ledger._resuming import run_job
from mne_tfbss.batch.outputs import _brainvision, _fif


@given(cuts=st.sets(st.integers(1, 999), max_size=5), dated=st.booleans())
def test_blocks_of_any_size_are_written_whole(tmp_path_factory, cuts, dated):
    data = np.arange(3000.0).reshape(3, -1) * [[1e-6], [1], [1]]
    info = mne.create_info(["a,b", "rate", "trigger"], 100.0, ["eeg", "misc", "stim"])
    raw = mne.io.RawArray(np.zeros_like(data), info, 317)
    raw.set_meas_date(1e9 if dated else None)
    raw.set_annotations(mne.Annotations(2, 1, "Stimulus/S  1"))
    parts, folder = np.split(data, sorted(cuts), axis=1), tmp_path_factory.mktemp("w")
    _fif.write_raw(folder / "a_raw.fif", raw, iter(parts), {}, bids=False)
    _brainvision.write_samples(folder / "a.vhdr", raw, parts)
    marks = [(2, 1, "Stimulus/S  1")]
    _brainvision.write_markers(folder / "a.vhdr", marks, 100, raw.info["meas_date"])
    for name in ("a_raw.fif", "a.vhdr"):
        written = mne.io.read_raw(folder / name, verbose="error")
        assert_allclose(written.get_data(), data, rtol=1e-7)
        assert_array_equal(written.get_data([1, 2]), data[1:])
        assert (written.ch_names, written.info["meas_date"]) == (
            raw.ch_names,
            raw.info["meas_date"],
        )
        assert written.annotations.onset - written.first_time == pytest.approx(2)
        assert list(written.annotations.description) == ["Stimulus/S  1"]


def test_a_skip_at_the_very_end_keeps_its_samples(tmp_path):
    raw = mne.io.RawArray(np.zeros((1, 500)), mne.create_info(1, 100.0, "eeg"))
    raw.annotations.append(3, 2, "BAD_ACQ_SKIP")
    _fif.write_raw(tmp_path / "a_raw.fif", raw, iter([raw.get_data()]), {}, bids=False)
    (written,) = map(mne.io.read_raw, tmp_path.iterdir())
    assert (written.n_times, written.annotations) == (500, raw.annotations)


@pytest.mark.slow
def test_joined_runs_stream_as_they_clean_in_memory(
    write, out, simulate, monkeypatch, small_splits
):
    source = write(raw=mne.concatenate_raws([simulate().raw.copy() for _ in "ab"]))
    expected = mne_tfbss.clean(mne.io.read_raw(source, preload=True))[0]
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 16 * 2000)
    monkeypatch.delattr(mne.io.BaseRaw, "load_data")
    with small_splits():
        (row,) = clean_files(source, out, n_jobs=2, report=False)
    cleaned = mne.io.read_raw(row["cleaned"])
    assert len(cleaned.filenames) > 1
    assert_allclose(cleaned.get_data(), expected.get_data(), rtol=1e-6, atol=1e-11)
    assert cleaned.annotations == expected.annotations


def assert_fails_cleanly(source, out, cause):
    with pytest.warns(RuntimeWarning, match="failed"):
        (row,) = clean_files(source, out, steps="hum", report=False)
    assert cause in row["cause"]
    assert {path.stem for path in out.iterdir()} == {
        ".mne-tfbss",
        "overview",
        "settings",
    }
    assert not list(out.rglob("*.fif"))


def test_nan_near_the_end_of_a_long_file(write, out):
    data = np.random.default_rng(0).normal(scale=1e-5, size=(2, 3600 * 32))
    data[1, -40:] = np.nan
    raw = mne.io.RawArray(data, mne.create_info(["Fz", "Cz"], 32.0, "eeg"))
    assert_fails_cleanly(write(raw=raw), out, "NaN or infinite values in Cz, from 3598")


def test_a_disk_that_fills_and_then_has_room(write, out):
    resource, source = pytest.importorskip("resource"), write()
    clean_files(source, out.with_name("kernels cached"), steps="hum", report=False)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        assert_fails_cleanly(source, out, "larger than the disk or a limit")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert clean_files(source, out, steps="hum", report=False)[0]["status"] == "cleaned"


def test_what_cannot_succeed_is_refused_at_once(write, out, monkeypatch):
    wide = mne.io.RawArray(np.zeros((1025, 9)), mne.create_info(1025, 100.0, "seeg"))
    monkeypatch.delattr(_source, "fingerprint")  # which would read all of a huge file
    assert_fails_cleanly(write(raw=wide), out, "the limit is 1024")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    assert_fails_cleanly(write(), out, "the disk has 0 MB free")


@pytest.mark.parametrize("change", ["replace", "cut", "delete"])
def test_an_input_that_changes_after_the_fit(write, out, monkeypatch, change):
    def fit_and_change(*args):
        cleaner = fit(*args)
        if change == "replace":
            times = source.stat()
            os.utime(write(seed=1), ns=(times.st_atime_ns, times.st_mtime_ns))
        elif change == "cut":
            os.truncate(source, 60_000)
        else:
            source.unlink()
        return cleaner

    source, fit = write(), Cleaner.fit
    monkeypatch.setattr(Cleaner, "fit", fit_and_change)
    assert_fails_cleanly(source, out, "has changed during its cleaning")


def test_a_file_that_is_still_being_copied(write, out, monkeypatch):
    def grow(inst, settings):
        with source.open("ab") as file:
            file.write(b"more")

    source = write("a.edf")
    monkeypatch.setattr(_source, "prepare_channels", grow)
    assert_fails_cleanly(source, out, "a.edf is still being written")


@pytest.mark.skipif(os.name != "posix", reason="forks")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_kill_in_mid_file_is_resumed(write, out, monkeypatch):
    def die_halfway(job, on_step):
        def watch(step):
            if job.name == "b" and step == "cleaning, 100%":
                os.kill(os.getpid(), signal.SIGKILL)

        return run_job(job, watch)

    sources = [write("a_raw.fif"), write("b_raw.fif")]
    options = {"steps": "hum", "report": False}
    with monkeypatch.context() as patch:
        patch.setattr("mne_tfbss.batch._schedulers.run_job", die_halfway)
        patch.setattr(blocks, "BLOCK_VALUES", 16 * 2000)
        fork = multiprocessing.get_context("fork")
        child = fork.Process(target=clean_files, args=(sources, out), kwargs=options)
        child.start()
        child.join()
    assert child.exitcode == -signal.SIGKILL
    assert list(out.rglob("b_raw.fif")) and not list(out.glob("b*"))
    rows = clean_files(sources, out, **options)
    assert [row["status"] for row in rows] == ["skipped", "cleaned"]
    assert not list(out.glob(".mne-tfbss/*/new"))
