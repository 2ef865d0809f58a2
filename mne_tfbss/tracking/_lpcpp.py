"""Linear predictive coding pole processing (LPCPP) on arrays."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import check_float, check_int, check_option
from .._core.types import Array
from ._poles import dominant_angles, find_poles, most_dominant
from ._sinusoids import polish_angles, select_angles

_BATCH_VALUES = 2**17
_AUTO_PEAKS = 8
_GRID_HZ = 0.01


class Estimates(NamedTuple):
    """What was found, each shaped (windows, peaks), strongest first, NaN-padded."""

    frequencies: Array
    radii: Array
    amplitudes: Array | None

    def assign(self, index: Any, other: "Estimates") -> None:
        """Copy other estimates into some of these windows."""
        for target, source in zip(self, other, strict=True):
            if isinstance(target, np.ndarray):
                target[index] = source


@dataclass
class Estimator:
    """Checked settings, and the estimates that they give for windows of a signal."""

    sfreq: float
    length: int
    order: int
    method: str
    beta: float
    radius: float
    polish: bool
    demean: bool
    max_peaks: int | None = None
    grid: bool = False
    taper: str | None = None

    def __post_init__(self) -> None:
        check_option("method", self.method, ("lpcpp", "lpc", "auto"))
        check_option("taper", self.taper, (None, "hamming", "hann", "blackman"))
        self.sfreq = check_float("sfreq", self.sfreq)
        self.order = check_order(self.order, self.length)
        self.beta = check_float("beta", self.beta, 0, 1, ends="(]")
        self.radius = check_float("radius", self.radius, ends="[)")
        self.polish = bool(self.polish) or self.method == "auto"
        self.demean = bool(self.demean)
        if self.max_peaks is not None:
            self.max_peaks = check_int("max_peaks", self.max_peaks)
        if self.grid and (self.polish or self.method != "lpcpp"):
            raise ValueError('grid=True needs method="lpcpp" and polish=False.')
        if self.polish and 3 * self.n_peaks >= self.length:
            raise ValueError(
                f"Windows of {self.length} samples are too short to fit "
                f"{self.n_peaks} sinusoids. Lower max_peaks, or lengthen the window."
            )

    @property
    def n_peaks(self) -> int:
        """The most estimates that a window can give."""
        if self.method == "auto":
            most = self.max_peaks or min(_AUTO_PEAKS, max(1, self.length // 8))
            return min(most, self.order // 2 + 1)
        most = most_dominant(self.order, self.beta if self.method == "lpcpp" else 1)
        return min(most, self.max_peaks or most)

    def __call__(self, signal: Array, starts: Array) -> Estimates:
        """Analyse the windows of a 1-D signal that begin at ``starts``."""
        found = self.allocate(len(starts))
        for batch in batches(len(starts), self.order):
            found.assign(batch, self._analyse(signal, starts[batch]))
        return found

    def allocate(self, *shape: int) -> Estimates:
        """Make room, filled with NaN, for the estimates of ``shape`` windows."""
        frequencies = np.full((*shape, self.n_peaks), np.nan)
        amplitudes = frequencies.copy() if self.polish else None
        return Estimates(frequencies, frequencies.copy(), amplitudes)

    def _analyse(self, signal: Array, starts: Array) -> Estimates:
        windows = (signal, starts, self.length)
        to_hertz, n_peaks = self.sfreq / (2 * np.pi), self.n_peaks
        auto = self.method == "auto"
        poles = find_poles(
            *windows, self.order, demean=self.demean, keep_real=auto, taper=self.taper
        )
        if auto:
            found = select_angles(*windows, poles, n_peaks, demean=self.demean)
            return Estimates(found[0] * to_hertz, *found[1:])
        if self.method == "lpc":
            angles = poles.angles[:, :n_peaks]
        else:
            n_grid = int(self.sfreq / (2 * _GRID_HZ)) + 1 if self.grid else 0
            reach = self.radius / to_hertz
            angles = dominant_angles(poles, self.beta, reach, n_peaks, n_grid)
            if self.grid:
                to_hertz = _GRID_HZ * n_grid / np.pi
        radii = np.where(np.isnan(angles), np.nan, poles.radii[:, :n_peaks])
        amplitudes = None
        if self.polish:
            angles, amplitudes = polish_angles(*windows, angles, demean=self.demean)
        return Estimates(angles * to_hertz, radii, amplitudes)


def check_order(order: int, length: int) -> int:
    """Return an order that windows of ``length`` samples can support."""
    order = check_int("order", order, minimum=2)
    if order >= length:
        raise ValueError(
            f"order must be below the window length of {length} samples, got {order}. "
            "Lower the order, or lengthen the window."
        )
    return order


def default_order(sfreq: float, length: int, method: str = "lpcpp") -> int:
    """Allow a pole every 4 Hz, or every 2.5 Hz where they are only candidates."""
    return max(2, round(min(sfreq, length) * (0.4 if method == "auto" else 0.25)))


def batches(n_windows: int, order: int) -> list[slice]:
    """Split windows evenly into batches whose coefficients take a few megabytes."""
    n_batches = math.ceil(n_windows / max(256, _BATCH_VALUES // order))
    edges = np.linspace(0, n_windows, n_batches + 1).round().astype(int).tolist()
    return [slice(*pair) for pair in pairwise(edges)]


def lpcpp_array(
    x: ArrayLike,
    sfreq: float,
    *,
    order: int | None = None,
    beta: float = 0.5,
    radius: float = 10.0,
    method: str = "lpcpp",
    polish: bool = False,
    demean: bool = False,
    grid: bool = False,
    taper: str | None = None,
) -> Array:
    """Find the dominant frequencies of one window, or of each of many.

    By default this is exactly the published method: no taper, and no removal of
    the mean. For recordings, use :func:`mne_tfbss.track_frequencies`.

    Parameters
    ----------
    x : array-like, shape (..., n_times)
        The real samples of the window or windows.
    sfreq : float
        The sampling rate in Hz.
    order : int | None
        The order of the linear predictor, from 2 to ``n_times - 1``. None means the
        author's default of 10, but for ``method="auto"`` 0.4 times the number of
        samples in the window or in one second, whichever is less.
    beta : float
        The share of all the poles' weight, in (0, 1], that the dominant poles must
        hold. A pole ``p`` weighs ``1 / (1 - abs(p))``.
    radius : float
        The distance in Hz within which weaker poles help to place a dominant one.
    method : "lpcpp" | "lpc" | "auto"
        ``"lpcpp"`` reports the dominant poles and ``"lpc"`` every complex pole.
        ``"auto"`` reports the one to eight sinusoids that the data support, always
        polished. Only ``"lpcpp"`` uses ``beta`` and ``radius``.
    polish : bool
        Whether to refine the frequencies by a least-squares fit of sinusoids.
    demean : bool
        Whether to remove each window's mean first.
    grid : bool
        Whether to search and label the 0.01 Hz grid of the author's implementation,
        to reproduce its output to the last digit. Otherwise peaks are exact.
    taper : "hamming" | "hann" | "blackman" | None
        What each window is multiplied by before the predictor is fitted. Against noise
        none is best; one helps to see a weak rhythm beside a far stronger one.

    Returns
    -------
    frequencies : ndarray, shape (..., n_peaks)
        In Hz, strongest first: by pole radius, or for ``"auto"`` by amplitude. For
        one window it holds just the estimates, and is empty if the window is
        constant or not finite or has no complex pole. For several, each row is
        padded with NaN.

    Notes
    -----
    The method is that of J. Xu, "Time-Resolved Method for Spectral Analysis based on
    Linear Predictive Coding, with Application to EEG Analysis", PhD thesis, TU
    Dublin, 2022, doi:10.21427/AT49-C012, where ``radius`` is called lambda.
    ``polish`` and ``method="auto"`` are additions.

    Examples
    --------
    >>> import numpy as np
    >>> times = np.arange(100) / 100
    >>> x = np.sin(2 * np.pi * 12.3 * times) + 0.5 * np.sin(2 * np.pi * 31 * times)
    >>> np.sort(lpcpp_array(x, 100, order=20, beta=0.8)).round(1)
    array([12.3, 31. ])
    >>> lpcpp_array(x, 100, method="auto").round(2)
    array([12.3, 31. ])
    """
    if np.iscomplexobj(x):
        raise TypeError("x must be real. Pass the real part of an analytic signal.")
    windows = np.atleast_1d(np.asarray(x, float))
    length = windows.shape[-1]
    if order is None:
        sfreq = check_float("sfreq", sfreq)
        order = default_order(sfreq, length, method) if method == "auto" else 10
    estimator = Estimator(
        sfreq,
        length,
        order,
        method,
        beta,
        radius,
        polish,
        demean,
        grid=grid,
        taper=taper,
    )
    # Kernels are compiled for contiguous, writable arrays only.
    signal = np.require(windows, requirements=["C", "W"]).ravel()
    frequencies = estimator(signal, np.arange(0, signal.size, length)).frequencies
    if windows.ndim == 1:
        return frequencies[np.isfinite(frequencies)]
    return frequencies.reshape(*windows.shape[:-1], estimator.n_peaks)
