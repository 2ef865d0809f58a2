"""Time and memory of the extraction up to an hour, on 4 leads at 1 kHz."""

import warnings

import mne
import numpy as np
from sklearn.exceptions import ConvergenceWarning

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import extract_fetal_ecg
from mne_tfbss.datasets import adfecgdb

FASTICA = mne.preprocessing.ICA(method="fastica", random_state=0)


def repeated(raw, minutes):
    """Repeat a recording, without marking the joins."""
    samples = np.arange(round(60 * minutes * raw.info["sfreq"]))
    return mne.io.RawArray(raw.get_data().take(samples, axis=1, mode="wrap"), raw.info)


def main():
    warnings.simplefilter("ignore", ConvergenceWarning)
    record = adfecgdb.read_raw("r04").pick("ecg")
    for separation in ("copula", FASTICA):  # loads the kernels and the libraries
        extract_fetal_ecg(repeated(record, 0.2), separation=separation)

    rows = []
    for name, separation, minutes in (
        ("Copula (default)", "copula", 1),
        ("Copula (default)", "copula", 5),
        ("Copula (default)", "copula", 60),
        ("FastICA", FASTICA, 5),
        ("None", None, 5),
    ):
        raw = repeated(record, minutes)
        _, seconds = timed(extract_fetal_ecg, raw, separation=separation)
        speed = f"{60 * minutes / seconds:.0f}"
        rows.append([name, minutes, f"{seconds:.1f}", speed])
    header = ["Separation", "Minutes", "CPU seconds", "Times real time"]
    publish("fetal_speed", header, rows)

    rows = []
    for minutes in (1, 5, 60):
        raw = repeated(record, minutes)
        # Separation sees 15 s at a time whatever the length, and is slow to trace.
        _, peak = peak_memory(extract_fetal_ecg, raw, separation=None)
        size = 8 * len(raw.ch_names) * raw.n_times
        rows.append([minutes, f"{size / 1e6:.0f}", f"{peak / 1e6:.0f}"])
    header = ["Minutes", "Recording (MB)", "Peak besides the recording (MB)"]
    publish("fetal_memory", header, rows)


if __name__ == "__main__":
    main()
