"""Bilateral total variation against its definition, and on MNE's objects."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import lsq_linear

from mne_tfbss import denoise_btv
from mne_tfbss.preprocessing._btv_solver import estimate_noise, excerpt
from mne_tfbss.simulation import make_ecg


def as_raw(data, types="eeg"):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), 250.0, types))


def denoised(data, **options):
    return denoise_btv(as_raw(data), **options).get_data().reshape(np.shape(data))


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def operator(n_times, window=3, decay=0.7):
    return sparse.vstack(
        [
            decay**lag * sparse.diags([-1.0, 1.0], [0, lag], (n_times - lag, n_times))
            for lag in range(1, window + 1)
        ]
    ).tocsr()


def plain_chambolle_pock(noisy, weight):
    matrix = operator(len(noisy))
    tau = sigma = 0.5 / np.linalg.norm(0.7 ** np.arange(1, 4))
    smooth, ahead, dual = noisy, noisy, np.zeros(matrix.shape[0])
    for _ in range(100):
        dual = np.clip(dual + sigma * (matrix @ ahead), -weight, weight)
        new = (smooth - tau * (matrix.T @ dual) + tau * noisy) / (1 + tau)
        momentum = 1 / np.sqrt(1 + tau)
        smooth, ahead = new, new + momentum * (new - smooth)
        tau, sigma = tau * momentum, sigma / momentum
    return smooth


@pytest.mark.parametrize(("window", "decay"), [(3, 0.7), (1, 1), (6, 0.5)])
def test_reaches_the_minimum_that_scipy_finds(window, decay):
    noisy = np.repeat([0.0, 2.0, -1.0], 15) + 0.3 * noise(45)
    adjoint = operator(45, window, decay).T.toarray()
    dual = lsq_linear(adjoint, noisy, (-0.2, 0.2), method="bvls").x
    found = denoised(noisy, weight=0.2, window=window, decay=decay)
    assert_allclose(found, noisy - adjoint @ dual, atol=5e-3)


def test_tiles_equal_the_plain_iteration():
    noisy = noise(20_000)
    assert_allclose(
        denoised(noisy, weight=2.0), plain_chambolle_pock(noisy, 2.0), atol=1e-10
    )


@given(st.integers(1, 60), st.floats(0, 5))
def test_keeps_the_mean_and_adds_no_variation(n_times, weight):
    noisy = noise(n_times) + 3
    smooth = denoised(noisy, weight=weight)
    assert smooth.mean() == pytest.approx(noisy.mean())
    assert smooth.var() <= noisy.var() + 1e-12


@pytest.mark.parametrize(("sfreq", "gain"), [(250.0, 2.5), (1000.0, 6.0)])
def test_automatic_weight_is_nearly_the_best(sfreq, gain):
    clean, _ = make_ecg(5000, sfreq, rng=0)
    noisy = clean + 0.03 * noise(5000)
    error = np.std(denoised(noisy) - clean)
    weights = np.geomspace(0.002, 0.1, 12)
    assert error < 1.05 * min(
        np.std(denoised(noisy, weight=w) - clean) for w in weights
    )
    assert 20 * np.log10(0.03 / error) > gain
    assert estimate_noise(noisy) == pytest.approx(0.03, rel=0.05)


def test_units_and_offsets_do_not_matter():
    noisy = make_ecg(1000, 250.0, rng=0)[0] + 0.05 * noise(1000)
    assert_allclose(denoised(1e-12 * (5 - noisy)), 1e-12 * (5 - denoised(noisy)))


def test_known_noise_level_spares_a_rough_signal():
    rough = noise(2000)
    assert np.std(denoised(rough, noise_std=0.05) - rough) < 0.01
    assert np.std(denoised(rough)) < 0.5


@pytest.mark.parametrize("value", [0.0, 3.0, np.nan, np.inf])
def test_flat_channels_stay(value):
    assert_array_equal(denoised(np.full(100, value)), value)


@pytest.mark.parametrize(
    ("description", "n_bad"), [("BAD_move", 50), ("bad", 1), ("EDGE boundary", 0)]
)
def test_never_crosses_an_annotation(description, n_bad):
    data = noise(500) + np.repeat([0, 100], [200, 300])
    raw = as_raw(data).set_annotations(mne.Annotations(0.8, n_bad / 250, description))
    result = denoise_btv(raw, weight=1.0).get_data()[0]
    rest = 200 + n_bad
    assert_allclose(result[:200], denoised(data[:200], weight=1.0))
    assert_array_equal(result[200:rest], data[200:rest])
    assert_allclose(result[rest:], denoised(data[rest:], weight=1.0))


def test_bad_spans_do_not_set_the_weight():
    data = make_ecg(1500, 250.0, rng=0)[0] + 0.05 * noise(1500)
    data[500:] = 1e3 * noise(1000)
    raw = as_raw(data).set_annotations(mne.Annotations(2, 4, "BAD"))
    assert_allclose(denoise_btv(raw).get_data()[0, :500], denoised(data[:500]))
    raw.set_annotations(mne.Annotations(0, 6, "BAD"))
    assert_array_equal(denoise_btv(raw).get_data()[0], data)


def test_never_crosses_a_missing_sample():
    data = noise(300)
    data[100] = np.nan
    result = denoised(data, weight=1.0)
    assert np.flatnonzero(np.isnan(result)).tolist() == [100]
    assert_allclose(result[101:], denoised(data[101:], weight=1.0))


@pytest.mark.parametrize("preload", [True, False])
def test_epochs_and_evoked_equal_separate_recordings(preload):
    raw = as_raw(noise(2, 600))
    events = mne.make_fixed_length_events(raw, duration=0.8)
    epochs = mne.Epochs(raw, events, None, 0, 0.796, baseline=None, preload=preload)
    result = denoise_btv(epochs, picks=[1], weight=0.5).get_data()
    assert epochs.preload == preload
    data = epochs.get_data()
    assert_array_equal(result[:, 0], data[:, 0])
    assert_allclose(result[:, 1], denoised(data[:, 1], weight=0.5))
    evoked = epochs.average()
    assert_allclose(denoise_btv(evoked).data, denoised(evoked.data))


def test_unloaded_raw_and_threads(tmp_path):
    as_raw(noise(3, 400)).save(tmp_path / "raw.fif", fmt="double")
    raw = mne.io.read_raw_fif(tmp_path / "raw.fif")
    assert_array_equal(denoise_btv(raw, n_jobs=2).get_data(), denoised(noise(3, 400)))
    assert not raw.preload


@pytest.mark.parametrize(
    ("types", "changed"),
    [
        (["eeg", "eeg", "ecg", "stim"], [1]),
        (["ecg", "ecg", "misc", "stim"], [1, 2]),
    ],
)
def test_default_picks(types, changed):
    raw = as_raw(noise(4, 200), types)
    raw.info["bads"] = ["0"]
    differs = (denoise_btv(raw).get_data() != noise(4, 200)).any(axis=1)
    assert np.flatnonzero(differs).tolist() == changed
    assert_array_equal(raw.get_data(), noise(4, 200))


def test_excerpt_is_short_and_reaches_the_end():
    sample = excerpt([np.arange(1e6)], 10**6)
    assert len(sample) < 20_000 and np.nanmax(sample) > 0.95e6
    assert np.nanmax(np.diff(sample)) == 1


def test_bad_input():
    raw = as_raw(noise(2, 100), ["eeg", "mag"])
    with pytest.raises(TypeError, match="Raw or Epochs or Evoked"):
        denoise_btv(noise(2, 100))
    with pytest.raises(ValueError, match="differ in unit"):
        denoise_btv(raw, weight=1e-6)
    with pytest.raises(ValueError, match="weight must lie in"):
        denoise_btv(raw, "eeg", weight=-1)
    with pytest.raises(ValueError, match="Pass one of the two"):
        denoise_btv(raw, "eeg", weight=1, noise_std=1)
    with pytest.raises(TypeError, match="complex"):
        denoise_btv(raw.apply_hilbert())
