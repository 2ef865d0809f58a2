"""Interpolate an electrode of a stream from when it fails until it is back."""

import numpy as np

from ..._core.types import Array
from .._causal import Causal, History, Level, Pace
from .._rise_limit import Limited
from .._step import Correction
from ._dropouts import Dropouts, _failed, _repairs
from ._failures import WINDOW, Watch

_LEVEL_SECONDS = 8.0  # most of which precede a failure by the time that it is found


class LiveBadChannels(Causal):
    """A watch over each type of channel, and both ends of the bound step."""

    def __init__(
        self,
        dropouts: Dropouts,
        first: Correction | None,
        last: Correction | None,
        pace: Pace,
        *,
        searching: bool,
    ) -> None:
        self._watches = [
            _LiveWatch(watch, dropouts.absent, pace, searching)
            for watch in dropouts.watches
        ]
        # Both are linear, but for a limit that looks ahead.
        self._first, self._last = (
            end.action if isinstance(end, Limited) else end for end in (first, last)
        )

    def mend(self, data: Array, stop: int, lost: Array) -> Array:
        """Replace failed rows by what the others predict, and mark them."""
        failed = lost.copy()
        for watch in self._watches:
            own = data[watch.rows]
            failed[watch.rows] = watch.mend(own, stop, lost[watch.rows])
            data[watch.rows] = own
        return failed

    def correction(self, data: Array, stop: int) -> Array | None:
        """Return what bad channels have put into an average reference."""
        return self._first.correction(data, 0) if self._first else None

    def closing(self, data: Array) -> Array | None:
        """Interpolate the channels that are bad throughout."""
        return self._last.correction(data, 0) if self._last else None


class _LiveWatch:
    """Judges the last window at the end of every frame, as in a file."""

    def __init__(
        self, watch: Watch, absent: Array, pace: Pace, searching: bool
    ) -> None:
        self._searching = searching
        self._watch, self.rows = watch, watch.predictor.rows
        self._absent = np.isin(self.rows, absent)
        self._repairs = _repairs(watch, np.flatnonzero(self._absent))
        self._every = pace.every(watch.frame / pace.sfreq)
        self._recorded = History(WINDOW * watch.frame, pace)
        self._mended = History(watch.frame, pace)
        self._level, self._levels = Level(_LEVEL_SECONDS, pace), np.empty((0, 1))
        self._failed = self._out = np.zeros(len(self.rows), bool)
        self._errors = np.empty((0, len(self.rows)))

    def mend(self, data: Array, stop: int, lost: Array) -> Array:
        """Mend its rows in place, and mark those that have failed in this stream."""
        recorded = self._recorded.add(data)
        out = self._absent | (lost | self._failed) & self._repairs
        if out.any() and not out.all():
            self._stand_in(data, out)
            # What is lost needs no verdict, which would outlast the loss.
            recorded[lost, -data.shape[1] :] = data[lost]
        self._levels = self._level.follow(self._mended.add(data), stop)
        if self._searching and stop % self._every == 0 and stop >= recorded.shape[1]:
            self._failed = self._judge(recorded, lost)
        return (lost | self._failed) & ~self._absent

    def _stand_in(self, data: Array, out: Array) -> None:
        predictor = self._watch.predictor
        if not np.array_equal(out, self._out):
            targets = np.flatnonzero(out)
            self._out, self._errors = out, predictor.errors(targets, targets)
        levels = self._levels if self._levels.size else predictor.levels[:, None]
        data[out] -= self._errors @ (data - levels)
        if predictor.averaged and (out & ~self._absent).any():  # so it has leaked
            data -= data.mean(axis=0) - predictor.levels.mean()

    def _judge(self, recorded: Array, lost: Array) -> Array:
        data = np.zeros((self.rows[-1] + 1, recorded.shape[1]))
        data[self.rows] = recorded
        absent = np.flatnonzero(self._absent | lost)
        spectra = self._watch.spectra(data, absent)
        return _failed(self._watch, data, spectra, absent, 0)[0][:, -1] & ~lost
