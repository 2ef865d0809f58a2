"""Closed forms and awkward input, for every distribution."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import hilbert
from scipy.signal.windows import dpss, hann

from mne_tfbss.time_frequency import tfd_array
from mne_tfbss.time_frequency._stretches import WHOLE_RUN, Rows, stretches

METHODS = ("wvd", "swvd", "embd", "mst", "est", "adtfd", "lo-adtfd")
every_method = pytest.mark.parametrize("method", METHODS)
SAMPLES = np.arange(256)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def assert_same_image(found, true, tolerance=1e-5):
    assert_allclose(found, true, atol=tolerance * np.nanmax(np.abs(true)))


@every_method
@pytest.mark.parametrize("frequency", [31.25, 62.5, 93.75])
def test_tone_lies_at_its_frequency(method, frequency):
    tfd, freqs = tfd_array(np.cos(2 * np.pi * frequency * SAMPLES / 250), 250, method)
    # MNE draws the rows evenly, whatever their labels say.
    assert_allclose(freqs, SAMPLES * 250 / 512)
    peaks = freqs[tfd[:, 100:156].argmax(axis=0)]
    # The EST's orders are about 3 Hz apart here, and each is averaged over +-2.
    assert_allclose(peaks, frequency, atol=6 if method == "est" else 0)


@every_method
def test_chirp_follows_its_law(method):
    law = 0.15 + 0.2 * SAMPLES / 256
    chirp = np.cos(2 * np.pi * (0.15 + law) / 2 * SAMPLES)
    tfd, freqs = tfd_array(chirp, 1, method)
    tolerance = 0.015 if method == "est" else 1 / 512
    assert_allclose(freqs[tfd.argmax(axis=0)][64:192], law[64:192], atol=tolerance)


@every_method
def test_impulse_lies_at_its_time(method):
    tfd, _ = tfd_array(SAMPLES == 100, 1, method)
    if method == "est":  # its frame is even, and the sequences peak at their ends
        assert np.average(SAMPLES, weights=tfd.sum(axis=0)) == pytest.approx(100.5)
    else:
        assert_array_equal(tfd[40:216].argmax(axis=1), 100)


@pytest.mark.parametrize(
    ("method", "height"), [("wvd", 255), ("swvd", hann(63).sum()), ("mst", 1 / 4)]
)
def test_height_of_a_tone(method, height):
    tfd, _ = tfd_array(3 * np.cos(2 * np.pi * np.arange(1000) / 4), 1, method)
    assert tfd[128, 500] == pytest.approx(9 * height, rel=1e-3)


def test_wvd_sums_to_the_instantaneous_power():
    x = noise(300)
    power = np.abs(hilbert(x, 600)[:300]) ** 2
    assert_same_image(tfd_array(x, 1, "wvd")[0].mean(axis=0), power)


def test_swvd_equals_its_definition():
    x = noise(200)
    z, lags = hilbert(x, 400), np.arange(-31, 32)
    times = 90 + np.arange(-8, 9)[:, None]
    products = hann(17) / 8 @ (z[times + lags] * z[times - lags].conj()) * hann(63)
    column = np.exp(-2j * np.pi * np.outer(SAMPLES, lags) / 256) @ products
    assert_same_image(tfd_array(x, 1, "swvd")[0][:, 90], column.real)


def test_mst_equals_its_definition():
    x = noise(300)
    tfd, freqs = tfd_array(x, 1, "mst")
    f, lags = freqs[1:, None], np.arange(300) - 90
    deviation = np.minimum((4 + f) / f, 128)
    window = np.exp(-((lags / deviation) ** 2) / 2) / deviation / np.sqrt(2 * np.pi)
    column = np.abs(window * np.exp(-2j * np.pi * f * lags) @ x) ** 2
    assert_same_image(tfd[1:, 90], column)


def test_est_equals_its_definition():
    x = noise(200)
    sequences = dpss(64, 28.8, 57, norm=2)
    power = (sequences @ x[58:122]) ** 2
    orders = [power[max(0, k - 2) : k + 3].mean() for k in range(57)]
    peaks = np.abs(np.fft.rfft(sequences, 8192)).argmax(axis=1) / 8192
    column = np.interp(SAMPLES / 512, [*peaks, 0.5], [*orders, 0])
    assert_same_image(tfd_array(x, 1, "est")[0][:, 90], column)


def test_lo_adtfd_removes_the_cross_term_of_two_tones():
    x = np.cos(2 * np.pi * SAMPLES / 8) + np.cos(2 * np.pi * SAMPLES / 4)
    wigner, clean = (tfd_array(x, 1, m)[0][:, 64:192] for m in ("wvd", "lo-adtfd"))
    assert np.abs(wigner[96]).max() > wigner[64].max()
    assert clean[96].max() < 0.01 * clean[64].min()
    assert clean.min() == 0


@every_method
def test_silence_gives_zeros(method):
    assert_array_equal(tfd_array(np.zeros(40), 1, method)[0], 0)
    assert_array_equal(tfd_array(np.full(40, 0.1), 1, method, differentiate=True)[0], 0)


@every_method
@pytest.mark.parametrize("scale", [1e-30, 1e-13, 1e25])
def test_units_only_scale_the_result(method, scale):
    x = noise(30)
    assert_same_image(
        tfd_array(x * scale, 1, method)[0] / scale**2, tfd_array(x, 1, method)[0]
    )


@every_method
def test_missing_samples_cut_the_signal(method):
    x = noise(2, 60)
    x[0, [0, 30, 31, 33]] = np.nan, np.inf, np.nan, -np.inf
    given_x = x.copy()
    tfd, _ = tfd_array(x, 1, method)
    assert_array_equal(x, given_x)
    assert_array_equal(np.isnan(tfd), ~np.isfinite(x)[:, None].repeat(tfd.shape[1], 1))
    for part in (slice(1, 30), slice(32, 33), slice(34, 60)):
        assert_array_equal(tfd[0, :, part], tfd_array(x[0, part], 1, method)[0])


@pytest.mark.parametrize("method", METHODS[:-2])
def test_result_moves_with_the_signal_across_stretches(method):
    burst = np.diff(noise(202) * hann(202), 2)  # without 0 Hz, so the Hilbert tail dies
    early, late = (
        tfd_array(np.pad(burst, (start, 2400 - start)), 1, method)[0][:, start:][
            :, :200
        ]
        for start in (900, 1950)
    )
    assert_same_image(late, early, 1e-4)


def test_short_signal_does_not_wrap_round():
    x = np.cos(2 * np.pi * SAMPLES[:24] / 4) * hann(24)
    padded = tfd_array(np.pad(x, 200), 1, "wvd")[0][:, 200:-200]
    assert_same_image(tfd_array(x, 1, "wvd")[0], padded, 1e-3)


def test_differentiator():
    x = noise(100) + 1000
    true, _ = tfd_array(np.diff(x - x.mean(), prepend=0), 1, "wvd")
    assert_same_image(tfd_array(x, 1, "wvd", differentiate=True)[0], true)


def test_leading_axes_and_threads_change_nothing():
    x = noise(2, 3, 30)
    tfd, _ = tfd_array(x, 1, n_jobs=2)
    assert_array_equal(tfd, [[tfd_array(row, 1)[0] for row in rows] for rows in x])


@given(st.integers(1, 2300), st.integers(1, 3000), st.integers(0, 2299))
def test_decim_is_a_stride(n_times, decim, gap):
    x = np.where(np.arange(n_times) == gap, np.nan, noise(n_times))
    kept, _ = tfd_array(x, 1, "wvd", decim=decim)
    assert_allclose(kept, tfd_array(x, 1, "wvd")[0][:, ::decim], atol=1e-4)


@pytest.mark.parametrize("differentiate", [False, True])
def test_hours_of_signal_are_one_analytic_signal(differentiate):
    times = np.arange(3 * WHOLE_RUN + 1000)
    true = np.exp(0.01j * times) + np.exp(2j * times)
    x = np.where(times == 500, np.nan, true.real)
    found = np.full(len(x), np.nan, complex)
    for part in stretches(Rows(x[None]), continued=False, differentiate=differentiate):
        own = slice(part.start, part.stop)
        assert np.isnan(found[own]).all()
        found[own] = part.scale * part.samples(part.start, part.stop)
    assert_array_equal(np.isnan(found), np.isnan(x))
    true = np.diff(true, prepend=0) if differentiate else true
    inside = slice(500 + WHOLE_RUN // 2 + 2, -WHOLE_RUN // 2)
    assert_allclose(found[inside], true[inside], atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"x": []}, ValueError, "not be empty"),
        ({"x": np.ones((0, 5))}, ValueError, "not be empty"),
        ({"x": 1.0}, ValueError, r"shape \(..., n_times\)"),
        ({"x": [1j, 2]}, TypeError, "pass the real part"),
        ({"x": ["a"]}, TypeError, "real numbers"),
        ({"sfreq": 0}, ValueError, "sfreq must lie in"),
        ({"method": "stft"}, ValueError, "must be one of 'wvd'"),
        ({"decim": 0}, ValueError, "decim must be at least 1"),
        ({"n_jobs": 0}, ValueError, "n_jobs must be"),
        ({"x": np.broadcast_to(0.0, 10**11)}, MemoryError, r"GiB.*Raise decim"),
    ],
)
def test_bad_input(arguments, kind, message):
    with pytest.raises(kind, match=message):
        tfd_array(**{"x": np.ones(10), "sfreq": 32, **arguments})


def test_a_recording_is_sent_to_compute_tfd():
    raw = mne.io.RawArray(noise(1, 10), mne.create_info(1, 32.0, "eeg"))
    with pytest.raises(TypeError, match="to compute_tfd"):
        tfd_array(raw, 32)
