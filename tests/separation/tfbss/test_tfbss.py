"""The default TF-BSS: its transform, its loss, and what it separates."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mne_tfbss import TFBSS
from mne_tfbss._core import segments
from mne_tfbss.metrics import amari_index, match_sources
from mne_tfbss.separation.tfbss._tile_likelihood import NU, TileLikelihood
from mne_tfbss.separation.tfbss._tiles import TILE_SIZE, Tiles
from mne_tfbss.simulation import make_eeg
from mne_tfbss.time_frequency._mdct import mdct, mdct_basis


def as_raw(data, sfreq=200.0):
    info = mne.create_info(len(data), sfreq, "eeg")
    return mne.io.RawArray(data, mne.Info({**info, "highpass": 1.0}))


def coloured_noise(n_times, rng):
    """Draw Gaussian sources, which no ICA can separate, with unlike spectra."""
    sources = [
        lfilter([1], [1, -pole], rng.standard_normal(n_times))
        for pole in (0.9, 0.6, 0, -0.6)
    ]
    return sources / np.std(sources, axis=1, keepdims=True)


def unmixing_of(bss):
    rotation = bss.unmixing_matrix_ @ bss.pca_components_[: bss.n_components_]
    return rotation / bss.pre_whitener_.T


def plain_loss(tiles, unmixing, log_scales):
    """Follow the formula tile by tile, in double precision."""
    loss = -np.log(abs(np.linalg.det(unmixing)))
    for band, weight in enumerate(tiles.weights):
        scales = np.exp(log_scales[:, band])
        for tile in range(*tiles.edges[band : band + 2]):
            energy = ((unmixing @ tiles.coefficients[:, :, tile]) ** 2).sum(axis=1)
            tails = (NU + TILE_SIZE) / 2 * np.log1p(energy / (NU * scales))
            loss += weight * (TILE_SIZE / 2 * np.log(scales) + tails).sum()
    return loss


@given(hop=st.integers(1, 40).map(lambda half: 2 * half))
def test_mdct_is_orthonormal(hop):
    atoms = mdct(np.eye(4 * hop), mdct_basis(hop)).reshape(4 * hop, -1)
    assert_allclose(atoms.T @ atoms, np.eye(3 * hop), atol=1e-12)


def test_mdct_puts_a_tone_in_its_bin():
    tone = np.cos(2 * np.pi * 21 * np.arange(2000) / 200)
    assert (mdct(tone[None], mdct_basis(50)) ** 2).sum(axis=(0, 1)).argmax() == 10


@given(seed=st.integers(0, 1000))
def test_loss_and_gradient_match_the_plain_formula(seed):
    rng = np.random.default_rng(seed)
    coefficients = rng.laplace(size=(3, TILE_SIZE, 30)).astype(np.float32)
    tiles = Tiles(coefficients, np.array([0, 11, 30]), np.array([0.006, 0.003]))
    unmixing = np.eye(3) + 0.2 * rng.standard_normal((3, 3))
    likelihood = TileLikelihood(tiles, unmixing)

    def loss_after(step):
        moved = unmixing + step[:, :3] @ unmixing
        return plain_loss(tiles, moved, likelihood.log_scales + step[:, 3:])

    assert likelihood.loss == pytest.approx(loss_after(np.zeros((3, 5))), abs=1e-5)
    step = 1e-5 * rng.standard_normal((3, 5)) * (1 - np.eye(3, 5))
    change = (loss_after(step) - loss_after(-step)) / 2
    assert np.vdot(likelihood.gradient(), step) == pytest.approx(change, abs=1e-9)


@given(seed=st.integers(0, 1000))
def test_gaussian_sources_are_separated_by_their_spectra(seed):
    rng = np.random.default_rng(seed)
    mixing = rng.standard_normal((4, 4))
    bss = TFBSS().fit(as_raw(mixing @ coloured_noise(12000, rng)))
    assert bss.converged_
    assert bss.residual_ < bss.tol
    assert amari_index(unmixing_of(bss), mixing) < 0.05


@pytest.mark.parametrize("n_sources", [3, 6])
def test_distinct_sources_are_counted_among_noise(n_sources):
    rng = np.random.default_rng(n_sources)
    envelopes = rng.lognormal(0, 1, (n_sources, 60)).repeat(200, axis=1)
    sources = envelopes * rng.standard_normal(envelopes.shape)
    data = rng.standard_normal((12, n_sources)) @ sources
    raw = as_raw(data + rng.uniform(0.1, 0.3, (12, 1)) * rng.normal(size=data.shape))
    bss = TFBSS().fit(raw)
    assert bss.n_distinct_ == n_sources
    found = match_sources(bss.get_sources(raw).get_data(), sources)[0]
    assert set(found) == set(np.flatnonzero(bss.distinctness_ > 0.1))


def test_the_size_of_the_pieces_does_not_matter(monkeypatch):
    raw = as_raw(coloured_noise(40000, np.random.default_rng(0)))
    whole = TFBSS().fit(raw)
    monkeypatch.setattr(segments, "PIECE_VALUES", 3000)
    assert_allclose(unmixing_of(TFBSS().fit(raw)), unmixing_of(whole), atol=1e-4)


def test_no_frame_bridges_a_join():
    """Frames inside the runs are the same in any order; frames across them are not."""
    data = coloured_noise(3030, np.random.default_rng(0))
    fits = []
    for runs in (np.split(data, 3, axis=1), np.split(data, 3, axis=1)[::-1]):
        raw = mne.concatenate_raws([as_raw(run.copy()) for run in runs])
        epochs = mne.EpochsArray(np.array(runs), raw.info)
        fits.append(unmixing_of(TFBSS().fit(raw)))
        assert_allclose(fits[-1], unmixing_of(TFBSS().fit(epochs)), atol=1e-4)
    bridged = TFBSS().fit(as_raw(data))
    assert np.abs(unmixing_of(bridged) - fits[0]).max() > 1e-3


@pytest.mark.parametrize("duration", [0.2, 1.0])
def test_short_epochs_shorten_the_frames(duration):
    raw = as_raw(coloured_noise(20000, np.random.default_rng(0)))
    bss = TFBSS().fit(mne.make_fixed_length_epochs(raw, duration))
    assert amari_index(unmixing_of(bss), np.eye(4)) < 0.05


@pytest.mark.parametrize("fault", ["silence", "glitch", "decim"])
def test_blinks_are_isolated_despite(fault):
    eeg = make_eeg(16, 60.0, h_freq=40.0, artifacts=["blink", "muscle"], rng=0)
    data = eeg.raw.get_data()
    if fault == "silence":
        data[:, :9000] = 0
    elif fault == "glitch":
        data[3, 5000:5250] += 2e-3
    raw = mne.io.RawArray(data, eeg.raw.info)
    bss = TFBSS().fit(raw, decim=2 if fault == "decim" else None)
    sources = bss.get_sources(eeg.raw).get_data()
    assert match_sources(sources, eeg.sources[0])[1][0] > 0.9


def test_too_few_frames_name_the_remedy():
    raw = as_raw(np.random.default_rng(0).standard_normal((40, 300)), sfreq=2000.0)
    with pytest.raises(ValueError, match=r"0\.15 s .* smaller n_components"):
        TFBSS().fit(raw)
