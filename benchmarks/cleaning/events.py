"""The amplitude kept of brain events that are added to real EEG with blinks."""

from functools import cache, partial

import numpy as np

from mne_tfbss.metrics import amplitude_kept
from mne_tfbss.simulation import add_brain_events

from ._methods import apply
from ._recordings import TEN_TWENTY, average_reference, first, prepared, read
from ._run import Run

FRONTAL, TEMPORAL = "F3 Fz F4", "F7 T7 P7"
SITES = [*TEN_TWENTY, "Fp1 Fp2", FRONTAL, TEMPORAL, "O1 O2"]
QUICK_SITES = ["Fp1", "F8", "T7", "Cz", "O2", "Fp1 Fp2", FRONTAL, TEMPORAL]
# Each kind's usual place, where alone, on 19 channels, the slow peers are run.
KINDS = {
    "k_complex": FRONTAL,
    "slow_wave": FRONTAL,
    "spike_wave": FRONTAL,
    "spike": TEMPORAL,
    "gamma": TEMPORAL,
}


def kept(raw, cleaned, kind, site, method):
    seed = [list(KINDS).index(kind), SITES.index(site)]
    with_events, added = add_brain_events(
        raw, kind, site.split(), rng=np.random.default_rng(seed)
    )
    result = apply(method, with_events)
    if result is None or cleaned[method] is None:
        return np.nan
    difference = average_reference(result) - average_reference(cleaned[method])
    return amplitude_kept(difference, added)


def main():
    run = Run(measures=KINDS)
    sites = QUICK_SITES if run.quick else SITES
    # Hundreds of cleanings for each method, so the full run sweeps only the first.
    ours = run.ours if run.quick else run.ours[:1]
    usual, everywhere = [], []
    for picks in (TEN_TWENTY, "eeg"):
        raw = prepared(first(read("S001R03"), 60).pick(picks))
        peers = picks == TEN_TWENTY
        results = run.each(partial(apply, raw=raw), peers=peers)
        cleaned = dict(zip(run.methods, results, strict=True))
        for kind in run.measures:
            place, labels = KINDS[kind], [kind, len(raw.ch_names)]
            kept_under = cache(partial(kept, raw, cleaned, kind))
            scores = run.each(partial(kept_under, place), peers=peers)
            usual.append([*labels, place, *scores])
            everywhere.append(labels)
            for method in ours:
                scores = [kept_under(site, method) for site in sites]
                least = f"{np.min(scores):.2f} ({sites[np.argmin(scores)]})"
                everywhere[-1] += [np.median(scores), least]
    run.table("cleaning_events", ["Event", "Channels", "Under", *run.methods], usual)
    header = [f"{name}, {figure}" for name in ours for figure in ("median", "least")]
    run.table("cleaning_event_sites", ["Event", "Channels", *header], everywhere)


if __name__ == "__main__":
    main()
