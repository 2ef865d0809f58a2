"""The spatial matrix at each time-frequency point of a block of data.

A plane function takes (sources, samples), a hop, and how many columns fit in
memory. It yields matrices as (times, frequencies, sources, sources), together with
what white noise of unit variance would put on their diagonals.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ...time_frequency._linear import (
    EST_FRAME,
    HALF_BANDWIDTH,
    s_filters,
    s_transform,
    slepian_basis,
    spatial_est,
)
from ...time_frequency._stretches import analytic_signal
from ...time_frequency._wigner import SWVD_REACH, spatial_swvd

# Samples that are transformed together. The literal EST needs a basis of this size
# squared; and as all sources get the same treatment, the joins do no harm.
BLOCK = 512
_MST_FREQUENCIES = np.arange(1, 129) / 256
_SWVD_BINS = 64

Parts = Iterator[tuple[Array, Array | float]]


def _sliding_est(block: Array, hop: int, most: int, band: float) -> Parts:
    block, n_columns = _at_least(block, EST_FRAME)
    for columns in _column_groups(n_columns, hop, most):
        yield spatial_est(block, columns, band), 1.0


def _literal_est(block: Array, hop: int, most: int, band: float) -> Parts:
    block, _ = _at_least(block, EST_FRAME)
    basis = slepian_basis(block.shape[1], band)
    coefficients = basis @ block.T.astype(np.float32)
    products = coefficients[:, :, None] * coefficients[:, None, :]
    for columns in _column_groups(block.shape[1], hop, most):
        gains = basis.T[columns] ** 2
        yield gains[..., None, None] * products, gains


def _mst(block: Array, hop: int, most: int) -> Parts:
    filters = _mst_filters(block.shape[1])
    gains = np.mean(filters**2, axis=1)
    transform = np.stack([s_transform(row, filters)[:, ::hop].T for row in block], -1)
    for columns in _column_groups(len(transform), 1, most):
        parts = np.stack([transform[columns].real, transform[columns].imag], axis=-2)
        yield parts.swapaxes(-1, -2) @ parts, gains


def _swvd(block: Array, hop: int, most: int) -> Parts:
    block, n_columns = _at_least(block, 2 * SWVD_REACH + 1)
    analytic = np.array([analytic_signal(row, 0) for row in block])
    for columns in _column_groups(n_columns, hop, most):
        yield spatial_swvd(analytic, columns, _SWVD_BINS), 2.0


@lru_cache(2)
def _mst_filters(size: int) -> Array:
    return s_filters(_MST_FREQUENCIES, size)


def _at_least(block: Array, window: int) -> tuple[Array, int]:
    """Pad a block that is shorter than a window, and count the window's places."""
    lacking = max(0, window - block.shape[1])
    padded = np.pad(block, ((0, 0), (lacking // 2, lacking - lacking // 2)))
    return padded, padded.shape[1] - window + 1


def _column_groups(n_columns: int, hop: int, most: int) -> Iterator[slice]:
    for start in range(0, n_columns, hop * most):
        yield slice(start, min(start + hop * most, n_columns), hop)


class Plane(NamedTuple):
    """A plane function, its number of frequencies, and its shortest hop."""

    parts: Callable[[Array, int, int], Parts]
    n_freqs: int
    hop: int


def est_planes(band: float) -> dict[str, Plane]:
    """Return the Slepian planes up to ``band`` cycles per sample."""
    return {
        "est": Plane(partial(_sliding_est, band=band), int(2 * EST_FRAME * band), 8),
        "est-literal": Plane(
            partial(_literal_est, band=band), int(2 * BLOCK * band), 1
        ),
    }


PLANES = {
    **est_planes(HALF_BANDWIDTH),
    "mst": Plane(_mst, len(_MST_FREQUENCIES), 1),
    "swvd": Plane(_swvd, _SWVD_BINS, 1),
}
