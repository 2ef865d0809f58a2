"""The LO-ADTFD on recordings of up to an hour, and on two cores."""

import time

import mne
import numpy as np

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import compute_tfd

INFO = mne.create_info(1, 32.0, "eeg")


def noise(*shape):
    return 1e-5 * np.random.default_rng(0).standard_normal(shape)


def long_recordings():
    compute_tfd(mne.io.RawArray(noise(1, 2048), INFO))  # compiles, and builds filters
    rows = []
    for seconds in (8, 60, 600, 3600):
        raw = mne.io.RawArray(noise(1, 32 * seconds), INFO)
        repeats = max(1, 180 // seconds)
        (tfr, peak), cpu = timed(peak_memory, compute_tfd, raw, repeats=repeats)
        rows.append(
            (
                seconds,
                f"{cpu:.2f}",
                f"{1e6 * cpu / raw.n_times:.0f}",
                f"{tfr.data.nbytes / 1e6:.1f}",
                f"{(peak - tfr.data.nbytes) / 1e6:.0f}",
            )
        )
    header = ("Length (s)", "CPU (s)", "Per sample (µs)", "Result (MB)", "Working (MB)")
    publish("distributions_length", header, rows)


def two_cores():
    epochs = mne.EpochsArray(noise(48, 1, 256), INFO)
    one, two = (
        timed(compute_tfd, epochs, n_jobs=n_jobs, repeats=3, clock=time.perf_counter)[1]
        for n_jobs in (1, 2)
    )
    publish(
        "distributions_cores",
        ("n_jobs", "Wall-clock seconds", "Speed-up"),
        [(1, f"{one:.2f}", "1x"), (2, f"{two:.2f}", f"{one / two:.2f}x")],
    )


if __name__ == "__main__":
    long_recordings()
    two_cores()
