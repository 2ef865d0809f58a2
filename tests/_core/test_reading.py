"""Picks, spans, segments and traces, against what MNE does."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss._core.picks import pick_indices
from mne_tfbss._core.segments import Segments
from mne_tfbss._core.spans import good_spans
from mne_tfbss._core.traces import Traces


def ramp_raw():
    """Make a recording whose values are their own sample numbers."""
    info = mne.create_info(2, 100.0, "eeg")
    return mne.io.RawArray(np.tile(np.arange(1000.0), (2, 1)), info, 317, verbose=False)


@given(
    marks=st.lists(
        st.tuples(
            st.integers(0, 900),
            st.integers(0, 99),
            st.sampled_from(["BAD", "bad_x", "go"]),
        ),
        max_size=5,
    ),
    meas_date=st.sampled_from([None, 1e9]),
)
def test_segments_hold_the_samples_that_mne_keeps(marks, meas_date):
    raw = ramp_raw().set_meas_date(meas_date)
    onsets, durations, texts = zip(*marks, strict=True) if marks else ([], [], [])
    raw.set_annotations(
        mne.Annotations(np.array(onsets) / 100, np.array(durations) / 100, texts)
    )
    raw.crop(0.5)
    pieces = list(Segments(raw, np.arange(2)).pieces())
    kept = raw.get_data(reject_by_annotation="omit", verbose=False)
    assert_array_equal(np.hstack(pieces), kept)
    assert all((np.diff(piece) == 1).all() for piece in pieces)


def test_joins_cut_time():
    raw = mne.concatenate_raws([ramp_raw(), ramp_raw()])
    assert good_spans(raw) == [(0, 1000), (1000, 2000)]


def test_bounds_limits_and_stride():
    raw = ramp_raw()
    raw[0, 450] = 1e4
    raw[1, 700:900] = 0
    limits = {"reject": {"eeg": 500}, "flat": {"eeg": 1}}
    segments = Segments(raw, np.arange(2), start=1.0, stop=950, decim=2, **limits)
    expected = np.r_[100:300:2, 500:700:2, 900:950:2]
    assert_array_equal(np.hstack(list(segments.pieces()))[0], expected)
    assert (segments.lengths, segments.sfreq) == ([100, 100, 25], 50)
    with pytest.raises(ValueError, match="must be channel types"):
        Segments(raw, np.arange(2), reject={"EEG": 1})


@pytest.mark.parametrize(
    ("picks", "expected"),
    [
        (None, [0, 2]),
        ("eeg", [0]),
        (["c", "b"], [2, 1]),
        ([3, 0], [3, 0]),
        ("ecg", [3]),
    ],
)
def test_picks(picks, expected):
    info = mne.create_info(list("abcd"), 1.0, ["eeg", "eeg", "mag", "ecg"])
    info["bads"] = ["b"]
    assert_array_equal(pick_indices(info, picks), expected)


@given(fmax=st.sampled_from([16.0, 20.0, 33.0]), start=st.integers(0, 100))
def test_resampled_traces_follow_a_tone_on_their_own_axis(fmax, start):
    times = np.arange(5000) / 500
    info = mne.create_info(1, 500.0, "eeg")
    raw = mne.io.RawArray(100 + np.sin(14 * times)[None], info, verbose=False)
    raw.annotations.append(6, 1, "BAD")
    traces = Traces(raw, tmin=0.5, fmax=fmax)
    assert traces.info["sfreq"] == 2 * fmax
    data, new_times = traces.read(start, traces.n_times)[0], traces.times[start:]
    assert_array_equal(np.isnan(data), (new_times >= 6) & (new_times < 7))
    inner = (new_times > 1) & (new_times < 5.5)
    assert_allclose(data[inner], 100 + np.sin(14 * new_times[inner]), atol=5e-3)
