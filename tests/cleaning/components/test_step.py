"""The learned step: blocks do not show, and any choice can be applied later."""

import mne
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_tfbss import TFBSS
from mne_tfbss._core.sample import Sample
from mne_tfbss.cleaning.components._fitting import fit_components
from mne_tfbss.cleaning.components._subtraction import ComponentRemoval
from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="module")
def learned():
    """Learn from drifting EEG with an ECG lead, and a bad channel that is huge."""
    eeg = make_eeg(16, 60.0, l_freq=None, artifacts=["blink", "ecg", "muscle"], rng=7)
    data = np.vstack([eeg.raw.get_data() + 0.01, eeg.sources[1]])
    data[5] *= 1e6
    info = mne.create_info([*eeg.raw.ch_names, "ECG"], 250.0, ["eeg"] * 16 + ["ecg"])
    info["bads"] = [info["ch_names"][5]]
    ica, _, stats = fit_components(Sample([data], info))
    assert all(ica.labels_[kind] for kind in ("eog", "ecg", "muscle"))
    step = ComponentRemoval.build(ica, stats, info["ch_names"])
    return ica, stats, info["ch_names"], data, step, step.correction(data, 0)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 7500))
def test_the_cut_into_blocks_does_not_show(learned, start):
    *_, data, step, whole = learned
    assert step.reach.back <= 14 * 250
    block = step.correction(data[:, start : start + 2 * step.reach.back + 900], start)
    core = whole[:, start + step.reach.back :][:, :900]
    assert_allclose(
        block[:, step.reach.back : -step.reach.back], core, atol=1e-6 * whole.max()
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 300), st.integers(0, 100))
@example(1, 0)
def test_a_block_of_any_length_gets_a_sane_correction(learned, length, offset):
    *_, data, step, whole = learned
    correction = step.correction(data[:, 4000 : 4000 + length], offset)
    assert correction.shape == (17, length)
    assert np.abs(correction).max() < np.abs(whole).max()
    assert not correction[[5, 16]].any()


def test_overruling_needs_no_data(learned):
    ica, stats, names, data, _, whole = learned
    parts = []
    for kind in ("eog", "ecg"):
        chosen = ica.copy()
        chosen.exclude = [i for i in ica.exclude if i not in ica.labels_[kind]]
        spared = ComponentRemoval.build(chosen, stats, names).correction(data, 0)
        parts.append(whole - spared)
    blinks, beats = (part[names.index("Fp1")] for part in parts)
    truth = make_eeg(16, 60.0, l_freq=None, artifacts=["blink"], rng=7).sources[0]
    assert np.corrcoef(blinks, truth)[0, 1] > 0.95
    assert abs(np.corrcoef(beats, data[16])[0, 1]) > 0.8


def test_the_heart_is_masked_where_its_lead_is_missing(learned):
    ica, stats, names, data, _, whole = learned
    correction = ComponentRemoval.build(ica, stats, names[:16]).correction(data[:16], 0)
    assert np.linalg.norm(correction - whole[:16]) < 0.3 * np.linalg.norm(whole)


@pytest.mark.parametrize(("rank", "expected"), [(150, 96), (20, 20)])
def test_many_channels_get_fewer_components(rank, expected):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((150, rank)) @ rng.standard_normal((rank, 2000))
    sample = Sample([1e-6 * data], mne.create_info(150, 100.0, "eeg"))
    ica = fit_components(sample, TFBSS(tol=1.0))[0]
    assert ica.n_components_ == expected
