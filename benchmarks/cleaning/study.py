"""What cleaning does to a study of evoked responses: eyes left, responses kept."""

from functools import cache, partial

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq
from scipy.signal import welch

from mne_tfbss.metrics import amplitude_kept
from mne_tfbss.simulation import add_brain_events

from ._blinks import blink_left, blink_peaks
from ._methods import OURS, clean, clean_noting_warning
from ._recordings import SUBJECTS, TEN_TWENTY, average_reference, read
from ._run import Measure, Ratio, Run, pooled
from .transplants import BACKGROUNDS, transplant

SFREQ = 160.0
FP1, FP2, F7, F8, PZ = map(TEN_TWENTY.index, ("Fp1", "Fp2", "F7", "F8", "Pz"))
BASELINE = 0.2  # s
BLINK_AT = 0.4  # s into its trial, and after its P3b
TURN_AT, TURN_EVERY = 0.25, 6.0  # s
RESPONSE_EVERY = 4.0  # s, on average
# The electrodes over each response's dipoles, its peak in V, and its SD in s.
RESPONSES = {
    "P3b": ("Pz", 10e-6, 0.08),
    "ERN": ("Fz Cz", -8e-6, 0.025),
    "CNV": ("F3 Fz F4 Cz", -10e-6, None),  # a ramp of 2 s
    "Frontopolar response": ("Fp1 Fp2", 8e-6, 0.08),
}
MUSCLE_BAND, MUSCLE_ERROR = (20, 45), 7.7  # Hz, and the dB before cleaning
COMPARED = ["ICLabel", "ASR"]


@cache
def session(subject):
    """Return a subject's three runs, joined. Do not change the result."""
    runs = [
        read(f"{subject}R{run:02}").pick(TEN_TWENTY).filter(0.1, 45)
        for run in (3, 7, 11)
    ]
    return mne.concatenate_raws(runs).set_eeg_reference()


@cache
def _cleaned(method, subject):
    cleaned, warned = clean_noting_warning(method, session(subject))
    return average_reference(cleaned), warned


def _through(method, subject, added):
    """Return what comes through the cleaning of something added."""
    raw = session(subject).copy()
    raw[:] = raw.get_data() + added
    return average_reference(clean(method, raw)) - _cleaned(method, subject)[0]


def _samples(start, stop):
    return np.arange(round(start * SFREQ), round(stop * SFREQ))


def _inside(onsets, n_times):
    return onsets[(onsets > SFREQ) & (onsets < n_times - 3 * SFREQ)]


def cues(subject, sides=("T1", "T2")):
    """Return the samples at which a target appears on the left (T1) or right (T2)."""
    codes = dict.fromkeys(sides, 1)
    return mne.events_from_annotations(session(subject), codes)[0][:, 0]


@cache
def blinks(subject):
    """Return the samples at which the subject's blinks peak."""
    raw = session(subject)
    return _inside(blink_peaks(raw.get_data([FP1, FP2]), SFREQ), raw.n_times)


def amplitudes(data, onsets, start, stop):
    """Return (channels, trials) means over a window, less the baseline, in µV."""
    window, baseline = (
        data[:, onsets[:, None] + _samples(*seconds)].mean(axis=-1)
        for seconds in ((start, stop), (-BASELINE, 0))
    )
    return 1e6 * (window - baseline)


def _gaze_map(data, subject):
    left, right = (
        amplitudes(data, cues(subject, [side]), 0.2, 0.6).mean(axis=1)
        for side in ("T1", "T2")
    )
    return left - right


def _blink_map(data, subject, start=0.3, stop=0.5):
    onsets = blinks(subject) - round(BLINK_AT * SFREQ)
    return amplitudes(data, onsets, start, stop).mean(axis=1)


def gaze_left(method, subject):
    """Return left less right cues at F7 - F8, after over before."""
    pair = _cleaned(method, subject)[0], session(subject).get_data()
    maps = (_gaze_map(data, subject) for data in pair)
    return Ratio(*(abs(effect[F7] - effect[F8]) for effect in maps))


def blink_effect(method, subject):
    """Return the µV at Fp1 and Fp2 in trials with a blink: at it, and after it."""
    data = _cleaned(method, subject)[0]
    return [
        _blink_map(data, subject, *window)[[FP1, FP2]].mean()
        for window in ((0.3, 0.5), (0.6, 1.0))
    ]


def sme(method, subject):
    """Return the standard error of the cue's amplitude at F7 and at Pz, in µV."""
    trials = amplitudes(_cleaned(method, subject)[0], cues(subject), 0.3, 0.5)
    return trials[[F7, PZ]].std(axis=1, ddof=1) / np.sqrt(trials.shape[1])


def warned(method, subject):
    """Return whether the method took an awake person for asleep or seizing."""
    return _cleaned(method, subject)[1]


def _train(onsets, wave, n_times):
    course = np.zeros(n_times)
    np.add.at(course, onsets[:, None] + np.arange(len(wave)), wave[None])
    return course


def turns_left(method, subject):
    """Return the share left of added saccades, and of added looks down."""
    data = session(subject).get_data()
    n_times = data.shape[1]
    onsets = _inside(np.arange(0, n_times, round(TURN_EVERY * SFREQ)), n_times)
    aside, up = _gaze_map(data, subject), _blink_map(data, subject)
    turns = (
        (onsets[::2], 30e-6 * aside / (aside[F7] - aside[F8]), 1.0),
        (onsets[1::2], -60e-6 * up / np.abs(up).max(), 2.0),
    )
    added = 0
    for trials, pattern, held in turns:
        starts = trials + round(TURN_AT * SFREQ)
        steps = _train(starts, np.ones(round(held * SFREQ)), n_times)
        course = gaussian_filter1d(steps, 0.015 * SFREQ)
        added += np.outer(pattern, course)
    added = mne.filter.filter_data(added, SFREQ, 0.1, None)
    pair = _through(method, subject, added), added
    return [
        amplitude_kept(*(amplitudes(each, trials, 0.4, 1).mean(1) for each in pair))
        for trials, *_ in turns
    ]


def response(subject, kind, peaks):
    """Return a response that peaks at some samples, on all channels, in volts."""
    raw, (sites, size, width) = session(subject), RESPONSES[kind]
    _, spikes = add_brain_events(raw.copy().crop(0, 4), "spike", sites.split(), rng=0)
    pattern = -spikes[:, np.abs(spikes).max(axis=0).argmax()]  # spikes are negative
    times = _samples(-2, 0.5) / SFREQ
    if width is None:
        wave = np.interp(times, (-2, 0, 0.2), (0, 1, 0))
    else:
        wave = np.exp(-0.5 * (times / width) ** 2)
    starts = peaks[peaks >= 2 * SFREQ] - round(2 * SFREQ)
    course = _train(starts, wave, raw.n_times)
    return size * np.outer(pattern / np.abs(pattern).max(), course)


def p3b_kept(method, subject):
    """Return the share kept of a P3b before each blink, and of as many elsewhere."""
    rng, found = np.random.default_rng(0), blinks(subject)
    leads = SFREQ * (BLINK_AT + rng.normal(0, 0.1, len(found)))
    n_times = session(subject).n_times
    free = _inside(np.arange(0, n_times, round(SFREQ / 2)), n_times)
    free = free[np.abs(free[:, None] - found).min(axis=1) > SFREQ]
    groups = found - leads.astype(int), rng.permutation(free)[: len(found)]
    parts = [response(subject, "P3b", peaks) for peaks in groups]
    through = _through(method, subject, sum(parts))
    return [amplitude_kept(through, part) for part in parts]


def response_kept(kind, method, subject):
    """Return the share kept of a response that comes at random times."""
    n_times, rng = session(subject).n_times, np.random.default_rng(0)
    peaks = np.arange(0, n_times, round(RESPONSE_EVERY * SFREQ))
    peaks += rng.integers(SFREQ, size=len(peaks))
    added = response(subject, kind, _inside(peaks, n_times))
    return amplitude_kept(_through(method, subject, added), added)


def forehead_blink_left(method, subject):
    """Return what is left of run 3's blinks, when Fp1 and Fp2 are all there is."""
    raw, peaks = read(f"{subject}R03").pick(["Fp1", "Fp2"]), blinks(subject)
    return blink_left(raw, clean(method, raw), _inside(peaks, raw.n_times))


def _muscle_power(data, sfreq):
    freqs, power = welch(data, sfreq, nperseg=round(sfreq))
    return power[:, (freqs >= MUSCLE_BAND[0]) & (freqs <= MUSCLE_BAND[1])].sum(axis=1)


def steady_muscle_left(method, subject):
    """Return the mean error in dB at 20-45 Hz, of quiet EEG with steady muscle.

    The muscle is all of that band in the subject's first minute, loud or not.
    """
    background = BACKGROUNDS[SUBJECTS.index(subject) % len(BACKGROUNDS)]
    raw = transplant("S088R10", background)[1].reorder_channels(TEN_TWENTY)
    brain, sfreq = raw.get_data(), raw.info["sfreq"]
    minute = session(subject).get_data(tmax=raw.duration)
    muscle = mne.filter.resample(minute, sfreq, SFREQ)[:, : raw.n_times]
    muscle = mne.filter.filter_data(muscle, sfreq, MUSCLE_BAND[0], None)
    truth = _muscle_power(brain, sfreq)

    def error(data):
        return np.abs(10 * np.log10(_muscle_power(data, sfreq) / truth)).mean()

    gain = brentq(lambda gain: error(brain + gain * muscle) - MUSCLE_ERROR, 0, 1e3)
    raw[:] = brain + gain * muscle
    return error(average_reference(clean(method, raw)))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def _medians(function, *labels, peers=()):
    figures = {f"{label}, median": np.median for label in labels}
    return Measure(function, SUBJECTS, figures, peers)


def _kept(kind, peers=()):
    return _medians(partial(response_kept, kind), f"{kind} kept", peers=peers)


MEASURES = {
    "gaze": Measure(gaze_left, SUBJECTS, {"Gaze left": pooled}, COMPARED),
    "turns": _medians(turns_left, "Saccade left", "Look down left", peers=COMPARED),
    "blink": Measure(
        blink_effect, SUBJECTS, {"Blink, µV": rms, "Its tail, µV": rms}, COMPARED
    ),
    "p3b": _medians(
        p3b_kept, "P3b before a blink kept", "P3b elsewhere kept", peers=COMPARED
    ),
    "ern": _kept("ERN"),
    "cnv": _kept("CNV"),
    "frontopolar": _kept("Frontopolar response", COMPARED),
    "sme": Measure(
        sme, SUBJECTS, {"SME at F7, µV": rms, "SME at Pz, µV": rms}, COMPARED
    ),
    "muscle": _medians(steady_muscle_left, "Steady muscle left, dB"),
    "forehead": Measure(
        forehead_blink_left, SUBJECTS, {"Blink left on Fp1 and Fp2, worst": np.max}
    ),
    "warned": Measure(warned, SUBJECTS, {"Share warned": np.mean}),
}


if __name__ == "__main__":
    run = Run(["Uncleaned", *OURS], COMPARED, MEASURES)
    run.tabulate("cleaning_study", MEASURES)
