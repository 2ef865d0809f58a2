"""Whether a decomposition of real EEG survives added pops."""

import numpy as np

from benchmarks._common import publish
from mne_tfbss import FLOS, repair_pops
from mne_tfbss.datasets import eeglab, eegmmidb
from mne_tfbss.metrics import match_sources

from ._mixtures import add_pops, as_raw, reject_samples, run_picard, unmixing_of

SEEDS = range(1000, 1005)


def flos(data):
    return unmixing_of(FLOS().fit(as_raw(data)))


def picard_o(data):
    return run_picard(data, ortho=True)


def compare(name, raw, cases, *, with_peer):
    clean = raw.filter(1, None, picks="all").get_data()[:, :19_000]

    def repair(data):
        return repair_pops(as_raw(data, raw.info["sfreq"])).get_data()

    methods = [(flos, repair), (flos, np.asarray)]
    if with_peer:
        methods += [(picard_o, each) for each in (repair, reject_samples)]
    unspoilt = {fit: fit(clean) @ clean for fit in dict(methods)}
    for share, (low, high), length in cases:
        draws = [
            add_pops(clean, share, (low, high), np.random.default_rng(seed), length)
            for seed in SEEDS
        ]
        cells = []
        for fit, prepare in methods:
            counts = [
                np.sum(
                    match_sources(fit(prepare(data)) @ clean, unspoilt[fit])[1] > 0.9
                )
                for data in draws
            ]
            cells.append(f"{np.median(counts):.0f} ({min(counts)}-{max(counts)})")
        pops = f"{share:.2%} of {low}-{high} SD, {length} long"
        yield [name, pops, *cells, *[""] * (4 - len(cells))]


if __name__ == "__main__":
    small = (0.002, (2, 6), 1)
    others = [(0.0005, (5, 30), 1), (0.0005, (2, 6), 5)]
    motor = eegmmidb.read_raw(88, 10).pick(np.arange(0, 64, 2))
    rows = [
        *compare("EEGLAB", eeglab.read_raw(), [small], with_peer=True),
        *compare("EEGLAB", eeglab.read_raw(), others, with_peer=False),
        *compare("eegmmidb S088R10", motor, [small], with_peer=False),
    ]
    header = ["Recording", "Pops", "Repair, FLOS", "FLOS alone", "Repair, Picard-O"]
    publish("flos_eeg", [*header, "Reject, Picard-O"], rows)
