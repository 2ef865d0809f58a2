"""How far each electrode agrees with its neighbours.

A band is an array of real Fourier coefficients: (channels, windows, coefficients).
"""

import numpy as np

from ..._core.types import Array
from ..._core.windows import quantile

_N_PREDICTORS = 16
_N_NEIGHBOURS = 4


def power(band: Array) -> Array:
    """Return the power in each window."""
    return np.einsum("...i,...i->...", band, band)


def contrasts(band: Array) -> Array:
    """Refer a band to the median electrode, which no single one can move."""
    return band - quantile(band, axis=0)


def own_power(band: Array) -> tuple[Array, Array]:
    """Return each electrode's power that the others cannot predict, and all of it.

    Both are reached in a third of the windows. The predictors' weights sum to one, so
    the reference does not matter, nor what has leaked into it.
    """
    band = contrasts(band)
    n_channels, powers = len(band), power(band)
    covariance = _calm_covariance(band, powers)
    variance = np.diag(covariance)
    distance = variance[:, np.newaxis] + variance - 2 * covariance
    apart = distance + np.diag(np.full(n_channels, np.inf))
    nearest = np.argsort(apart, axis=1)[:, : min(_N_PREDICTORS, n_channels - 1)]
    # The covariance of an electrode's differences from its predictors.
    reach = np.take_along_axis(distance, nearest, axis=1)[..., np.newaxis]
    among = distance[nearest[..., np.newaxis], nearest[:, np.newaxis]]
    gram = (reach + reach.swapaxes(1, 2) - among) / 2
    ridge = 1e-3 * quantile(variance) + 1e-9 * reach.max(axis=1) + 1e-200
    gram += ridge[..., np.newaxis] * np.eye(nearest.shape[1])
    weights = np.linalg.solve(gram, np.ones_like(reach))[..., 0]
    errors = np.eye(n_channels)
    np.put_along_axis(errors, nearest, -weights / weights.sum(1, keepdims=True), 1)
    own = power(np.tensordot(errors, band, axes=1))
    own /= 1 - nearest.shape[1] / band[0].size  # what was predicted by chance
    return quantile(own, 0.65), quantile(powers, 0.65)


def beside_neighbours(
    bands: list[Array], directions: Array
) -> tuple[list[Array], Array]:
    """Return, by band, the amplitude ratio in each window and the usual correlation.

    Neighbours are the nearest electrodes, or else those that correlate most.
    """
    powers = [power(band) for band in bands]
    closeness = directions @ directions.T
    unplaced = np.isnan(directions[:, 0])
    if unplaced.any():
        covariance = _calm_covariance(bands[1], powers[1])
        likeness = covariance / np.sqrt(np.diag(covariance) + 1e-200)
        closeness = np.where(unplaced[:, np.newaxis], likeness, closeness)
    np.fill_diagonal(closeness, np.nan)  # sorted last
    nearest = np.argsort(-closeness, axis=1)[:, :_N_NEIGHBOURS]
    ratios, agreements = [], []
    for band, own in zip(bands, powers, strict=True):
        theirs = quantile(own[nearest], axis=1)
        ratios.append(np.sqrt(own / (theirs + 1e-200)))
        products = [np.einsum("cwi,cwi->cw", band, band[rows]) for rows in nearest.T]
        scales = np.sqrt(own * own[nearest.T]) + 1e-200
        agreements.append(quantile(quantile(products / scales, axis=2), axis=0))
    return ratios, np.array(agreements)


def _calm_covariance(band: Array, powers: Array) -> Array:
    """Let no window count for more than the usual one."""
    total = powers.mean(axis=0) + 1e-200
    weights = np.sqrt(np.minimum(1, quantile(total) / total))
    flat = (band * weights[:, np.newaxis]).reshape(len(band), -1)
    return flat @ flat.T
