"""Simulated and real trials whose evoked response is known."""

import mne
import numpy as np
from scipy.signal import find_peaks, resample
from scipy.signal.windows import tukey
from scipy.stats import ortho_group

from mne_tfbss._core.electrodes import standard_montage
from mne_tfbss.datasets import corpus, eeglab
from mne_tfbss.simulation import make_alpha_stable, make_evoked_potential

from ._mixtures import mad

_POP_BEFORE, _POP_SECONDS = 0.25, 0.75
# The stimulus of each recording.
EVENTS = {
    "eeglab": "square",
    "bi2012": "target",
    "gtec_p300": "target",
    "muse_n170": "face",
}


def as_epochs(data, sfreq=128.0):
    """Wrap (trials, channels, times), on the first electrodes of a standard cap."""
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names[: data.shape[1]], sfreq, "eeg")
    return mne.EpochsArray(data, info).set_montage(montage)


def stable_trials(alpha, rng, n_trials=40, n_channels=16, *, mixed=True):
    """Return trials and their response, in noise from as many sources as channels."""
    left, right = ortho_group.rvs(n_channels, size=2, random_state=rng)
    mixing = left * np.geomspace(1, 0.1, n_channels) @ right
    noise = make_alpha_stable(alpha, (n_trials, n_channels, 128), rng=rng)
    response = np.outer(rng.normal(0, 0.5, n_channels), make_evoked_potential(128))
    return 1e-5 * (response + (mixing @ noise if mixed else noise)), 1e-5 * response


def harvest_pops(*, set_apart):
    """Cut from the children's EEG what is over 10 SD on one channel alone.

    The pops are in their channel's robust deviations, at 128 Hz.
    """
    pops = []
    for name in corpus.list_recordings(set_apart=set_apart):
        if not name.startswith("child"):
            continue
        data = corpus.read_raw(name).filter(1, None, method="iir").get_data()
        data -= np.median(data, axis=0)
        data /= mad(data)
        second, first = np.sort(np.abs(data), axis=0)[-2:]
        for peak in find_peaks(first, height=10, distance=128)[0]:
            start = peak - round(128 * _POP_BEFORE)
            span = slice(start, start + round(128 * _POP_SECONDS))
            inside = start >= 0 and span.stop <= len(first)
            if inside and second[span].max() < 0.35 * first[peak]:
                pops.append(data[np.abs(data[:, peak]).argmax(), span])
    return np.array(pops) * tukey(len(pops[0]), 0.3)


def read_filtered(name):
    """Return a recording's EEG at 1-40 Hz, with positions."""
    raw = eeglab.read_raw() if name == "eeglab" else corpus.read_raw(name)
    raw.pick("eeg").filter(1, 40)
    if raw.get_montage() is None:
        raw.set_montage(standard_montage())
    return raw


def cut(raw, events):
    return mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, baseline=None, preload=True)


def stimulus_epochs(raw, name):
    """Return the half of the epochs with the smallest swings, as free of artifacts."""
    epochs = cut(raw, mne.events_from_annotations(raw, {EVENTS[name]: 1})[0])
    swings = np.ptp(epochs.get_data(), axis=2).max(axis=1)
    return epochs[swings <= np.median(swings)]


def made_up_response(raw):
    """Return a wave at 0.35 s, up to one robust deviation of the recording high."""
    times = cut(raw, mne.make_fixed_length_events(raw, start=1, stop=3)).times
    sizes = np.median(mad(raw.get_data())) * np.linspace(0.3, 1, raw.info["nchan"])
    return np.outer(sizes, np.exp(-(((times - 0.35) / 0.08) ** 2)))


def sham_epochs(raw, response, rng, n_trials=60):
    """Return epochs at random times, with ``response`` added to each."""
    step = round(1.5 * raw.info["sfreq"])
    starts = np.arange(4 * step, raw.n_times - 2 * step, step)
    starts = np.sort(rng.choice(starts, n_trials, replace=False))
    starts += raw.first_samp + rng.integers(step // 3, size=n_trials)
    epochs = cut(raw, np.column_stack([starts, 0 * starts, 0 * starts + 1]))
    return mne.EpochsArray(epochs.get_data() + response, epochs.info, tmin=epochs.tmin)


def with_pops(epochs, pops, share, rng):
    """Add a pop, at a random time, to ``share`` of the channels of all trials."""
    data = epochs.get_data()
    n_times = data.shape[2]
    pops = resample(pops, round(_POP_SECONDS * epochs.info["sfreq"]), axis=1)
    deviations = mad(np.hstack(data))
    for trial, channel in np.argwhere(rng.random(data.shape[:2]) < share):
        pop = np.pad(rng.choice(pops), n_times)
        start = rng.integers(_POP_BEFORE * epochs.info["sfreq"], n_times) + n_times // 4
        data[trial, channel] += deviations[channel] * pop[start : start + n_times]
    return mne.EpochsArray(data, epochs.info, tmin=epochs.tmin)
