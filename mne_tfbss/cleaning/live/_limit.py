"""Never worse, in a stream: the rise limit, by the last moments."""

import numpy as np

from ..._core.types import Array
from .._causal import History, Pace
from .._rise_limit import _LARGEST_RISE, RiseLimit

_SECONDS = 0.75


class LiveLimit:
    """Holds a correction back where it would make a channel larger."""

    def __init__(self, limit: RiseLimit, pace: Pace) -> None:
        self._limit, length = limit, max(pace.samples(_SECONDS), pace.span)
        self._data, self._corrections = History(length, pace), History(length, pace)
        # A level and a slope, which stand for what lies below 1 Hz.
        self._slow = np.linalg.qr(np.vander(np.arange(float(length)), 2))[0]

    def apply(self, data: Array, correction: Array) -> Array:
        """Return the correction of the open samples, as far as it may go."""
        x, c = self._data.add(data), self._corrections.add(correction)
        if not correction.any():
            return correction
        x, c = (each - each @ self._slow @ self._slow.T for each in (x, c))
        xx, xc, cc = (
            np.einsum("ct,ct->c", a, b) / x.shape[1]
            for a, b in ((x, x), (x, c), (c, c))
        )
        room = np.maximum(_LARGEST_RISE**2 * xx, self._limit.usual) - xx
        if not (over := cc - 2 * xc > room).any():
            return correction
        gains = (xc + np.sqrt(xc**2 + cc * room))[over] / cc[over]
        withheld = np.zeros(correction.shape)
        withheld[over] = (1 - gains[:, None]) * c[over, -data.shape[1] :]
        if (averaged := self._limit.averaged).any():  # the loudest make up for it
            shares = (xx[averaged] + 1e-100) / np.sum(xx[averaged] + 1e-100)
            withheld[averaged] -= np.outer(shares, withheld[averaged].sum(axis=0))
        return correction - withheld
