"""Keep the cortex under a muscle out of what that muscle's component loses.

Where electrodes are sparse, the component passes much of whatever fires beneath the
muscle, and a faint gamma burst cannot be told from the EMG around it. But the skull
spreads that burst to the neighbouring electrodes, and the muscle lies outside it. So
a mixture of the kept components cancels much of the burst. For the sake of the rest,
a share of the steady power stays.
"""

from typing import TypedDict

import numpy as np
from scipy.optimize import minimize

from ...._core.types import Array
from .._features import Features

_TOLERATED = 0.06  # of a cortical source's amplitude
_NOISE_COST = 0.01


class CortexFilters(TypedDict):
    """What to mask in place of each component, and how gently."""

    mixtures: Array  # (components, components), one in each row
    spared: Array  # (components,), the share of its steady power that stays


def no_cortex_filters(n_components: int) -> CortexFilters:
    """Leave every component to stand for itself."""
    return CortexFilters(mixtures=np.eye(n_components), spared=np.zeros(n_components))


def learn_cortex_filters(
    features: Features, muscles: list[int], labelled: list[int], quiet: Array
) -> CortexFilters:
    """Filter the muscles; ``quiet`` is (components, bins) of power in their band."""
    cortex_filters, scalp = no_cortex_filters(len(quiet)), features.scalp
    kept = np.setdiff1d(np.arange(len(quiet)), labelled)
    if not (muscles and len(kept) and quiet.size and scalp.has_fields):
        return cortex_filters
    # In these units every component has the same noise, so shortest is quietest.
    scales = np.sqrt(quiet.mean(axis=1))
    maps = (features.maps / features.deviations * scales)[scalp.placed]
    maps -= maps.mean(axis=0)
    fields = scalp.cortical_fields
    sources = np.linalg.lstsq(maps, fields, rcond=1e-6)[0]
    for row in muscles:
        # The share of each field that would go, by way of each component.
        losses = sources * (maps[:, row] @ fields)
        weights = _quietest_null(losses[row], losses[kept])
        cortex_filters["mixtures"][row, kept] = weights * scales[row] / scales[kept]
        worst = np.abs(losses[row] + weights @ losses[kept]).max()
        cortex_filters["spared"][row] = 1 - _TOLERATED / max(worst, _TOLERATED)
    return cortex_filters


def _quietest_null(own: Array, others: Array) -> Array:
    """Return short weights for which the losses ``own + weights @ others`` are small.

    A negative loss counts too: it is a source that spreads to the muscle's place.
    """

    def cost(weights: Array) -> tuple[float, Array]:
        losses = own + weights @ others
        excess = losses - losses.clip(-_TOLERATED, _TOLERATED)
        return (
            excess @ excess + _NOISE_COST * weights @ weights,
            2 * (others @ excess + _NOISE_COST * weights),
        )

    return minimize(cost, np.zeros(len(others)), jac=True, method="L-BFGS-B").x
