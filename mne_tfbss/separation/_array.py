"""Separation for those who have an array, and no MNE object."""

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import check_float, check_option
from .._core.types import Array, Verbose
from ._io import ESTIMATORS, estimator_class


@mne.verbose
def separate_array(
    X: ArrayLike,
    sfreq: float,
    *,
    n_components: float | None = None,
    method: str = "tfbss",
    max_iter: int | str = "auto",
    verbose: Verbose = None,
) -> tuple[Array, Array, Array]:
    """Separate an array into sources, and return what ``picard.picard`` does.

    Parameters
    ----------
    X : array-like, shape (n_channels, n_times) or (n_epochs, n_channels, n_times)
        The mixtures, in any one unit. Remove slow drifts first, as for any ICA.
    sfreq : float
        The sampling rate in Hz. Unlike ICA, TF-BSS looks at time and frequency.
    n_components : int | float | None
        The number of components, or the share of variance that they must explain.
        None uses the rank of the data.
    method : "tfbss" | "flos" | "copula"
        The method: :class:`TFBSS`, :class:`FLOS` or :class:`CopulaBSS`, at its
        defaults.
    max_iter : int | "auto"
        The most iterations to run.
    %(verbose)s

    Returns
    -------
    K : ndarray, shape (n_components, n_channels)
        The whitening matrix.
    W : ndarray, shape (n_components, n_components)
        The unmixing matrix of the whitened data. The sources' maps are the columns
        of ``np.linalg.pinv(W @ K)``.
    Y : ndarray, shape (n_components, n_times) or (n_epochs, n_components, n_times)
        The sources, largest first: ``W @ K`` times ``X`` less each channel's mean.

    Examples
    --------
    >>> times = np.arange(2000) / 100
    >>> sources = np.array([np.sin(20 * times), np.sign(np.sin(7 * times))])
    >>> K, W, Y = separate_array([[1, 2], [1, -1]] @ sources, 100)
    >>> abs(np.corrcoef(Y, sources)[:2, 2:]).round(1)
    array([[0., 1.],
           [1., 0.]])
    """
    check_option("method", method, ESTIMATORS)
    estimator = estimator_class(method)(n_components, max_iter=max_iter)
    data = _check_mixtures(X)
    info = mne.create_info(data.shape[-2], check_float("sfreq", sfreq), "eeg")
    # An array does not say how it was filtered: keep every band, and do not warn.
    info = mne.Info(info, highpass=1e-6)
    wrap = mne.io.RawArray if data.ndim == 2 else mne.EpochsArray
    estimator.fit(wrap(data, info, verbose=False))
    count = estimator.n_components_
    scales = np.sqrt(estimator.pca_explained_variance_[:count])
    K = estimator.pca_components_[:count] / scales[:, None] / estimator.pre_whitener_.T
    W = estimator.unmixing_matrix_ * scales
    mean = data.mean(axis=(*range(data.ndim - 2), -1))
    return K, W, W @ K @ (data - mean[:, None])


def _check_mixtures(X: ArrayLike) -> Array:
    if isinstance(X, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        raise TypeError("X must be an array. For an MNE object use TFBSS().fit.")
    data = np.asarray(X)
    if data.dtype.kind not in "iuf":
        raise TypeError(f"X must hold real numbers, got {data.dtype}.")
    if (
        data.ndim not in (2, 3)
        or data.shape[-2] < 2
        or data.size <= data.shape[-2] ** 2
    ):
        raise ValueError(
            "X must have the shape (channels, times) or (epochs, channels, times), "
            f"with at least two channels and many more samples, got {data.shape}. If "
            "time comes first, transpose it."
        )
    if not np.isfinite(data).all():
        raise ValueError("X holds NaN or infinite values. Cut out those samples.")
    return data.astype(np.float64, copy=False)
