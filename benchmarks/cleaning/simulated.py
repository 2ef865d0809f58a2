"""The error left on the simulator, and on real EOG added to real EEG."""

from functools import partial

import mne
import numpy as np
from scipy.io import loadmat

from benchmarks._common import timed
from mne_tfbss import remove_artifacts
from mne_tfbss.datasets._fetch import Remote, fetch
from mne_tfbss.simulation import make_eeg

from ._methods import METHODS, OURS, attempt, iclabel, warm_up
from ._recordings import first, prepared, read
from ._run import Run
from ._scores import error

# Each set's options and seeds. Tuning uses none from 200 on.
SETS = {
    "32 channels, 1-100 Hz": ({"n_channels": 32, "h_freq": 100}, (300, 301)),
    "32 channels, 1-40 Hz": ({"n_channels": 32, "h_freq": 40}, (302, 303)),
    "64 channels, 1-100 Hz": ({"n_channels": 64, "h_freq": 100}, (304,)),
    "64 channels, 1-40 Hz": ({"n_channels": 64, "h_freq": 40}, (305,)),
    "Real background 1": ({"background": "S001R02"}, (306,)),
    "Real background 4": ({"background": "S004R02"}, (307,)),
}
WHOLE = 'removal="whole"'
CLEANINGS = METHODS | {
    WHOLE: lambda raw: remove_artifacts(raw, removal="whole")[0],
    "ICLabel": partial(iclabel, ortho=True),  # MNE's default Picard
}
SEMISIMULATED = (
    "https://raw.githubusercontent.com/MasoudNateghi/EEG-Artifact-Reduction/"
    "fa67d718e8249d16ec9fb38833356d7886604088/Ex5/"
)
SHA256 = {
    "contaminated.mat": (
        "0832c37328d76af41e961fca372820cd038ec6995af297f233319ddee32f8521"
    ),
    "pure.mat": "8f0149e04cbff77203f00faffcc666960378a063f020cf8de43f92763f085c74",
}


def mean(rows):
    """Average the figures that every row has."""
    keys = set.intersection(*map(set, rows))
    return {key: np.mean([row[key] for row in rows]) for key in keys}


def measure_sets(measure, *, quick=False):
    """Return the mean of ``measure(simulation)`` in each set, and over the sets."""
    sets = {}
    for name, (options, seeds) in SETS.items():
        if "background" in options:
            options = {"background": first(read(options["background"]), 60)}
        seeds = [seed - 200 for seed in seeds] if quick else seeds
        sets[name] = mean([measure(make_eeg(**options, rng=seed)) for seed in seeds])
    return sets | {"Mean": mean(list(sets.values()))}


def cell(row, name):
    if np.isnan(row[name]):
        return "n/a"
    return f"{row[name]:.3f} ({row[f'{name} s']:.2f} s)"


def errors(methods, raw, truth):
    row = {"Uncleaned": error(raw, truth)}
    for name in methods:
        cleaned, row[f"{name} s"] = timed(attempt, name, CLEANINGS[name], raw)
        row[name] = np.nan if cleaned is None else error(cleaned, truth)
    return row


def real_eog():
    """Return a published mixture and its truth, whose channels have no names."""
    files = {name: Remote(SEMISIMULATED + name, sha) for name, sha in SHA256.items()}
    paths = fetch("semisim_eog", files, path=None, force_update=False, download=True)
    info = mne.create_info(19, 200.0, "eeg")
    return [
        prepared(mne.io.RawArray(1e-6 * loadmat(path)[path.stem], info))
        for path in paths
    ]


def main():
    run = Run([*OURS, WHOLE], ["ICLabel", "ASR"])
    warm_up(set(run.methods) - {WHOLE})
    sets = measure_sets(
        lambda eeg: errors(run.methods, eeg.raw, eeg.clean), quick=run.quick
    )
    sets["Real EOG"] = errors(run.methods, *real_eog())
    rows = [
        [
            name,
            row["Uncleaned"],
            *(cell(row, method) for method in run.methods),
            row.get("general", np.nan) / row.get("ICLabel", np.nan),
        ]
        for name, row in sets.items()
    ]
    header = ["Set", "Uncleaned", *run.methods, "general / ICLabel"]
    run.table("cleaning_simulated", header, rows, 3, published=False)


if __name__ == "__main__":
    main()
