"""The error left when real artifacts are added to real, quiet EEG."""

from itertools import cycle

import numpy as np

from mne_tfbss.simulation import transplant_artifacts

from ._methods import score
from ._recordings import NAMES, SET_APART, TEN_TWENTY, placed, read
from ._run import Run, marked, summarise
from ._scores import error

CHILDREN = [name for name in NAMES if name.startswith("child")]
DONORS = {
    "tuning donors": [
        "icunet",
        *(name for name in CHILDREN if name not in SET_APART),
        "S088R10",
    ],
    "donors set apart": [name for name in CHILDREN if name in SET_APART],
}
BACKGROUNDS = ("S004R02", "eegmat")
# Each donor has one background, whichever of the others are run.
BACKGROUND_OF = {
    donor: background
    for donors in DONORS.values()
    for donor, background in zip(donors, cycle(BACKGROUNDS))
}


def transplant(donor, background):
    """Return 59 s of 19 electrodes at 128 Hz, with the artifacts and without."""
    pair = (placed(read(name)).pick(TEN_TWENTY) for name in (donor, background))
    return transplant_artifacts(*pair, sfreq=128.0, duration=59.0)


def errors(run, raw, truth):
    return run.each(
        lambda method: score(method, raw, lambda _, cleaned: error(cleaned, truth))
    )


def main():
    run = Run()
    details, summary = [], []
    for group, donors in DONORS.items():
        scores = {
            donor: errors(run, *transplant(donor, BACKGROUND_OF[donor]))
            for donor in run.recordings(donors)
        }
        details += [[marked(d), BACKGROUND_OF[d], *row] for d, row in scores.items()]
        if scores:
            means = summarise(np.mean, scores.values())
            summary.append([f"Mean error, {len(scores)} {group}", *means])
    for background in run.recordings(BACKGROUNDS):
        _, truth = transplant("S088R10", background)
        summary.append([f"Change of {background} alone", *errors(run, truth, truth)])
    run.table("cleaning_donors", ["Donor", "Background", *run.methods], details)
    run.table("cleaning_transplants", ["Measure", *run.methods], summary, 3)


if __name__ == "__main__":
    main()
