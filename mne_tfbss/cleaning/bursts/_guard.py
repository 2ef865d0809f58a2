"""The guard: small networks that tell artifacts from brain signal by their signs.

``tools/guard/train.py`` rebuilds its weights. There is one guard for electrodes whose
places are known, and a more careful one for the rest.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import expit

from ..._core.types import Array
from .._grading import all_of, any_of, ramp

# The odds already count a loss of brain signal many times over. Nothing is taken
# below the first of these probabilities, and all from the second.
_DOUBTFUL, _CERTAIN = 0.55, 0.92


def artifact_shares(signs: dict[str, Array], *, placed: bool) -> Array:
    """Return how much of each candidate may be removed, from 0 to 1."""
    weights = _weights("placed" if placed else "unplaced")
    inputs = np.column_stack([signs[name] for name in weights["signs"].tolist()])
    # Held within what the network has seen, so that it never extrapolates.
    layer = inputs.clip(weights["lowest"], weights["highest"]).astype(np.float32)
    for name in ("first", "second"):
        layer = np.maximum(layer @ weights[name] + weights[f"{name} bias"], 0)
    odds = layer @ weights["last"] + weights["last bias"]  # (networks, candidates, 1)
    probability = expit(odds).mean(axis=(0, 2))
    shares = ramp(probability, _DOUBTFUL, _CERTAIN)
    if placed:
        shares = any_of(shares, _is_scatter(signs))
    # Slow waves that barely stand out gain little by going, and tell little of
    # what they are.
    return shares * any_of(ramp(signs["height near"], 1, 2), ~signs["band 0"])


def _is_scatter(signs: dict[str, Array]) -> Array:
    """Score what no source inside a skull can make, whatever the networks think.

    Each electrode goes its own way: its neighbours predict nothing, and no dipole
    explains much. The networks have seen little of that.
    """
    return all_of(
        ramp(np.exp(signs["misfit near"]), 0.38, 0.48),
        ramp(np.exp(signs["roughness near"]), 0.85, 1.05),
        ramp(np.exp(signs["company"]), 2, 4),
    )


@cache
def _weights(name: str) -> dict[str, Array]:
    with (files(__package__) / f"{name}.npz").open("rb") as file:
        return dict(np.load(file))
