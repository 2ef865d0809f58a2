"""The paper's experiment: an evoked potential in alpha-stable noise, learnt online."""

import numpy as np

from benchmarks._common import publish
from mne_tfbss import FLOS, estimate_alpha
from mne_tfbss.metrics import match_sources
from mne_tfbss.simulation import make_alpha_stable, make_evoked_potential

from ._mixtures import as_raw, unmixing_of

SEEDS = range(1000, 1100)
UPDATES = (1, 50, 250, 500)


def correlations(seed, **options):
    rng = np.random.default_rng(seed)
    sources = np.array([make_evoked_potential(), make_alpha_stable(1.7, 1280, rng=rng)])
    while np.linalg.cond(mixing := rng.normal(size=(2, 2))) >= 10:
        pass
    data = mixing @ sources
    flos = FLOS(rng=seed, **options).fit(as_raw(data))
    return match_sources(unmixing_of(flos) @ data, sources)[1]


def cell(draws):
    return "{:.4f} / {:.4f}".format(*np.median(draws, axis=0))


def both_found(draws):
    return f"{np.mean(np.min(draws, axis=1) > 0.95):.0%}"


def learning():
    rows = []
    for name, options, published in [
        ("online, p = 1.2", {"p": 1.2}, "0.95 / 0.96"),
        ("online, tanh", {"nonlinearity": "tanh"}, "0.28 / 0.19"),
    ]:
        curve = [
            [correlations(s, algorithm="online", max_iter=n, **options) for s in SEEDS]
            for n in UPDATES
        ]
        rows.append([name, *map(cell, curve), both_found(curve[-1]), published])
    batch = [correlations(seed) for seed in SEEDS]
    rows.append(["batch", "", "", "", cell(batch), both_found(batch), ""])
    header = ["Rule", "1 update", *map(str, UPDATES[1:]), "Both above 0.95"]
    publish("flos_online", [*header, "Published, 500"], rows)


def exponents():
    alphas = (0.8, 1.1, 1.3, 1.5, 1.7, 1.9, 2.0)
    errors = [
        estimate_alpha(make_alpha_stable(alpha, (100, 10_000), rng=1000)) - alpha
        for alpha in alphas
    ]
    cells = [f"{np.sqrt(np.mean(error**2)):.3f}" for error in errors]
    publish(
        "flos_alpha",
        ["Alpha", *alphas],
        [["RMS error", *cells]],
    )


if __name__ == "__main__":
    learning()
    exponents()
