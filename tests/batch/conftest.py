"""Small recordings with a known blink, and ways to look at an output folder."""

import csv
from contextlib import contextmanager
from functools import cache

import mne
import pytest

from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="session")
def simulate():
    """Return a short simulation for a seed. It is shared, so copy before changing."""
    return cache(lambda seed=0: make_eeg(16, 40.0, sfreq=128.0, rng=seed))


@pytest.fixture
def write(tmp_path, simulate):
    """Write a recording under ``tmp_path / "in"``, in the format of its name."""

    def write(name="a_raw.fif", seed=0, raw=None):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        raw = simulate(seed).raw if raw is None else raw
        if path.suffix == ".fif":
            raw.save(path, overwrite=True, verbose="error")
        else:
            mne.export.export_raw(path, raw, overwrite=True, verbose="error")
        return path

    return write


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="session")
def read_tsv():
    def read(path):
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file, delimiter="\t"))

    return read


@pytest.fixture(scope="session")
def snapshot():
    """Map the files of a folder, but for the overview, to their time and content."""

    def take(folder):
        return {
            path.relative_to(folder).as_posix(): (
                path.stat().st_mtime_ns,
                path.read_bytes(),
            )
            for path in folder.rglob("*")
            if path.is_file()
            and ".mne-tfbss" not in path.parts
            and path.stem != "overview"
        }

    return take


@pytest.fixture
def small_splits(monkeypatch):
    """Make FIF files split at some 300 kB of samples, as they do at 2 GB."""
    save = mne.io.BaseRaw.save

    @contextmanager
    def splitting():
        with monkeypatch.context() as patch:
            patch.setattr(
                mne.io.BaseRaw,
                "save",
                lambda *args, **options: save(*args, **options, split_size=1_350_000),
            )
            yield

    return splitting
