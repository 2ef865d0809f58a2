"""Spikes that were added to real EEG, and the time of their marks."""

import numpy as np

from mne_tfbss import annotate_spikes
from mne_tfbss.datasets import eegmmidb

from .._common import publish
from ._scenes import REST, match, rest, ten_twenty, with_spikes

TOLERANCE = 0.05  # seconds


def score(raws, size):
    rng, errors, n_true, n_found = np.random.default_rng(0), [], 0, 0
    for raw in raws:
        for electrode in ("F7", "C4", "P7"):
            spiked, peaks = with_spikes(raw, electrode, rng, size)
            marks = annotate_spikes(spiked).onset
            pairs = match(peaks[:, None] + [-TOLERANCE, TOLERANCE], np.c_[marks, marks])
            errors += list(marks[pairs[:, 1]] - peaks[pairs[:, 0]])
            n_true, n_found = n_true + len(peaks), n_found + len(marks)
    hits = len(errors)
    shares = hits / n_true, hits / n_found, 2 * hits / (n_true + n_found)
    return [*(f"{x:.2f}" for x in shares), f"{1e3 * np.median(np.abs(errors)):.1f}"]


def main():
    quiet = [rest(name) for name in REST]
    blinking = [
        ten_twenty(eegmmidb.read_raw(subject, 1)).filter(0.5, 45).set_eeg_reference()
        for subject in (1, 4)
    ]
    rows = [
        ["Rest, 6 times the RMS", *score(quiet, 6)],
        ["Rest, 4 times", *score(quiet, 4)],
        ["Eyes open and not cleaned, 6 times", *score(blinking, 6)],
    ]
    header = ["Added to", "Recall", "Precision", "F1", "Median error (ms)"]
    publish("events_spikes", header, rows)


if __name__ == "__main__":
    main()
