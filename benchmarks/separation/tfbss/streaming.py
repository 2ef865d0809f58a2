"""Time and peak memory of a fit on an unloaded file of 64 channels."""

import tempfile
from pathlib import Path

import mne
import numpy as np

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import TFBSS
from mne_tfbss.simulation import make_eeg

six_minutes = make_eeg(64, 360.0, h_freq=100, rng=110).raw
TFBSS().fit(six_minutes, stop=30.0)
rows, first = [], None
with tempfile.TemporaryDirectory() as folder:
    for repeats in (1, 10):
        fname = Path(folder) / f"{repeats}_raw.fif"
        data = np.tile(six_minutes.get_data(), repeats)
        mne.io.RawArray(data, six_minutes.info).save(fname)
        raw = mne.io.read_raw_fif(fname)
        seconds = timed(TFBSS().fit, raw, repeats=2)[1]
        peak = peak_memory(TFBSS().fit, raw)[1]
        first = first or seconds
        rows.append(
            [
                f"{6 * repeats} min",
                f"{seconds:.1f} s ({seconds / first:.1f}x)",
                f"{peak / 1e6:.0f} MB ({peak / data.nbytes:.2f}x the data)",
            ]
        )
publish("cleaning_streaming", ["Length", "Time", "Peak memory"], rows)
