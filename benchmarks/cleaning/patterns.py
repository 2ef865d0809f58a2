"""The power kept of seizures, periodic and rhythmic patterns, bursts and sleep."""

from functools import partial

import mne
import numpy as np

from ._methods import attempt, clean_from_past, score_as_recorded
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


def kept_from_past(preset, name, raw):
    """Return the power kept by a cleaner that was fitted on the first seconds."""
    past = first(raw.copy(), 60 if name in ("neonate", "sleep") else 20)
    cleaned = attempt(preset, clean_from_past, preset, past, raw)
    return np.nan if cleaned is None else power_kept(*PATTERNS[name], raw, cleaned)


def row(run, label, name, raw, *, peers=True):
    seconds, band = PATTERNS[name]
    measure = partial(power_kept, seconds, band)
    kept = run.each(lambda method: score_as_recorded(method, raw, measure), peers=peers)
    kept += [kept_from_past(preset, name, raw) for preset in run.ours]
    return [label, "{}-{}".format(*seconds), "{}-{}".format(*band), *kept]


def main():
    run = Run()
    rows = []
    for name in run.recordings(PATTERNS):
        raw = first(read(name), 120) if name == "sleep" else read(name)
        rows.append(row(run, marked(name), name, raw))
        if name == "sleep" and not run.quick:
            late = first(read(name).crop(300), 120)
            label = "sleep from 300 s (set apart)"
            rows.append(row(run, label, name, late, peers=False))
    header = ["Recording", "Seconds", "Hz", *run.methods]
    header += [f"{preset}, fitted on the past" for preset in run.ours]
    run.table("cleaning_patterns", header, rows)


if __name__ == "__main__":
    main()
