"""The count errors of Jurdana et al. (2023), and joint estimates against IF alone."""

import numpy as np

from benchmarks._common import publish
from mne_tfbss import estimate_ridges
from mne_tfbss.datasets import newborn_seizure
from mne_tfbss.metrics import count_errors
from mne_tfbss.ridges._counts import normalise
from mne_tfbss.ridges._windows import Settings, mark_image
from mne_tfbss.simulation import make_ridge_signal
from mne_tfbss.time_frequency import tfd_array

ESTIMATORS = [
    ("linking", False),
    ("linking", True),
    ("extraction", False),
    ("extraction", True),
    ("shrinkage", True),
]
# MSE and MAE for each of the estimators above.
PUBLISHED = {
    "lfm, 3 dB": (
        "0.2487 0.4059 0.0715 0.2026 0.1517 0.3041 0.0107 0.0536 0.0109 0.0547"
    ),
    "mixed": "0.2123 0.3925 0.0401 0.1464 0.1301 0.3046 0.0219 0.1064 0.0212 0.1068",
    "Seizures": "0.0521 0.1732 0.0301 0.1211 0.0481 0.1411 0.0288 0.1122 0.0279 0.1098",
    "Seizures, differentiated": (
        "0.0728 0.3120 0.0588 0.2312 0.0801 0.3325 0.0521 0.2214 0.0547 0.2316"
    ),
}


def both_errors(mask, time_counts, freq_counts, n_slices):
    """Return the MSE and MAE, normalised globally and by slice."""
    return [
        count_errors(mask, time_counts, freq_counts, n_slices=n_slices, normalize=way)
        for way in ("global", "slice")
    ]


def published_steps(signals, n_slices, differentiate=False):
    """Return errors as (estimators and IF-only shrinkage, signals, 2, 2).

    This is estimate_ridges with the paper's options, but the estimators share
    each distribution, which is most of the cost.
    """
    errors = []
    for x in signals:
        tfd = tfd_array(x - x.mean(), 32.0, differentiate=differentiate)[0]
        image, row = normalise(tfd, 0), []
        for method, joint in [*ESTIMATORS, ("shrinkage", False)]:
            settings = Settings(method, joint, False, "entropy", n_slices, 0.1, 0, 0)
            if_marks, gd_marks, *counts = mark_image(image, settings)
            row.append(both_errors(if_marks | gd_marks, *counts, n_slices))
        errors.append(row)
    return np.swapaxes(errors, 0, 1)


def defaults(epochs, joint):
    ridges = estimate_ridges(epochs, differentiate=True, joint=joint)
    arrays = ridges.mask[:, 0], ridges.time_counts[:, 0], ridges.freq_counts[:, 0]
    n_slices = ridges.params["n_slices"]
    return np.array(
        [both_errors(*each, n_slices) for each in zip(*arrays, strict=True)]
    )


def win_shares(joint, if_only):
    return [f"{share:.1%}" for share in np.mean(joint < if_only, axis=0)[:, 0]]


if __name__ == "__main__":
    seizures = newborn_seizure.read_epochs()["seizure"]
    segments = seizures.get_data()[:, 0]
    noisy = [make_ridge_signal("lfm", snr=3, rng=seed)[0] for seed in range(20)]
    results = [
        published_steps(noisy, 11),
        published_steps([make_ridge_signal("mixed")[0]], 11),
        published_steps(segments, 5),
        published_steps(segments, 5, differentiate=True),
    ]
    rows = []
    for (name, published), errors in zip(PUBLISHED.items(), results, strict=True):
        means = errors[: len(ESTIMATORS)].mean(axis=1)
        for source, pairs in (
            ("published", np.array(published.split(), float).reshape(-1, 2)),
            ("here, global", means[:, 0]),
            ("here, by slice", means[:, 1]),
        ):
            rows.append([name, source, *(f"{a:.3f} / {b:.3f}" for a, b in pairs)])
    names = [f"{name}, {'joint' if joint else 'IF'}" for name, joint in ESTIMATORS]
    publish("ridges_count_errors", ["Signal", "Source", *names], rows)

    by_default = win_shares(defaults(seizures, True), defaults(seizures, False))
    publish(
        "ridges_joint",
        ["Settings", "Segments", "Global MSE", "MSE by slice"],
        [
            ["defaults", "differentiated", *by_default],
            ["the paper's steps", "differentiated", *win_shares(*results[3][-2:])],
            ["the paper's steps", "as recorded", *win_shares(*results[2][-2:])],
        ],
    )
