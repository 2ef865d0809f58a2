"""What a live cleaning leaves and keeps, beside the same fit applied to a file."""

import numpy as np

from benchmarks.cleaning._blinks import blink_left, find_blinks
from benchmarks.cleaning._recordings import SET_APART, average_reference, first, read
from benchmarks.cleaning._run import Run, marked
from benchmarks.cleaning._scores import largest_rise
from benchmarks.cleaning.patterns import PATTERNS, power_kept
from benchmarks.cleaning.responses import p300_auc
from benchmarks.cleaning.transplants import BACKGROUND_OF, DONORS, transplant
from benchmarks.cleaning.unseen import (
    DELTA,
    NAPS,
    SEIZURE_BAND,
    SEIZURES,
    mirrored_background,
    span,
)
from mne_tfbss import Cleaner
from mne_tfbss.metrics import amplitude_kept
from mne_tfbss.simulation import add_brain_events

from ._methods import PEERS, by_peer

DELAYS = (0.1, 0.05, 0.0)
LEAD = 3.0  # s of a stream before the part that is scored


def cleanings(run, past, preset="general", delays=DELAYS[:1]):
    """Return a function from Raw to (before, after): file, each delay, each peer."""
    cleaner = Cleaner(preset=preset).fit(past)
    ways = [cleaner, *map(cleaner.live, delays)]
    ours = [lambda raw, way=way: (raw, way.apply(raw.copy())) for way in ways]
    peers = [name for name in run.methods if name in PEERS and preset == "general"]
    return ours + [by_peer(name, past) for name in peers]


def errors(run, donor, preset):
    """Return the errors from 30 to 58.5 s, over the uncleaned one."""
    raw, truth = transplant(donor, BACKGROUND_OF[donor])
    ways = cleanings(run, first(raw.copy(), 30), preset, DELAYS)
    raw, truth = raw.crop(30 - LEAD), truth.crop(30 - LEAD)
    scored = np.s_[:, slice(*raw.time_as_index([LEAD, LEAD + 28.5]))]
    uncleaned, *sizes = (
        np.linalg.norm((average_reference(each) - average_reference(truth))[scored])
        for each in (raw, *(clean(raw)[1] for clean in ways))
    )
    return np.divide(sizes, uncleaned)


def error_table(run, peers):
    rows = []
    for preset in run.ours:
        for group, donors in DONORS.items():
            if scores := [errors(run, name, preset) for name in run.recordings(donors)]:
                means = [*np.mean(scores, axis=0), *[None] * len(peers)]
                rows.append(
                    [preset, f"{len(scores)} {group}", *means[: 4 + len(peers)]]
                )
    delays = [f"{1e3 * delay:.0f} ms" for delay in DELAYS]
    run.table("live_error", ["Preset", "Donors", "File", *delays, *peers], rows)


def kept(run, name):
    """Return each way's power kept of a pattern, and its largest rise."""
    raw = read(name)
    if name in PATTERNS:
        past = first(raw.copy(), 60 if name in ("neonate", "sleep") else 20)
        seconds, band = PATTERNS[name]
    elif name in NAPS:
        past, seconds, band = raw.copy().crop(*span(raw, "W")), span(raw, "N3"), DELTA
    else:
        past, seconds, band = mirrored_background(raw, 30), SEIZURES[name], SEIZURE_BAND
    start = max(seconds[0] - 2 * LEAD, 0)
    raw = first(raw, seconds[1] + LEAD).crop(start)
    pairs = [clean(raw) for clean in cleanings(run, past)]
    return (
        [power_kept(np.subtract(seconds, start), band, *pair) for pair in pairs],
        [largest_rise(*pair) for pair in pairs],
    )


def eyes(run, name, other):
    """Return each way's blink left, K-complexes kept, and largest rise."""
    raw, figures = first(read(name), 60), []
    blinks = find_blinks(raw)
    with_events, added = add_brain_events(raw, "k_complex", ["Fp1", "Fp2"], rng=0)
    for clean in cleanings(run, first(read(other), 60)):
        (before, after), (more, more_after) = clean(raw), clean(with_events)
        added = average_reference(more) - average_reference(before)
        difference = average_reference(more_after) - average_reference(after)
        left, rise = blink_left(before, after, blinks), largest_rise(before, after)
        figures.append([left, amplitude_kept(difference, added), rise])
    return np.transpose(figures)


def kept_table(run, peers):
    rows, rises = [], []
    groups = {
        "the ten patterns": PATTERNS,
        "N3 of the naps": [name for name in NAPS if name not in SET_APART],
        "N3 of the naps set apart": [name for name in NAPS if name in SET_APART],
        "an absence": ["absence"],
    }
    for label, names in groups.items():
        if scores := [kept(run, name) for name in run.recordings(names)]:
            rows.append([f"Power kept, {label}", *np.min(scores, axis=0)[0]])
            rises += [rise for _, rise in scores]
    runs = run.recordings(["S001R03", "S001R04"])
    for name, other in zip(runs, runs[::-1], strict=True):
        left, events, rise = eyes(run, name, other)
        rows += [[f"Blink left, {name}", *left], [f"K-complexes kept, {name}", *events]]
        rises.append(rise)
    if rises:
        rows.append(["Largest rise in all of those", *np.max(rises, axis=0)])
    for name in run.recordings(["gtec_p300"]):
        raw = read(name)
        ways = cleanings(run, first(raw.copy(), 60))
        label = f"P300 AUC, {marked(name)}, uncleaned {p300_auc(raw):.3f}"
        rows.append([label, *(f"{p300_auc(clean(raw)[1]):.3f}" for clean in ways)])
    run.table("live_kept", ["Measure", "File", "100 ms", *peers], rows)


def main():
    tables = {"error": error_table, "kept": kept_table}
    run = Run(peers=PEERS, measures=tables)
    for measure in run.measures:
        tables[measure](run, [name for name in run.methods if name in PEERS])


if __name__ == "__main__":
    main()
