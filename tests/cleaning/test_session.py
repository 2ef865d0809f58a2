"""One fit for several runs."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_tfbss import Cleaner
from mne_tfbss.cleaning._session import join_runs
from mne_tfbss.simulation import make_eeg


@pytest.fixture(scope="module")
def raw():
    return make_eeg(16, 90.0, sfreq=100.0, artifacts=["blink"], rng=0).raw


def split(raw):
    return [raw.copy().crop(at, at + 29.99) for at in (0, 30, 60)]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 8999), st.integers(1, 9000))
def test_joined_runs_read_as_the_whole(raw, start, length):
    first, second, third = split(raw)
    second.reorder_channels(raw.ch_names[::-1])
    epochs = mne.make_fixed_length_epochs(third, 10.0, preload=True)
    span = {"start": start, "stop": start + length}
    joined = join_runs([first, second, epochs])
    np.testing.assert_array_equal(joined.get_data(**span), raw.get_data(**span))


@pytest.mark.parametrize("marked", [True, False])
def test_a_channel_that_is_bad_in_one_run(raw, marked):
    runs = split(raw)
    sound = Cleaner().fit(runs)
    expected = [sound.apply(run.copy()).get_data() for run in runs]
    row = raw.ch_names.index("F3")
    runs[1][row] = noise = np.random.default_rng(0).normal(0, 2e-4, 3000)
    runs[1].info["bads"] = ["F3"] * marked
    cleaner = Cleaner().fit(runs)
    assert cleaner.bad_channels_ == []
    for run, wanted in zip(runs, expected, strict=True):
        cleaned = cleaner.apply(run.copy()).get_data()
        if run.info["bads"]:
            np.testing.assert_array_equal(cleaned[row], noise)
            cleaned[row] = wanted[row]
        errors = np.std(cleaned - wanted, axis=1) / np.std(wanted, axis=1)
        assert np.median(errors) < 0.1
        assert errors.max() < (0.7 if run is runs[1] else 0.3)


def test_unlike_runs_are_refused_by_name(raw, tmp_path):
    raw.copy().drop_channels("Cz").save(path := tmp_path / "late_raw.fif")
    with pytest.raises(ValueError, match=r"run 2 \(late_raw.fif\) .* EEG of Cz"):
        Cleaner().fit([raw, mne.io.read_raw(path)])
    with pytest.raises(ValueError, match=r"run 3 .* at 50 Hz, not 100 Hz"):
        Cleaner().fit([raw, raw, raw.copy().resample(50)])
    with pytest.raises(ValueError, match="empty"):
        Cleaner().fit([])
    with pytest.raises(TypeError, match="Raw"):
        Cleaner().fit([raw, "late_raw.fif"])
