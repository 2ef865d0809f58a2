"""Two linear transforms: onto Slepian sequences, and the modified S-transform."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal.windows import dpss

from .._core.checks import check_float
from .._core.types import Array
from ._stretches import Stretch
from ._wigner import FREQUENCIES

EST_FRAME = 64
HALF_BANDWIDTH = 0.45  # cycles per sample
_ORDER_REACH = 2  # five neighbouring orders are averaged

# A longer Gaussian would be so narrow in frequency as to miss tones between bins.
_LONGEST_DEVIATION = 128
_MST_REACH = 5 * _LONGEST_DEVIATION


@lru_cache(4)
def slepian_basis(length: int, half_bandwidth: float = HALF_BANDWIDTH) -> Array:
    """Return the well-concentrated sequences as unit-norm rows."""
    n_orders = int(2 * length * half_bandwidth)
    basis = dpss(length, length * half_bandwidth, n_orders, norm=2)
    return basis.astype(np.float32)


def check_bandwidth(bandwidth: float | None, sfreq: float) -> float:
    """Turn the top of the Slepian band in Hz into cycles per sample."""
    if bandwidth is None:
        return HALF_BANDWIDTH
    # There must be as many orders as are averaged.
    least = (2 * _ORDER_REACH + 1) / (2 * EST_FRAME) * sfreq
    return check_float("bandwidth", bandwidth, least, sfreq / 2, ends="[)") / sfreq


def spatial_est(
    signals: Array, columns: slice, half_bandwidth: float = HALF_BANDWIDTH
) -> Array:
    """Return the sliding Slepian spectrum of every pair of rows.

    The result is (times, orders, rows, rows), and ``columns`` counts from sample
    EST_FRAME / 2. White noise of unit variance gives 1 on the diagonal.
    """
    frames = sliding_window_view(signals.astype(np.float32), EST_FRAME, axis=1)
    basis = slepian_basis(EST_FRAME, half_bandwidth)
    coefficients = np.ascontiguousarray(frames[:, columns]) @ basis.T
    padded = np.pad(coefficients, ((0, 0), (0, 0), (_ORDER_REACH, _ORDER_REACH)))
    near = sliding_window_view(padded, 2 * _ORDER_REACH + 1, axis=2)
    near = np.ascontiguousarray(np.moveaxis(near, 0, 2))
    counts = np.convolve(np.ones(near.shape[1]), np.ones(near.shape[3]), "same")
    return (near / counts[:, None, None].astype(np.float32)) @ near.swapaxes(2, 3)


def est(
    stretch: Stretch, start: int, stop: int, half_bandwidth: float = HALF_BANDWIDTH
) -> Array:
    """Return columns of the sliding evolutionary Slepian spectrum."""
    signal = stretch.samples(start - EST_FRAME // 2, stop + EST_FRAME // 2 - 1).real
    power = spatial_est(signal[None], slice(None), half_bandwidth)[:, :, 0, 0]
    return _orders_to_bins(half_bandwidth) @ power.T


@lru_cache(4)
def _orders_to_bins(half_bandwidth: float) -> Array:
    """Return the matrix that interpolates between orders, and to 0 past the band.

    An order lies where its spectrum peaks. Its zero crossings would suggest a much
    lower frequency, but the low orders fill only the middle of the frame.
    """
    size = 2**13
    basis = slepian_basis(EST_FRAME, half_bandwidth)
    peaks = np.abs(fft.rfft(basis, size)).argmax(axis=1) / size
    knots = np.append(peaks, min(half_bandwidth + 0.5 - HALF_BANDWIDTH, 0.5))
    shares = np.eye(len(peaks), len(peaks) + 1)
    matrix = np.column_stack([np.interp(FREQUENCIES, knots, row) for row in shares])
    return matrix.astype(np.float32)


def s_filters(frequencies: Array, size: int) -> Array:
    """Return the Gaussians of the modified S-transform, as (frequencies, FFT bins).

    At frequency f the window's deviation in time is 4 + f periods.
    """
    deviations = (4 + frequencies) / np.maximum(frequencies, np.finfo(float).eps)
    deviations = np.minimum(deviations, _LONGEST_DEVIATION)[:, None]
    offsets = (fft.fftfreq(size) - frequencies[:, None] + 0.5) % 1 - 0.5
    # The floor keeps the tails clear of subnormal numbers, which are slow.
    exponents = np.maximum(-2 * (np.pi * deviations * offsets) ** 2, -30)
    return np.exp(exponents.astype(np.float32))


def s_transform(signals: Array, filters: Array) -> Array:
    """Transform (..., times) circularly to (..., frequencies, times), up to phase."""
    spectrum = fft.fft(signals.astype(np.float32), filters.shape[1])
    return fft.ifft(spectrum[..., None, :] * filters, overwrite_x=True)


def mst(stretch: Stretch, start: int, stop: int) -> Array:
    """Return columns of the squared magnitude of the modified S-transform."""
    signal = stretch.samples(start - _MST_REACH, stop + _MST_REACH).real
    transform = s_transform(signal, _mst_filters(fft.next_fast_len(len(signal))))
    return np.abs(transform[:, _MST_REACH : _MST_REACH + stop - start]) ** 2


@lru_cache(2)
def _mst_filters(size: int) -> Array:
    return s_filters(FREQUENCIES, size)
