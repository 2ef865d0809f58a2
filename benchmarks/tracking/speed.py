"""Speed and memory of track_frequencies on real EEG, against a NumPy loop."""

import tempfile
import time
from pathlib import Path

import mne
import numpy as np
from scipy.linalg import solve_toeplitz

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import track_frequencies
from mne_tfbss.datasets import eegmmidb


def bare_loop(windows):
    """Only the poles: no dominant ones, and no search for their peaks."""
    for x in windows:
        r = np.correlate(x, x, "full")[159:200]
        np.roots(np.r_[1, solve_toeplitz(r[:-1], -r[1:], check_finite=False)])


def rate(raw, picks=None, *, repeats=3, clock=time.process_time, **options):
    """Windows per second, once compiled."""
    track_frequencies(raw, [0], tmax=2, **options)
    tracks, seconds = timed(
        track_frequencies, raw, picks, repeats=repeats, clock=clock, **options
    )
    return tracks.frequencies[..., 0].size / seconds


def measure_speed(raw):
    windows = raw.get_data(stop=160 * 30).reshape(-1, 160)
    loop = len(windows) / timed(bare_loop, windows, repeats=3)[1]
    many = rate(raw)
    # Channels differ in cost, so the figure for one is the mean time over several.
    one = 1 / np.mean([1 / rate(raw.copy().pick([k])) for k in range(0, 64, 4)])
    few = range(0, 64, 16)
    rates = [
        ("Levinson and numpy.roots loop", loop),
        ("64 channels", many),
        ("One channel alone", one),
        ("64 channels, n_jobs=2 (wall clock)", rate(raw, n_jobs=2, clock=time.time)),
        ("4 channels, polish=True", rate(raw, few, polish=True, repeats=1)),
        ('1 channel, method="auto"', rate(raw, "Oz", method="auto", repeats=1)),
    ]
    publish(
        "tracking_speed",
        ["Case", "Windows per second", "Times the loop"],
        [[name, f"{r:,.0f}", f"{r / loop:.1f}"] for name, r in rates],
    )


def measure_scaling(raw):
    rows, short = [], raw.copy().pick(range(0, 64, 8))
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            path = Path(folder) / f"{copies}_raw.fif"
            mne.io.RawArray(np.tile(short.get_data(), copies), short.info).save(path)
            unloaded = mne.io.read_raw(path)
            seconds = timed(track_frequencies, unloaded, repeats=3 // copies or 1)[1]
            tracks, peak = peak_memory(track_frequencies, unloaded)
            result = tracks.frequencies.nbytes + tracks.radii.nbytes + tracks.snr.nbytes
            megabytes = [f"{size / 1e6:.0f}" for size in (result, peak - result)]
            rows.append([f"{unloaded.duration:.0f}", f"{seconds:.2f}", *megabytes])
    header = ["Length (s)", "CPU time (s)", "Result (MB)", "Working memory (MB)"]
    publish("tracking_scaling", header, rows)


if __name__ == "__main__":
    recording = eegmmidb.read_raw(4, 2).crop(0, 60, include_tmax=False)
    measure_speed(recording)
    measure_scaling(recording)
