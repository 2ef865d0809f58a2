"""Ridge F1 and the count errors, on maps whose scores follow from arithmetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tfbss.metrics import count_errors, ridge_f1, ridge_f_norm

TONE = np.column_stack([np.arange(100), np.full(100, 0.25)])  # row 32 of 64


def line(row, stop=100):
    mask = np.zeros((64, 100), bool)
    mask[row, :stop] = True
    return mask


@pytest.mark.parametrize(
    ("mask", "expected"),
    [
        (line(32), 1),
        (line(34), 1),
        (line(35), 0),
        (line(32) | line(10), 2 / 3),  # half the marks are false
        (line(32, 48), 2 / 3),  # 48 marks reach half the law
        (line(32, 0), 0),
    ],
)
def test_f1(mask, expected):
    assert ridge_f1(mask, [TONE]) == pytest.approx(expected)


def test_precision_is_judged_between_the_points_of_a_law():
    assert ridge_f1(line(32, 21), [TONE[[0, 20]]], tolerance=1) == 1


@pytest.mark.parametrize(
    ("mask", "n_different"), [(line(32), 0), (line(32, 40), 60), (line(33), 200)]
)
def test_f_norm_is_the_share_of_points_that_differ(mask, n_different):
    assert ridge_f_norm(mask, line(32)) == n_different / 6400


def test_count_errors():
    mask = line(10) | line(20)
    by_freq = np.convolve(mask.sum(1), np.ones(5) / 5, "same")
    assert_allclose(
        count_errors(mask, np.full(100, 2), by_freq, n_slices=5), 0, atol=1e-9
    )
    by_time = np.repeat([1.0, 4.0], 50)  # off by 1, then by 2
    errors = count_errors(mask, by_time, by_freq, n_slices=5)
    assert_allclose(errors, [(1 / 16 + 4 / 16) / 4, (1 / 4 + 2 / 4) / 4])
    errors = count_errors(mask, by_time, by_freq, n_slices=5, normalize="slice")
    assert_allclose(errors, [1 / 8, 1 / 4])


def test_empty_and_left_out_slices_are_no_error():
    by_time = np.repeat([0, np.nan], 50)
    assert count_errors(line(0, 0), by_time, np.zeros(64)) == (0, 0)
    assert count_errors(line(0, 0), by_time * np.nan, np.zeros(64)) == (0, 0)


def test_bad_arguments():
    with pytest.raises(ValueError, match="Index one epoch and channel"):
        ridge_f1(line(3)[None], [TONE])
    with pytest.raises(ValueError, match="laws must be a list"):
        ridge_f1(line(3), TONE)
    with pytest.raises(ValueError, match="must have the same shape"):
        ridge_f_norm(line(3), line(3)[:1])
    with pytest.raises(ValueError, match="needs 100 time_counts and 64 freq_counts"):
        count_errors(line(3), np.ones(64), np.ones(100))
    with pytest.raises(ValueError, match="n_slices must be odd"):
        count_errors(line(3), np.ones(100), np.ones(64), n_slices=4)
