"""How often ``copula="auto"`` names the family that two sources were drawn from."""

import itertools
from collections import Counter

import numpy as np

from benchmarks._common import publish
from mne_tfbss.simulation import sample_copula

from ._mixtures import FIRST_SEED, MARGINS, PAPER_MIXING, fit_copula, mix, sir

N_DRAWS = 15
THETAS = {
    "independence": None,
    "gaussian": 0.4,
    "clayton": 1.03,
    "fgm": 0.8,
    "amh": 0.75,
    "frank": 3.0,
    "gumbel": 1.5,
}

seeds = itertools.count(FIRST_SEED)
rows, total = [], 0
for copula, theta in THETAS.items():
    chosen, medians = Counter(), []
    for quantiles in MARGINS.values():
        scores = []
        for seed in itertools.islice(seeds, N_DRAWS):
            sources = quantiles(sample_copula(copula, 2500, theta=theta, rng=seed))
            data = mix(sources, PAPER_MIXING)
            bss = fit_copula(data)
            chosen[bss.copula_] += 1
            scores.append(sir(bss, data, sources))
        medians.append(f"{np.median(scores):.1f}")
    right = chosen.pop(copula, 0)
    total += right
    others = ", ".join(f"{name} ({count})" for name, count in chosen.most_common())
    rows.append([copula, theta or "", f"{right} of {2 * N_DRAWS}", others, *medians])
share = total / (2 * N_DRAWS * len(THETAS))
rows.append(["all", "", f"{share:.0%}", "", "", ""])
header = ["Family", "Theta", "Chosen", "Taken for", "SIR, uniform", "SIR, Laplace"]
publish("copula_family", header, rows)
