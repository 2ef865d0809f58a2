"""Blinks whose map moves during a recording."""

import mne
import numpy as np
import pytest

from mne_tfbss import Cleaner, clean
from mne_tfbss.simulation import make_eeg


@pytest.mark.parametrize("seed", [1, 3])
def test_blinks_go_before_and_after_the_cap_slips(seed):
    eeg = make_eeg(16, 300.0, sfreq=128.0, artifacts=["blink"], rng=seed)
    blinks, usual, brain = eeg.sources[0], eeg.patterns[:, 0], eeg.clean.get_data()
    late = blinks * (np.arange(len(blinks)) > 0.75 * len(blinks))
    change = np.random.default_rng(0).standard_normal(len(usual))
    change *= 0.3 * np.linalg.norm(usual) / np.linalg.norm(change)
    data = brain + np.outer(usual, blinks) + np.outer(change, late)
    cleaned, _ = clean(mne.io.RawArray(data, eeg.raw.info), Cleaner(steps="components"))
    for course in (blinks - late, late):
        left = np.linalg.norm((cleaned.get_data() - brain) @ course) / (course @ course)
        assert left < 0.4 * np.linalg.norm(change)
