"""Blocks and samples: bounded, and blind to where the cuts fall."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import uniform_filter1d

from mne_tfbss._core import blocks, sample
from mne_tfbss._core.spans import good_spans


def noise(n_times, n_channels=3):
    data = np.random.default_rng(0).standard_normal((n_channels, n_times))
    return mne.io.RawArray(data, mne.create_info(n_channels, 100.0, "eeg"))


class Smooth:
    """Subtract a running mean, times a comb that is anchored to the span."""

    margin = 7

    def correction(self, data, offset):
        comb = (offset + np.arange(data.shape[1])) % 3
        return comb * uniform_filter1d(data, 15, mode="nearest")


@given(st.integers(1, 900), st.lists(st.integers(0, 300), max_size=4))
def test_each_run_comes_out_as_if_it_were_alone_and_whole(values, joins):
    raw = noise(300)
    raw.annotations.append(np.divide(joins, 100), 0, "EDGE") if joins else None
    runs = [run for run in np.split(raw.get_data(), sorted(joins), 1) if run.size]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_VALUES", values)
        blocks.subtract(raw, np.arange(3), Smooth())
    expected = np.hstack([run - Smooth().correction(run, 0) for run in runs])
    assert_allclose(raw.get_data(), expected, atol=1e-12)


def test_gaps_stay_and_witnesses_are_only_consulted():
    raw = noise(300)
    raw[0, 100:110], raw[2, 200:210] = np.nan, np.nan
    before = raw.get_data()
    blocks.subtract(raw, np.arange(3), Smooth(), n_witnesses=1)
    after = raw.get_data()
    assert_array_equal(after[2], before[2])
    assert_array_equal(after[:, 100:110], before[:, 100:110])
    assert_array_equal(np.isnan(after), np.isnan(before))
    assert (after[0, 200:210] != before[0, 200:210]).any()


def test_epochs_keep_their_baseline():
    epochs = mne.make_fixed_length_epochs(noise(300), 1.0, preload=True)
    before = epochs.apply_baseline((0, 0.2)).get_data()
    blocks.subtract(epochs, np.arange(3), Smooth())
    assert_allclose(epochs.get_data()[..., :21].mean(axis=2), 0, atol=1e-12)
    assert np.abs(epochs.get_data() - before).max() > 0.1


def test_a_long_recording_is_sampled_from_all_over_but_not_where_it_is_bad():
    raw = mne.io.RawArray([np.arange(1e6)], mne.create_info(1, 100.0, "eeg"))
    raw.annotations.append(2000, 3000, "BAD")
    found = sample.read_sample(raw, np.array([0]))
    times = np.hstack(found.pieces)[0] / 100
    assert found.seconds == pytest.approx(900, rel=0.05)
    counts = np.histogram(times, [0, 2000, 5000, 7500, 10000])[0] / len(times)
    assert_allclose(counts, [2 / 7, 0, 2.5 / 7, 2.5 / 7], atol=0.03)
    lengths = [stop - start for start, stop in good_spans(found.to_raw())]
    assert lengths == [piece.shape[1] for piece in found.pieces]
