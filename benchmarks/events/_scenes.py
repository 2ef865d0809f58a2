"""Recordings of 19 electrodes whose events are known, and how finds are scored."""

from functools import cache

import mne
import numpy as np
from scipy import fft

from mne_tfbss._core.electrodes import standard_montage, standard_names
from mne_tfbss.datasets import corpus, eegmmidb

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
SLEEPERS, SLEEPERS_APART = ("S00", "S04", "S11"), ("S05", "S10")
REST = ("eegmmidb", "eegmat")
# A spike and its wave, as Gaussians of a height, a time and a deviation in seconds.
SPIKE = ((-1, 0.05, 0.012), (0.3, 0.09, 0.02), (-0.5, 0.2, 0.05))


def ten_twenty(raw):
    raw.pick("eeg")
    names = [OLD_NAMES.get(name, name) for name in standard_names(raw.ch_names)]
    raw.rename_channels({a: b for a, b in zip(raw.ch_names, names, strict=True) if b})
    return raw.pick(TEN_TWENTY).set_montage(standard_montage()).set_annotations(None)


def sleeper(code, stage="N2"):
    raw = corpus.read_raw(f"nrem_{code}_{stage}")
    return ten_twenty(raw.set_eeg_reference(["TP9", "TP10"]))


@cache
def rest(name):
    raw = eegmmidb.read_raw(4, 2) if name == "eegmmidb" else corpus.read_raw(name)
    return ten_twenty(raw).filter(0.5, 45).resample(160).set_eeg_reference()


def patient(name):
    return corpus.read_raw(name).pick("eeg").set_eeg_reference().filter(0.5, None)


@cache
def pattern(electrode, radius):
    """Return the field of a radial dipole under an electrode, which is 1 there."""
    info = rest(REST[0]).info
    sphere = mne.make_sphere_model("auto", "auto", info)
    index = TEN_TWENTY.index(electrode)
    outward = info["chs"][index]["loc"][:3] - sphere["r0"]
    outward /= np.linalg.norm(outward)
    place = sphere["r0"] + radius * sphere.radius * outward
    dipole = mne.Dipole([0], [place], [1], [outward], [1])
    field = mne.make_forward_dipole(dipole, sphere, info)[0]["sol"]["data"][:, 0]
    field = field - field.mean()
    return field / field[index]


def with_spikes(raw, electrode, rng, size=6):
    """Add a spike about every 3 s, ``size`` times the RMS; return the peaks too."""
    onsets = np.arange(2, raw.times[-1] - 2, 3)
    onsets = onsets + rng.uniform(-0.5, 0.5, len(onsets))
    lags = raw.times - onsets[:, None]
    wave = sum(a * np.exp(-0.5 * ((lags - t) / sd) ** 2) for a, t, sd in SPIKE).sum(0)
    wave *= size * raw.get_data(electrode).std() / np.abs(wave).max()
    data = raw.get_data() + np.outer(pattern(electrode, 0.75), wave)
    return mne.io.RawArray(data, raw.info), onsets + SPIKE[0][1]


def noise(seconds, rng, sfreq=250.0, exponent=1.3, knee=0.0):
    """Return Gaussian noise with the covariance of a real recording."""
    n_times = round(seconds * sfreq)
    freqs = np.maximum(fft.rfftfreq(n_times, 1 / sfreq), 0.1)
    gains = (knee**exponent + freqs**exponent) ** -0.5
    data = fft.irfft(fft.rfft(rng.standard_normal((19, n_times))) * gains, n_times)
    values, vectors = np.linalg.eigh(np.cov(rest("eegmat").get_data()))
    data = vectors * np.sqrt(values.clip(0)) @ data / data.std()
    return mne.io.RawArray(data, mne.create_info(TEN_TWENTY, sfreq, "eeg"))


def spans_of(marks):
    return np.column_stack([marks.onset, marks.onset + marks.duration])


def match(true, found):
    """Pair each true (start, stop) with at most one found one that overlaps it."""
    pairs, free = [], np.ones(len(found), bool)
    for index, (start, stop) in enumerate(true):
        hits = np.flatnonzero(free & (found[:, 0] <= stop) & (found[:, 1] >= start))
        if len(hits):
            free[hits[0]] = False
            pairs.append((index, hits[0]))
    return np.reshape(pairs, (-1, 2)).astype(int)


def yasa_spindles(raw):
    """Return the (start, stop) of YASA's spindles that two channels or more have."""
    import yasa

    found = yasa.spindles_detect(raw, freq_sp=(11, 16), verbose="error")
    joined = []
    for row in (
        [] if found is None else found.summary().sort_values("Start").itertuples()
    ):
        if joined and row.Start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], row.End)
            joined[-1][2].add(row.Channel)
        else:
            joined.append([row.Start, row.End, {row.Channel}])
    return np.reshape([each[:2] for each in joined if len(each[2]) > 1], (-1, 2))
