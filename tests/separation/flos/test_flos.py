"""FLOS in batch: known mixtures, and the fused pass against its formulas."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import median_abs_deviation, ortho_group

from mne_tfbss import FLOS, read_bss, remove_artifacts
from mne_tfbss.metrics import amari_index, cleaning_error, match_sources
from mne_tfbss.separation.flos import _estimator
from mne_tfbss.separation.flos._batch import DispersionLoss
from mne_tfbss.separation.flos._dispersion import (
    ALL_ORDERS,
    choose_dispersions,
    measure,
)
from mne_tfbss.simulation import make_alpha_stable, make_eeg, make_evoked_potential

pytestmark = pytest.mark.filterwarnings("ignore:The data have not been high-pass")


def as_raw(data):
    return mne.io.RawArray(data, mne.create_info(len(data), 250.0, "eeg"))


def mix(sources, seed=0):
    """Return a Raw, and its mixing of the sources at unit robust deviation."""
    size = len(sources)
    left, right = ortho_group.rvs(size, size=2, random_state=seed)
    mixing = 1e-5 * left * np.geomspace(1, 0.1, size) @ right
    deviations = median_abs_deviation(sources, axis=1)[:, None]
    return as_raw(mixing @ (sources / deviations)), mixing


def error(flos, mixing):
    unmixing = flos.unmixing_matrix_ @ flos.pca_components_ / flos.pre_whitener_.T
    return amari_index(unmixing, mixing)


def mixed_sources(seed=0, n_times=8000):
    sources = make_alpha_stable(1.5, (8, n_times), rng=seed)
    sources[0] = make_evoked_potential(n_times)
    sources[1:3] = np.sin(np.outer([0.25, 0.82], np.arange(n_times)))
    sources[3] = np.random.default_rng(seed + 100).uniform(-1, 1, n_times)
    return sources


@pytest.mark.parametrize(("alpha", "most"), [(0.6, 2e-4), (1.1, 7e-4), (1.7, 7e-3)])
def test_stable_sources_and_their_alpha_are_recovered(alpha, most):
    raw, mixing = mix(make_alpha_stable(alpha, (6, 10_000), rng=1))
    flos = FLOS().fit(raw)
    assert error(flos, mixing) < most
    assert_allclose(flos.alpha_, alpha, atol=0.06)
    assert (flos.p_ < alpha).all()


@pytest.mark.parametrize("seed", range(6))
def test_each_component_gets_the_order_that_suits_it(seed):
    sources = mixed_sources(seed)
    raw, mixing = mix(sources, seed)
    flos = FLOS().fit(raw)
    assert error(flos, mixing) < 0.008
    rows, _ = match_sources(flos.get_sources(raw).get_data(), sources)
    assert_array_equal(flos.p_[rows] > 2, [True] * 4 + [False] * 4)
    assert_allclose(flos.alpha_[rows], [2] * 4 + [1.5] * 4, atol=0.06)


@pytest.mark.parametrize("p", [0, 0.7, 1.2, np.float32(1.5), 4, 8])
def test_a_given_order_is_used(p):
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(4, 5000)) if p < 2 else rng.uniform(-1, 1, (4, 5000))
    raw, mixing = mix(sources)
    flos = FLOS(p=p).fit(raw)
    assert_array_equal(flos.p_, p)
    assert error(flos, mixing) < 0.02


@pytest.mark.parametrize("kind", ["laplace", "uniform"])
def test_a_start_midway_between_the_sources_is_left(kind):
    sources = getattr(np.random.default_rng(0), kind)(-1, 1, (2, 5000))
    mixing = np.array([[1.0, 1.0], [1.0, -1.0]])
    assert error(FLOS().fit(as_raw(mixing @ sources)), mixing) < 0.03


@pytest.mark.parametrize("where", ["source", "sensor", "every sensor"])
def test_ten_orders_of_magnitude_spoil_nothing(where):
    raw, mixing = mix(mixed_sources())
    direction = {"source": mixing[:, 5], "sensor": 1e-5 * np.eye(8)[2]}
    data = raw.get_data()
    data[:, 4000] += 1e10 * direction.get(where, 1e-5)
    flos = FLOS().fit(as_raw(data))
    assert flos.n_components_ == 8
    assert error(flos, mixing) < 0.012


def test_an_order_that_does_not_suit_the_data_does_not_overflow():
    raw, _ = mix(make_alpha_stable(0.6, (3, 3000), rng=0))
    flos = FLOS(p=8).fit(raw, verbose="error")
    assert np.isfinite(flos.unmixing_matrix_).all()
    assert np.isfinite(flos.residual_)


def test_mostly_silent_sources_are_separated():
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(3, 6000)) * (rng.random((3, 6000)) < 0.1)
    mixing = rng.normal(size=(3, 3))
    flos = FLOS().fit(as_raw(mixing @ sources), verbose="error")
    assert error(flos, mixing) < 1e-3


def test_a_thinned_recording_is_sampled_all_over(monkeypatch):
    sources = make_alpha_stable(1.5, (3, 12_000), rng=0)
    sources[0, :6000] *= 1e-3
    raw, mixing = mix(sources)
    whole = FLOS().fit(raw)
    monkeypatch.setattr(_estimator, "_MAX_VALUES", 9000)
    thinned = FLOS().fit(raw)
    assert thinned.n_samples_ == 12_000
    assert error(whole, mixing) != error(thinned, mixing) < 0.01


@given(st.integers(0, 1000), st.floats(-13, 3))
def test_start_and_units_do_not_change_the_answer(seed, decades):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(3, 3)) @ rng.standard_t(2, (3, 2000))
    found = FLOS(rng=seed).fit(as_raw(data * 10**decades))
    usual = FLOS().fit(as_raw(data))
    assert_allclose(found.mixing_matrix_, usual.mixing_matrix_, atol=0.02)


def test_options_and_attributes_survive_a_file(tmp_path):
    flos = FLOS(p=1.1, tol=0.2).fit(mix(make_alpha_stable(1.5, (3, 2000), rng=0))[0])
    flos.save(tmp_path / "a-ica.fif")
    read = read_bss(tmp_path / "a-ica.fif")
    assert (read.algorithm, read.p, read.tol) == ("batch", 1.1, 0.2)
    assert_array_equal([read.alpha_, read.p_], [flos.alpha_, flos.p_])


def test_it_cleans_eeg_in_remove_artifacts():
    eeg = make_eeg(16, 60.0, rng=0)
    cleaned, flos = remove_artifacts(eeg.raw, FLOS())
    assert isinstance(flos, FLOS)
    before, after = (
        cleaning_error(raw.get_data("eeg"), eeg.clean.get_data("eeg"))
        for raw in (eeg.raw, cleaned)
    )
    assert after < 0.5 * before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": -0.1}, r"p must lie in \[0, 8\]"),
        ({"p": 9}, r"p must lie in \[0, 8\]"),
        ({"p": np.nan}, "p must lie"),
        ({"p": 2}, "variance"),
        (
            {"p": 0.5, "algorithm": "online"},
            r"online algorithm, p must lie in \[1, 2\)",
        ),
        ({"p": 2, "algorithm": "online"}, "online algorithm, p"),
        ({"algorithm": "fast"}, "'batch', 'online'"),
        ({"nonlinearity": "tanh"}, "needs algorithm"),
        ({"nonlinearity": "tanh", "algorithm": "online", "p": 1}, "p=None"),
        ({"learning_rate": 0}, "learning_rate"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        FLOS(**options)


def rho(y, p, width):
    u = 1 + (y / width) ** 2
    return np.log(u) / 2 if p == 0 else (u ** (p / 2) - 1) / p


def derivatives(y, p, width, h=1e-3):
    below, here, above = (rho(y + step, p, width) for step in (-h, 0, h))
    return (above - below) / (2 * h), (above - 2 * here + below) / h**2


@pytest.mark.parametrize("p", [0, 0.5, 1, 1.2, 1.5, 3, 4, 5.5, 8])
def test_the_fused_pass_equals_the_formulas(p):
    z = np.random.default_rng(0).standard_t(5, (2, 1500)).astype(np.float32)
    affine = np.array([[1, 0.5, 0.25], [-0.25, 1, 0.5]])
    blocks = np.split(z, [1024], axis=1)
    sums = measure(blocks, affine, np.full(2, float(p)), np.full(2, 0.7))

    y = affine[:, :2] @ z + affine[:, 2:]
    score, slope = derivatives(y, p, 0.7)
    weight = score / y
    totals = [values.sum(axis=1) for values in (rho(y, p, 0.7), score, slope, weight)]
    expected = [*totals, score @ y.T, weight @ (y**2).T]
    for found, wanted in zip(sums, expected, strict=True):
        assert_allclose(found, wanted, rtol=2e-4)


def test_the_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(0)
    blocks = [rng.standard_t(6, (3, 1000)).astype(np.float32)]
    orders, widths, gains = np.array([[0, 1, 4], [1, 0.5, 2], [2, 1, 0.5]])
    loss = DispersionLoss(blocks, orders, widths, gains)
    loss.try_step(0.2 * rng.normal(size=(3, 4)))
    loss.accept_step()
    steps = 1e-3 * np.eye(12).reshape(12, 3, 4)
    slopes = [(loss.try_step(step) - loss.try_step(-step)) / 2e-3 for step in steps]
    assert_allclose(loss.gradient().ravel(), slopes, atol=1e-3)


def test_the_choice_finds_the_likelihood_of_student_noise():
    # Student's t with n degrees of freedom has the score (n + 1) y / (n + y**2).
    rng = np.random.default_rng(0)
    y = np.array([rng.standard_t(n, 50_000) for n in (1, 2.2**2)], np.float32)
    orders, widths, gains = choose_dispersions([y], ALL_ORDERS)
    assert_array_equal([orders, widths], [[0, 0], [1, 2.2]])
    assert_allclose(gains, [2, 1 + 2.2**2], rtol=0.02)
