"""The error of a separation's best choice of components, where truth is known.

It takes about ten minutes, nearly all of it in the peers.
"""

from itertools import combinations

import numpy as np

from benchmarks._common import publish, timed
from benchmarks.cleaning.simulated import cell, measure_sets
from mne_tfbss import TFBSS
from mne_tfbss.cleaning.components._linear import LinearModel

from ._peers import PEERS, fit_peer, warm_up


def best_choice_error(ica, eeg):
    """Return the error after whole removal of the components that lower it most."""
    model = LinearModel.from_ica(ica)
    data, clean = eeg.raw.get_data(), eeg.clean.get_data()
    sources = model.sources(data)
    overlaps = (model.patterns.T @ model.patterns) * (sources @ sources.T)
    gains = np.einsum("ci,ci->i", model.patterns, (data - clean) @ sources.T)
    removed = np.zeros(len(gains))
    while True:  # flip the one component that helps most, until none does
        changes = 2 * (1 - 2 * removed) * (overlaps @ removed - gains)
        changes += overlaps.diagonal()
        if changes.min() >= 0:
            break
        removed[changes.argmin()] = 1 - removed[changes.argmin()]
    cleaned = data - model.patterns * removed @ sources
    return np.linalg.norm(cleaned - clean) / np.linalg.norm(clean)


def true_maps_error(eeg):
    """Return the best whole removal for one who knows the artifacts' patterns."""
    data, clean = eeg.raw.get_data(), eeg.clean.get_data()
    scatter, cross = data @ data.T, (data - clean) @ data.T
    precision, gains = np.linalg.pinv(scatter, 1e-10), []
    for count in range(1, len(eeg.kinds) + 1):
        for columns in combinations(eeg.patterns.T, count):
            maps = np.array(columns).T
            filters = np.linalg.pinv(maps.T @ precision @ maps) @ maps.T @ precision
            removal = maps @ filters
            gains.append(np.vdot(removal, 2 * cross - removal @ scatter))
    return np.sqrt(((data - clean) ** 2).sum() - max(gains)) / np.linalg.norm(clean)


def measure(eeg):
    row = {"True maps": true_maps_error(eeg)}
    fits = {"TFBSS": timed(TFBSS().fit, eeg.raw, repeats=3)}
    fits |= {name: timed(fit_peer, name, eeg.raw) for name in PEERS}
    for name, (ica, seconds) in fits.items():
        row[name], row[f"{name} s"] = best_choice_error(ica, eeg), seconds
    return row


def main():
    warm_up()
    sets = measure_sets(measure)
    methods = ("TFBSS", *PEERS)
    rows = [
        [
            name,
            *(cell(row, method) for method in methods),
            f"{row['True maps']:.3f}",
            f"{row['TFBSS'] / min(row[peer] for peer in PEERS):.3f}x",
            f"{min(row[f'{peer} s'] for peer in PEERS) / row['TFBSS s']:.0f}x",
        ]
        for name, row in sets.items()
    ]
    header = ["Set", *methods, "True maps", "Error / best peer", "Speed / fastest peer"]
    publish("cleaning_best_choice", header, rows)


if __name__ == "__main__":
    main()
