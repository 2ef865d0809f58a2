"""The brain signal kept in deep sleep, in absences, and on the forehead alone."""

from functools import partial
from itertools import product

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt
from scipy.signal.windows import tukey

from mne_tfbss.simulation import transplant_artifacts

from ._blinks import blink_peaks
from ._methods import PEERS, clean, clean_from_past, clean_noting_warning
from ._recordings import NAMES, as_raw, average_reference, placed, prepared, read
from ._run import Measure, Run
from .patterns import PATTERNS, power_kept

NAPS = [name for name in NAMES if name.startswith("nap")]
ASLEEP = [name for name in NAMES if name.endswith(("_N2", "_N3"))]
DELTA, SEIZURE_BAND = (0.5, 4), (1, 20)  # Hz
MASTOIDS = ["TP9", "TP10"]
HEADBANDS = (["Fp1", "Fp2"], ["Fp1", "Fp2", "F7", "F8"])
SEIZURES = {"SZ2": PATTERNS["SZ2"][0], "absence": (9.3, 16)}  # s
PIECES = list(product((1, 2, 3), (0.55, 1.95, 3.35)))  # length and start, in s
PIECE_AT, FADE = 25, 0.1  # s
MUSCLE_DONORS = ("icunet", "child_v41p")
MUSCLE_ABOVE = 26  # Hz, clear of the filter that measures the seizure


def span(raw, name):
    """Return the first and last second of a part of a joined recording."""
    (part,) = raw.annotations[raw.annotations.description == name]
    return part["onset"], part["onset"] + part["duration"]


def _power_and_warning(method, raw, seconds, band):
    raw = prepared(raw) if method in PEERS else raw
    cleaned, warned = clean_noting_warning(method, raw)
    return power_kept(seconds, band, raw, cleaned), warned


def nap_kept(method, name):
    """Return the delta power kept in N3, and whether the method warned."""
    raw = read(name)
    return _power_and_warning(method, raw, span(raw, "N3"), DELTA)


def nap_kept_from_past(method, name):
    """Return the delta power kept in N3, by a fit on the waking part."""
    raw = read(name)
    cleaned = clean_from_past(method, raw.copy().crop(*span(raw, "W")), raw)
    return power_kept(span(raw, "N3"), DELTA, raw, cleaned)


def _against_mastoids(raw, picks):
    return raw.get_data(picks) - raw.get_data(MASTOIDS).mean(axis=0)


def find_slow_waves(raw):
    """Return the samples from -0.5 to 0.7 s of each deep trough without muscle."""
    sfreq = raw.info["sfreq"]
    frontal = _against_mastoids(raw, ["F3", "Fz", "F4"]).mean(axis=0)
    frontal = mne.filter.filter_data(frontal, sfreq, *DELTA)
    fast = mne.filter.filter_data(raw.get_data(), sfreq, 20, None)
    power = uniform_filter1d((fast**2).mean(axis=0), round(sfreq / 4))
    muscle = maximum_filter1d(power, round(3 * sfreq)) > 2.5**2 * np.median(power)
    troughs, _ = find_peaks(-frontal, height=40e-6, distance=sfreq / 2)
    waves = troughs[~muscle[troughs], None] + np.arange(
        round(-0.5 * sfreq), round(0.7 * sfreq)
    )
    waves = waves[(waves[:, 0] >= 0) & (waves[:, -1] < raw.n_times)]
    return waves[np.ptp(frontal[waves], axis=1) > 75e-6]


def waves_kept(before, after, sfreq, waves):
    """Return the mean projection of each cleaned wave on itself as it was."""
    old, new = (
        mne.filter.filter_data(data, sfreq, *DELTA)[:, waves]
        for data in (before, after)
    )
    return np.mean((old * new).sum(axis=(0, 2)) / (old**2).sum(axis=(0, 2)))


def slow_waves_kept(method, name):
    """Return the share kept on the whole cap; None without slow waves."""
    raw = read(name)
    if not len(waves := find_slow_waves(raw)):
        return None
    pair = map(average_reference, (raw, clean(method, raw)))
    return waves_kept(*pair, raw.info["sfreq"], waves)


def headband_waves_kept(method, name):
    """Return the share kept on each of the headbands; None without slow waves."""
    raw = read(name)
    if not len(waves := find_slow_waves(raw)):
        return None, None
    sfreq, kept = raw.info["sfreq"], []
    for names in HEADBANDS:
        data = _against_mastoids(raw, names)
        cleaned = clean(method, as_raw(data, names, sfreq))
        kept.append(waves_kept(data, cleaned.get_data(), sfreq, waves))
    return kept


def alpha_between_blinks(method, name):
    """Return the power kept at 8-13 Hz, over a second from any downward blink."""
    raw = read(name)
    sfreq, second = raw.info["sfreq"], round(raw.info["sfreq"])
    # Line noise of a millivolt would leak through the band's filter, and make steps
    # at the ends that hide a blink. Its removal must not count as lost alpha.
    low_pass = butter(8, 30, fs=sfreq, output="sos")
    pair = [
        sosfiltfilt(low_pass, each.get_data())[:, second:-second]
        for each in (raw, clean(method, raw))
    ]
    blinks, samples = blink_peaks(-pair[0], sfreq), np.arange(pair[0].shape[1])
    free = np.abs(samples[:, None] - blinks).min(axis=1) > sfreq
    before, after = (
        np.sum(mne.filter.filter_data(data, sfreq, 8, 13)[:, free] ** 2)
        for data in pair
    )
    return after / before


def absence_kept(method, name):
    """Return the seizure's power kept, and whether the method warned."""
    return _power_and_warning(method, read(name), SEIZURES[name], SEIZURE_BAND)


def mirrored_background(raw, seconds):
    """Return what precedes the absence, forth and back for so many seconds."""
    data = raw.get_data(tmax=span(raw, "absence")[0])
    more = round(seconds * raw.info["sfreq"]) - data.shape[1]
    data = np.pad(data, ((0, 0), (0, more)), "symmetric")
    return as_raw(data, raw.ch_names, raw.info["sfreq"])


def absence_kept_from_past(method, name):
    """Return the seizure's power kept, by a fit on 30 s of its background."""
    raw = read(name)
    cleaned = clean_from_past(method, mirrored_background(raw, 30), raw)
    return power_kept(SEIZURES[name], SEIZURE_BAND, raw, cleaned)


def absence_piece(raw, length, start):
    """Return the mirrored background, with a piece of the seizure faded in."""
    sfreq, result = raw.info["sfreq"], mirrored_background(raw, 2 * PIECE_AT)
    size, at = round(length * sfreq), round(PIECE_AT * sfreq)
    piece = raw.get_data(tmin=span(raw, "absence")[0] + start)[:, :size]
    fade = tukey(size, 2 * FADE / length)
    background = result.get_data(start=at, stop=at + size)
    result[:, at : at + size] = fade * piece + (1 - fade) * background
    return result


def pieces_kept(method, name):
    """Return the power kept of each short piece of the absence."""
    kept = []
    for length, start in PIECES:
        raw = absence_piece(read(name), length, start)
        seconds = PIECE_AT, PIECE_AT + length
        kept.append(power_kept(seconds, SEIZURE_BAND, raw, clean(method, raw)))
    return kept


def under_muscle(name, donor):
    """Return a seizure with the fast part of a transplant, and without.

    The part is above the seizure's band, has the recording's norm, and is shifted so
    that its loudest stretch lies on the seizure.
    """
    raw, truth = transplant_artifacts(placed(read(donor)), placed(read(name)))
    brain, sfreq = truth.get_data(), raw.info["sfreq"]
    fast = mne.filter.filter_data(
        raw.get_data() - brain, sfreq, MUSCLE_ABOVE, None, l_trans_bandwidth=1
    )
    start, stop = raw.time_as_index(SEIZURES[name])
    loudest = uniform_filter1d((fast**2).sum(axis=0), stop - start).argmax()
    fast = np.roll(fast, (start + stop) // 2 - loudest, axis=1)
    raw[:] = brain + fast * np.linalg.norm(brain) / np.linalg.norm(fast)
    return raw, truth


def kept_under_muscle(method, name):
    """Return the seizure's power after cleaning over its true power, by donor."""
    measure = partial(power_kept, SEIZURES[name], SEIZURE_BAND)
    cases = (under_muscle(name, donor) for donor in MUSCLE_DONORS)
    return [measure(truth, clean(method, raw)) for raw, truth in cases]


def _least(*labels):
    return {f"{label}, least": np.min for label in labels}


MEASURES = {
    "naps": Measure(
        nap_kept, NAPS, _least("N3 power") | {"Naps, share warned": np.mean}, ["ASR"]
    ),
    "caps": Measure(slow_waves_kept, ASLEEP, _least("Slow waves on caps")),
    "headbands": Measure(
        headband_waves_kept,
        ASLEEP,
        _least(*(f"Slow waves on {' '.join(names)}" for names in HEADBANDS)),
    ),
    "alpha": Measure(
        alpha_between_blinks, ["forehead_2"], {"Alpha between blinks": np.min}
    ),
    "absence": Measure(
        absence_kept,
        ["absence"],
        {"Absence": np.min, "Absence, warned": np.mean},
        ["ASR"],
    ),
    "pieces": Measure(
        pieces_kept,
        ["absence"],
        {f"Absence, {length} s from {start} s": np.min for length, start in PIECES},
    ),
    "muscle": Measure(
        kept_under_muscle,
        SEIZURES,
        _least(*(f"Seizure under muscle of {donor}" for donor in MUSCLE_DONORS)),
    ),
    "past_naps": Measure(nap_kept_from_past, NAPS, _least("N3 power, fitted awake")),
    "past_absence": Measure(
        absence_kept_from_past, ["absence"], {"Absence, fitted on the past": np.min}
    ),
}


if __name__ == "__main__":
    Run(peers=["ASR"], measures=MEASURES).tabulate("cleaning_unseen", MEASURES)
