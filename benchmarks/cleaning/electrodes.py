"""Finding broken electrodes, and sparing sound ones over a focal discharge."""

from collections import Counter
from functools import partial
from itertools import cycle

import mne
import numpy as np
from scipy.signal import lfilter

import mne_tfbss
from mne_tfbss.simulation import add_brain_events

from ._cache import cached
from ._methods import attempt
from ._recordings import first, placed, read
from ._run import Run, marked

BACKGROUNDS = ("eegmat", "eeglab", "S001R03", "S004R02", "hypyp")
FAULTS = ("flat", "floating", "noisy", "high gain", "low gain")
DISCHARGES = {"T7": "spike_wave", "Fp1": "spike", "C4": "spike_wave", "O2": "spike"}
PATIENTS = ("SZ1", "SZ2", "LPD1", "LPD2", "LRDA1")


def pyprep(raw):
    from pyprep import NoisyChannels

    detector = NoisyChannels(raw.copy(), random_state=0)
    detector.find_all_bads()
    return detector.get_bads()


def ours(preset, raw):
    return mne_tfbss.Cleaner(preset=preset, steps=["channels"]).fit(raw).bad_channels_


OURS = {preset: partial(ours, preset) for preset in ("general", "awake")}
PEERS = {
    "pyprep": pyprep,
    "LOF": lambda raw: mne.preprocessing.find_bad_channels_lof(
        raw.copy().filter(1, None)
    ),
}


def flagged(raw, method):
    found = attempt(method, cached, method, (OURS | PEERS)[method], raw)
    return None if found is None else set(found)


def spoil(values, fault, size, sfreq, rng):
    noise = rng.standard_normal(len(values))
    if fault == "flat":
        return values.mean() + 0.01 * size * noise
    if fault == "floating":  # no brain: drift and hum
        drift = lfilter([1], [1, -np.exp(-10 / sfreq)], noise)
        hum = np.sin(2 * np.pi * 50 * np.arange(len(values)) / sfreq)
        return size * rng.uniform(0.5, 3) * (drift / drift.std() + hum)
    if fault == "noisy":
        return values + size * rng.uniform(1.5, 5) * noise
    return values * rng.uniform(5, 20) ** (1 if fault == "high gain" else -1)


def break_electrodes(raw, faults, rng):
    """Return a copy in which a tenth of the electrodes are broken, and their faults."""
    size = np.median(raw.copy().filter(1, 40).get_data().std(axis=1))
    names = rng.choice(raw.ch_names, round(len(raw.ch_names) / 10), replace=False)
    broken, raw = dict(zip(names.tolist(), faults, strict=False)), raw.copy()
    for name, fault in broken.items():
        raw[name] = spoil(raw.get_data(name)[0], fault, size, raw.info["sfreq"], rng)
    return raw, broken


def measure(untouched, spoilt, discharging, patients, method):
    """Return one method's column of the table, by the rows' labels."""
    before = {name: flagged(raw, method) for name, raw in untouched.items()}
    found = [flagged(raw, method) for raw, _ in spoilt]
    focal = [flagged(raw, method) for raw, _ in discharging]
    if None in (*before.values(), *found, *focal):
        return {}
    hits, added = Counter(), Counter()
    for names, (_, broken) in zip(found, spoilt, strict=True):
        added.update(broken.values())
        hits.update(fault for name, fault in broken.items() if name in names)
    n_sound = sum(len(raw.ch_names) for raw in untouched.values())
    wrongly = sum(
        len(names - before[background])
        for names, (_, background) in zip(focal, discharging, strict=True)
    )
    column = {"F1": 2 * hits.total() / (added.total() + sum(map(len, found)))}
    column |= {f"Found of {added[fault]} {fault}": hits[fault] for fault in FAULTS}
    column["Others flagged"] = sum(map(len, found)) - hits.total()
    column[f"Flagged of {n_sound} before any was broken"] = sum(
        map(len, before.values())
    )
    column[f"Flagged because of {len(focal)} added focal discharges"] = wrongly
    for name, raw in patients.items():
        names = flagged(raw, method)
        column[f"Flagged in {marked(name)}"] = np.nan if names is None else len(names)
    return column


def main():
    run = Run(OURS, PEERS)
    rng, faults = np.random.default_rng(100 if run.quick else 200), cycle(FAULTS)
    untouched = {
        name: first(placed(read(name)), 60) for name in run.recordings(BACKGROUNDS)
    }
    spoilt = [
        break_electrodes(raw, faults, rng)
        for raw in untouched.values()
        for _ in range(3)
    ]
    discharging = [
        (add_brain_events(raw, kind, site, amplitude=300e-6, rng=rng)[0], name)
        for name, raw in untouched.items()
        if name in ("eegmat", "S001R03")
        for site, kind in DISCHARGES.items()
    ]
    patients = {name: placed(read(name)) for name in run.recordings(PATIENTS)}
    columns = run.each(partial(measure, untouched, spoilt, discharging, patients))
    rows = [
        [label, *(column.get(label, np.nan) for column in columns)]
        for label in max(columns, key=len)
    ]
    run.table("cleaning_electrodes", ["Measure", *run.methods], rows)


if __name__ == "__main__":
    main()
