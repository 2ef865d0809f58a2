"""What is left of real blinks, as recorded and once filtered."""

from functools import partial

import numpy as np

from ._blinks import blink_floor, blink_left, find_blinks
from ._methods import score
from ._recordings import NAMES, SET_APART, prepared, read
from ._run import Run, marked, summarise
from .patterns import PATTERNS

# Frontal discharges can look like blinks, so patients and sleepers are left out.
AWAKE = [
    name
    for name in NAMES
    if not name.startswith((*PATTERNS, "chbmit", "ecog", "nrem", "nap", "absence"))
]
WITH_PEERS = ("child_v41p", "eye_state", "openbci", "child_v206")


def main():
    run = Run()
    counts, scores = {}, {}
    for name in run.recordings(AWAKE):
        raw = read(name)
        blinks = find_blinks(raw)
        if not len(blinks):
            continue
        left = partial(blink_left, blinks=blinks)
        filtered = partial(score, raw=prepared(raw), measure=left)
        counts[name] = len(blinks)
        scores[name] = [
            blink_floor(raw, blinks),
            *(score(method, raw, left) for method in run.ours),
            *run.each(filtered, peers=name in WITH_PEERS),
        ]
    header = [
        "No blink",
        *(f"{method}, as recorded" for method in run.ours),
        *run.methods,
    ]
    rows = [[marked(name), counts[name], *row] for name, row in scores.items()]
    run.table("cleaning_blink_recordings", ["Recording", "Blinks", *header], rows, 3)

    groups = {
        "tuning recordings": [name for name in scores if name not in SET_APART],
        "set apart": [name for name in scores if name in SET_APART],
        "that the peers cleaned": [name for name in scores if name in WITH_PEERS],
    }
    rows = [
        [f"{label} of {len(names)} {group}", *summarise(figure, map(scores.get, names))]
        for group, names in groups.items()
        for label, figure in (("Median", np.median), ("Worst", np.max))
        if names
    ]
    run.table("cleaning_blinks", ["Blink left", *header], rows, 3)


if __name__ == "__main__":
    main()
