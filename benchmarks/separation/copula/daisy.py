"""The paper's experiment on two DaISy leads, for every pair of abdominal ones."""

import warnings
from itertools import combinations

import mne
import numpy as np
from scipy.signal import find_peaks

from benchmarks._common import publish
from mne_tfbss import CopulaBSS, denoise_btv, extract_fetal_ecg
from mne_tfbss.datasets import daisy
from mne_tfbss.metrics import beat_f1

N_FETAL_BEATS = 22  # by count; none were published
SUCCESS = 0.9  # F1


def peaks(trace, sfreq):
    """Find the peaks above 0.4 of the usual second's highest, and 0.3 s apart."""
    trace = trace - np.median(trace)
    usual = np.median(trace.reshape(-1, round(sfreq)).max(axis=1))
    return find_peaks(trace, height=0.4 * usual, distance=0.3 * sfreq)[0] / sfreq


def best_f1(inst, reference):
    """Score the channel and the polarity that show the fetus best."""
    return max(
        beat_f1(peaks(sign * trace, inst.info["sfreq"]), reference)
        for trace in inst.get_data()
        for sign in (1, -1)
    )


def sources(ica, raw):
    with warnings.catch_warnings(action="ignore"):
        return ica.fit(raw, picks="all").get_sources(raw)


def fastica(raw):
    return sources(mne.preprocessing.ICA(method="fastica", random_state=0), raw)


def reference_beats(raw):
    """Take the fetal beats from FastICA on all eight leads, where they are plain."""
    trains = [
        peaks(sign * trace, raw.info["sfreq"])
        for trace in fastica(raw).get_data()
        for sign in (1, -1)
    ]
    fetal = [train for train in trains if len(train) == N_FETAL_BEATS]
    return min(fetal, key=lambda train: np.diff(train).std())


def main():
    recorded = daisy.read_raw()
    raw = recorded.copy().filter(1, 100, picks="all")
    # MNE's ICA is made for data channels.
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "eeg"))
    reference = reference_beats(raw)
    pairs = list(combinations(range(5), 2))
    methods = {
        "The leads as they are": lambda two: two,
        "BTV, then the copula": lambda two: sources(CopulaBSS(), denoise_btv(two)),
        "The copula alone": lambda two: sources(CopulaBSS(), two),
        "FastICA": fastica,
    }
    scores = {
        label: [best_f1(method(raw.copy().pick(pair)), reference) for pair in pairs]
        for label, method in methods.items()
    }
    scores["extract_fetal_ecg"] = [
        beat_f1(extract_fetal_ecg(recorded, list(pair)).fetal_beats, reference)
        for pair in pairs
    ]
    rows = []
    for label, f1 in scores.items():
        good = [
            f"{a + 1}+{b + 1}"
            for (a, b), score in zip(pairs, f1, strict=True)
            if score >= SUCCESS
        ]
        which = "all" if len(good) == len(pairs) else ", ".join(good)
        rows.append([label, len(good), which, f"{np.median(f1):.2f}", f"{max(f1):.2f}"])
    header = ["Method", "Pairs that work, of 10", "Which", "Median F1", "Best F1"]
    publish("copula_daisy", header, rows)


if __name__ == "__main__":
    main()
