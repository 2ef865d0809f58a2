"""Frames and masks, against their plain definitions."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.ndimage import convolve1d, uniform_filter1d
from scipy.signal.windows import hann

from mne_tfbss.cleaning.components._cells import Cells
from mne_tfbss.cleaning.components._masking import (
    BUMP,
    MARGIN,
    PEAK,
    RAGGED,
    SLOW_BINS,
    SMOOTH,
    edge_spectrum,
    keep_artifacts,
)

rates = st.sampled_from([20.0, 100.0, 160.0, 250.0, 999.4])
quick = settings(max_examples=40, deadline=None, derandomize=True)


@quick
@given(rates, st.integers(1, 700), st.integers(0, 500))
def test_the_transform_is_undone(sfreq, length, offset):
    frames, x = Cells(sfreq), np.random.default_rng(0).standard_normal((2, length))
    spectra = frames.frames.transform(x, offset)
    assert_allclose(frames.frames.invert(spectra, offset, length), x, atol=1e-5)
    slow = frames.decimate(x, offset)
    assert len(frames.slow.frames.starts(offset // frames.cell, slow.shape[1])) == len(
        spectra[0]
    )


@quick
@given(rates.filter(lambda sfreq: sfreq > 48), st.integers(1, 200), st.integers(0, 99))
def test_decimating_is_smoothing_and_picking(sfreq, length, offset):
    frames, x = Cells(sfreq), np.random.default_rng(0).standard_normal(length)
    cell, lead = frames.cell, offset % frames.cell
    window = hann(3 * cell + 2)[1:-1]
    padded = np.pad(x, (cell + lead, cell + -(lead + length) % cell), "edge")
    expected = np.convolve(padded, window / window.sum(), "valid")[::cell]
    assert_allclose(frames.decimate(x[None], offset)[0], expected, atol=1e-12)


def test_drift_goes_and_a_pulse_gets_no_trough():
    times = np.arange(2500) / 250
    pulse = np.exp(-0.5 * ((times - 5) / 0.06) ** 2)
    level, _ = Cells(250.0).split((pulse + 1000)[None], 3, drifts=True)
    assert_allclose(level[0], pulse, atol=1e-6)
    level, _ = Cells(250.0).split(20 * times[None], 3, drifts=True)
    assert_allclose(level[0, 600:-600], 0, atol=0.05)


def plain_gains(
    spectra, floors, gates, edges, emg_spectra, emg_floors, emg_bins, line_bins
):
    def three(x, axis):
        return convolve1d(x, np.ones(3) / 3, axis, mode="nearest")

    floors, emg_spectra, emg_floors = (
        x[:, None] for x in (floors, emg_spectra, emg_floors)
    )
    power = three(np.abs(spectra.astype(complex)) ** 2, 1)
    levels = ((power - emg_floors)[..., emg_bins]) / emg_spectra[..., emg_bins]
    hiss = 1.2 * np.median(levels, axis=2, keepdims=True).clip(0) * emg_spectra
    surprise = three(power / (hiss + emg_floors), 2)
    fast = hiss / (hiss + emg_floors) * ((PEAK - surprise) / (PEAK - BUMP)).clip(0, 1)
    these, those = power[..., emg_bins], power[..., emg_bins - 2]
    ragged = np.mean(abs(these - those) / (these + those), axis=2, keepdims=True)
    fast *= ((ragged - SMOOTH) / (RAGGED - SMOOTH)).clip(0, 1)
    waves = (power - floors)[..., :SLOW_BINS].clip(0).sum(axis=2, keepdims=True)
    above = 1 - (MARGIN / three(power / floors, 2)).clip(0, 1) ** 1.5
    slow = gates[..., None] * above * (waves * edges / (power + floors)).clip(0, 1)
    gains = np.maximum(fast, slow)
    hum = (1 - MARGIN * floors / power)[..., line_bins]
    gains[..., line_bins] = np.maximum(gains[..., line_bins], hum)
    return gains


def test_the_compiled_mask_is_the_plain_one():
    rng, frames = np.random.default_rng(0), Cells(128.0)
    swell = uniform_filter1d(rng.standard_normal((3, 2000)), 200)
    swell[:, 900] = 0.5  # a glitch
    spectra = frames.frames.transform(
        rng.standard_normal((3, 2000)) * np.exp(15 * swell), 0
    )
    floors, emg_spectra, emg_floors = rng.uniform(10, 40, (3, 3, 33)).astype(np.float32)
    gates = rng.uniform(-1, 1, spectra.shape[:2]).clip(0).astype(np.float32)
    edges = edge_spectrum(frames.freqs).astype(np.float32)
    settings = floors, gates, edges, emg_spectra, emg_floors, np.r_[10:23], np.r_[24:27]
    gains = plain_gains(spectra, *settings)
    assert 0.2 < gains.mean() < 0.6
    expected = spectra * gains
    keep_artifacts(spectra, *settings)
    assert_allclose(spectra, expected, rtol=1e-3, atol=1e-3)
