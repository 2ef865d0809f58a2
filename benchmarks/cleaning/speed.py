"""The CPU time of a whole cleaning, learning included, against the peers."""

import numpy as np

from benchmarks._common import timed

from ._methods import METHODS, OURS, PEERS, attempt, warm_up
from ._recordings import first, prepared, read
from ._run import Run, marked
from .transplants import BACKGROUND_OF, transplant


def seconds(method, raw, repeats):
    repeats = 1 if method in PEERS else repeats
    cleaned, taken = timed(attempt, method, METHODS[method], raw, repeats=repeats)
    return np.nan if cleaned is None else taken


def row(run, label, times):
    """Return the seconds of each method, and how many times faster each preset is."""
    taken = dict(zip(run.methods, times, strict=True))
    peers = [taken.get(method, np.nan) for method in PEERS]
    rivals = np.min(peers), taken.get("ICLabel", np.nan)
    return [
        label,
        *times,
        *(peer / taken[ours] for ours in run.ours for peer in rivals),
    ]


def main():
    run = Run(OURS, PEERS, ("transplants", "cap"))
    warm_up(run.methods)
    repeats = 1 if run.quick else 3
    header = ["Recording", *run.methods]
    for preset in run.ours:
        header += [f"Fastest peer / {preset}", f"ICLabel / {preset}"]
    rows = []
    if "transplants" in run.measures:
        times = {}
        for donor in run.recordings(BACKGROUND_OF):
            raw, _ = transplant(donor, BACKGROUND_OF[donor])
            times[donor] = [seconds(method, raw, repeats) for method in run.methods]
        details = [row(run, marked(donor), taken) for donor, taken in times.items()]
        run.table("cleaning_time_donors", header, details)
        if times:
            label = f"Mean of {len(times)} transplants, 19 channels at 128 Hz"
            rows.append(row(run, label, np.mean(list(times.values()), axis=0)))
    if "cap" in run.measures:
        raw = prepared(first(read("S001R03"), 60))
        times = [seconds(method, raw, repeats) for method in run.methods]
        rows.append(row(run, "S001R03, 64 channels x 60 s at 160 Hz", times))
    run.table("cleaning_time", header, rows)


if __name__ == "__main__":
    main()
