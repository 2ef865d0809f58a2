"""How much unattended cleaning changes simulated EEG that has no artifact."""

from itertools import product

import numpy as np

from benchmarks._common import publish
from mne_tfbss import remove_artifacts
from mne_tfbss.metrics import cleaning_error
from mne_tfbss.simulation import make_eeg

rows = []
for n_channels, h_freq in product((32, 64), (40, 100)):
    changes, removed = [], 0
    for seed in range(200, 210):
        raw = make_eeg(n_channels, h_freq=h_freq, artifacts=[], rng=seed).raw
        cleaned, bss = remove_artifacts(raw)
        changes.append(cleaning_error(cleaned.get_data(), raw.get_data()))
        removed += len(bss.exclude)
    rows.append(
        [
            f"{n_channels} channels, 1-{h_freq} Hz",
            f"{removed} of {len(changes) * (n_channels - 1)}",
            f"{np.mean(changes):.3f}",
            f"{np.max(changes):.3f}",
        ]
    )
header = ["Ten recordings of", "Components removed", "Mean change", "Largest change"]
publish("cleaning_harm", header, [*rows, ["Target", "", "0.030", ""]])
