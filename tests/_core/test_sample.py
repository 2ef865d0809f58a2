"""A sample is bounded, and taken from all over."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tfbss._core import sample
from mne_tfbss._core.spans import good_spans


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
