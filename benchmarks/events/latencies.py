"""Single-trial latencies against reaction times and against added responses."""

import mne
import numpy as np

from mne_tfbss import estimate_latencies

from .._common import publish
from ..separation.flos._trials import harvest_pops, with_pops
from ._scenes import REST, rest
from ._trials import with_reactions, with_response

N_DRAWS, FEW = 10, 4
ADDED, REAL = (0.2, 0.6), (0.25, 0.7)


def ours(epochs, window):
    return estimate_latencies(epochs, *window)["latency"].to_numpy()


def peak_at_pz(epochs, window):
    slow = epochs.copy().pick("Pz").filter(None, 5, method="iir").crop(*window)
    return slow.times[slow.get_data()[:, 0].argmax(axis=1)]


def correlation(method, cases, window):
    each = [np.corrcoef(method(epochs, window), true)[0, 1] for epochs, true in cases]
    return f"{np.mean(each):.2f}"


def most_moved(method, pairs, window):
    """Return by how many ms the pops of a few trials move any other trial."""
    moves = []
    for clean, popped in pairs:
        data, spoilt = clean.get_data(), popped.get_data()
        few = np.flatnonzero((data != spoilt).any(axis=(1, 2)))[:FEW]
        data[few] = spoilt[few]
        after = method(mne.EpochsArray(data, clean.info, tmin=clean.tmin), window)
        moves.append(np.abs(np.delete(after - method(clean, window), few)).max())
    return f"{1e3 * max(moves):.0f}"


def main():
    rng, pops = np.random.default_rng(1), harvest_pops(set_apart=False)

    def pop(epochs):
        return with_pops(epochs, pops, 1 - 0.8 ** (1 / len(epochs.ch_names)), rng)

    real = with_reactions()
    added = [with_response(rest(name), rng) for name in REST for _ in range(N_DRAWS)]
    popped = [(pop(epochs), true) for epochs, true in added]
    pairs = [(a[0], b[0]) for a, b in zip(added, popped, strict=True)]
    rows = [
        [
            name,
            correlation(method, [real], REAL),
            correlation(method, added, ADDED),
            correlation(method, popped, ADDED),
            most_moved(method, pairs, ADDED),
        ]
        for name, method in (("estimate_latencies", ours), ("Peak at Pz", peak_at_pz))
    ]
    header = ["", "Reaction time", "Added", "Added, with pops", "Others moved (ms)"]
    publish("events_latencies", header, rows)


if __name__ == "__main__":
    main()
