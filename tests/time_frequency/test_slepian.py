"""The evolutionary Slepian transform's bandwidth, and its inverse."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal.windows import hann

from mne_tfbss.time_frequency import est_array, inverse_est_array, tfd_array

SLOW, FAST = hann(200) * np.sin(2 * np.pi * np.outer([5, 35], np.arange(200) / 100))


@given(st.integers(3, 80))
def test_the_whole_band_loses_nothing(n_times):
    x = np.random.default_rng(n_times).standard_normal((2, n_times))
    est, _ = est_array(x, 100, bandwidth=50)
    assert_allclose(inverse_est_array(est), x, atol=1e-8)
    assert np.sum(np.abs(est) ** 2) == pytest.approx(np.sum(x**2))


def test_the_inverse_is_what_lies_within_the_bandwidth():
    est, freqs = est_array(SLOW + FAST, 100, bandwidth=20)
    assert_allclose(freqs, np.arange(80) / 4)
    assert_allclose(inverse_est_array(est), SLOW, atol=2e-3)


def test_a_narrow_band_shows_slow_tones_and_no_others():
    slow, fast = tfd_array([SLOW, FAST], 100, "est", bandwidth=10)[0][..., 100]
    assert slow.argmax() * 100 / 512 == pytest.approx(5, abs=1.5)
    assert fast.max() < 0.02 * slow.max()


def test_bad_input():
    with pytest.raises(ValueError, match="bandwidth must lie in"):
        est_array(SLOW, 100, bandwidth=60)
    with pytest.raises(ValueError, match="NaN"):
        est_array([1, np.nan], 100)
    with pytest.raises(ValueError, match="has no inverse"):
        inverse_est_array(np.ones((3, 4)))
    with pytest.raises(ValueError, match='applies only to "est"'):
        tfd_array(SLOW, 100, "mst", bandwidth=10)
