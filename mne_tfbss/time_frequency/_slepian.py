"""The evolutionary Slepian transform of a whole signal, and its inverse."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal.windows import dpss

from .._core.checks import check_float, check_int, check_memory
from .._core.types import Array
from ._linear import HALF_BANDWIDTH
from ._tfd import check_signals


def est_array(
    x: ArrayLike, sfreq: float, *, bandwidth: float | None = None
) -> tuple[Array, Array]:
    """Compute the evolutionary Slepian transform (EST) of short signals.

    Parameters
    ----------
    x : array-like, shape (..., n_times)
        Real, finite signals. Time and memory grow with the square of their length.
    sfreq : float
        The sampling rate in Hz.
    bandwidth : float | None
        The top of the Slepian sequences' band in Hz. None is ``0.45 * sfreq``. At
        ``sfreq / 2`` the transform loses nothing.

    Returns
    -------
    est : ndarray of complex, shape (..., n_orders, n_times)
        Each Slepian sequence times the signal's coefficient on it, shifted down by its
        frequency.
    freqs : ndarray, shape (n_orders,)
        The frequency in Hz that each order stands for.

    See Also
    --------
    inverse_est_array
    tfd_array : With ``method="est"``, the power of this transform in sliding frames.

    Notes
    -----
    The transform is that of Senay, Healthcare Technology Letters, 2018, but order k
    stands for k / 2 cycles in the signal, which is about how often it crosses zero.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(100)
    >>> est, freqs = est_array(x, 100.0, bandwidth=50)
    >>> est.shape, bool(np.allclose(inverse_est_array(est), x))
    ((100, 100), True)
    """
    sfreq, signals = check_float("sfreq", sfreq), check_signals(x)
    if not np.isfinite(signals).all():
        raise ValueError("x holds NaN or infinite values. Pass each finite part apart.")
    n_times = check_int("The length of x", signals.shape[-1], minimum=3)
    share = HALF_BANDWIDTH
    if bandwidth is not None:
        least = sfreq / (2 * n_times)
        share = check_float("bandwidth", bandwidth, least, sfreq / 2, ends="[]") / sfreq
    n_orders = max(1, int(2 * n_times * share + 1e-9))
    check_memory(
        32 * signals.size * n_orders, "Pass shorter signals, or use tfd_array."
    )
    # SciPy asks for a band that ends below the Nyquist frequency.
    basis = dpss(n_times, n_times * min(share, 0.5 - 1e-9), n_orders, norm=2)
    basis = basis.reshape(n_orders, n_times)
    est = (signals @ basis.T)[..., None] * (basis / _carriers(n_orders, n_times))
    return est, np.arange(n_orders) * sfreq / (2 * n_times)


def inverse_est_array(est: ArrayLike) -> Array:
    """Turn an evolutionary Slepian transform back into signals.

    Parameters
    ----------
    est : array-like, shape (..., n_orders, n_times)
        What :func:`est_array` returned. Set a part of it to zero to leave that out.

    Returns
    -------
    x : ndarray, shape (..., n_times)
        What the signals hold within the transform's bandwidth.
    """
    values = np.asarray(est)
    if values.ndim < 2 or not np.iscomplexobj(values):
        raise ValueError(
            "est must be the complex (..., n_orders, n_times) array of est_array. A "
            "power, such as that of tfd_array, has lost the phases and has no inverse."
        )
    return np.einsum("...kt,kt->...t", values, _carriers(*values.shape[-2:])).real


def _carriers(n_orders: int, n_times: int) -> Array:
    return np.exp(1j * np.pi * np.outer(range(n_orders), range(n_times)) / n_times)
