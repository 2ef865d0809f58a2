"""Sleep spindles of annotate_rhythms, against those of YASA."""

import numpy as np

from mne_tfbss import annotate_rhythms

from .._common import publish
from ._scenes import SLEEPERS, SLEEPERS_APART, match, sleeper, spans_of, yasa_spindles


def count(code, stage):
    """Return the number of YASA's spindles, of ours, and of those that match."""
    raw = sleeper(code, stage)
    marks = annotate_rhythms(raw, 11, 16)
    theirs, ours = yasa_spindles(raw), spans_of(marks[marks.duration >= 0.5])
    return len(theirs), len(ours), len(match(theirs, ours))


def main():
    tuned, apart, deep = (
        np.sum([count(code, stage) for code in codes], axis=0)
        for codes, stage in ((SLEEPERS, "N2"), (SLEEPERS_APART, "N2"), (SLEEPERS, "N3"))
    )
    groups = {
        "N2, three sleepers tuned on": tuned,
        "N2, two sleepers set apart": apart,
        "N2, all five": tuned + apart,
        "N3, the first three": deep,
    }
    rows = [[name, *n, f"{2 * n[2] / (n[0] + n[1]):.2f}"] for name, n in groups.items()]
    publish("events_spindles", ["Sleep", "YASA", "Ours", "Both", "F1"], rows)


if __name__ == "__main__":
    main()
