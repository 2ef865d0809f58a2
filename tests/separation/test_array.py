"""The array function keeps the conventions of picard."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import separate_array
from mne_tfbss.metrics import amari_index


@pytest.fixture(scope="module")
def mixture():
    rng = np.random.default_rng(0)
    bursts = rng.laplace(size=(3, 60)).repeat(50, axis=1) * rng.normal(size=(3, 3000))
    mixing = rng.normal(size=(4, 3))
    return mixing @ bursts + [[5], [-3], [0], [100]], mixing


@pytest.mark.parametrize("method", ["tfbss", "flos", "copula"])
def test_a_known_mixture_is_undone(mixture, method):
    X, mixing = mixture
    before = X.copy()
    K, W, Y = separate_array(X, 100, method=method)
    assert amari_index(W @ K, mixing) < 0.05
    assert_allclose(np.cov(K @ X, bias=True), np.eye(3), atol=1e-9)
    assert_allclose(Y.std(axis=1), 1)
    assert_allclose(np.linalg.pinv(W @ K) @ Y + X.mean(1, keepdims=True), X, atol=1e-9)
    assert_array_equal(X, before)


def test_epochs_of_integers_and_fewer_components(mixture):
    X = np.stack(np.split(1000 * mixture[0], 5, axis=1)).astype(int)
    K, W, Y = separate_array(X, 100, n_components=2)
    assert Y.shape == (5, 2, 600)
    assert_allclose(Y, W @ K @ (X - X.mean(axis=(0, 2))[:, None]))


@pytest.mark.parametrize(
    ("spoil", "error", "match"),
    [
        (np.transpose, ValueError, "transpose it"),
        (np.ravel, ValueError, "must have the shape"),
        (lambda X: X[:1], ValueError, "two channels"),
        (lambda X: X * 1j, TypeError, "real numbers"),
        (lambda X: np.where(X > 6, np.nan, X), ValueError, "X holds NaN"),
        (lambda X: mne.io.RawArray(X, mne.create_info(4, 100)), TypeError, "MNE"),
    ],
)
def test_bad_arrays_are_explained(mixture, spoil, error, match):
    with pytest.raises(error, match=match):
        separate_array(spoil(mixture[0]), 100)
