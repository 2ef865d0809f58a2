"""Separation of dependent sources without noise, with the family unknown."""

import numpy as np

from benchmarks._common import publish
from mne_tfbss.simulation import sample_copula

from ._mixtures import (
    FIRST_SEED,
    MARGINS,
    PAPER_MIXING,
    fit_copula,
    mix,
    peer_sirs,
    random_mixing,
    sir,
)

# Sources, samples, draws, family, theta.
CASES = [
    (2, 2500, 20, "amh", 0.75),
    (2, 2500, 20, "clayton", 1.03),
    (8, 10_000, 5, "gaussian", 0.3),
    (8, 10_000, 5, "clayton", 1.03),
    (16, 10_000, 2, "gaussian", 0.3),
    (16, 10_000, 2, "clayton", 1.03),
]

rows = []
for margin, quantiles in MARGINS.items():
    for n_sources, n_times, n_draws, copula, theta in CASES:
        scores = []
        for seed in range(FIRST_SEED, FIRST_SEED + n_draws):
            rng = np.random.default_rng(seed)
            sources = quantiles(
                sample_copula(
                    copula, n_times, theta=theta, n_sources=n_sources, rng=rng
                )
            )
            mixing = PAPER_MIXING if n_sources == 2 else random_mixing(n_sources, rng)
            data = mix(sources, mixing)
            ours = sir(fit_copula(data), data, sources)
            scores.append([ours, *peer_sirs(data, data, sources, seed)])
        ours, fastica, picard = np.median(scores, axis=0)
        rows.append(
            [n_sources, f"{copula}, {theta}", margin, n_draws]
            + [
                f"{value:.1f}"
                for value in (ours, np.min(scores, 0)[0], fastica, picard)
            ]
        )
header = ["Sources", "Copula, theta", "Margins", "Draws", "CopulaBSS", "Its worst draw"]
publish("copula_dependent", [*header, "FastICA", "Picard"], rows)
