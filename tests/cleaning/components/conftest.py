"""Simulated and real recordings for the tests of labelling and removal."""

import mne
import pytest

from mne_tfbss import remove_artifacts
from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="package")
def eeg():
    """Simulate every kind of artifact at once; the tests must not change it."""
    artifacts = ["blink", "ecg", "muscle", "line_noise", "ch_noise"]
    return make_eeg(32, 60.0, artifacts=artifacts, rng=7)


@pytest.fixture(scope="package")
def result(eeg):
    """Clean that recording once; the tests must not change this either."""
    return remove_artifacts(eeg.raw)


@pytest.fixture
def read(recording):
    def read_raw(name):
        reader = mne.io.read_raw_egi if name.endswith(".raw") else mne.io.read_raw
        with mne.use_log_level("error"):
            return reader(recording(name), preload=True)

    return read_raw
