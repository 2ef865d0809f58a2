"""Time per sample and working memory of estimate_ridges, from 8 s to an hour."""

import tracemalloc

import mne
import numpy as np

from benchmarks._common import publish, timed
from mne_tfbss import estimate_ridges
from mne_tfbss.datasets import newborn_seizure

SFREQ = 32
DURATIONS = {"8 s": 8, "1 min": 60, "10 min": 600, "1 h": 3600}


def measure(raw):
    """Return CPU seconds, the result's megabytes and the most held beyond those."""
    tracemalloc.start()
    ridges, seconds = timed(estimate_ridges, raw, differentiate=True)
    held, peak = tracemalloc.get_traced_memory()
    del ridges
    kept = held - tracemalloc.get_traced_memory()[0]  # not the caches that it filled
    tracemalloc.stop()
    return seconds, kept / 1e6, (peak - kept) / 1e6


if __name__ == "__main__":
    epochs = newborn_seizure.read_epochs()
    rows, first = [], None
    for name, duration in DURATIONS.items():
        data = np.resize(epochs.get_data(), (1, duration * SFREQ))
        raw = mne.io.RawArray(data, epochs.info)
        repeats = 4 if duration <= 60 else 1  # the first call also loads the kernels
        seconds, kept, working = min(measure(raw) for _ in range(repeats))
        per_sample = 1e3 * seconds / data.size
        first = first or per_sample
        timing = f"{seconds:.2f}", f"{per_sample:.3f}", f"{per_sample / first:.2f}"
        rows.append([name, *timing, f"{kept:.2f}", f"{working:.0f}"])
    header = ["Duration", "CPU s", "ms per sample", "Against 8 s"]
    publish("ridges_scaling", [*header, "Result, MB", "Working memory, MB"], rows)
