"""Fetal beats within 50 ms on public recordings, and what each step adds."""

import warnings
from unittest import mock

import mne
import numpy as np
from sklearn.exceptions import ConvergenceWarning

from benchmarks._common import publish
from mne_tfbss import extract_fetal_ecg
from mne_tfbss.datasets import adfecgdb, challenge2013, daisy
from mne_tfbss.fetal import _hearts
from mne_tfbss.metrics import beat_f1

SEPARATIONS = {
    "Copula (default)": "copula",
    "FastICA": mne.preprocessing.ICA(method="fastica", random_state=0),
    "No separation": None,
}


def extract_in_every_way(raw):
    results = [extract_fetal_ecg(raw, separation=s) for s in SEPARATIONS.values()]
    with mock.patch.object(
        _hearts, "_cancel", lambda leads, mother, spared: leads.data
    ):
        return [*results, extract_fetal_ecg(raw)]


def scores(raw):
    results = extract_in_every_way(raw)
    return [beat_f1(result.fetal_beats, raw.annotations.onset) for result in results]


def main():
    # FastICA says so of many windows, in which most components are noise.
    warnings.simplefilter("ignore", ConvergenceWarning)
    rows = []
    for name, dataset in (
        ("Challenge 2013", challenge2013),
        ("ADFECGDB", adfecgdb),
    ):
        table = np.array([scores(dataset.read_raw(r)) for r in dataset.RECORDS])
        for measure, values in (
            (f"mean F1 of {len(table)} records", table.mean(axis=0)),
            ("lowest F1", table.min(axis=0)),
        ):
            rows.append([f"{name}, {measure}", *(f"{v:.3f}" for v in values)])
    results = extract_in_every_way(daisy.read_raw())
    counts = [f"{len(r.fetal_beats)}, {len(r.maternal_beats)}" for r in results]
    rows.append(["DaISy, fetal and maternal beats (22, 14 by count)", *counts])
    header = ["Measure", *SEPARATIONS, "Copula, no cancellation"]
    publish("fetal_accuracy", header, rows)


if __name__ == "__main__":
    main()
