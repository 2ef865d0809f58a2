"""How well FLOS and its peers separate impulsive sources."""

import numpy as np

from benchmarks._common import publish
from mne_tfbss import FLOS
from mne_tfbss.metrics import amari_index

from ._mixtures import PEERS, as_raw, make_mixture, run_peers, unmixing_of

SEEDS = range(1000, 1007)
KINDS = (1.1, 1.3, 1.5, 1.7, 1.9, "mixed", "light")


def errors(kind, seed):
    data, mixing = make_mixture(kind, np.random.default_rng(seed))
    results = [unmixing_of(FLOS().fit(as_raw(data))), *run_peers(data, kind)]
    return [100 * amari_index(unmixing, mixing) for unmixing in results]


if __name__ == "__main__":
    rows = []
    for kind in KINDS:
        ours, *peers = np.median([errors(kind, seed) for seed in SEEDS], axis=0)
        rows.append(
            [
                kind if isinstance(kind, str) else f"alpha {kind}",
                *(f"{error:.3f}" for error in (ours, *peers)),
                f"{ours / min(peers):.2f}",
            ]
        )
    header = ["Sources", "FLOS", *PEERS, "FLOS / best peer"]
    publish("flos_sources", header, rows)
