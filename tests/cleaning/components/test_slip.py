"""Blinks whose map moves during a recording."""

import dataclasses

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import Cleaner, read_cleaner
from mne_tfbss._core import sample
from mne_tfbss.cleaning._interface import pipeline_of
from mne_tfbss.cleaning.components._subtraction import ComponentRemoval
from mne_tfbss.cleaning.components.eog import _following
from mne_tfbss.simulation import make_eeg


def slipped(eeg, share):
    """Change the blinks' map by a fifth, after some share of the recording."""
    blinks, usual = eeg.sources[0], eeg.patterns[:, 0]
    late = blinks * (np.arange(len(blinks)) > share * len(blinks))
    change = np.random.default_rng(0).standard_normal(len(usual))
    change *= 0.2 * np.linalg.norm(usual) / np.linalg.norm(change)
    data = eeg.clean.get_data() + np.outer(usual, blinks) + np.outer(change, late)
    return mne.io.RawArray(data, eeg.raw.info), late, change


@pytest.mark.slow
def test_a_moving_map_is_followed(tmp_path):
    eeg = make_eeg(16, 300.0, sfreq=128.0, artifacts=["blink"], rng=3)
    assert (
        pipeline_of(Cleaner(steps=["components"]).fit(eeg.raw))
        .steps["components"]
        .stats.slip
        is None
    )

    raw, late, change = slipped(eeg, 0.75)
    brain, data = eeg.clean.get_data(), raw.get_data()
    Cleaner(steps=["components"]).fit(raw).save(tmp_path / "a-cleaner.h5")
    cleaner = read_cleaner(tmp_path / "a-cleaner.h5")
    error = cleaner.apply(raw.copy()).get_data() - brain
    for course in (eeg.sources[0] - late, late):
        left = np.linalg.norm(error @ course) / (course @ course)
        assert left < np.linalg.norm(change) / 3

    ica, stats = cleaner.estimator_, pipeline_of(cleaner).steps["components"].stats
    step, rigid = (
        ComponentRemoval.build(ica, each, raw.ch_names)
        for each in (stats, dataclasses.replace(stats, slip=None))
    )
    # It acts only on pulses, and the brain has a few small ones.
    extra = step.correction(brain, 0) - rigid.correction(brain, 0)
    assert np.mean(np.abs(extra) > 1e-8) < 0.02
    assert np.linalg.norm(extra) < 0.01 * np.linalg.norm(brain)
    whole, margin = step.correction(data, 0), step.reach.back
    for start in range(30001, 36000, 151):
        stop = start + 2 * margin + 200
        part = step.correction(data[:, start:stop], start)[:, margin:-margin]
        assert_allclose(part, whole[:, start + margin : stop - margin], atol=1e-10)

    ica.exclude = []
    assert_array_equal(cleaner.apply(raw.copy()).get_data(), data)


def share_left_after_a_slip(seed):
    """Clean blinks whose map changes by a fifth for the last three minutes."""
    eeg = make_eeg(16, 900.0, sfreq=128.0, artifacts=["blink"], rng=seed)
    raw, late, _ = slipped(eeg, 0.8)
    brain, usual = eeg.clean.get_data(), eeg.patterns[:, 0]
    error = Cleaner(steps=["components"]).fit(raw).apply(raw).get_data() - brain
    return np.linalg.norm(error @ late) / (late @ late) / np.linalg.norm(usual)


@pytest.mark.slow
def test_blinks_go_after_a_sudden_slip():
    assert share_left_after_a_slip(1) < 0.1


@pytest.mark.slow
def test_a_slip_that_the_sample_shows_is_measured_beyond_it(monkeypatch):
    monkeypatch.setattr(sample, "_SECONDS", (180.0, 180.0))
    followed = share_left_after_a_slip(3)
    monkeypatch.setattr(_following, "_WORTH_READING", np.inf)
    assert followed < min(0.1, 0.8 * share_left_after_a_slip(3))
