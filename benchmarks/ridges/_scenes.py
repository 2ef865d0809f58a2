"""Rhythms and spikes of known waveform, in simulated and in real backgrounds."""

from functools import cache

import mne
import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from mne_tfbss.datasets import corpus, eegmmidb
from mne_tfbss.simulation import make_ridge_signal
from mne_tfbss.simulation._ridges import _SIGNALS, _synthesise

SFREQ = 32.0
BACKGROUNDS = ("white noise", "1/f noise", "real EEG")
KINDS = ("lfm", "mixed", "spikes", "rhythms")
# Settings were chosen on the first of each pair, and the second was set apart.
SEEDS = {False: 1000, True: 0}
RECORDINGS = {
    False: ("child_v107", "child_v204", "child_v110", "eegmat", "bi2012", "icunet"),
    True: ("child_v112", "child_v213", "child_v231", "hypyp", "gtec_p300", "muse_n170"),
}


def as_raw(data, sfreq=SFREQ):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))


def coloured_noise(n_times, exponent, rng, knee=0.0, sfreq=SFREQ):
    """Draw noise of power 1 / (knee ** exponent + f ** exponent), not periodic."""
    freqs = fft.rfftfreq(4 * n_times, 1 / sfreq)[1:]
    gains = np.append(0, (knee**exponent + freqs**exponent) ** -0.5)
    noise = fft.irfft(gains * fft.rfft(rng.standard_normal(4 * n_times)))[:n_times]
    return (noise - noise.mean()) / noise.std()


@cache
def recording(name, sfreq=SFREQ):
    raw = corpus.read_raw(name).pick("eeg").filter(1, None).resample(sfreq)
    return raw.get_data(tmin=5)


def real_background(n_times, set_apart, rng, sfreq=SFREQ):
    """Draw a stretch of any channel of a recording, with whatever it holds."""
    data = recording(rng.choice(RECORDINGS[set_apart]), sfreq)
    start = rng.integers(data.shape[1] - n_times)
    return rng.choice(data[:, start : start + n_times])


def background(name, n_times, set_apart, rng):
    if name == "real EEG":
        return real_background(n_times, set_apart, rng)
    return coloured_noise(n_times, {"white noise": 0, "1/f noise": 1}[name], rng)


def add_noise(signal, noise, snr):
    return signal + noise * np.sqrt(np.mean(signal**2) / noise.var() / 10 ** (snr / 10))


def ridge_signal(kind):
    """Return the rhythms and the spikes of ``make_ridge_signal``, and their laws."""
    parts = np.zeros((2, 256))
    for component in _SIGNALS[kind]:
        parts[int(component.kind == "GD")] += _synthesise(component)[0]
    return parts, make_ridge_signal(kind)[1]


def discharge(n_times, rng, sfreq=SFREQ):
    """Return a rhythm that drifts and swells, spikes of equal energy, and their laws.

    The spikes come every 1 to 3 s, and have two or three phases in 0.1 to 0.2 s.
    """
    wander = gaussian_filter1d(rng.standard_normal((2, n_times)), 1.5 * sfreq)
    drift, swell = (wander - wander.mean(1, keepdims=True)) / wander.std(1)[:, None]
    frequency = rng.uniform(2.5, 11) + 0.5 * drift
    rhythm = np.exp(0.25 * swell) * np.cos(2 * np.pi * np.cumsum(frequency) / sfreq)
    times = np.cumsum(rng.uniform(1, 3, n_times))
    times = times[times < n_times / sfreq - 0.5]
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    scaled = 2 * np.pi * freqs * rng.uniform(0.02, 0.035)
    shape = (1j * scaled) ** rng.integers(1, 3) * np.exp(-(scaled**2) / 2)
    delays = np.exp(-2j * np.pi * np.outer(times, freqs))
    spikes = fft.irfft(shape * (rng.uniform(0.7, 1.3, len(times)) @ delays), n_times)
    band = np.arange(256) / 512
    laws = [np.column_stack([np.arange(n_times), frequency / sfreq])]
    laws += [np.column_stack([np.full(256, time * sfreq), band]) for time in times]
    return np.array([rhythm / rhythm.std(), spikes / spikes.std()]), laws


def real_parts(n_times, set_apart, rng, sfreq=SFREQ):
    """Return a person's alpha rhythm and another's heartbeats, of equal energy."""
    parts = []
    for data in _alpha_and_heartbeats(set_apart, sfreq):
        start = rng.integers(len(data) - n_times)
        piece = data[start : start + n_times]
        parts.append((piece - piece.mean()) / piece.std())
    return np.array(parts)


@cache
def _alpha_and_heartbeats(set_apart, sfreq):
    alpha = corpus.read_raw("hypyp") if set_apart else eegmmidb.read_raw(4, 2)
    alpha.pick("O1").filter(8, 13)
    heart = corpus.read_raw("LPD2" if set_apart else "eegmat").pick("ecg")
    beats = mne.preprocessing.find_ecg_events(heart)[0][:, 0] / heart.info["sfreq"]
    offsets = np.abs(heart.times[:, np.newaxis] - beats).min(axis=1)
    only_qrs = np.exp(-((offsets / 0.07) ** 4))
    heart.filter(1, None, picks="ecg").apply_function(
        lambda x: x * only_qrs, picks="ecg"
    )
    return [raw.resample(sfreq).get_data(tmin=2)[0] for raw in (alpha, heart)]
