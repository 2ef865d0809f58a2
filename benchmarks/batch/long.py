"""What do long recordings and large caps cost, from file to file? Needs Linux.

It writes up to 8 GB of scratch files, and its last rows need two idle cores.
"""

import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np

from benchmarks._common import publish, timed
from mne_tfbss import clean

from ._long_files import LongRecording, run_command


def measure(recording, minutes, folder, inspect=None):
    """Return the cost of the command, and what ``inspect`` makes of its files."""
    folder.mkdir()
    source = recording.write(folder / "a_raw.fif", minutes)
    cost = run_command([source], folder / "out")
    found = inspect(source, folder / "out") if inspect else None
    shutil.rmtree(folder)
    print(f"{recording.info['nchan']} channels, {minutes} min: {cost}", flush=True)
    return cost, found


def against_memory(source, out):
    expected = clean(mne.io.read_raw(source, preload=True))[0].get_data()
    streamed = mne.io.read_raw(out / source.name).get_data()
    return np.abs(streamed - expected).max() / np.abs(expected).max()


def on_two_cores(source, out):
    shutil.rmtree(out)
    return run_command([source], out, "--n-jobs", "2")


def against_filter_and_two_cores(source, out):
    two = on_two_cores(source, out)
    raw = mne.io.read_raw(source, preload=True)
    return timed(raw.filter, 1, 40)[1], two


def main(folder):
    usual, work = LongRecording(64, 500.0), folder / "work"
    measure(usual, 2, work)  # compiles
    short, difference = measure(usual, 6, work, against_memory)
    hour, (filtering, two) = measure(usual, 60, work, against_filter_and_two_cores)
    night, night_two = measure(usual, 480, work, on_two_cores)
    dense, _ = measure(LongRecording(256, 1000.0), 10, work)
    densest, _ = measure(LongRecording(1024, 1000.0), 2, work)
    runs = {
        "64 channels, 500 Hz, 6 min": (short, 6),
        "64 channels, 500 Hz, 1 h": (hour, 60),
        "64 channels, 500 Hz, 8 h": (night, 480),
        "256 channels, 1 kHz, 10 min": (dense, 10),
        "1,024 channels, 1 kHz, 2 min": (densest, 2),
    }
    publish(
        "studies_long",
        ("Recording", "Peak memory", "CPU time", "Faster than real time"),
        [
            (name, f"{c.megabytes:.0f} MB", f"{c.cpu:.1f} s", f"{60 * n / c.cpu:.1f}x")
            for name, (c, n) in runs.items()
        ],
    )
    ratios = {
        "Peak memory, 1 h against 6 min": hour.megabytes / short.megabytes,
        "Peak memory, 8 h against 1 h": night.megabytes / hour.megabytes,
        "CPU time, 1 h against 6 min": hour.cpu / short.cpu,
        "CPU time of 1 h against ``Raw.filter(1, 40)`` in memory": hour.cpu / filtering,
        "Speed of 1 h by the clock, two cores against one": hour.wall / two.wall,
        "The same for 8 h": night.wall / night_two.wall,
    }
    rows = [(name, f"{ratio:.2f}x") for name, ratio in ratios.items()]
    rows += [
        ("Largest difference from ``clean`` in memory, relative", f"{difference:.0e}")
    ]
    publish("studies_long_ratios", ("Measure", "Result"), rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
