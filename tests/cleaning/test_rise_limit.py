"""A correction is held back where, and only where, it would enlarge a channel."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import convolve1d

from mne_tfbss._core.sample import Sample
from mne_tfbss.cleaning import _rise_limit
from mne_tfbss.cleaning._rise_limit import RiseLimit

INFO = mne.create_info(8, 128.0, "eeg")


def brain(seed=0):
    return 1e-5 * np.random.default_rng(seed).standard_normal((8, 128 * 20))


def sizes(data):
    return data.reshape(8, 20, -1).std(axis=2)


@given(st.integers(0, 99), st.floats(-3.5, 0), st.booleans())
def test_a_glitch_is_not_spread_along_a_map(seed, log_volts, averaged):
    rng, data = np.random.default_rng(seed), brain(seed)
    data[rng.integers(8), rng.integers(data.shape[1])] += 10**log_volts
    pattern = rng.standard_normal(8)
    if averaged:
        data, pattern = data - data.mean(axis=0), pattern - pattern.mean()
    correction = np.outer(pattern, pattern @ data) / (pattern @ pattern)
    after = data - RiseLimit.learn(Sample([data], INFO)).apply(data, correction, seed)
    allowed = np.maximum(sizes(data), np.median(sizes(data), axis=1, keepdims=True))
    assert (sizes(after) / allowed).max() < 1.4
    if averaged:
        assert_allclose(after.sum(axis=0), 0, atol=1e-12)


def test_a_true_correction_passes_whatever_its_drift():
    times = np.arange(128 * 20) / 128
    course = 3e-4 * np.exp(-(((times % 4 - 2) / 0.1) ** 2)) + 1e-4 * times
    artifact = np.outer(np.linspace(0, 1, 8), course)
    data = brain() + artifact
    passed = RiseLimit.learn(Sample([data], INFO)).apply(data, artifact.copy(), 0)
    assert_array_equal(passed[0], 0)
    assert np.linalg.norm(passed - artifact) < 0.02 * np.linalg.norm(brain())


@pytest.mark.parametrize("cell", [1, 5, 16])
def test_the_kernels_match_plain_sums(cell):
    x, c = (brain(seed)[:, :160].reshape(8, -1, cell) for seed in (1, 2))

    def fast(values):
        slow = convolve1d(values.mean(axis=2), _rise_limit._SLOW, mode="nearest")
        padded = np.pad(slow, ((0, 0), (1, 1)), "edge")
        slope = (padded[:, 2:] - padded[:, :-2]) / (2 * cell)
        late = np.arange(cell) - (cell - 1) / 2
        return values - slow[..., None] - slope[..., None] * late

    plain = [fast(a) * fast(b) for a, b in ((x, x), (x, c), (c, c))]
    found = _rise_limit._products(x.reshape(8, -1), c.reshape(8, -1), 0, cell)
    expected = convolve1d(np.mean(plain, axis=3), _rise_limit._NEAR)
    assert_allclose(found[:3], expected, rtol=1e-6, atol=1e-20)


@pytest.mark.parametrize(("lead", "cell"), [(0, 1), (3, 5), (7, 16)])
def test_what_is_withheld_is_shared_out_by_plain_interpolation(lead, cell):
    rng, times = np.random.default_rng(0), np.arange(100)
    middles = np.arange(-lead, 100, cell) + (cell - 1) / 2
    shares, withheld = rng.random((2, len(middles))), rng.normal(size=100).clip(0)
    found, expected = np.zeros((2, 3, 100))
    _rise_limit._share_out(found, np.array([2, 0]), shares, withheld, lead, cell)
    expected[[2, 0]] = [withheld * np.interp(times, middles, row) for row in shares]
    assert_allclose(found, expected, atol=1e-12)
