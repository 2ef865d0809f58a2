"""What each trial had, against what was put there."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_tfbss import Cleaner, read_cleaner
from mne_tfbss._core import blocks
from mne_tfbss.cleaning import _trials
from mne_tfbss.simulation import make_eeg

pytest.importorskip("pandas")


@pytest.fixture(scope="module")
def scene():
    """A recording that starts late, its events, and a cleaner that was applied."""
    simulation = make_eeg(32, 90.0, sfreq=100.0, artifacts=["blink"], rng=0)
    raw = simulation.raw.crop(3)
    events = mne.make_fixed_length_events(raw, start=1, stop=85, duration=2.0)
    cleaner = Cleaner().fit(raw)
    blinks = raw.get_data("Fp1")[0] - simulation.clean.get_data("Fp1")[0, 300:]
    return raw, events, cleaner, cleaner.apply(raw.copy()), blinks


def sideways(inst, events):
    epochs = mne.Epochs(inst, events, None, -0.2, 0.8, (None, -0.01), verbose="error")
    return np.subtract(*epochs.get_data(["F8", "F7"], tmin=0).mean(axis=2).T)


def test_blinks_gaze_and_what_was_removed(scene):
    from scipy.signal import find_peaks

    raw, events, cleaner, cleaned, blinks = scene
    metadata = cleaner.make_metadata(events, -0.2, 0.8)
    lags = find_peaks(blinks, 30e-6, distance=20)[0] + raw.first_samp - events[:, :1]
    expected = np.sum((lags >= -20) & (lags <= 80), axis=1)
    assert expected.sum() > 5
    assert metadata["n_blinks"].tolist() == expected.tolist()
    for column, inst in (("gaze", raw), ("gaze_after", cleaned)):
        np.testing.assert_allclose(metadata[column], sideways(inst, events), atol=1e-10)
    removed = metadata["removed_components"]
    assert removed[expected > 0].median() > 5 * removed[expected == 0].median()
    assert not metadata["beyond_repair"].any()
    assert "blink" not in cleaner.annotations_.description


def test_blocks_choices_and_saving_change_no_count(scene, tmp_path, monkeypatch):
    raw, events, cleaner, *_ = scene
    expected = cleaner.make_metadata(events, -1, 1)
    other = read_cleaner(cleaner.save(path := tmp_path / "a-cleaner.h5") and path)
    assert other.make_metadata(events, -1, 1).equals(expected)
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)
    other.estimator_.exclude = []
    other.apply(raw.copy())
    metadata = other.make_metadata(events, -1, 1)
    assert metadata["n_blinks"].equals(expected["n_blinks"])
    assert not metadata["removed_components"].any()


def test_epochs_and_lost_spans(scene):
    raw, events, *_ = scene
    raw = raw.copy()
    raw[:, 1120:1170] = 0
    epochs = mne.Epochs(raw, events, None, -0.2, 0.8, preload=True).drop([1])
    cleaner = Cleaner(steps="bad_spans").fit(raw)
    cleaner.apply(epochs)
    metadata = cleaner.make_metadata(events, -0.2, 0.8)
    assert metadata["n_blinks"].isna().all()
    assert metadata.iloc[1].isna().all()
    metadata = metadata.drop(index=1)
    gaze = np.delete(sideways(raw, events), 1)
    np.testing.assert_allclose(metadata["gaze"], gaze, atol=1e-10)
    assert metadata["beyond_repair"].sum() == metadata["beyond_repair"][5]
    assert metadata["beyond_repair"][5] == pytest.approx(0.5, abs=0.03)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(2000, 10**9), st.integers(0, 1000), st.integers(1, 1000))
def test_a_course_is_bounded_and_keeps_a_level(n_samples, start, length):
    course = _trials.Course.blank(n_samples, 1)
    assert course.sums.nbytes <= 2**21
    samples = np.arange(min(n_samples, 8000))
    for part in np.array_split(samples, 3):
        course.add(part, np.full(len(part), 3.0))
    means = course.means(np.array([start]), np.array([start + length]), n_samples)
    assert means == pytest.approx(3)


def test_bad_input(scene):
    raw, events, cleaner, *_ = scene
    with pytest.raises(RuntimeError, match="last apply"):
        Cleaner(steps=[]).fit(raw).make_metadata(events, 0, 1)
    with pytest.raises(ValueError, match=r"\(n_events, 3\)"):
        cleaner.make_metadata(events[:, 0], 0, 1)
    with pytest.raises(ValueError, match="tmax"):
        cleaner.make_metadata(events, 1, 0)
    with pytest.raises(ValueError, match="None of these events"):
        cleaner.make_metadata(events + 10**6, 0, 1)
    assert cleaner.make_metadata(events[:0], 0, 1).empty
