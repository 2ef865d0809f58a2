"""The criterion against the paper's quadratic form."""

import numpy as np
from scipy.optimize import approx_fprime
from scipy.special import ndtr

from benchmarks._common import publish, timed
from mne_tfbss.separation.copula._criterion import Criterion, Mixture
from mne_tfbss.separation.copula._families import FAMILIES
from mne_tfbss.simulation import sample_copula

from ._mixtures import PAPER_MIXING, mix

THETA = 1.03


def literal(unmixing, data):
    """The published criterion for two sources, and its analytic gradient, in NumPy."""
    n_times = data.shape[1]
    sources = unmixing @ data
    widths = (4 / (3 * n_times)) ** 0.2 * sources.std(axis=1)
    ranks, kernels = np.empty_like(sources), []
    for row, scaled in enumerate(sources / widths[:, None]):
        gaps = scaled[:, None] - scaled
        ranks[row] = ndtr(gaps).mean(axis=1)
        kernels.append(np.exp(-0.5 * gaps**2))
    spans = n_times ** (-1 / 6) * ranks.std(axis=1)
    first, second = (row[:, None] - row for row in ranks / spans[:, None])
    joint = np.exp(-0.5 * (first**2 + second**2))
    sums = joint.sum(axis=1)
    model = FAMILIES["clayton"].log_density(ranks, THETA)
    value = np.log(sums / (n_times * 2 * np.pi * spans.prod())).mean() - model.mean

    def through_scaling(slopes, rows, scales):
        """Differentiate through ``rows / scales``, whose scales follow the rows."""
        standard = (rows - rows.mean(1, keepdims=True)) / rows.std(1, keepdims=True)
        along = (slopes * standard).mean(axis=1, keepdims=True)
        return (slopes - along * standard) / scales[:, None]

    joint *= 1 / sums[:, None] + 1 / sums
    slopes = -np.array([np.einsum("ij,ij->i", joint, gap) for gap in (first, second)])
    slopes = through_scaling(slopes, ranks, spans) - model.rank_slopes
    slopes -= (ranks - ranks.mean(1, keepdims=True)) / ranks.var(1, keepdims=True)
    slopes = np.array(
        [g * k.sum(axis=1) - k @ g for g, k in zip(slopes, kernels, strict=True)]
    ) / (n_times * np.sqrt(2 * np.pi))
    return value, through_scaling(slopes, sources, widths) @ data.T / n_times


def clayton(n_times):
    return mix(sample_copula("clayton", n_times, theta=THETA, rng=0), PAPER_MIXING)


def seconds_per_evaluation(n_times):
    criterion = Criterion(Mixture(clayton(n_times)), start, np.full(2, 0.05), "clayton")

    def evaluate():
        for _ in range(10):
            criterion.try_step(np.zeros((2, 2)))
            criterion.gradient()

    return timed(evaluate, repeats=10)[1] / 10


start = np.array([[1.0, -0.7], [-0.7, 1.0]])
few = clayton(100)
np.testing.assert_allclose(
    literal(start, few)[1].ravel(),
    approx_fprime(start.ravel(), lambda flat: literal(flat.reshape(2, 2), few)[0]),
    atol=1e-5,
)
# In turns, so that a busy spell of the machine cannot fall on one side alone.
data = clayton(2500)
turns = [
    (timed(literal, start, data)[1], seconds_per_evaluation(2500)) for _ in range(6)
]
slow, fast = np.min(turns, axis=0)
publish(
    "copula_speed",
    ["Samples", "Literal (ms)", "Binned (ms)", "Ratio"],
    [
        [2500, f"{1e3 * slow:.0f}", f"{1e3 * fast:.2f}", f"{slow / fast:.0f}"],
        [100_000, "", f"{1e3 * seconds_per_evaluation(100_000):.2f}", ""],
    ],
)
