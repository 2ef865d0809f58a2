"""Fetal beats on degraded copies of the Challenge 2013 records."""

import mne
import numpy as np

from benchmarks._common import publish
from mne_tfbss import extract_fetal_ecg
from mne_tfbss._core.traces import bridge_gaps
from mne_tfbss.datasets import challenge2013
from mne_tfbss.metrics import beat_f1

SECONDS = 30


def two_leads(raw, rng):
    return raw.pick(np.sort(rng.choice(4, 2, replace=False)))


def noisy(raw, rng):
    noise = rng.normal(0, 5e-6, (4, raw.n_times))
    return mne.io.RawArray(raw.get_data() + noise, raw.info)


def slow(raw, rng):
    data = raw.get_data()
    bridge_gaps(data)
    return mne.io.RawArray(data, raw.info).resample(128)


CHANGES = {
    "None": lambda raw, rng: raw,
    "Two leads, drawn at random": two_leads,
    "White noise of 5 µV added": noisy,
    "Resampled to 128 Hz": slow,
}


def main():
    records = [
        challenge2013.read_raw(record).crop(0, SECONDS)
        for record in challenge2013.RECORDS
    ]
    rows = []
    for name, change in CHANGES.items():
        rng = np.random.default_rng(2013)
        scores = np.empty((len(records), 2))
        declined = 0
        for index, raw in enumerate(records):
            changed = change(raw.copy(), rng)
            ours, plain = (
                extract_fetal_ecg(changed, separation=separation).fetal_beats
                for separation in ("copula", None)
            )
            scores[index] = [beat_f1(b, raw.annotations.onset) for b in (ours, plain)]
            declined += not len(ours)
        rows.append([name, *(f"{f1:.3f}" for f1 in scores.mean(axis=0)), declined])
    header = ["Change", "Mean F1", "Without separation", "Records with no fetal heart"]
    publish("fetal_robustness", header, rows)


if __name__ == "__main__":
    main()
