"""Every real recording: what cleaning did, and how much any second of it grew."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._common import timed

from ._methods import attempt, clean_with, score_as_recorded, warm_up
from ._recordings import NAMES, SET_APART, first, read
from ._run import Run, marked, summarise
from ._scores import above_1_hz, largest_rise, rms_by_second
from ._traces import draw_traces

GLITCHING = ("eye_state", "guinea_bissau_10")  # the only ones that the peers clean
HEADER = ["Recording", "Preset", "Size", "Bad channels", "Components removed"]
HEADER += ["Typical change", "Largest rise", "CPU seconds"]


def typical_change(before, after):
    """Return the relative change above 1 Hz in the median second."""
    old, new = above_1_hz(before), above_1_hz(after)
    sizes = [
        np.linalg.norm(rms_by_second(data, before.info["sfreq"]), axis=0)
        for data in (new - old, old)
    ]
    return np.median(sizes[0] / sizes[1])


def card(run, preset, name, raw):
    result, seconds = timed(attempt, preset, clean_with, preset, raw)
    size = f"{len(raw.ch_names)} x {raw.duration:.0f} s"
    if result is None:
        return [marked(name), preset, size, *[np.nan] * 5]
    cleaned, cleaner = result
    if run.draw:
        draw_traces(raw, cleaned, Path(run.draw) / f"{name}_{preset}.png")
    return [
        marked(name),
        preset,
        size,
        " ".join(cleaner.bad_channels_),
        len(cleaner.estimator_.exclude) if cleaner.estimator_ else None,
        typical_change(raw, cleaned),
        largest_rise(raw, cleaned),
        seconds,
    ]


def rise(raw, cards, method):
    if method in cards:
        return cards[method][HEADER.index("Largest rise")]
    return score_as_recorded(method, raw, largest_rise)


def main():
    run = Run()
    warm_up(run.ours)
    cards, rises = [], {}
    for name in run.recordings(NAMES):
        raw = first(read(name), 300) if run.quick and name == "sleep" else read(name)
        ours = {preset: card(run, preset, name, raw) for preset in run.ours}
        cards += ours.values()
        rises[name] = run.each(partial(rise, raw, ours), peers=name in GLITCHING)
    run.table("cleaning_scorecard", HEADER, cards)

    rows = [[name, *rises[name]] for name in GLITCHING if name in rises]
    for label, apart in (("tuning recordings", False), ("set apart", True)):
        if group := [
            row for name, row in rises.items() if (name in SET_APART) == apart
        ]:
            rows.append([f"All {len(group)} {label}", *summarise(np.max, group)])
    run.table("cleaning_rise", ["Largest rise in", *run.methods], rows)


if __name__ == "__main__":
    main()
