"""Distributions of MNE's objects stay level to their ends, and mix with MNE's own."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mne_tfbss import compute_tfd
from mne_tfbss._core.continuation import continue_signal
from mne_tfbss.time_frequency import tfd_array


def as_epochs(data, sfreq=128.0):
    return mne.EpochsArray(1e-5 * data, mne.create_info(1, sfreq, "eeg"), tmin=-0.5)


def tones(count, freq=10):
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (count, 1, 1))
    return np.sin(2 * np.pi * freq * np.arange(192) / 128 + phases)


@pytest.mark.parametrize(
    "method", ["lo-adtfd", "adtfd", "embd", "swvd", "wvd", "mst", "est"]
)
def test_a_steady_tone_stays_level(method):
    tfr = compute_tfd(as_epochs(tones(4)), method, fmax=32).average()
    course = tfr.get_data(fmin=8, fmax=12).sum(axis=(0, 1))
    assert_allclose(course, course.mean(), rtol=0.05)


def test_a_tone_stays_level_beside_a_bad_span():
    raw = mne.io.RawArray([np.sin(np.arange(640))], mne.create_info(1, 64.0, "eeg"))
    tfr = compute_tfd(raw.set_annotations(mne.Annotations(4, 1, "bad")), "embd")
    course = tfr.data[0].max(axis=0)
    assert_allclose(course[np.isfinite(course)], np.nanmean(course), rtol=0.01)


def test_a_rhythm_that_waxes_and_wanes_answers_no_event():
    noise = np.random.default_rng(0).standard_normal((300, 1, 400))
    alpha = lfilter([1], [1, -1.9 * np.cos(1), 0.95**2], noise)[..., -96:]
    tfr = compute_tfd(as_epochs(alpha, 64.0), "embd").average()
    course = tfr.get_data(fmin=8, fmax=13).sum(axis=(0, 1))
    assert_allclose(course, course.mean(), rtol=0.2)


def test_the_published_edges_fade():
    course = tfd_array(tones(1)[0, 0], 128, "embd")[0].max(axis=0)
    assert course[0] < 0.2 * course[96]
    with pytest.raises(ValueError, match="edges must be one of"):
        tfd_array(np.ones(9), 128, edges="mirror")


@settings(max_examples=15)
@given(st.floats(0.3, 2.8), st.floats(0, 6), st.sampled_from([1e-13, 1.0]))
def test_a_tone_is_continued_as_itself(speed, phase, unit):
    tone = unit * np.sin(speed * np.arange(-30, 240) + phase)
    assert_allclose(continue_signal(tone[30:-40], 30, 40), tone, atol=0.05 * unit)


@given(st.lists(st.sampled_from([0.0, 1.0, -3.0]), min_size=1, max_size=40))
def test_any_signal_is_continued_within_bounds(values):
    assert np.abs(continue_signal(np.array(values), 700, 700)).max() < 1e3


def test_logarithms_of_zero_name_the_remedy():
    tfr = compute_tfd(as_epochs(tones(1)), fmax=32).average()
    tfr.copy().apply_baseline((None, 0), "mean")
    advice = pytest.warns(RuntimeWarning, match='use mode="percent"')
    with advice, np.errstate(all="ignore"):
        tfr.apply_baseline((None, 0), "logratio")


def test_fresh_and_saved_averages_mix(tmp_path):
    fresh = compute_tfd(as_epochs(tones(2)), "est", fmax=32).average()
    fresh.save(tmp_path / "a-tfr.h5")
    saved = mne.time_frequency.read_tfrs(tmp_path / "a-tfr.h5")
    for pair in ([fresh, saved], [saved, fresh]):
        assert_allclose(mne.grand_average(pair).data, fresh.data)
