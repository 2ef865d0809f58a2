"""The CPU time of a whole cleaning, learning included, against the peers."""

import numpy as np

from benchmarks._common import timed

from ._methods import PEERS, apply, warm_up
from ._recordings import first, prepared, read
from ._run import Run
from .transplants import transplant


def seconds(method, raw):
    repeats = 1 if method in PEERS else 3
    cleaned, taken = timed(apply, method, raw, repeats=repeats)
    return np.nan if cleaned is None else taken


def main():
    run = Run()
    warm_up(run.methods)
    recordings = {
        "Transplant from icunet": transplant("icunet", "S004R02")[0],
        "S001R03": prepared(first(read("S001R03"), 60)),
    }
    rows = []
    for name, raw in recordings.items():
        taken = {method: seconds(method, raw) for method in run.methods}
        ours = taken.get("clean", np.nan)
        peers = [taken.get(method, np.nan) for method in PEERS]
        size = f"{len(raw.ch_names)} x {raw.duration:.0f} s, {raw.info['sfreq']:g} Hz"
        ratios = [np.min(peers) / ours, taken.get("ICLabel", np.nan) / ours]
        rows.append([name, size, *taken.values(), *ratios])
    header = ["Recording", "Size", *run.methods]
    header += ["Fastest peer / clean", "ICLabel / clean"]
    run.table("cleaning_time", header, rows)


if __name__ == "__main__":
    main()
