"""Scores of a map of time-frequency ridges."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d
from scipy.spatial import KDTree

from .._core.checks import check_float, check_int, check_option
from .._core.types import Array

# Points per step of a law, so that the distance to them is that to the curve.
_OVERSAMPLING = 10


def ridge_f1(
    mask: ArrayLike, laws: Sequence[ArrayLike], *, tolerance: float = 2.0
) -> float:
    """Measure how well marked points agree with the true ridges.

    Parameters
    ----------
    mask : array-like of bool, shape (n_freqs, n_times)
        The marks. Row ``k`` lies at ``k / (2 * n_freqs)`` cycles per sample, as in
        one channel of ``Ridges.mask``.
    laws : list of array-like, shape (n_points, 2)
        Each true ridge as time in samples and frequency in cycles per sample,
        such as :func:`mne_tfbss.simulation.make_ridge_signal` gives.
    tolerance : float
        The greatest distance of a hit, in samples and bins.

    Returns
    -------
    f1 : float
        The harmonic mean of the share of marks that are near a law, and the share
        of the laws' points that are near a mark.

    Examples
    --------
    >>> mask = np.zeros((50, 4), bool)
    >>> mask[10] = True
    >>> ridge_f1(mask, [[(0, 0.1), (1, 0.1), (2, 0.1), (3, 0.1)]])
    1.0
    """
    image = _check_mask(mask)
    tolerance = check_float("tolerance", tolerance, ends="[)")
    paths = [np.asarray(law, float) for law in laws]
    if not paths or any(path.shape[1:] != (2,) or not path.size for path in paths):
        raise ValueError(
            "laws must be a list of one or more arrays of shape (n_points, 2), got "
            f"shapes {[path.shape for path in paths]}."
        )
    paths = [path * (1, 2 * len(image)) for path in paths]
    marks = np.argwhere(image.T)
    if not len(marks):
        return 0.0
    curves = np.vstack([_oversample(path) for path in paths])
    precision = np.mean(KDTree(curves).query(marks)[0] <= tolerance)
    recall = np.mean(KDTree(marks).query(np.vstack(paths))[0] <= tolerance)
    total = precision + recall
    return float(2 * precision * recall / total) if total else 0.0


def ridge_f_norm(mask: ArrayLike, reference: ArrayLike) -> float:
    """Measure how far two maps of ridges differ, point by point.

    Parameters
    ----------
    mask : array-like of bool, shape (n_freqs, n_times)
        The marks of a noisy signal.
    reference : array-like of bool, shape (n_freqs, n_times)
        The marks of the same signal without noise.

    Returns
    -------
    f_norm : float
        The squared Frobenius norm of the difference over the number of points: the
        share of points that only one of the maps marks.

    Notes
    -----
    This is the F-norm of Jurdana et al. (Sensors 23:4680, 2023). It measures
    stability: a ridge that moves by one bin costs twice as much as one that is lost.
    For accuracy, use :func:`ridge_f1`.

    Examples
    --------
    >>> ridge_f_norm(np.eye(4), np.zeros((4, 4)))
    0.25
    """
    image, other = _check_mask(mask), np.asarray(reference, bool)
    if image.shape != other.shape or not image.size:
        raise ValueError(
            "mask and reference must have the same shape and not be empty, got "
            f"{image.shape} and {other.shape}."
        )
    return float(np.mean(image != other))


def count_errors(
    mask: ArrayLike,
    time_counts: ArrayLike,
    freq_counts: ArrayLike,
    *,
    n_slices: int = 11,
    normalize: str = "global",
) -> tuple[float, float]:
    """Compare the number of ridges with the number of components, slice by slice.

    Parameters
    ----------
    mask : array-like of bool, shape (n_freqs, n_times)
        The marks of one channel and epoch.
    time_counts : array-like, shape (n_times,)
        The distribution's short-time Rényi counts, from ``Ridges.time_counts``.
    freq_counts : array-like, shape (n_freqs,)
        Its narrow-band Rényi counts, from ``Ridges.freq_counts``.
    n_slices : int
        The odd number of slices that those counts were taken over.
    normalize : "global" | "slice"
        Divide each difference by the largest count on its axis, or by the larger
        of the two counts in its own slice.

    Returns
    -------
    mse : float
        The mean squared relative difference, averaged over the two axes.
    mae : float
        The mean absolute relative difference, likewise.

    Notes
    -----
    These are the errors of Jurdana et al. (Sensors 23:4680, 2023), who leave the
    normalisation open; only ``"global"`` comes near their tables. They measure
    agreement with the distribution, and need no truth. For accuracy, use
    :func:`ridge_f1`.

    Examples
    --------
    >>> count_errors(np.eye(3), [1, 1, 1], [2, 2, 2], n_slices=1)
    (0.125, 0.25)
    """
    image = _check_mask(mask)
    check_option("normalize", normalize, ("global", "slice"))
    if check_int("n_slices", n_slices) % 2 == 0:
        raise ValueError(f"n_slices must be odd, got {n_slices}.")
    by_time, by_freq = np.asarray(time_counts, float), np.asarray(freq_counts, float)
    if by_freq.shape + by_time.shape != image.shape or by_time.ndim != 1:
        raise ValueError(
            f"A mask of shape {image.shape} needs {image.shape[1]} time_counts and "
            f"{image.shape[0]} freq_counts, got shapes {by_time.shape} and "
            f"{by_freq.shape}."
        )
    scores = []
    for axis, expected in enumerate((by_time, by_freq)):
        marks = image.sum(axis, dtype=float)
        sums = convolve1d([marks, np.ones(marks.size)], [1] * n_slices, mode="constant")
        known = ~np.isnan(expected)
        found, expected = (sums[0] / sums[1])[known], expected[known]
        scale = np.maximum(found, expected)
        if normalize == "global":
            scale = scale.max(initial=0)
        errors = np.abs(found - expected) / np.where(scale > 0, scale, 1)
        scores.append(np.array([errors @ errors, errors.sum()]) / max(errors.size, 1))
    mse, mae = np.mean(scores, axis=0)
    return float(mse), float(mae)


def _check_mask(mask: ArrayLike) -> Array:
    image = np.asarray(mask, bool)
    if image.ndim != 2:
        raise ValueError(
            f"mask must have shape (n_freqs, n_times), got {image.shape}. Index one "
            "epoch and channel."
        )
    return image


def _oversample(path: Array) -> Array:
    steps = np.arange(len(path))
    fine = np.linspace(0, steps[-1], _OVERSAMPLING * steps[-1] + 1)
    return np.column_stack([np.interp(fine, steps, column) for column in path.T])
