"""Continue a signal past its ends, so that a distribution does not fade there.

Zeros halve the power at an end, a mirror breaks a rhythm's phase, and a plain
prediction dies away. So the prediction is kept alive by the signal's own innovations.
"""

from functools import lru_cache

import numpy as np
from scipy.signal import lfilter, lfiltic

from .types import Array
from .windows import quantile

_FITTED = 512  # samples at each end that the predictor is fitted to
_MOST_ORDER, _SAMPLES_PER_ORDER = 24, 4
_LOUDEST = 5.0  # times the median innovation: a spike is not repeated outside
_EXPLAINED = 1e-10  # of the power, below which what is left is rounding


def continue_signal(signal: Array, n_before: int, n_after: int) -> Array:
    """Add samples like its own before and after a finite signal."""
    before = _after(signal[::-1][-_FITTED:], n_before)
    return np.concatenate([before[::-1], signal, _after(signal[-_FITTED:], n_after)])


def _after(signal: Array, count: int) -> Array:
    if not count or not np.ptp(signal):
        return np.full(count, signal[0])
    mean = signal.mean()
    predictor, errors = _burg(signal - mean)
    limit = _LOUDEST * quantile(np.abs(errors))
    # The latest come first, so that loudness is continuous too. Their signs are
    # scrambled, or an echo would make cross-terms with the signal.
    innovations = np.resize(errors[::-1].clip(-limit, limit), count) * _signs(count)
    state = lfiltic([1.0], predictor, signal[: -len(predictor) : -1] - mean)
    if not len(state):
        return mean + innovations
    return mean + lfilter([1.0], predictor, innovations, zi=state)[0]


def _burg(signal: Array) -> tuple[Array, Array]:
    """Return a stable predictor under which a tone does not decay, and its errors."""
    predictor, ahead, behind = np.ones(1), signal, signal
    for _ in range(min(_MOST_ORDER, len(signal) // _SAMPLES_PER_ORDER)):
        later, earlier = ahead[1:], behind[:-1]
        power = later @ later + earlier @ earlier
        if power <= _EXPLAINED * (signal @ signal):
            break
        reflection = -2 * (later @ earlier) / power
        ahead, behind = later + reflection * earlier, earlier + reflection * later
        predictor = np.append(predictor, 0)
        predictor = predictor + reflection * predictor[::-1]
    return predictor, ahead


@lru_cache(8)
def _signs(count: int) -> Array:
    return np.random.default_rng(0).choice([-1.0, 1.0], count)
