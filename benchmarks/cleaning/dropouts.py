"""Electrodes that fail for 5 to 60 s, and sound ones that must be left alone."""

from functools import cache

import mne
import numpy as np
from scipy.signal import butter, lfilter, sosfiltfilt

import mne_tfbss
from mne_tfbss.simulation import add_brain_events

from ._recordings import NAMES, first, placed, read
from ._run import Measure, Ratio, Run, pooled

PRESETS = ("general",)  # which do not differ in this
BACKGROUNDS = (
    *(
        "child_v15p",
        "eegmat",
        "bi2012",
        "ssvep",
        "guinea_bissau_10",
        "sleep",
        "neonate",
    ),
    *("nrem_S00_N2", "nrem_S11_N3", "S001R03", "S004R02", "S088R10"),
    *("child_v112", "hypyp", "nrem_S05_N2", "nrem_S10_W"),
)
EVENTS = ("k_complex", "slow_wave", "spike_wave", "spike")
FAULTS = ("flat", "railed", "off the skin", "noisy", "wandering")


def fail(values, fault, size, sfreq, rng):
    """Return what an electrode records instead, among others of a given size."""
    noise = rng.standard_normal((2, len(values)))
    if fault == "flat":  # at zero or at its last value, with or without noise
        return rng.choice([0, values[0]]) + rng.choice([0, 0.01 * size]) * noise[0]
    if fault == "railed":
        return np.full(len(values), rng.choice([-3.2768e-3, 0.1875]))
    if fault == "noisy":
        return values + size * rng.uniform(1.5, 5) * noise[0]
    drift = lfilter([1], [1, -np.exp(-10 / sfreq)], noise[0])
    if fault == "off the skin":  # no brain: drift and line noise
        line = np.sin(2 * np.pi * 50 * np.arange(len(values)) / sfreq)
        return values[0] + size * rng.uniform(1, 10) * (drift / drift.std() + line)
    pops = noise[1] * (rng.random(len(values)) < 1 / sfreq)
    slow = sosfiltfilt(butter(2, 2, fs=sfreq, output="sos"), noise[0], padlen=0)
    pops = lfilter([1], [1, -np.exp(-3 / sfreq)], pops)
    return values + rng.uniform(150e-6, 600e-6) * (slow / slow.std() + pops)


def interpolated(preset, raw):
    """Mark the (channels, samples) that are interpolated, whole channels included."""
    steps = mne_tfbss.Cleaner(preset=preset, steps=["bad_channels"])
    marks = mne_tfbss.clean(raw, steps)[1].annotations_
    found = np.zeros((len(raw.ch_names), raw.n_times), bool)
    origin = raw.first_time * (marks.orig_time is not None)
    for mark in marks[marks.description == "repaired_channel"]:
        times = mark["onset"] - origin + np.array([0, mark["duration"]])
        start, stop = np.round(times * raw.info["sfreq"]).astype(int)
        found[raw.ch_names.index(mark["ch_names"][0]), start:stop] = True
    return found


@cache
def background(name):
    """Return three minutes, without the channels that are bad throughout."""
    raw = first(placed(read(name)), 180)
    return raw.drop_channels(
        mne_tfbss.Cleaner(steps=["bad_channels"]).fit(raw).bad_channels_
    )


def seeded(name):
    return np.random.default_rng(list(name.encode()))


def failures(preset, name):
    """Fail two electrodes in each way, for 5 to 60 s or half of the recording."""
    sound, rng = background(name), seeded(name)
    sfreq, shares, wrong = sound.info["sfreq"], [], np.zeros(2)
    size = np.median(sound.copy().filter(1, 40).get_data().std(axis=1))
    for fault in FAULTS:
        data = sound.get_data()
        failed = np.zeros(data.shape, bool)
        for row in rng.choice(len(data), 2, replace=False):
            length = round(rng.uniform(5, min(60, sound.times[-1] / 2)) * sfreq)
            start = rng.integers(sound.n_times - length)
            at = np.s_[row, start : start + length]
            data[at], failed[at] = fail(data[at], fault, size, sfreq, rng), True
        found = interpolated(preset, mne.io.RawArray(data, sound.info))
        shares.append(Ratio(found[failed].sum() / sfreq, failed.sum() / sfreq))
        wrong += found[~failed].sum(), (~failed).sum()
    return [Ratio(*np.sum(shares, axis=0)), *shares, float(100 * wrong[0] / wrong[1])]


def untouched(preset, name):
    found = interpolated(preset, read(name))
    stretches = found[~found.all(axis=1)]
    return float(100 * stretches.mean())


def discharges(preset, name):
    """Count the seconds that are interpolated because of focal brain events."""
    sound, rng = first(background(name).copy(), 60), seeded(name)
    before, seconds = interpolated(preset, sound), 0.0
    for kind in EVENTS:
        site = rng.choice(sound.ch_names)
        raw, _ = add_brain_events(sound, kind, site, amplitude=300e-6, rng=rng)
        seconds += (interpolated(preset, raw) & ~before).sum() / sound.info["sfreq"]
    return seconds


MEASURES = {
    "failures": Measure(
        failures,
        BACKGROUNDS,
        {
            "Share of the failed time found": pooled,
            **{f"The same, {fault}": pooled for fault in FAULTS},
            "Sound time interpolated beside them, %": np.mean,
        },
    ),
    "untouched": Measure(
        untouched,
        [name for name in NAMES if not name.startswith("nrem")],  # the naps hold those
        {"Time interpolated as recorded, %": {"mean": np.mean, "most": np.max}},
    ),
    "discharges": Measure(
        discharges,
        BACKGROUNDS,
        {"Seconds interpolated because of focal events of 300 µV": np.sum},
    ),
}


def main():
    Run(PRESETS, (), MEASURES).tabulate("cleaning_dropouts", MEASURES)


if __name__ == "__main__":
    main()
