"""estimate_evoked, against known responses and MNE's own average."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import trim_mean

from mne_tfbss import estimate_evoked
from mne_tfbss.datasets import eeglab
from mne_tfbss.simulation import make_alpha_stable, make_evoked_potential


def simulate(alpha=2, n_trials=40, n_channels=8):
    """Return noise from mixed sources, and a response to add to it, in volts."""
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(n_channels, n_channels)) / np.sqrt(n_channels)
    noise = mixing @ make_alpha_stable(alpha, (n_trials, n_channels, 64), rng=rng)
    shape = make_evoked_potential(64, period=64)
    return 1e-5 * noise, 1e-5 * np.outer(rng.normal(size=n_channels), shape)


def wrap(data, types="eeg", **options):
    info = mne.create_info(data.shape[1], 100.0, types)
    return mne.EpochsArray(data.copy(), info, tmin=-0.1, **options)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(("alpha", "most"), [(1.2, 0.6), (1.6, 0.8), (2, 1.02)])
def test_error_against_the_best_plain_average(alpha, most):
    noise, response = simulate(alpha, n_trials=60, n_channels=16)
    peers = [trim_mean(noise, cut) for cut in (0, 0.1, 0.25, 0.49)]
    found = estimate_evoked(wrap(noise + response)).data
    assert rms(found - response) < most * min(map(rms, peers))


def test_it_is_mnes_average_in_gaussian_noise(tmp_path):
    epochs = wrap(np.add(*simulate()), baseline=(None, 0), event_id={"tone": 1})
    before = epochs.get_data()
    evoked, mean = estimate_evoked(epochs), epochs.average()
    assert_array_equal(epochs.get_data(), before)
    assert_array_equal(estimate_evoked(epochs).data, evoked.data)
    assert rms(evoked.data - mean.data) < 0.05 * rms(epochs.standard_error().data)
    evoked.save(tmp_path / "tone-ave.fif")
    (read,) = mne.read_evokeds(tmp_path / "tone-ave.fif")
    assert (read.nave, read.comment, read.kind) == (40, "tone", "average")
    assert_allclose(read.baseline, mean.baseline)
    assert_array_equal(evoked.times, mean.times)


@pytest.mark.parametrize("size", [0.3, 3])
@pytest.mark.parametrize("change", ["size", "two sizes", "one channel"])
def test_a_skewed_response_keeps_its_mean(size, change):
    noise, response = simulate(n_trials=60)
    early, late = size * np.random.default_rng(1).lognormal(0, 0.8, (2, 60, 1, 1))
    if change == "one channel":
        response[1:] = 0
        response *= 2e-5 / rms(response[0])
    trials = response * np.where(np.arange(64) < 26 * (change != "size"), early, late)
    found = estimate_evoked(wrap(noise + trials)).data - noise.mean(axis=0)
    truth = trials.mean(axis=0)
    assert np.sum(found * truth) / np.sum(truth**2) == pytest.approx(1, abs=0.04)


def test_nave_scales_the_noise():
    noise, response = simulate()
    data = noise + response
    data[:10] += np.random.default_rng(1).normal(0, 1e-3, data[:10].shape)
    evoked = estimate_evoked(wrap(data))
    assert evoked.nave == pytest.approx(30, abs=1)
    error = rms(evoked.data - response)
    assert error == pytest.approx(rms(noise) / np.sqrt(evoked.nave), rel=0.1)


def test_restless_trials_count_for_less():
    noise, response = simulate()
    sizes = np.tile([1, 1, 3, 3], 10)[:, None, None]
    best = np.average(sizes * noise, 0, 1 / sizes.ravel() ** 2)
    found = estimate_evoked(wrap(sizes * noise + response)).data
    assert rms(found - response) < 1.1 * rms(best)


@pytest.mark.parametrize("dead", [np.s_[:10], np.s_[:10, 2], np.s_[:10, :, 24:]])
@pytest.mark.parametrize("hiss", [0, 0.02])
def test_dropouts_do_not_pass_for_quiet_trials(dead, hiss):
    rng = np.random.default_rng(0)
    response = np.tile(0.4 * np.sin(np.arange(64) / 3), (4, 1))
    data = response + rng.normal(size=(40, 4, 64))
    whole = data[10:].mean(axis=0)
    data[dead] = rng.normal(0, hiss, data[dead].shape)
    found = estimate_evoked(wrap(data)).data
    assert found[2] @ response[2] == pytest.approx(whole[2] @ response[2], rel=0.1)
    assert rms(found - response) < 1.1 * rms(whole - response)


@pytest.mark.parametrize("proj", [True, False])
def test_projectors_and_rank_are_kept(proj):
    noise, response = simulate(1.4)
    epochs = wrap(noise + response, baseline=(None, 0))
    epochs.set_eeg_reference(projection=True)
    evoked = estimate_evoked(epochs.apply_proj() if proj else epochs)
    assert evoked.proj == proj
    assert (np.abs(evoked.data.mean(axis=0)).max() < 1e-16) == proj
    assert_allclose(evoked.data[:, :11].mean(axis=1), 0, atol=1e-18)
    truth = wrap(response[None], baseline=(None, 0)).set_eeg_reference().get_data()[0]
    mean = epochs.average().apply_proj()
    assert rms(evoked.apply_proj().data - truth) < 0.4 * rms(mean.data - truth)


def test_a_baseline_is_not_subtracted_again_after_a_shift():
    noise, _ = simulate()
    epochs = wrap(noise + 1e-4 * (np.arange(64) > 10), baseline=(-0.05, 0))
    epochs.shift_time(-0.05)
    assert abs((estimate_evoked(epochs).data - epochs.average().data).mean()) < 1e-6


def test_a_baseline_that_was_cropped_away():
    epochs = wrap(np.add(*simulate()), baseline=(None, 0)).crop(-0.02)
    assert_allclose(estimate_evoked(epochs).data, epochs.average().data, atol=3e-7)


def test_channel_types_and_their_units():
    data = np.add(*simulate(1.5))
    types = ["eeg", "eeg", "mag", "mag", "grad", "grad", "seeg", "hbo"]
    units = np.c_[[1, 1, 1e-8, 1e-8, 1e-6, 1e-6, 10, 0.1]]
    mixed = estimate_evoked(wrap(data * units, types))
    assert_allclose(mixed.data / units, estimate_evoked(wrap(data)).data, atol=1e-7)


def test_bad_flat_and_other_channels_leave_the_good_alone():
    noise, response = simulate()
    data = noise + response
    data[:, 2], data[:, 3], data[:, 7] = np.nan, 1e-3, np.arange(40)[:, None] == 0
    data[:, 6] += 5
    data[5, [0, 4, 5, 6], 30] = 1.0
    epochs = wrap(data, [*["eeg"] * 5, "eog", "misc", "stim"], baseline=(None, 0))
    epochs.info["bads"] = ["2", "4"]
    evoked, mean = estimate_evoked(epochs, "all"), epochs[6:].average("all")
    assert (evoked.ch_names, evoked.info["bads"]) == (mean.ch_names, ["2", "4"])
    assert_allclose(evoked.data[:7], mean.data[:7], atol=6e-6)
    assert_allclose(evoked.data[3], 0, atol=1e-18)
    assert_allclose(evoked.data[7], 1 / 40)
    good = estimate_evoked(epochs, ["0", "1", "3"])
    assert_array_equal(good.data, evoked.get_data(good.ch_names))
    assert estimate_evoked(epochs).ch_names == list("01234")
    assert_allclose(estimate_evoked(epochs, "eog").data, evoked.get_data("eog"), 1e-12)


def test_unloaded_epochs_stay_as_they_are():
    data = np.add(*simulate(n_trials=10))
    data[3, 0, 20] = 1.0
    raw = mne.io.RawArray(np.hstack(data), mne.create_info(8, 100.0, "eeg"))
    events = mne.make_fixed_length_events(raw, duration=0.64)
    epochs = mne.Epochs(raw, events, None, 0, 0.6, None, reject={"eeg": 1e-3})
    evoked = estimate_evoked(epochs)
    assert (epochs.preload, len(epochs.events), evoked.nave) == (False, 10, 9)
    assert_array_equal(evoked.data, estimate_evoked(epochs.load_data()).data)


@given(st.integers(3, 12), st.integers(1, 40), st.integers(8, 20), st.integers(0, 9))
def test_a_glitch_never_comes_through(n_trials, n_channels, n_times, seed):
    data = np.random.default_rng(seed).normal(size=(n_trials, n_channels, n_times))
    data[seed % n_trials, 0, seed % n_times] = 1e6
    evoked = estimate_evoked(wrap(data))
    assert np.abs(evoked.data).max() < 10
    assert 1 <= evoked.nave <= n_trials


@pytest.mark.parametrize(
    "spoilt", [np.s_[:0], np.s_[3], np.s_[3, 2, 5], np.s_[::4, 1, 20:30]]
)
def test_without_noise_the_response_is_exact(spoilt):
    noise, response = simulate(n_trials=20)
    data = np.tile(response, (20, 1, 1))
    data[spoilt] += 100 * noise[spoilt]
    assert_allclose(estimate_evoked(wrap(data)).data, response, atol=1e-10)


def test_pops_on_real_epochs(recording):
    recording("eeglab/eeglab_data.set")
    raw = eeglab.read_raw().pick("eeg").filter(1, 40)
    epochs = mne.Epochs(raw, event_id="square", tmin=-0.2, tmax=0.6, baseline=None)
    clean = epochs.get_data()
    rng = np.random.default_rng(0)
    lags = epochs.times - rng.uniform(-0.2, 0.6, (*clean.shape[:2], 1))
    sizes = rng.normal(0, 4e-4, (*clean.shape[:2], 1))
    sizes *= rng.random(sizes.shape) < 0.05
    data = clean + sizes * (lags > 0) * np.exp(-lags / 0.1)
    peers = [trim_mean(data, cut) for cut in (0, 0.1, 0.25, 0.49)]
    errors = [rms(each - clean.mean(axis=0)) for each in peers]
    found = estimate_evoked(mne.EpochsArray(data, epochs.info)).data
    assert rms(found - clean.mean(axis=0)) < 0.9 * min(errors)


def test_errors():
    data = np.add(*simulate(n_trials=5))
    with pytest.raises(TypeError, match="epochs must be an MNE Epochs"):
        estimate_evoked(wrap(data).average())
    with pytest.raises(ValueError, match=r"takes 3 epochs, got 2.*epochs.average"):
        estimate_evoked(wrap(data[:2]))
    with pytest.raises(ValueError, match="takes 3 epochs, got 0"):
        estimate_evoked(wrap(data).drop(range(5)))
    with pytest.raises(ValueError, match=r"need 8 samples.*crop the result"):
        estimate_evoked(wrap(data[..., :7]))
    with pytest.raises(TypeError, match="Estimate before apply_hilbert"):
        estimate_evoked(wrap(data).apply_hilbert())
    data[1, 6, 9] = np.nan
    with pytest.raises(ValueError, match="NaN or infinite values in 6"):
        estimate_evoked(wrap(data))


def test_by_event_type_estimates_each_condition_apart():
    codes = np.arange(20) % 2
    data = np.random.default_rng(0).normal(codes[:, None, None], 0.1, (20, 3, 30))
    events = np.column_stack([100 * np.arange(20), 0 * codes, codes])
    info = mne.create_info(3, 100.0, "eeg")
    epochs = mne.EpochsArray(data, info, events, event_id={"a": 0, "a/loud": 1})
    evokeds = estimate_evoked(epochs, by_event_type=True)
    assert [(each.comment, each.nave) for each in evokeds] == [
        ("a", 10),
        ("a/loud", 10),
    ]
    assert_allclose([each.data.mean() for each in evokeds], [0, 1], atol=0.02)
    with pytest.raises(ValueError, match="got 2 of 'a/loud'"):
        estimate_evoked(epochs[:5], by_event_type=True)
