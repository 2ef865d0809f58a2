"""Split an artifact component into the artifact and the brain signal mixed into it.

With more sources than sensors, every component carries some brain signal, whose
steady part sets a floor. What rises above that floor goes only as far as it has the
spectrum of an artifact: slow waves with their edges, a muscle's broad band, or line
noise. So alpha, a flicker response or a gamma burst stays, whichever component it
leaks into.
"""

import numpy as np

from ..._core.jit import kernel
from ..._core.types import Array

MARGIN = 1.5  # how far the power must exceed the floor before anything goes
SLOW_BINS = 3  # up to 5 Hz
# A peak this many times above what muscle and floor explain is spared, or begins to be.
PEAK, BUMP = 6.0, 2.5
# How much neighbouring bins differ: not at all for an impulse, and by 0.4 for noise.
SMOOTH, RAGGED = 0.08, 0.18
MASK_HOPS = 5  # on either side, on which a masked sample depends


def edge_spectrum(freqs: Array) -> Array:
    """Return the most power that a jump brings to each bin, against that below 5 Hz."""
    return (3 / np.maximum(freqs, 2)) ** 2 / (1 + (freqs / 30) ** 4)


@kernel
def keep_artifacts(
    spectra: Array,
    floors: Array,
    gates: Array,
    edges: Array,
    emg_spectra: Array,
    emg_floors: Array,
    emg_bins: Array,
    line_bins: Array,
) -> None:
    """Scale (components, grid, bins) down to their artifact, in place.

    ``gates`` is (components, grid), and lets slow waves go. ``emg_spectra`` are the
    spectra of the muscles, whose strength in a frame is the median over
    ``emg_bins`` of what exceeds ``emg_floors``.
    """
    n_frames, n_bins = spectra.shape[1:]
    one, third = np.float32(1), np.float32(1 / 3)
    raw = np.empty((n_frames, n_bins), np.float32)
    power, gains = np.empty(n_bins, np.float32), np.empty(n_bins, np.float32)
    ratios = np.empty(n_bins + 2, np.float32)
    levels = np.empty(len(emg_bins), np.float32)
    for row in range(len(spectra)):
        floor, emg, emg_floor = floors[row], emg_spectra[row], emg_floors[row]
        for t in range(n_frames):
            for k in range(n_bins):
                value = spectra[row, t, k]
                raw[t, k] = value.real * value.real + value.imag * value.imag
        for t in range(n_frames):
            before, after = raw[max(t - 1, 0)], raw[min(t + 1, n_frames - 1)]
            for k in range(n_bins):
                power[k] = third * (before[k] + raw[t, k] + after[k])
                gains[k] = 0

            for i, k in enumerate(emg_bins):
                levels[i] = (power[k] - emg_floor[k]) / emg[k]
            level = np.float32(1.2) * _positive_median(levels)  # to the mean's size
            if level > 0:
                noisy = _noisiness(power, emg_bins)
                for k in range(n_bins):
                    ratios[k + 1] = power[k] / (level * emg[k] + emg_floor[k])
                ratios[0], ratios[-1] = ratios[1], ratios[-2]
                for k in range(n_bins):
                    surprise = third * (ratios[k] + ratios[k + 1] + ratios[k + 2])
                    share = (np.float32(PEAK) - surprise) / np.float32(PEAK - BUMP)
                    share = noisy * min(max(share, np.float32(0)), one)
                    gains[k] = share * (
                        level * emg[k] / (level * emg[k] + emg_floor[k])
                    )

            if gates[row, t] > 0:
                slow = np.float32(0)
                for k in range(SLOW_BINS):
                    slow += max(power[k] - floor[k], np.float32(0))
                for k in range(n_bins):
                    ratios[k + 1] = power[k] / floor[k]
                ratios[0], ratios[-1] = ratios[1], ratios[-2]
                for k in range(n_bins):
                    excess = third * (ratios[k] + ratios[k + 1] + ratios[k + 2])
                    brain = min(np.float32(MARGIN) / excess, one)
                    share = min(slow * edges[k] / (power[k] + floor[k]), one)
                    share *= gates[row, t] * (one - brain * np.sqrt(brain))
                    gains[k] = max(gains[k], share)

            for k in line_bins:
                gains[k] = max(gains[k], one - MARGIN * floor[k] / (power[k] + 1e-30))
            for k in range(n_bins):
                spectra[row, t, k] *= gains[k]


@kernel
def _positive_median(values: Array) -> np.float32:
    """Return the upper median, or 0 if that is negative, by counting."""
    middle, best = len(values) // 2, np.float32(0)
    n_positive = 0
    for value in values:
        n_positive += value > 0
    if n_positive < len(values) - middle:
        return best
    for i in range(len(values)):
        if values[i] > best:
            below = 0
            for j in range(len(values)):
                below += values[j] < values[i]
            if below <= middle:
                best = values[i]
    return best


@kernel
def _noisiness(power: Array, bins: Array) -> np.float32:
    """Score whether a spectrum is ragged. Masking a spike or glitch makes it ring."""
    total = 0.0
    for k in bins:
        total += abs(power[k] - power[k - 2]) / (power[k] + power[k - 2] + 1e-30)
    return np.float32(min(max((total / len(bins) - SMOOTH) / (RAGGED - SMOOTH), 0), 1))
