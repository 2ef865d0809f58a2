"""How much cleaning changes EEG that has nothing to remove."""

from functools import partial
from itertools import product

import numpy as np

from mne_tfbss.simulation import make_eeg

from ._methods import score
from ._recordings import read
from ._run import Run, summarise
from ._scores import change

CAPS_AND_BANDS = list(product((32, 64), (40, 100)))


def simulated(run, frontal_transients):
    """Return each method's change of each simulation."""
    rows = []
    seeds = range(100, 102) if run.quick else range(200, 203)
    for seed, (n_channels, h_freq) in product(seeds, CAPS_AND_BANDS):
        raw = make_eeg(
            n_channels,
            h_freq=h_freq,
            artifacts=[],
            frontal_transients=frontal_transients,
            rng=seed,
        ).raw
        rows.append(run.each(partial(score, raw=raw, measure=change)))
    return rows


def main():
    run = Run(peers=(), measures=("simulated", "real"))
    rows = []
    for label, transients in (("Simulated", False), ("With frontal transients", True)):
        if "simulated" not in run.measures:
            break
        changes = simulated(run, transients)
        rows += [
            [f"{label}, mean of {len(changes)}", *summarise(np.mean, changes)],
            [f"{label}, largest", *summarise(np.max, changes)],
        ]
    for name in run.recordings(["eegmat"] if "real" in run.measures else []):
        real = partial(score, raw=read(name), measure=change)
        rows.append([name, *run.each(real)])
    run.table("cleaning_harm", ["Change of", *run.methods], rows, 3)


if __name__ == "__main__":
    main()
