"""What a channel's samples say about it, where its name says nothing."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import detrend, find_peaks

from .types import Array
from .windows import hann_spectra, power_of

_SLOW = 3.0  # Hz; a rate or a temperature has nothing above, and EEG always has
_LEAST_QRS = 200e-6  # V


def type_by_signal(
    stretches: Array, sfreq: float, *, scalp: bool
) -> dict[int, tuple[str, str]]:
    """Map the rows that cannot be brain signal to a channel type and a reason.

    ``stretches`` is (stretches, channels, samples), finite, and of one channel
    type. Each channel is compared with the typical one, so units do not matter.
    """
    if stretches.shape[1] < 3 or stretches.shape[2] < 16:
        return {}
    steps = np.diff(stretches)
    moves = np.ptp(stretches, axis=(0, 2)) > 0  # a flat one is a bad channel
    usual_step = np.median(steps, axis=2, keepdims=True)
    steady = np.isclose(steps, usual_step, rtol=0.02, atol=0).mean(axis=(0, 2))
    level = np.median(np.abs(stretches), axis=(0, 2))
    waves = detrend(stretches)
    size = np.median(waves.std(axis=2), axis=0)
    tests = {
        "it counts or moves in steps": (steady > 0.8) & (np.median(steady) < 0.5),
        # An electrode's offset stays below 1 V, whatever its amplifier.
        "its values are not volts": (level > max(0.9, 100 * np.median(level)))
        | (size > 1e4 * np.median(size[moves] if moves.any() else size)),
        "it is too smooth": _too_smooth(waves, sfreq),
    }
    found: dict[int, tuple[str, str]] = {}
    for reason, failed in tests.items():
        for row in np.flatnonzero(failed & moves).tolist():
            found.setdefault(row, ("misc", reason))
    if scalp:  # in the brain, a discharge can be as large and as regular
        rows = np.setdiff1d(np.arange(len(size)), list(found))
        for row in rows[_heart_leads(waves[:, rows], sfreq)].tolist():
            found[row] = ("ecg", "it shows heartbeats far larger than the EEG")
    return found


def _too_smooth(waves: Array, sfreq: float) -> Array:
    n_samples = waves.shape[2]
    power = power_of(hann_spectra(waves))
    fast = np.fft.rfftfreq(n_samples, 1 / sfreq) > max(_SLOW, 6 * sfreq / n_samples)
    total = np.maximum(power.sum(axis=2), np.finfo(float).tiny)
    share = np.median(power[..., fast].sum(axis=2) / total, axis=0)
    return share < min(1e-4, 1e-3 * np.median(share))


def _heart_leads(waves: Array, sfreq: float) -> list[int]:
    """Find the few rows with narrow, regular peaks that dwarf all other rows."""
    if waves.shape[1] < 3:
        return []
    sharp = np.abs(waves - uniform_filter1d(waves, max(3, round(0.1 * sfreq))))
    height = np.median(sharp.max(axis=2), axis=0)
    large = np.flatnonzero(height > max(_LEAST_QRS, 4 * np.median(height)))
    leads = [row for row in large.tolist() if _beats(sharp[:, row], sfreq)]
    # A periodic discharge fades over the neighbours, and leaves no such gap.
    rest = np.delete(height, leads)
    if not leads or height[leads].min() < 3 * np.quantile(rest, 0.9):
        return []
    return leads


def _beats(sharp: Array, sfreq: float) -> bool:
    intervals = []
    for stretch in sharp:
        peaks, _ = find_peaks(stretch, 0.5 * stretch.max(), distance=1 + 0.25 * sfreq)
        intervals += (np.diff(peaks) / sfreq).tolist()
    if len(intervals) < 4:
        return False
    usual = np.median(intervals)
    regular = np.mean(np.abs(np.array(intervals) / usual - 1) < 0.2) > 0.7
    narrow = np.median(np.median(sharp, axis=1) - 0.1 * sharp.max(axis=1)) < 0
    return bool(0.3 < usual < 1.6 and regular and narrow)
