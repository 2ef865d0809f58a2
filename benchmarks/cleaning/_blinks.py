"""Find real blinks from the traces alone, and measure what is left of them."""

import mne
import numpy as np
from scipy.signal import find_peaks

from ._recordings import electrode

FOREHEAD = (["Fp1", "Fp2"], ["FPz"], ["Fpz"], ["AF3", "AF4"], ["AF7", "AF8"], ["Fz"])
BEHIND = ("C", "P", "O", "T")
HALF_WINDOW = 0.3  # s
FEWEST = 7


def _forehead(raw):
    names = [electrode(name) for name in raw.ch_names]
    sites = next((sites for sites in FOREHEAD if set(sites) <= set(names)), [])
    return [names.index(site) for site in sites]


def _band(raw, picks, h_freq):
    return mne.filter.filter_data(raw.get_data(picks), raw.info["sfreq"], 1, h_freq)


def blink_peaks(pair, sfreq):
    """Return the samples where Fp1 and Fp2 both peak over 50 µV, as in a blink."""
    smaller = mne.filter.filter_data(pair, sfreq, 1, 10).min(axis=0)
    width = 0.05 * sfreq, 0.35 * sfreq
    return find_peaks(smaller, 50e-6, distance=0.3 * sfreq, width=width)[0]


def find_blinks(raw):
    """Return the samples of large, brief peaks over both eyes and nowhere behind."""
    sfreq, front = raw.info["sfreq"], _forehead(raw)
    back = [
        name
        for name in raw.copy().pick("data").ch_names
        if electrode(name).startswith(BEHIND)
    ]
    if not front or not back:
        return np.array([], int)
    behind = _band(raw, back, 10)
    common = np.median(behind, axis=0)
    eyes = _band(raw, front, 10) - common
    elsewhere = np.percentile(np.abs(behind - common), 90, axis=0)
    half = round(HALF_WINDOW * sfreq)
    found = []
    for wave in (eyes, -eyes):  # some amplifiers invert
        mean = wave.mean(axis=0)
        peaks, _ = find_peaks(
            mean,
            height=max(5 * np.median(np.abs(mean)), 40e-6),
            distance=sfreq / 4,
            width=(0.06 * sfreq, 0.35 * sfreq),
        )
        found.append(
            [
                peak
                for peak in peaks[(peaks >= half) & (peaks < raw.n_times - half)]
                if wave[:, peak].min() > 0.4 * wave[:, peak].max()
                and mean[peak] > 0.8 * np.abs(mean[peak - half : peak + half]).max()
                and elsewhere[peak] < 0.4 * mean[peak]
            ]
        )
    blinks = np.array(max(found, key=len), int)
    if len(blinks) < FEWEST:
        return blinks[:0]
    # Movement can pass those tests, but its average reaches the back of the head.
    spread = _size(raw, back, blinks) / _size(raw, front, blinks)
    return blinks if spread < 0.35 else blinks[:0]


def _size(raw, picks, centres):
    """Return the RMS of the average around some samples, at 1-40 Hz."""
    half = round(HALF_WINDOW * raw.info["sfreq"])
    average = _band(raw, picks, 40)[:, centres[:, None] + np.arange(-half, half)]
    return np.sqrt(np.mean(average.mean(axis=1) ** 2))


def blink_left(before, after, blinks):
    sizes = [_size(raw, _forehead(raw), blinks) for raw in (before, after)]
    return sizes[1] / sizes[0]


def blink_floor(raw, blinks):
    """Return what as many stretches without a blink score: the brain's own share."""
    second, front = round(raw.info["sfreq"]), _forehead(raw)
    free = np.arange(second, raw.n_times - second)
    free = free[np.abs(free[:, None] - blinks).min(axis=1) > 0.75 * second]
    draws = np.random.default_rng(0).choice(free, (9, len(blinks)))
    sizes = [_size(raw, front, centres) for centres in draws]
    return np.median(sizes) / _size(raw, front, blinks)
