"""The published TF-BSS against known mixtures and its own definitions."""

from types import SimpleNamespace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ortho_group

from mne_tfbss import TFBSS, read_bss
from mne_tfbss.metrics import amari_index
from mne_tfbss.separation.tfbss import _published
from mne_tfbss.separation.tfbss._jacobi import joint_diagonalise
from mne_tfbss.separation.tfbss._published_planes import PLANES
from mne_tfbss.simulation import make_artifact_sources

WORKING = ("est", "mst", "swvd")


def mix(seed, n_times=512, snr=20, n_sensors=4):
    rng = np.random.default_rng(seed)
    mixing = rng.standard_normal((n_sensors, 3))
    data = mixing @ make_artifact_sources(n_times, rng=rng)
    data += rng.standard_normal(data.shape) * data.std() * 10 ** (-snr / 20)
    info = mne.Info({**mne.create_info(n_sensors, 128.0, "eeg"), "highpass": 0.1})
    return mne.io.RawArray(1e-5 * data, info), mixing


def amari(tfd, inst, mixing):
    bss = TFBSS(3, tfd=tfd).fit(inst)
    return amari_index(bss.unmixing_matrix_ @ bss.pca_components_[:3], mixing)


@pytest.mark.parametrize("tfd", WORKING)
def test_separates_blinks_ecg_and_emg(tfd):
    assert np.median([amari(tfd, *mix(seed)) for seed in range(9)]) < 0.03


def test_a_narrow_band_separates_too_and_is_saved(tmp_path):
    raw, mixing = mix(0, 2048)
    wide, narrow = (TFBSS(3, tfd="est", bandwidth=top).fit(raw) for top in (60, 20))
    assert not np.allclose(wide.unmixing_matrix_, narrow.unmixing_matrix_, atol=1e-3)
    assert (
        amari_index(narrow.unmixing_matrix_ @ narrow.pca_components_[:3], mixing) < 0.03
    )
    narrow.save(tmp_path / "a-ica.fif")
    assert read_bss(tmp_path / "a-ica.fif").bandwidth == 20
    with pytest.raises(ValueError, match="bandwidth must lie in"):
        TFBSS(tfd="est", bandwidth=70).fit(raw)
    with pytest.raises(ValueError, match="applies only to"):
        TFBSS(bandwidth=20)


def test_literal_reading_separates_but_less_well():
    literal, sliding = (
        np.median([amari(tfd, *mix(seed)) for seed in range(5)])
        for tfd in ("est-literal", "est")
    )
    assert sliding < literal < 0.2


def test_noise_compensation_lowers_the_bias(monkeypatch):
    cases = [mix(seed, 8192, snr=3) for seed in range(5)]
    compensated = np.median([amari("est", *case) for case in cases])
    monkeypatch.setattr(_published, "noise_shares", lambda _: np.zeros(3))
    assert compensated < 0.7 * np.median([amari("est", *case) for case in cases])


@pytest.mark.parametrize(
    ("variances", "shares"),
    [
        ([8, 4, 3, 1], [0.25, 0.5]),
        ([8, 4, 2, 0], [0.25, 0.5]),  # a direction outside the rank is not quiet noise
        ([8, 4, 0], [0, 0]),
        ([8, 4], [0, 0]),
        ([8, 4, 4], [0.5, 0.99]),
    ],
)
def test_noise_shares(variances, shares):
    whitening = SimpleNamespace(variances=np.array(variances, float), n_components=2)
    assert_allclose(_published.noise_shares(whitening), shares)


@pytest.mark.parametrize("tfd", PLANES)
def test_response_to_white_noise_is_as_stated(tfd):
    found = stated = 0
    for block in np.random.default_rng(0).standard_normal((20, 2, 512)):
        ((part, response),) = PLANES[tfd].parts(block, 8, 512)
        assert part.shape[1] == PLANES[tfd].n_freqs
        found += part.mean(axis=(0, 1))
        stated += np.mean(response)
    assert_allclose(found / stated, np.eye(2), atol=0.06)


@pytest.mark.parametrize("tfd", PLANES)
def test_plane_of_a_mixture_is_the_mixed_plane_however_it_is_cut(tfd):
    rng = np.random.default_rng(0)
    sources, mixing = rng.standard_normal((2, 130)), rng.standard_normal((3, 2))
    ((whole, _),) = PLANES[tfd].parts(sources, 3, 512)
    mixed = np.vstack([part for part, _ in PLANES[tfd].parts(mixing @ sources, 3, 7)])
    assert_allclose(mixed, mixing @ whole @ mixing.T, atol=1e-5 * np.abs(mixed).max())


def test_selection_keeps_strong_pure_peaks():
    class Plane(list):
        n_sources = 2

    part = np.zeros((5, 60, 2, 2))
    part[1, ::4] = np.diag([9.0, 1.0])
    part[2, ::4] = np.diag([8.5, 1.5])  # beside a purer point
    part[4, ::4] = np.diag([12.0, -4.0])  # a cross-term
    part[4, 2::4] = np.diag([0.1, 0.0])  # pure, but weak
    (chosen,) = _published.select_points(Plane([part]))
    assert_array_equal(chosen, part[..., 0, 0] == 9)
    part[1:3, 12:] = 0  # too few are left, so the bar drops
    (chosen,) = _published.select_points(Plane([part]))
    assert_array_equal(chosen, part[..., 0, 0] >= 9)


@given(st.integers(2, 9), st.integers(0, 1000))
def test_jacobi_finds_a_common_eigenbasis(n, seed):
    basis = ortho_group.rvs(n, random_state=seed)
    diagonals = np.random.default_rng(seed).standard_normal((6, 1, n))
    rotation, outcome = joint_diagonalise(
        basis * diagonals @ basis.T, tol=1e-9, max_iter=50
    )
    assert outcome.residual < 1e-9
    assert_allclose(rotation @ rotation.T, np.eye(n), atol=1e-12)
    assert amari_index(rotation, basis) < 1e-8


def test_jacobi_leaves_alone_what_it_cannot_tell_apart():
    basis = ortho_group.rvs(3, random_state=0)
    matrices = np.array([basis * [1, 1, k] @ basis.T for k in range(4)])
    rotation, outcome = joint_diagonalise(matrices, tol=1e-6, max_iter=50)
    assert outcome.n_iter < 6
    assert np.abs(rotation @ basis[:, 2]).max() == pytest.approx(1)


@pytest.mark.parametrize("tfd", WORKING)
def test_minutes_of_data_within_small_budgets(tfd, monkeypatch):
    monkeypatch.setattr(_published, "_MOST_POINTS", 2**15)
    monkeypatch.setattr(_published, "_PART_VALUES", 2**13)
    monkeypatch.setattr(_published, "_STACK_VALUES", 9 * 64)
    assert amari(tfd, *mix(0, 300 * 128)) < 0.02


@pytest.mark.parametrize("tfd", PLANES)
def test_epochs_shorter_than_any_window(tfd):
    raw, mixing = mix(0, 2048)
    epochs = mne.make_fixed_length_epochs(raw, 0.375, preload=True)
    assert amari(tfd, epochs, mixing) < 0.1


@pytest.mark.parametrize("tfd", PLANES)
def test_fitted_estimator_is_complete(tfd, tmp_path):
    raw, _ = mix(1, n_sensors=5)
    bss = TFBSS(3, tfd=tfd).fit(raw)
    assert bss.converged_
    assert bss.distinctness_.shape == (3,)
    assert bss.n_distinct_ == 3
    assert_allclose(bss.get_sources(raw).get_data().std(axis=1), 1, rtol=1e-6)
    assert_allclose(bss.apply(raw.copy()).get_data(), raw.get_data(), atol=1e-15)
    bss.save(tmp_path / "a-ica.fif")
    loaded = read_bss(tmp_path / "a-ica.fif")
    assert loaded.tfd == tfd
    assert_allclose(loaded.distinctness_, bss.distinctness_)


def test_too_few_sweeps_warn():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        bss = TFBSS(3, tfd="est", max_iter=1).fit(mix(0)[0])
    assert (bss.n_iter_, bss.converged_) == (1, False)
