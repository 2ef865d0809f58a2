"""The power kept of seizures, periodic and rhythmic patterns, bursts and sleep."""

from functools import partial

import mne
import numpy as np

from ._methods import score_as_recorded
from ._recordings import average_reference, first, read
from ._run import Run, marked

# Each recording's seconds and band in Hz.
PATTERNS = {
    "SZ1": ((21, 50), (1, 20)),
    "SZ2": ((20, 30), (1, 20)),
    "LPD1": ((20, 30), (1, 20)),
    "LPD2": ((20, 30), (1, 20)),
    "GPD1": ((20, 30), (1, 20)),
    "GPD2": ((20, 30), (1, 20)),
    "LRDA1": ((20, 30), (0.5, 4)),
    "GRDA2": ((20, 30), (0.5, 4)),
    "neonate": ((1, 210), (0.5, 8)),
    "sleep": ((1, 119), (0.5, 16)),
}


def power_kept(seconds, band, before, after):
    powers = []
    for raw in (before, after):
        data = mne.filter.filter_data(average_reference(raw), raw.info["sfreq"], *band)
        powers.append(np.sum(data[:, slice(*raw.time_as_index(seconds))] ** 2))
    return powers[1] / powers[0]


def row(run, label, raw, seconds, band, *, peers=True):
    measure = partial(power_kept, seconds, band)
    kept = run.each(lambda method: score_as_recorded(method, raw, measure), peers=peers)
    return [label, "{}-{}".format(*seconds), "{}-{}".format(*band), *kept]


def main():
    run = Run()
    rows = []
    for name in run.recordings(PATTERNS):
        raw = first(read(name), 120) if name == "sleep" else read(name)
        rows.append(row(run, marked(name), raw, *PATTERNS[name]))
        if name == "sleep" and not run.quick:
            late = first(read(name).crop(300), 120)
            label = "sleep from 300 s (set apart)"
            rows.append(row(run, label, late, *PATTERNS[name], peers=False))
    run.table("cleaning_patterns", ["Recording", "Seconds", "Hz", *run.methods], rows)


if __name__ == "__main__":
    main()
