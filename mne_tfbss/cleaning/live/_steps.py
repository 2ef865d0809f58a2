"""Take one person's channels through the steps, hop by hop."""

import numpy as np

from ..._core.types import Array
from .._causal import Causal, Pace
from .._decisions import Decisions
from .._step import Correction, Step
from .._stream import _Protecting
from ._limit import LiveLimit

_CROWD = 1 / 3  # of the channels: if as many are lost, the rest cannot stand in
_STATUS_SECONDS = 1.0  # over which what a step removes is averaged
_MISMATCH = 4.0  # times the calibration's background power, or as many times less
_MISMATCH_SECONDS = 10.0  # for which that must last


class LiveSteps:
    """The causal modes of some bound steps, and what they are doing."""

    def __init__(self, decisions: Decisions, pace: Pace) -> None:
        self._decisions, self._pace = decisions, pace
        channels = decisions.channels
        self.names: list[str] = channels.info["ch_names"]
        self.n_own = len(channels.cleaned)
        self._watched = np.isin(self.names, channels.cleaned)
        self._watched &= ~np.isin(self.names, channels.info["bads"])
        self._watched[decisions.bad_channels.dropouts.absent] = False
        self._screens = [mode for step, mode, _ in self._start() if step.screens]
        self._stages = self._start()
        self._arrived = self._unbroken = self._unlike = 0
        self.failed = np.zeros(len(self.names), bool)
        self.bad_samples = 0
        self.removed = {step.name: 0.0 for step, *_ in self._stages}  # mean squares

    @property
    def fits(self) -> bool:
        """Whether the stream has of late been like the calibration."""
        return self._unlike < _MISMATCH_SECONDS * self._pace.sfreq

    def restart(self) -> None:
        """Take the next hop for the first."""
        self._unbroken = 0

    def correction(self, recorded: Array, missing: Array) -> Array:
        """Return what to subtract from the open samples, after a new hop.

        ``missing`` marks the rows in which some of those only repeat an earlier one.
        """
        self._arrived += self._pace.hop
        lost = np.zeros(len(recorded), bool)
        for mode in self._screens:
            if (found := mode.lost(recorded, self._arrived)) is not None:
                lost |= found
        if self._crowded(lost):
            # No step sees a bad span, and what follows may have other levels.
            self._unbroken, self.failed = 0, lost & self._watched
            self.bad_samples += self._pace.hop
            self.removed = dict.fromkeys(self.removed, 0.0)
            self._compare(like=False)
            return np.zeros(recorded.shape)
        if not self._unbroken and self._arrived > self._pace.hop:
            self._stages = self._start()
        self._unbroken += self._pace.hop
        if not self._crowded(lost | missing):
            lost |= missing
        return recorded - self._clean(recorded.copy(), lost & self._watched)

    def _start(self) -> list[tuple[Step, Causal, Correction]]:
        stages: list[tuple[Step, Causal, Correction]] = []
        protected: list[tuple[Array, Array]] = []
        for step in self._decisions.steps.values():
            if (mode := step.live(self._pace)) is not None:
                action: Correction = mode
                for filters, maps in protected:
                    action = _Protecting(action, filters, maps)
                stages.append((step, mode, action))
            if step.protected is not None:
                protected.append(step.protected)
        self._limit = LiveLimit(self._decisions.limit, self._pace)
        return stages

    def _clean(self, data: Array, lost: Array) -> Array:
        stop, self.failed = self._unbroken, lost
        for _, mode, _ in self._stages:
            if (failed := mode.mend(data, stop, lost)) is not None:
                self.failed = failed
        # The steps that come and go are held back together.
        passing = np.zeros(data.shape)
        for step, _, action in self._stages:
            correction = action.correction(data, stop)
            self._note(step.name, correction)
            if correction is not None:
                correction[self.n_own :] = 0
                data = data - correction
                if step.limited and not step.steady:
                    passing += correction
        data = data + passing
        data -= self._limit.apply(data, passing)
        for _, mode, _ in self._stages[::-1]:
            if (correction := mode.closing(data)) is not None:
                data -= correction
        like = all(
            1 / _MISMATCH < mode.mismatch < _MISMATCH for _, mode, _ in self._stages
        )
        self._compare(like=like and not self._crowded(self.failed))
        return data

    def _crowded(self, rows: Array) -> bool:
        n_watched = int(np.count_nonzero(self._watched))
        enough = min(max(2, _CROWD * n_watched), max(n_watched, 1))
        return bool(np.count_nonzero(rows & self._watched) >= enough)

    def _note(self, name: str, correction: Array | None) -> None:
        size = 0.0
        if correction is not None:
            oldest = correction[: self.n_own, : self._pace.hop]
            size = float(np.vdot(oldest, oldest)) / oldest.size
        share = self._pace.hop / (_STATUS_SECONDS / 3 * self._pace.sfreq)
        self.removed[name] += min(share, 1) * (size - self.removed[name])

    def _compare(self, *, like: bool) -> None:
        most = 1.5 * _MISMATCH_SECONDS * self._pace.sfreq
        change = self._pace.hop * (-2 if like else 1)
        self._unlike = min(max(self._unlike + change, 0), round(most))
