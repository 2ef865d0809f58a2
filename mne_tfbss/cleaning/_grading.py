"""How a rule turns measurements into a confidence."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.types import Array


class Verdict(NamedTuple):
    """One line of evidence for one kind of artifact, over all components."""

    kind: str
    confidences: Array
    reason: Callable[[int], str]


def ramp(value: ArrayLike, doubtful: float, certain: float) -> Array:
    """Rise from 0 at ``doubtful`` to 1 at ``certain``; what is unknown gives 0."""
    rise = (np.asarray(value, float) - doubtful) / (certain - doubtful)
    return np.fmin(np.fmax(rise, 0), 1)


def log_ramp(value: ArrayLike, doubtful: float, certain: float) -> Array:
    """Rise like `ramp`, for a ratio."""
    return ramp(np.log(np.maximum(value, 1e-30)), np.log(doubtful), np.log(certain))


def all_of(*confidences: ArrayLike) -> Array:
    """Take the weakest link."""
    return reduce(np.minimum, confidences[1:], np.asarray(confidences[0]))


def any_of(*confidences: ArrayLike) -> Array:
    """Take the strongest sign."""
    return reduce(np.maximum, confidences[1:], np.asarray(confidences[0]))
