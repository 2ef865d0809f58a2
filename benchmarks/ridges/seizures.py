"""Tell newborn seizure from background by ridge features and by band powers."""

from itertools import pairwise

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks._common import publish
from mne_tfbss import estimate_ridges
from mne_tfbss.datasets import newborn_seizure

CLASSIC_EDGES = (0.5, 4, 8, 13, 16)
FINE_EDGES = (0, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 13, 16)


def band_powers(spectrum, edges):
    power, freqs = spectrum.get_data()[:, 0], spectrum.freqs
    bands = [(low <= freqs) & (freqs < high) for low, high in pairwise(edges)]
    return np.log(power @ np.transpose(bands))


def scores(features, is_seizure):
    model = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
    blocks, shuffled = (
        cross_validate(
            model, features, is_seizure, cv=cv, scoring=["accuracy", "roc_auc"]
        )
        for cv in (StratifiedKFold(5), StratifiedKFold(5, shuffle=True, random_state=0))
    )
    folds = blocks["test_accuracy"], blocks["test_roc_auc"], shuffled["test_accuracy"]
    return [f"{each.mean():.2f} ± {each.std():.2f}" for each in folds]


if __name__ == "__main__":
    epochs = newborn_seizure.read_epochs()
    spectrum = epochs.compute_psd()
    classic, fine = (band_powers(spectrum, e) for e in (CLASSIC_EDGES, FINE_EDGES))
    ridges = estimate_ridges(epochs).compute_features()
    tables = {
        "4 classic bands": classic,
        "11 narrow bands": fine,
        "Ridges": ridges,
        "Ridges and 4 classic bands": np.hstack([ridges, classic]),
        "Ridges and 11 narrow bands": np.hstack([ridges, fine]),
    }
    is_seizure = epochs.events[:, 2] == epochs.event_id["seizure"]
    publish(
        "ridges_seizures",
        ["Features", "Accuracy", "ROC AUC", "Accuracy, shuffled folds"],
        [[name, *scores(table, is_seizure)] for name, table in tables.items()],
    )
