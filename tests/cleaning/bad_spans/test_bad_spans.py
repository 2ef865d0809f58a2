"""What cannot be repaired is found, and no brain signal is taken for it."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_tfbss._core.sample import Sample
from mne_tfbss._core.spans import true_runs
from mne_tfbss.cleaning.bad_spans._step import BadSpans
from mne_tfbss.datasets import corpus

SFREQ = 200
INFO = mne.create_info(8, SFREQ, "eeg")


def calm():
    return 1e-5 * np.random.default_rng(0).normal(size=(8, 60 * SFREQ))


def spans(data, info=INFO):
    found = BadSpans.learn(Sample([data], info)).bad_spans(data, 0)
    return {description: true_runs(mask) for description, mask in found.items()}


@pytest.fixture(scope="module")
def spoilt():
    data = calm()
    data[:, 1000:1400] = 0
    data[:4, 3000:3100] = 2e-3
    data[:, 5000:5400] *= 1e4 * np.hanning(400)
    data[:, 7000] += 5e-3
    data[2, 9000] += 0.7
    return data


def test_each_kind_is_found_where_it_is(spoilt):
    found = spans(spoilt)
    assert found["BAD_flat"] == [(1000, 1400)]
    assert found["BAD_saturation"] == [(3000, 3100)]
    np.testing.assert_allclose(found["BAD_contact"], [(5000, 5400)], atol=SFREQ / 2)
    assert found["BAD_glitch"][-2:] == [(6998, 7004), (8998, 9004)]


@given(st.integers(0, 9000), st.integers(1, 3000))
def test_a_cut_does_not_show(spoilt, start, length):
    lost = BadSpans.learn(Sample([spoilt], INFO))
    whole, part = (
        lost.bad_spans(spoilt, 0),
        lost.bad_spans(spoilt[:, start:][:, :length], start),
    )
    inner = np.s_[lost.reach.back : max(length - lost.reach.back, 0)]
    for description, mask in whole.items():
        found = part.get(description, np.zeros(length, bool))
        np.testing.assert_array_equal(found[inner], mask[start:][:length][inner])


def test_a_recording_that_is_mostly_or_wholly_flat():
    data = calm()
    data[:, 2000:] = 0
    assert spans(data) == {"BAD_flat": [(2000, 12000)]}
    assert spans(0 * data) == {"BAD_flat": [(0, 12000)]}


def test_one_floating_or_railed_electrode_loses_nothing():
    data = calm()
    data[0] *= 3000
    data[1] = 0.1
    assert not spans(data)


def test_a_seizure_on_a_suppressed_coarse_background_is_not_lost():
    data = np.round(calm() / 1.5e-5) * 1e-6
    data[:, 4000:6000] += 600e-6 * np.sin(2 * np.pi * 3 * np.arange(2000) / SFREQ) ** 9
    assert not spans(data)


@pytest.mark.parametrize(
    ("name", "file", "seconds"),
    [
        ("bi2012", "bi2012/subject_01_session_01.npz", (3.5, 5)),
        ("eye_state", "eye_state/EEG Eye State.arff", (0.03, 0.2)),
        ("neonate", "neonate/eeg_burst_eg.edf", (0, 0)),
        ("SZ1", "iiic/SZ_sample1.mat", (0, 0)),
        ("ecog", "ieeg/sample_ecog.edf", (0, 0)),
        ("child_v177", "children/v177.mat", (0, 0)),  # clipped blinks
    ],
)
def test_real_recordings(recording, name, file, seconds):
    recording(file)
    raw = corpus.read_raw(name, download=False).pick("data")
    found = spans(raw.get_data(), raw.info).values()
    total = sum(np.diff(runs).sum() for runs in found) / raw.info["sfreq"]
    assert seconds[0] <= total <= seconds[1]
