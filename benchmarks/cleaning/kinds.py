"""Each kind of brain signal, behind a guard whose strictness was set without it.

The guard learns nothing, but its constant was tuned. Here it is tuned again for each
kind, as the loosest that keeps the other kinds. The other weights are not.
"""

from functools import partial
from unittest import mock

import numpy as np

from mne_tfbss.cleaning.bursts import _guard

from ._methods import ours
from ._recordings import SET_APART, first, read
from ._run import Run
from .patterns import PATTERNS, power_kept
from .unseen import DELTA, NAPS, SEIZURE_BAND, SEIZURES, span

LOOSER = (-1, 0, 1, 2, 3, 4, 6)  # added to the constant
LEAST = 0.97  # of the power that the strictest keeps
KINDS = {
    "Sleep": ["sleep", *NAPS],
    "Seizures": ["SZ1", "SZ2", "absence"],
    "Periodic and rhythmic patterns": [
        "LPD1",
        "LPD2",
        "GPD1",
        "GPD2",
        "LRDA1",
        "GRDA2",
    ],
    "Newborn": ["neonate"],
    "Awake adults": ["S001R02", "S004R02"],
}


def kept_by_looseness(name):
    """Return the pattern's power kept by the whole cleaning, for each constant."""
    raw = first(read(name), 120) if name == "sleep" else read(name)
    if name in NAPS:
        where = span(raw, "N3"), DELTA
    elif name == "absence":
        where = SEIZURES[name], SEIZURE_BAND
    else:  # or alpha, with the eyes closed
        where = PATTERNS.get(name, ((1, 59), (8, 13)))
    measure, (*weights, constant) = partial(power_kept, *where, raw), _guard._ANYONE
    kept = []
    for more in LOOSER:
        with mock.patch.object(_guard, "_ANYONE", (*weights, constant + more)):
            kept.append(measure(ours("general", raw)))
    return np.array(kept)


def main():
    run = Run(["general"], ())
    kept = {
        kind: {name: kept_by_looseness(name) for name in run.recordings(names)}
        for kind, names in KINDS.items()
    }
    rows = []
    for kind, own in kept.items():
        others = [
            values / values[0]
            for other in kept.keys() - {kind}
            for name, values in kept[other].items()
            if name not in SET_APART
        ]
        chosen = np.flatnonzero(np.min(others, axis=0) >= LEAST).max()
        least = np.min(list(own.values()), axis=0)
        shipped = least[LOOSER.index(0)]
        rows.append([kind, len(own), f"{LOOSER[chosen]:+}", least[chosen], shipped])
    header = ["Kind", "Recordings", "Looser by", "Least kept", "Least kept, as shipped"]
    run.table("cleaning_kinds", header, rows)


if __name__ == "__main__":
    main()
