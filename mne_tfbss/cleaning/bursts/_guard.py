"""The guard: how much of a burst may go, by what no brain inside a skull can do.

The skull blurs the brain's fields, so they are smooth, near to a few dipoles', and
much like the person's other activity. Moving electrodes go each their own way. Nothing
is learned: these few weights were set on the recordings of ``benchmarks/cleaning``
that tuning may see, as the loosest that keep their brain signal.
"""

import numpy as np

from ..._core.types import Array
from .._grading import any_of, ramp
from ._features import Features

# The weights of roughness, misfit, sources and familiarity, and then a constant. From
# a sum of -1 to one of 1, a burst goes from being kept to being removed.
_ANYONE = (4.1, 1.0, 2.7, -1.8, -9.4)
_AWAKE_SLOW = (1.6, 1.4, 4.1, -0.7, -4.4)  # below 7 Hz, where sleep and seizures lie
# Without positions, every map is taken for that of a usual discharge.
_USUAL_ROUGHNESS, _USUAL_MISFIT = -0.3, -2.2
_STANDING_OUT = (0.4, 1.9)  # in height; what barely does gains little by going
_BEYOND_PHYSIOLOGY = (1000.0, 2000.0)  # µV; hypsarrhythmia reaches the first


def artifact_shares(features: Features, *, in_volts: bool) -> Array:
    """Return how much of each frame's burst may go from anyone, from 0 to 1."""
    huge = in_volts * ramp(features.microvolts, *_BEYOND_PHYSIOLOGY)
    return any_of(_shares(features, _ANYONE), huge)


def awake_shares(features: Features) -> Array:
    """Return the same for the slow waves of someone awake, who has few large ones."""
    return _shares(features, _AWAKE_SLOW)


def _shares(features: Features, weights: tuple[float, ...]) -> Array:
    terms = (
        _USUAL_ROUGHNESS if features.roughness is None else features.roughness,
        _USUAL_MISFIT if features.misfit is None else features.misfit,
        features.sources,
        features.familiarity,
        1,
    )
    evidence = sum(map(np.multiply, weights, terms))
    return ramp(evidence, -1, 1) * ramp(features.height, *_STANDING_OUT)
