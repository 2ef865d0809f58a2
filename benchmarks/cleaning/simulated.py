"""Error and speed of separation and of unattended cleaning, where truth is known.

It takes about ten minutes, nearly all of it in the peers.
"""

from itertools import combinations

import numpy as np

from benchmarks._common import publish, timed
from benchmarks.separation.tfbss._peers import (
    PEERS,
    best_choice_error,
    clean_with_asr,
    clean_with_iclabel,
    eyes_closed,
    fit_peer,
    warm_up,
)
from mne_tfbss import TFBSS, remove_artifacts
from mne_tfbss.metrics import cleaning_error
from mne_tfbss.simulation import make_eeg

# Each set's options and seeds. Development used none from 200 on.
SETS = {
    "32 channels, 1-100 Hz": ({"n_channels": 32, "h_freq": 100}, (300, 301)),
    "32 channels, 1-40 Hz": ({"n_channels": 32, "h_freq": 40}, (302, 303)),
    "64 channels, 1-100 Hz": ({"n_channels": 64, "h_freq": 100}, (304,)),
    "64 channels, 1-40 Hz": ({"n_channels": 64, "h_freq": 40}, (305,)),
    "Real background 1": ({"background": eyes_closed(1)}, (306,)),
    "Real background 4": ({"background": eyes_closed(4)}, (307,)),
}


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
    def error(raw):
        return cleaning_error(raw.get_data(), eeg.clean.get_data())

    row = {"True maps": true_maps_error(eeg), "Nothing": error(eeg.raw)}
    fits = {"TFBSS": timed(TFBSS().fit, eeg.raw, repeats=3)}
    fits |= {name: timed(fit_peer, name, eeg.raw) for name in PEERS}
    for name, (ica, seconds) in fits.items():
        row[name], row[f"{name} s"] = best_choice_error(ica, eeg), seconds

    (masked, bss), row["Masked s"] = timed(remove_artifacts, eeg.raw, repeats=3)
    row["Masked"] = error(masked)
    row["Whole"] = error(remove_artifacts(eeg.raw, bss, removal="whole")[0])
    cleaned, seconds = timed(clean_with_iclabel, fits["Picard"][0], eeg.raw)
    row["ICLabel"], row["ICLabel s"] = error(cleaned), seconds + row["Picard s"]
    cleaned, row["ASR s"] = timed(clean_with_asr, eeg.raw)
    row["ASR"] = error(cleaned)
    row["Harm"] = error(remove_artifacts(eeg.clean)[0])
    return row


def mean(rows):
    return {key: np.mean([row[key] for row in rows]) for key in rows[0]}


def cell(row, name):
    return f"{row[name]:.3f} ({row[f'{name} s']:.2f} s)"


def main():
    warm_up()
    sets = {
        name: mean([measure(make_eeg(**options, rng=seed)) for seed in seeds])
        for name, (options, seeds) in SETS.items()
    }
    sets["Mean"] = mean(list(sets.values()))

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
    publish(
        "cleaning_best_choice", header, [*rows, ["Target", *[""] * 5, "0.96x", "12x"]]
    )

    rows = [
        [
            name,
            f"{row['Nothing']:.3f}",
            cell(row, "Masked"),
            f"{row['Whole']:.3f}",
            cell(row, "ICLabel"),
            cell(row, "ASR"),
            f"{row['Masked'] / row['ICLabel']:.2f}x",
            f"{row['ICLabel s'] / row['Masked s']:.0f}x",
            f"{row['Harm']:.3f}",
        ]
        for name, row in sets.items()
    ]
    header = ["Set", "Uncleaned", "Masked", "Whole", "Picard + ICLabel", "ASR"]
    header += ["Error / ICLabel", "Speed / ICLabel", "Change without added artifacts"]
    publish(
        "cleaning_unattended",
        header,
        [*rows, ["Target", *[""] * 5, "0.75x", "15x", ""]],
    )


if __name__ == "__main__":
    main()
