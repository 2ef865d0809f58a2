"""How much repairing pops helps a separation of known sources."""

import numpy as np

from benchmarks._common import publish
from mne_tfbss import FLOS, repair_pops
from mne_tfbss.metrics import amari_index

from ._mixtures import (
    add_pops,
    as_raw,
    make_mixture,
    reject_samples,
    run_peers,
    run_picard,
    unmixing_of,
)

SEEDS = range(1000, 1005)
# Sources, channels, share of values that start a pop, size, samples in a pop.
CASES = [
    ("light", 16, 0.001, (10, 50), 1),
    ("mixed", 16, 0.001, (10, 50), 1),
    ("light", 16, 0.005, (2, 6), 1),
    ("light", 16, 0.001, (10, 50), 5),
    ("light", 5, 0.001, (10, 50), 1),
]


def errors(seed, kind, n_channels, share, sizes, length):
    rng = np.random.default_rng(seed)
    data, mixing = make_mixture(kind, rng, n_channels)
    data = add_pops(data, share, sizes, rng, length)
    repaired = repair_pops(as_raw(data))
    results = [
        unmixing_of(FLOS().fit(repaired)),
        run_picard(repaired.get_data(), ortho=False),
        run_picard(reject_samples(data), ortho=False),
        unmixing_of(FLOS().fit(as_raw(data))),
        *run_peers(data, kind),
    ]
    return [100 * amari_index(unmixing, mixing) for unmixing in results]


if __name__ == "__main__":
    rows = []
    for case in CASES:
        kind, n_channels, share, (low, high), length = case
        medians = np.median([errors(seed, *case) for seed in SEEDS], axis=0)
        best_peer = medians[4:].min()
        rows.append(
            [
                f"{kind}, {n_channels} channels",
                f"{share:.1%} of {low}-{high} SD, {length} long",
                *(f"{error:.2f}" for error in (*medians[:4], best_peer)),
                f"{medians[0] / best_peer:.3f}",
            ]
        )
    header = ["Sources", "Pops", "Repair, FLOS", "Repair, Picard", "Reject, Picard"]
    header += ["FLOS alone", "Best peer alone", "Repair, FLOS / best peer"]
    publish("flos_pops", header, rows)
