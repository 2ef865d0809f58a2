"""Joins and bad spans, as each format and each person marks them."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_tfbss._core import edf
from mne_tfbss._core.segments import Segments
from mne_tfbss._core.spans import good_spans, mark_joins, unbroken_spans


def marked(onsets=(), durations=(), texts=()):
    """Make ten seconds at 100 Hz, which step from 0 to 1 in the middle."""
    data = np.repeat([[0.0, 1e-4]], 500, axis=1)
    raw = mne.io.RawArray(data, mne.create_info(1, 100.0, "eeg"), 317)
    return raw.set_annotations(mne.Annotations(onsets, durations, texts))


@pytest.mark.parametrize(
    "text",
    [
        "boundary",
        "Boundary ",
        "-99",
        "New Segment/",
        "DC Correction/",
        "Comment/boundary",
    ],
)
def test_a_join_costs_no_sample_whatever_its_duration(text):
    raw = marked(5, 3, text)
    assert good_spans(raw) == unbroken_spans(raw) == [(0, 500), (500, 1000)]


@pytest.mark.parametrize(
    "text", ["BAD", "Bad Interval/", " bad_x", '"BAD"', "EDGE", "Comment/BAD_move"]
)
def test_every_spelling_of_bad(text):
    assert good_spans(marked(5, 3, text)) == [(0, 500), (800, 1000)]
    assert unbroken_spans(marked(5, 3, text)) == [(0, 1000)]
    assert unbroken_spans(marked(5, 0, text)) == [(0, 500), (500, 1000)]


@pytest.mark.parametrize("text", ["boundary_task", "not bad", "Stimulus/S 99", "-991"])
def test_events_do_not_cut(text):
    assert good_spans(marked(5, 3, text)) == [(0, 1000)]


@given(st.integers(1, 999))
def test_eeglab_cuts_between_two_samples(sample):
    raw = marked((sample - 0.5) / 100, 0, "boundary")
    assert good_spans(raw) == [(0, sample), (sample, 1000)]


def test_marks_at_the_very_ends():
    raw = marked([0, 0, 9, 10], [0, 1, 1, 0], ["boundary", "BAD", "BAD", "EDGE"])
    raw.annotations.append([-5, 99, 8], [1, 1, np.nan], "BAD")
    assert good_spans(raw) == [(100, 483), (483, 900)]
    assert good_spans(marked(0, 10, "BAD")) == []


def test_joins_cut_even_if_bad_spans_are_kept():
    raw = marked([1, 5], [1, 0], ["BAD", "boundary"])
    assert Segments(raw, np.arange(1), reject_by_annotation=False).lengths == [500, 500]


def test_marked_joins_stop_the_filters_of_mne():
    raw = marked(5, 0, "boundary")
    mark_joins(raw)
    mark_joins(raw)
    assert len(raw.annotations) == 3
    assert_allclose(raw.copy().filter(None, 10).get_data(), raw.get_data(), atol=1e-12)


def test_the_pauses_of_a_discontinuous_edf(tmp_path, write_paused_edf):
    starts = 0.25 + np.array([0, 1, 2, 23, 24, 25, 26, 27.5, 28.5, 29.5])
    notes = {4: b"+24.75\x150.5\x14T\xf6ne\x14\0"}
    path = write_paused_edf(tmp_path / "a.edf", marked(), starts, notes)
    raw = mne.io.read_raw_edf(path, encoding="latin1", verbose="error")
    assert good_spans(raw) == [(0, 300), (300, 700), (700, 1000)]
    assert good_spans(raw.crop(4)) == [(0, 300), (300, 600)]
    assert edf.read_notes(path) == [(24.5, 0.5, "Töne")]
    clock = np.array([1, 10, 24.5, 29])
    assert_allclose(edf.read_pauses(path).along_samples(clock), [1, 3, 4.5, 8.5])
