"""The aperiodic background, against noise whose spectrum is known."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import welch

from mne_tfbss.time_frequency._background import estimate_background

SFREQ = 160.0
FREQS = np.array([2.0, 3.3, 6.0, 10.0, 14.0, 20.0, 35.0, 50.0])
SPECTRA = {
    "white": np.ones_like,
    "pink": lambda f: 1 / f,
    "steep": lambda f: f**-4.0,
    "knee": lambda f: 1 / (1 + (f / 10) ** 4),
    "floor": lambda f: f**-3.0 + 1e-3,
}


def noise(density, seconds=60, sfreq=SFREQ):
    """Four channels, cut from longer ones so that their ends do not meet."""
    n_times = round(seconds * sfreq)
    freqs = np.fft.rfftfreq(4 * n_times, 1 / sfreq)
    gains = np.r_[0, np.sqrt(density(freqs[1:]) * sfreq / 2)]
    white = np.random.default_rng(0).standard_normal((4, 4 * n_times))
    return np.fft.irfft(np.fft.rfft(white) * gains)[:, :n_times]


def bump(freqs, center, width):
    return np.exp(-0.5 * ((freqs - center) / width) ** 2)


def decibels(background, density, freqs=FREQS):
    return 10 * np.log10(background(freqs) / density(freqs)).mean(axis=0)


@pytest.mark.parametrize("density", SPECTRA.values(), ids=SPECTRA)
def test_recovers_and_whitens_a_known_spectrum(density):
    data = noise(density)
    background = estimate_background([data], SFREQ)
    assert_allclose(decibels(background, density), 0, atol=1)
    white = background.whiten(data)
    assert_allclose(white.std(axis=1), 1, atol=0.05)
    assert np.abs(white).max() < 5.5
    power = welch(white, SFREQ, nperseg=80)[1].mean(axis=0)[2:-1]
    assert_allclose(power * SFREQ / 2, 1, atol=0.2)


def test_ignores_alpha_its_harmonic_and_the_mains():
    def density(f):
        peaks = 100 * bump(f, 10, 1) + 5 * bump(f, 20, 2) + 1e3 * bump(f, 50, 0.1)
        return (1 + peaks) / f

    background = estimate_background([noise(density)], SFREQ)
    assert_allclose(decibels(background, SPECTRA["pink"]), 0, atol=1)


def test_ignores_a_broad_peak_in_a_few_seconds_at_a_low_rate():
    data = noise(lambda f: (1 + 30 * bump(f, 10, 1)) / f, 8, 32.0)
    error = decibels(estimate_background([data], 32.0), SPECTRA["pink"], FREQS[:4])
    assert_allclose(error, 0, atol=3)


def test_ignores_sparse_spikes_and_keeps_them_in_place():
    data = noise(SPECTRA["pink"])
    data[:, 500::1100] += 200
    background = estimate_background([data], SFREQ)
    assert_allclose(decibels(background, SPECTRA["pink"]), 0, atol=0.7)
    assert_array_equal(background.whiten(data)[:, :1000].argmax(axis=1), 500)


def test_follows_filters():
    data = mne.filter.filter_data(noise(SPECTRA["pink"], sfreq=500.0), 500, 5, 70)
    data = mne.filter.notch_filter(data, 500, 50, notch_widths=2)
    background = estimate_background([data], 500.0)
    passed = np.array([6.0, 10, 30, 45, 60])
    assert_allclose(decibels(background, SPECTRA["pink"], passed), 0, atol=1)
    stopped = np.array([1.5, 50, 150])
    assert (decibels(background, SPECTRA["pink"], stopped) < -20).all()
    # Each edge lies in its filter's transition band.
    assert (background.passband >= [3, 70]).all()
    assert (background.passband <= [5, 87.5]).all()


def test_pools_epochs_and_skips_gaps():
    data = noise(SPECTRA["steep"])
    data[:, 1000:1100] = np.nan
    background = estimate_background(np.split(data, 60, axis=1), SFREQ)
    assert_allclose(decibels(background, SPECTRA["steep"], FREQS[2:]), 0, atol=0.7)


def test_flat_missing_and_short_data_are_unknown():
    data = noise(SPECTRA["pink"], 10)
    data[1], data[2] = 3.0, np.nan
    background = estimate_background([data], SFREQ)
    assert_array_equal(background.known, [True, False, False, True])
    assert_array_equal(np.isfinite(background(10.0)), background.known)
    for n_times in (1, 20, 60):
        assert not estimate_background([data[:, :n_times]], SFREQ).known.any()


@given(st.integers(2, 6), st.integers(60, 400))
def test_a_few_short_epochs_are_enough(n_epochs, n_times):
    data = noise(SPECTRA["white"], 15)[:1, : n_epochs * n_times]
    assert estimate_background(np.split(data, n_epochs, axis=1), SFREQ).known.all()


@given(st.integers(-15, 6), st.floats(-1e3, 1e3))
def test_units_offsets_and_other_channels_do_not_matter(exponent, offset):
    data, scale = noise(SPECTRA["knee"], 10), 10.0**exponent
    alone = estimate_background([scale * (data[1:2] + offset)], SFREQ)
    together = estimate_background([data], SFREQ)
    assert_allclose(alone.power[0], scale**2 * together.power[1], rtol=1e-5)
