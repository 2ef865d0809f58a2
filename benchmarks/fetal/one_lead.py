"""Fetal beats from each lead alone, and what the quality says about them."""

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt
from scipy.stats import median_abs_deviation

from benchmarks._common import publish
from mne_tfbss import extract_fetal_ecg
from mne_tfbss._core.traces import bridge_gaps
from mne_tfbss.metrics import beat_f1

from ._records import TUNING, pregnancies


def fetal_size(lead):
    """Return the median complex at the reference beats, in the lead's robust SDs.

    Nothing of the detector goes into this.
    """
    data, sfreq = lead.get_data(), lead.info["sfreq"]
    bridge_gaps(data)
    band = butter(4, (10, 45), "bandpass", fs=sfreq, output="sos")
    trace = sosfiltfilt(band, data[0])
    times = lead.annotations.onset[:, None] + np.arange(-0.05, 0.05, 1 / sfreq)
    shape = np.median(np.interp(times, lead.times, trace), axis=0)
    return np.abs(shape).max() / median_abs_deviation(trace, scale="normal")


def graded_stretches(result, reference):
    """Yield the quality and the F1 of each stretch with a fetus."""
    frame = result.to_data_frame(per="stretch").query("found == 'fetus'")
    for row in frame.itertuples():
        found, true = (
            beats[(beats >= row.onset) & (beats < row.onset + row.duration)]
            for beats in (result.fetal_beats, reference)
        )
        yield row.quality, beat_f1(found, true)


def describe(leads):
    return [len(leads), f"{leads.f1.mean():.2f}", (~leads.found).sum()]


def main():
    scores, stretches = [], []
    for name, raw in pregnancies():
        for ch_name in raw.ch_names:
            lead, reference = raw.copy().pick(ch_name), raw.annotations.onset
            result = extract_fetal_ecg(lead)
            f1, found = beat_f1(result.fetal_beats, reference), len(result.fetal_beats)
            scores.append((name not in TUNING, fetal_size(lead), f1, found > 0))
            stretches += graded_stretches(result, reference)

    leads = pd.DataFrame(scores, columns=["apart", "height", "f1", "found"])
    groups = {
        "The fetus shows: size 1 or more": leads[leads.height >= 1],
        "Size 0.5 to 1": leads[leads.height.between(0.5, 1, "left")],
        "Size under 0.5": leads[leads.height < 0.5],
        "All": leads,
    }
    rows = [
        [label, *describe(group), *describe(group[group.apart])[:2]]
        for label, group in groups.items()
    ]
    header = ["Leads", "Count", "Mean F1", "No fetus reported"]
    publish("fetal_one_lead", [*header, "Count set apart", "Their mean F1"], rows)

    quality, f1 = np.transpose(stretches)
    grades = np.digitize(quality, [0.15, 0.3, 0.5])
    rows = []
    for grade, label in enumerate(["Under 0.15", "0.15 to 0.3", "0.3 to 0.5", "More"]):
        own = f1[grades == grade]
        rows.append([label, len(own), f"{own.mean():.2f}", f"{own.min():.2f}"])
    publish("fetal_quality", ["Quality", "Stretches", "Mean F1", "Lowest F1"], rows)


if __name__ == "__main__":
    main()
