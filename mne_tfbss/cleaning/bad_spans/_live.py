"""Tell at once which channels of a stream are stuck, or beyond all physiology."""

import numpy as np

from ..._core.types import Array
from .._causal import Causal, History, Pace

_SECONDS = 0.25  # a quiet signal repeats samples too, but not for so long


class LiveBadSpans(Causal):
    """The limits of some rows' peak-to-peak amplitudes."""

    def __init__(self, rows: Array, most_swing: Array, pace: Pace) -> None:
        self._rows, self._most_swing = rows, most_swing
        self._length = max(pace.samples(_SECONDS), pace.span + 1)
        self._history = History(self._length, pace)

    def lost(self, data: Array, stop: int) -> Array:
        """Mark a row from its jump to a rail until after its return."""
        swing = np.ptp(self._history.add(data[self._rows]), axis=1)
        lost = np.zeros(len(data), bool)
        lost[self._rows] = swing > self._most_swing
        lost[self._rows] |= (swing == 0) & (stop >= self._length)
        return lost
