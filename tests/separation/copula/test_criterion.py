"""The copula criterion against closed forms and the paper's literal definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr, ndtri

from mne_tfbss.separation.copula._criterion import Criterion, Mixture
from mne_tfbss.separation.copula._families import FAMILIES
from mne_tfbss.separation.copula._margins import Margins, choose_bandwidths
from mne_tfbss.simulation import sample_copula

# Each family's distribution function; its mixed derivative is the density.
CDFS = {
    "fgm": lambda u, v, t: u * v * (1 + t * (1 - u) * (1 - v)),
    "amh": lambda u, v, t: u * v / (1 - t * (1 - u) * (1 - v)),
    "clayton": lambda u, v, t: (u**-t + v**-t - 1) ** (-1 / t),
    "frank": lambda u, v, t: (
        -np.log1p(np.expm1(-t * u) * np.expm1(-t * v) / np.expm1(-t)) / t
    ),
    "gumbel": lambda u, v, t: np.exp(
        -(((-np.log(u)) ** t + (-np.log(v)) ** t) ** (1 / t))
    ),
}
MODELS = [
    ("fgm", -0.7),
    ("amh", 0.75),
    ("clayton", 1.5),
    ("frank", 4.0),
    ("frank", -4.0),
    ("frank", 1e-7),
    ("gumbel", 1.8),
]


def literal_criterion(sources, theta):
    """The paper's criterion for Clayton's family, with a kernel between all samples."""
    n_sources, n_times = sources.shape
    widths = (4 / (3 * n_times)) ** 0.2 * sources.std(axis=1)
    ranks = ndtr((sources[:, :, None] - sources[:, None]) / widths[:, None, None])
    ranks = ranks.mean(axis=2)
    widths = (4 / ((n_sources + 2) * n_times)) ** (1 / (n_sources + 4)) * ranks.std(1)
    gaps = ranks[:, :, None] - ranks[:, None]
    estimate = stats.norm.pdf(gaps, scale=widths[:, None, None]).prod(0).mean(axis=1)
    u, v = ranks
    model = (1 + theta) * (u * v) ** (-1 - theta)
    model *= (u**-theta + v**-theta - 1) ** (-2 - 1 / theta)
    return np.log(estimate / model).mean()


@pytest.mark.parametrize(("copula", "theta"), MODELS)
def test_density_is_the_derivative_of_the_distribution(copula, theta):
    cdf, step = CDFS[copula], 1e-4
    for u, v in np.random.default_rng(0).uniform(0.05, 0.95, (10, 2)):
        mass = sum(
            i * j * cdf(u + i * step, v + j * step, theta)
            for i in (-1, 1)
            for j in (-1, 1)
        )
        found = FAMILIES[copula].log_density(np.array([[u], [v]]), theta).mean
        assert found == pytest.approx(np.log(mass / (2 * step) ** 2), abs=1e-5)


def test_gaussian_density_matches_scipy():
    ranks = sample_copula("gaussian", 20, theta=0.4, n_sources=3, rng=0)
    joint = stats.multivariate_normal(cov=0.4 + 0.6 * np.eye(3)).logpdf(ndtri(ranks).T)
    expected = np.mean(joint - stats.norm.logpdf(ndtri(ranks)).sum(axis=0))
    assert FAMILIES["gaussian"].log_density(ranks, 0.4).mean == pytest.approx(expected)


def test_clayton_density_of_three_has_the_density_of_two_as_its_margin():
    def density(*ranks):
        return np.exp(FAMILIES["clayton"].log_density(np.c_[list(ranks)], 2.0).mean)

    margin = np.mean([density(0.3, 0.6, w) for w in (np.arange(200) + 0.5) / 200])
    assert margin == pytest.approx(density(0.3, 0.6), rel=1e-4)


@pytest.mark.parametrize("copula", ["clayton", "frank", "gumbel"])
def test_densities_stay_finite_at_extremes(copula):
    ranks = np.array([[1e-6, 1e-6, 0.999999, 0.5], [1e-6, 0.999999, 0.999999, 0.5]])
    for part in FAMILIES[copula].log_density(ranks, 2000.0):
        assert np.isfinite(part).all()


@pytest.mark.parametrize("given_theta", [False, True])
@pytest.mark.parametrize(
    ("copula", "theta", "n_sources"),
    [(*model, 2) for model in MODELS]
    + [("independence", None, 3), ("gaussian", 0.4, 4), ("clayton", 1.0, 4)],
)
def test_gradient_matches_finite_differences(copula, theta, n_sources, given_theta):
    rng = np.random.default_rng(0)
    sources = sample_copula(copula, 400, theta=theta, n_sources=n_sources, rng=rng)
    criterion = Criterion(
        Mixture(sources),
        np.eye(n_sources) + 0.2 * rng.standard_normal((n_sources, n_sources)),
        rng.uniform(0.05, 0.3, n_sources),
        copula,
        theta if given_theta else None,
    )
    steps = 1e-6 * np.eye(n_sources**2).reshape(-1, n_sources, n_sources)
    numeric = [(criterion.try_step(s) - criterion.try_step(-s)) / 2e-6 for s in steps]
    assert_allclose(criterion.gradient().ravel(), numeric, atol=2e-6)


@given(st.integers(0, 1000), st.floats(0.05, 0.5), st.sampled_from([2, 30]))
def test_binned_margins_equal_sums_over_all_pairs(seed, width, freedom):
    sources = np.random.default_rng(seed).standard_t(freedom, (2, 100)).clip(-15, 15)
    margins = Margins(sources, np.full(2, width))
    # A quadratic B-spline adds a quarter of a squared node to the kernel's variance.
    once, twice = width * np.sqrt(1 + 1 / 16), width * np.sqrt(1 + 2 / 16 + 1 / 24)
    ranks = ndtr((sources[:, :, None] - sources[:, None]) / twice).mean(axis=2)
    assert_allclose(margins.ranks(), ranks, atol=2e-4)
    grid = np.arange(-20, 20, width / 2)
    density = stats.norm.pdf(grid[:, None, None], sources, once).mean(axis=2)
    entropies = stats.entropy(density) + np.log(width / 2)
    assert_allclose(margins.entropies(), entropies, atol=2e-4)


def test_criterion_follows_the_literal_one():
    """They estimate one divergence, so they rise together away from the truth."""
    sources = sample_copula("clayton", 500, theta=1.5, rng=0)
    mixture = Mixture(sources)
    leaks = np.array([-0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6])
    matrices = [np.array([[1, leak], [leak / 2, 1]]) for leak in leaks]
    literal = [literal_criterion(matrix @ sources, 1.5) for matrix in matrices]
    fast = [
        Criterion(mixture, matrix, np.full(2, 0.1), "clayton", 1.5).loss
        for matrix in matrices
    ]
    for values in (literal, fast):  # which differ in level, as their kernels do
        assert np.sign(np.diff(values)).tolist() == [-1, -1, -1, 1, 1, 1]


def test_criterion_is_the_mutual_information_of_gaussians():
    normal = ndtri(sample_copula("gaussian", 20_000, theta=0.8, rng=0))
    criterion = Criterion(Mixture(normal), np.eye(2), np.full(2, 0.05))
    assert criterion.loss == pytest.approx(-np.log(1 - 0.8**2) / 2, abs=0.015)


def test_sharp_densities_get_narrower_kernels():
    rng = np.random.default_rng(0)
    sources = np.array(
        [draw(size=5000) for draw in (rng.uniform, rng.laplace, rng.normal)]
    )
    uniform, laplace, normal = choose_bandwidths(stats.zscore(sources, axis=1))
    assert uniform < laplace <= normal
