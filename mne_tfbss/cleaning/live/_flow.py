"""Turn chunks of any size into hops, and hand as many samples back, late."""

from collections.abc import Collection

import numpy as np

from ..._core.types import Array
from .._causal import Pace
from .._decisions import Decisions
from ._steps import LiveSteps

_LARGEST = 1e4  # V; beyond it lies no amplifier's rail, only a broken number


def is_number(volts: Array) -> Array:
    """Mark the values that an amplifier can have measured."""
    return np.abs(volts) < _LARGEST


class Flow:
    """One stream of some channels, of which ``marked`` ones stay as they are."""

    def __init__(
        self,
        people: list[Decisions],
        ch_names: list[str],
        marked: Collection[str],
        delay: int,
    ) -> None:
        self._pace = pace = Pace.of(people[0].channels.info["sfreq"], delay)
        self.people = [LiveSteps(person, pace) for person in people]
        known = {name for person in self.people for name in person.names}
        self.picks = np.flatnonzero([name in known for name in ch_names])
        # An auxiliary channel that the stream lacks reads as flat, from a last row.
        index = {ch_names[pick]: row for row, pick in enumerate(self.picks)}
        self._rows = [
            np.array([index.get(name, -1) for name in person.names])
            for person in self.people
        ]
        cleaned = {name for person in people for name in person.channels.cleaned}
        cleaned -= set(marked)
        self._changed = np.array([ch_names[pick] in cleaned for pick in self.picks])
        self.changed = self.picks[self._changed]
        self._delay, n_rows = delay, len(self.picks) + 1
        self._waiting = np.empty((len(self.picks), 0))
        self._ready: Array | None = None
        self._open = np.zeros((n_rows, pace.span))
        self._since = np.full(n_rows, np.inf)  # samples, since a row last lacked one
        # A decision counts more, the more it has seen of what follows the sample.
        self._trust = np.arange(pace.span, 0, -1.0)
        self._sums = np.zeros((n_rows, pace.span))
        self._weights = np.zeros(pace.span)
        self.n_samples = self.n_missing = 0

    def process(self, chunk: Array) -> Array:
        """Take a chunk of all channels, and return the changed ones."""
        n_samples, hop = chunk.shape[1], self._pace.hop
        if not n_samples:
            return np.empty((len(self.changed), 0))
        chunk = chunk[self.picks]
        if self._ready is None:  # before the first sample, all was level
            first = np.where(is_number(chunk[:, :1]), chunk[:, :1], 0.0)
            self._open[:-1] = first
            self._ready = first[self._changed].repeat(self._delay, axis=1)
        known = is_number(chunk[self._changed])
        self.n_missing += int(np.count_nonzero(~known.all(axis=0)))
        waiting, parts = np.hstack([self._waiting, chunk]), [self._ready]
        n_done = self.n_samples - self._waiting.shape[1]
        for start in range(0, waiting.shape[1] - hop + 1, hop):
            cleaned = self._hop(waiting[:, start : start + hop])
            early = self._pace.span - (n_done + start + hop)  # before the first sample
            parts.append(cleaned[:, max(early, 0) :])
        self.n_samples += n_samples
        self._waiting = waiting[:, waiting.shape[1] // hop * hop :].copy()
        ready = np.hstack(parts)
        self._ready = ready[:, n_samples:].copy()
        return ready[:, :n_samples]

    def _hop(self, new: Array) -> Array:
        """Return the samples that are open no longer."""
        hop, span = self._pace.hop, self._pace.span
        self._open = recorded = np.hstack([self._open[:, hop:], self._filled(new)])
        correction, missing = np.zeros(recorded.shape), self._since < span
        for person, rows in zip(self.people, self._rows, strict=True):
            own = person.correction(recorded[rows], missing[rows])
            correction[rows[: person.n_own]] = own[: person.n_own]
        for running in (self._sums, self._weights):
            running[..., :-hop], running[..., -hop:] = running[..., hop:], 0
        self._sums += self._trust * correction
        self._weights += self._trust
        cleaned = recorded[:-1, :hop] - self._sums[:-1, :hop] / self._weights[:hop]
        return cleaned[self._changed]

    def _filled(self, new: Array) -> Array:
        """Repeat each row's last number in place of what is none."""
        filled = np.vstack([new, np.zeros(new.shape[1])])
        self._since += new.shape[1]
        if not (known := is_number(filled)).all():
            self._since[~known.all(axis=1)] = 0
            at = np.maximum.accumulate(known * np.arange(1, new.shape[1] + 1), axis=1)
            filled = np.take_along_axis(np.c_[self._open[:, -1], filled], at, axis=1)
        return filled


class Delay:
    """Hands the last axis back some samples late, and until then its first value."""

    def __init__(self, n_samples: int) -> None:
        self._n_samples = n_samples
        self._held: Array | None = None

    def push(self, chunk: Array) -> Array:
        """Return a new array of the same shape."""
        if not chunk.shape[-1]:
            return chunk.copy()
        if self._held is None:
            self._held = chunk[..., :1].repeat(self._n_samples, axis=-1)
        joined = np.concatenate([self._held, chunk], axis=-1)
        self._held = joined[..., chunk.shape[-1] :].copy()
        return joined[..., : chunk.shape[-1]]
