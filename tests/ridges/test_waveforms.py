"""Rhythms and spikes as signals, against the parts that were mixed."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss import estimate_ridges, read_ridges

DATA = Path(__file__).parent / "data"


def as_raw(data, sfreq=32.0, **options):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"), **options)


def parts(seconds, sfreq=32.0):
    """A rhythm that drifts around 4 Hz, and as much energy in a spike every 1.7 s."""
    times = np.arange(seconds * sfreq) / sfreq
    rhythm = np.cos(2 * np.pi * 4 * times + 2 * np.sin(times))
    lags = (times % 1.7 - 0.9) / 0.03
    return np.array([rhythm, 5.6 * lags * np.exp(-(lags**2) / 2)])


def noisy(truth):
    """Sum the parts, at an SNR of 10 dB."""
    total = truth.sum(axis=0)
    noise = np.random.default_rng(0).standard_normal(len(total))
    return total + noise * total.std() / 10**0.5


def split(ridges, **options):
    return np.vstack([part.get_data() for part in ridges.to_waveforms(**options)])


def decibels(estimate, truth):
    return 10 * np.log10(np.sum(truth**2, -1) / np.sum((estimate - truth) ** 2, -1))


@pytest.mark.parametrize("differentiate", [False, True])
def test_known_parts_come_back_across_windows(differentiate):
    truth = parts(14)
    ridges = estimate_ridges(as_raw(noisy(truth)), differentiate=differentiate)
    rhythm, spikes = decibels(split(ridges), truth)
    assert rhythm > 16
    assert spikes > 12


def test_spikes_that_a_strong_rhythm_hides():
    truth = parts(8) * [[4], [1]]
    ridges = estimate_ridges(
        as_raw(truth.sum(axis=0) + noisy(parts(8)) - sum(parts(8)))
    )
    assert not ridges.gd_mask.any()
    assert not split(ridges, hidden_spikes=False)[1].any()
    assert decibels(split(ridges), truth)[1] > 10


def test_a_drift_is_no_rhythm():
    rhythm = parts(8)[0]
    ridges = estimate_ridges(as_raw(rhythm + np.linspace(-1, 1, 256)))
    assert ridges.components["freq"].min() < 0.1
    assert decibels(split(ridges)[0], rhythm) > 16


def test_noise_gives_far_less_once_judged():
    noise = np.random.default_rng(1).standard_normal(512)
    ridges = estimate_ridges(as_raw(noise))
    assert split(ridges.significant()).var() < 0.2 * split(ridges).var()


@settings(max_examples=3)
@given(st.integers(16, 100), st.sampled_from([-1e-13, 1e-5, 1e4]))
def test_any_length_and_unit(n_times, unit):
    signal = noisy(parts(4))[:n_times]
    plain, scaled = (
        split(estimate_ridges(as_raw(x))) for x in (signal, unit * (signal + 3))
    )
    assert_allclose(scaled / unit, plain, atol=0.01, equal_nan=False)


@pytest.mark.parametrize("meas_date", [None, 1e9])
def test_a_raw_keeps_its_clock_annotations_and_gaps(meas_date, tmp_path):
    truth = 1e-5 * parts(9, 256.0)
    raw = as_raw([truth[0], 0 * truth[0]], 256.0, first_samp=2560)
    raw.set_meas_date(meas_date)
    raw.set_annotations(mne.Annotations([2, 7], [0, 1], ["stimulus", "bad"]))
    estimate_ridges(raw, fmax=16, tmin=1).save(tmp_path / "a-ridges.h5")
    rhythms, spikes = read_ridges(tmp_path / "a-ridges.h5").to_waveforms(n_jobs=2)
    assert (rhythms.info["sfreq"], rhythms.first_time) == (32, 11)
    for part in (rhythms, spikes):
        assert_allclose(part.annotations.onset, raw.annotations.onset)
        assert part.annotations.description.tolist() == ["stimulus", "bad"]
        lost = np.isnan(part.get_data())
        assert_array_equal(lost, [(part.times >= 6) & (part.times < 7)] * 2)
        assert not np.nan_to_num(part.get_data("1")).any()
    assert decibels(rhythms.get_data()[0, :192], truth[0, 256:1792:8]) > 20


def test_epochs_and_evoked_keep_what_describes_them(tmp_path):
    metadata = pd.DataFrame(
        {"code": ["007", "1", "2"], "rt": [0.3, 0.4, np.nan], "n": [1, 2, 3]}
    )
    epochs = mne.EpochsArray(
        parts(6, 128.0)[0].reshape(3, 1, -1),
        mne.create_info(["Cz"], 128.0, "eeg"),
        np.array([[100, 0, 1], [500, 0, 3], [900, 0, 2]]),
        -13 / 128,  # between two samples of the analysed rate
        {"a": 1, "b": 2, "c": 3},
        metadata=metadata,
    ).drop(1, "blink")
    ridges = estimate_ridges(epochs, fmax=16)
    ridges.save(tmp_path / "a-ridges.h5")
    for each in (ridges, read_ridges(tmp_path / "a-ridges.h5")):
        rhythms, _ = each.to_waveforms()
        assert_allclose(rhythms.times, epochs.times[::4])
        assert_array_equal(rhythms.events, epochs.events)
        assert (rhythms.drop_log, rhythms.event_id) == (
            epochs.drop_log,
            epochs.event_id,
        )
        pd.testing.assert_frame_equal(rhythms.metadata, epochs.metadata)
        assert decibels(rhythms["b"].get_data(), epochs["b"].get_data()[..., ::4]) > 15
    evoked = epochs.average()
    rhythms, _ = estimate_ridges(evoked, fmax=16).to_waveforms()
    assert (rhythms.nave, rhythms.comment) == (2, evoked.comment)
    assert_allclose(rhythms.times, evoked.times[::4])


def test_version_1_says_what_it_lacks():
    """Both files hold two epochs of a 5 Hz sine in noise, with reaction times."""
    old, new = (read_ridges(DATA / f"version{n}-epochs-ridges.h5") for n in (1, 2))
    with pytest.warns(RuntimeWarning, match="metadata.*run estimate_ridges"):
        rhythms, _ = old.significant().to_waveforms()
    assert rhythms.metadata is None
    assert new.to_waveforms()[0].metadata["rt"].tolist() == [0.3, 0.4]
    sine = np.sin(2 * np.pi * 5 * np.arange(64) / 32)
    assert decibels(rhythms.get_data(), sine).min() > 12
    assert (rhythms.tmin, rhythms.event_id) == (-0.5, {"a": 1, "b": 2})
    assert_array_equal(old.significant().mask, new.significant().mask)
