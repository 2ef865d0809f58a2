"""Never worse, in a stream: the rise limit, by the last moments.

What has left cannot be taken back. So the correction is held back from where it was
when the open samples began, and what was withheld is given up only slowly.
"""

import numpy as np

from ..._core.types import Array
from .._causal import History, Pace
from .._rise_limit import _LARGEST_RISE, RiseLimit

_SECONDS = 0.4  # over which sizes are measured; their mean stands for the slow part
_RELEASE_SECONDS = 0.5


class LiveLimit:
    """Holds a correction back where it would make a channel larger."""

    def __init__(self, limit: RiseLimit, pace: Pace) -> None:
        self._limit, self._hop, length = limit, pace.hop, pace.samples(_SECONDS)
        self._data, self._corrections = History(length, pace), History(length, pace)
        self._withheld = np.zeros((len(limit.usual), 1))
        self._fading = np.exp(
            -np.arange(1, pace.span + 1) / pace.samples(_RELEASE_SECONDS)
        )

    def apply(self, data: Array, correction: Array) -> Array:
        """Return the correction of the open samples, as far as it may go."""
        span, allowed = data.shape[1], correction - self._withheld * self._fading
        x, past = self._data.add(data), self._corrections.add(allowed)
        if not allowed.any():
            return allowed
        xx = _variances(x)
        most = np.maximum(_LARGEST_RISE**2 * xx, self._limit.usual)
        if (over := _variances(x - past) > most).any():
            change = past[over] - past[over, -span - 1, None]
            change[:, :-span] = 0
            held = x[over] - past[over] + change
            hh, cc = _variances(held), _variances(change) + 1e-200
            hc = (hh + cc - _variances(held - change)) / 2
            room = (hc**2 + cc * (most[over] - hh)).clip(0)
            gains = ((hc + np.sqrt(room)) / cc).clip(0, 1)
            allowed[over] -= (1 - gains[:, None]) * change[:, -span:]
            past[over, -span:] = allowed[over]
        withheld = correction - allowed
        self._withheld = withheld[:, self._hop - 1, None].copy()
        if (averaged := self._limit.averaged).any():  # the loudest make up for it
            shares = (xx[averaged] + 1e-100) / np.sum(xx[averaged] + 1e-100)
            allowed[averaged] += np.outer(shares, withheld[averaged].sum(axis=0))
        return allowed


def _variances(rows: Array) -> Array:
    rows = rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]
    return np.einsum("ct,ct->c", rows, rows) / rows.shape[1]
