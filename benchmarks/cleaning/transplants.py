"""The error left when real artifacts are added to real, quiet EEG."""

from itertools import cycle, product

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
# Nothing may learn from the last pair of backgrounds, so tuning has its own.
NEW_BACKGROUNDS = {
    "tuning donors": ("nrem_S00_W", "nrem_S00_N1"),
    "donors set apart": ("nrem_S05_W", "nrem_S11_W"),
}
SETS = {"usual": dict.fromkeys(DONORS, BACKGROUNDS), "new": NEW_BACKGROUNDS}


def transplant(donor, background):
    """Return 59 s of 19 electrodes at 128 Hz, with the artifacts and without."""
    pair = (placed(read(name)).pick(TEN_TWENTY) for name in (donor, background))
    return transplant_artifacts(*pair, sfreq=128.0, duration=59.0)


def errors(run, raw, truth):
    return run.each(
        lambda method: score(method, raw, lambda _, cleaned: error(cleaned, truth))
    )


def main():
    run = Run(measures=(*SETS, "alone"))
    details, summary, used = [], [], {}
    for kind, group in product(SETS, DONORS):
        backgrounds = SETS[kind][group]
        if not (donors := run.recordings(DONORS[group])):
            continue
        if not all(map(run.at_hand, backgrounds)):
            continue
        used |= dict.fromkeys(backgrounds)
        if kind not in run.measures:
            continue
        under = dict(zip(DONORS[group], cycle(backgrounds)))
        scores = {name: errors(run, *transplant(name, under[name])) for name in donors}
        details += [[marked(name), under[name], *row] for name, row in scores.items()]
        label = f"Mean error, {len(scores)} {group}, {kind} backgrounds"
        summary.append([label, *summarise(np.mean, scores.values())])
    for background in used if "alone" in run.measures else ():
        _, truth = transplant("S088R10", background)
        label = f"Change of {marked(background)} alone"
        summary.append([label, *errors(run, truth, truth)])
    run.table("cleaning_donors", ["Donor", "Background", *run.methods], details)
    run.table("cleaning_transplants", ["Measure", *run.methods], summary, 3)


if __name__ == "__main__":
    main()
