"""Time beside YASA on an hour of 19 channels, and memory by length."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from mne_tfbss import annotate_rhythms, annotate_spikes

from .._common import peak_memory, publish, timed
from ._scenes import SLEEPERS, sleeper, yasa_spindles

FINDERS = {
    "annotate_rhythms, 11-16 Hz": partial(annotate_rhythms, fmin=11, fmax=16),
    "annotate_spikes": annotate_spikes,
}


def night(minutes):
    """Repeat the sleepers' N2, without marks at the joins."""
    raws = [sleeper(code) for code in SLEEPERS]
    data = np.hstack([raw.get_data() for raw in raws])
    samples = np.arange(round(60 * minutes * raws[0].info["sfreq"]))
    return mne.io.RawArray(data.take(samples, axis=1, mode="wrap"), raws[0].info)


def main():
    hour = night(60)
    yasa_spindles(night(3))  # compiles
    theirs = timed(yasa_spindles, hour)[1]
    rows = [["YASA's spindles", f"{theirs:.1f}", "1", "", ""]]
    with TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{minutes}_raw.fif" for minutes in (12, 120)]
        for minutes, path in zip((12, 120), paths, strict=True):
            night(minutes).save(path)
        for name, find in FINDERS.items():
            ours = timed(find, hour)[1]
            sizes = [peak_memory(find, mne.io.read_raw(path))[1] for path in paths]
            megabytes = [f"{size / 1e6:.0f}" for size in sizes]
            rows.append([name, f"{ours:.1f}", f"{ours / theirs:.2f}", *megabytes])
    header = ["", "CPU s an hour", "Over YASA", "MB for 12 min", "MB for 2 h"]
    publish("events_cost", header, rows)


if __name__ == "__main__":
    main()
