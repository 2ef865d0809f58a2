"""Latencies of responses that were put into noise, and of real reactions."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_tfbss import estimate_latencies
from mne_tfbss.datasets import eeglab

TIMES = np.arange(-20, 100) / 100
FIELD = np.array([0.1, -0.2, 0.5, 1, 0.6, 0, -0.3, 0.2])


def make_trials(size=3.0, n_trials=40, seed=0):
    """Return trials in correlated noise, and each one's latency and amplitude."""
    rng = np.random.default_rng(seed)
    noise = lfilter([0.5], [1, -0.85], rng.standard_normal((n_trials, 8, 200)))[
        ..., 80:
    ]
    peaks, sizes = (
        rng.normal(0.4, 0.04, n_trials),
        size * rng.uniform(0.6, 1.4, n_trials),
    )
    waves = sizes[:, None] * np.exp(-0.5 * ((TIMES - peaks[:, None]) / 0.05) ** 2)
    data = (
        noise + 2 * noise.mean(axis=1, keepdims=True) + FIELD[:, None] * waves[:, None]
    )
    return 1e-5 * data, peaks, 1e-5 * sizes


def as_epochs(data, **options):
    info = mne.create_info(list("abcdefgh")[: data.shape[1]], 100.0, "eeg")
    return mne.EpochsArray(data, info, tmin=TIMES[0], **options)


def estimate(data, **options):
    return estimate_latencies(as_epochs(data), 0.2, 0.6, **options)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from([-6.0, 6.0]))
def test_latencies_and_amplitudes_are_the_true_ones(seed, size):
    data, peaks, sizes = make_trials(size, seed=seed)
    table = estimate(data)
    errors = table["latency"] - peaks
    assert abs(errors.mean()) < 0.006
    assert errors.std() < 0.015
    assert 0.5 < errors.std() / table["latency_error"].mean() < 2
    assert table.attrs["channel"] == "d"
    assert table["amplitude"].mean() == pytest.approx(sizes.mean(), rel=0.2)
    assert np.corrcoef(table["amplitude"], sizes)[0, 1] > 0.6


def test_trials_without_noise():
    peaks = np.linspace(0.33, 0.47, 15)
    waves = np.exp(-0.5 * ((TIMES - peaks[:, None, None]) / 0.05) ** 2)
    assert_allclose(estimate(FIELD[:, None] * waves)["latency"], peaks, atol=0.01)


def test_mode_chooses_the_peak():
    data, peaks, _ = make_trials(8)
    data = data[:, [3]] - 1.2e-4 * np.exp(
        -(((TIMES - peaks[:, None, None] - 0.15) / 0.06) ** 2)
    )
    found = [
        estimate_latencies(as_epochs(data), 0.2, 0.75, mode=mode)["latency"] - peaks
        for mode in ("pos", "neg", "abs")
    ]
    assert_allclose(np.median(found, axis=1), [0, 0.15, 0.15], atol=0.015)


def test_pops_move_no_other_trial_and_are_counted():
    data, peaks, _ = make_trials(5)
    clean = estimate(data)
    popped = [3, 11, 20, 33]
    for trial, channel in zip(popped, [3, 0, 3, 6], strict=True):
        data[trial, channel, 50 + trial // 2 :] += 1e-3 * 0.85 ** np.arange(
            70 - trial // 2
        )
    table = estimate(data)
    assert_array_equal(np.flatnonzero(table["n_pops"]), popped)
    assert (table["latency"] - clean["latency"]).drop(popped).abs().max() < 0.01
    assert_allclose(table["latency"][popped], peaks[popped], atol=0.05)


def test_a_trial_without_the_response_is_not_trusted():
    data = make_trials(8)[0]
    data[5], data[6] = make_trials(0)[0][5], 0
    table = estimate(data)
    assert table["z"][5] < 2.5 < table["z"].drop([5, 6]).min()
    assert table["latency_error"].idxmax() == 5
    assert table.loc[6, ["latency", "amplitude"]].isna().all()


@pytest.mark.parametrize("seed", range(3))
def test_no_response_is_said(seed):
    offsets = 1e-3 * np.arange(8)[:, None]
    with pytest.warns(RuntimeWarning, match="no response to time"):
        table = estimate(make_trials(0, seed=seed)[0] + offsets)
    assert table["latency"].isna().all()
    assert table.attrs["p_value"] > 0.01


def test_rows_follow_the_epochs_which_stay_unchanged():
    data = make_trials()[0]
    events = np.column_stack(
        [200 * np.arange(40), np.zeros(40, int), np.arange(40) % 2]
    )
    metadata = pd.DataFrame({"trial": range(40)})
    epochs = as_epochs(
        data.copy(), events=events, event_id={"x": 0, "y": 1}, metadata=metadata
    )
    table = estimate_latencies(epochs.drop([0, 7]), 0.2, 0.6).join(epochs.metadata)
    assert_array_equal(table["trial"], epochs.selection)
    assert_array_equal(table["condition"] == "y", table["trial"] % 2)
    assert_array_equal(epochs.get_data(), data[epochs.selection])


def test_bad_input():
    data = make_trials()[0]
    with pytest.raises(ValueError, match=r"outside the epochs.*-0.2 to 0.99 s"):
        estimate_latencies(as_epochs(data), 200, 600)
    with pytest.raises(ValueError, match="tmax must lie in"):
        estimate_latencies(as_epochs(data), 0.6, 0.2)
    with pytest.raises(ValueError, match="at least 10 epochs, got 4"):
        estimate(data[:4])
    with pytest.raises(ValueError, match="Every channel is flat"):
        estimate(np.ones_like(data))
    with pytest.raises(ValueError, match="raise fmax"):
        estimate(data, fmax=2)
    data[2, 1, 5] = np.nan
    with pytest.raises(ValueError, match="NaN or infinite values in b"):
        estimate(data)


def test_the_p300_comes_late_in_slow_reactions(recording):
    recording("eeglab")
    raw = eeglab.read_raw().pick("eeg").filter(0.5, 20)
    events, _ = mne.events_from_annotations(raw, {"square": 1, "rt": 2})
    answered = np.flatnonzero(np.diff(events[:, 2]) == 1)
    table = estimate_latencies(mne.Epochs(raw, events[answered], tmax=1), 0.25, 0.7)
    assert np.corrcoef(table["latency"], np.diff(events[:, 0])[answered])[0, 1] > 0.6
