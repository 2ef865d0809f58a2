"""One short recording with a broken electrode, and its cleaning."""

import copy

import numpy as np
import pytest

from mne_tfbss import clean
from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="package")
def _cleaning():
    raw = make_eeg(16, 40.0, sfreq=128.0, artifacts=["blink"], rng=0).raw
    noise = 1e-4 * np.random.default_rng(0).standard_normal(raw.n_times)
    raw.apply_function(lambda _: noise, "C3", verbose="error")
    return raw, *clean(raw, verbose="error")


@pytest.fixture
def raw(_cleaning):
    return _cleaning[0].copy()


@pytest.fixture
def cleaned(_cleaning):
    return _cleaning[1]


@pytest.fixture
def cleaner(_cleaning):
    return copy.deepcopy(_cleaning[2])
