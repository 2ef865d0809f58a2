"""Cut a recording into sections of minutes, each with a background of its own.

A night's stages differ too much to share one, and a section bounds the memory.
"""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import binary_opening

from .._core.spans import true_runs
from .._core.traces import Traces
from .._core.types import Array, Span
from ..time_frequency._background import Background, estimate_background

# Seconds of good data: enough for a background, and shorter than a stage of sleep.
SECTION_SECONDS = 240.0
_DROPOUT_SECONDS = 0.25  # for which no channel of a live amplifier stays constant
_FEWEST_SAMPLES = 16
_READ_VALUES = 2**20  # at the recording's own rate


class Piece(NamedTuple):
    """Unbroken, finite samples, which run a margin past their own where they can."""

    data: Array  # (channels, samples)
    first: int  # the index of the first sample in the traces
    own: Span


class Section(NamedTuple):
    """Pieces of the channels whose background can be judged."""

    channels: Array  # indices into the traces' channels
    pieces: list[Piece]
    background: Background

    def whiten(self, piece: Piece) -> Array:
        """Return a piece in which the background is white noise of unit variance."""
        n_times = piece.data.shape[1]
        extra = fft.next_fast_len(n_times - 1, real=True) + 1 - n_times
        padded = np.pad(piece.data, ((0, 0), (0, extra)), "reflect", reflect_type="odd")
        return self.background.whiten(padded)[:, :n_times]


class Sections:
    """The good spans of a Raw's traces, in sections of about equal length."""

    def __init__(self, traces: Traces, margin: float) -> None:
        self._traces, self._margin = traces, math.ceil(margin * traces.sfreq)
        total = sum(stop - start for start, stop in traces.spans)
        size = total / max(1, round(total / (SECTION_SECONDS * traces.sfreq)))
        parts, done = [], 0
        for span in traces.spans:
            count = max(1, round((span[1] - span[0]) / size))
            for own in pairwise(np.linspace(*span, count + 1, dtype=int).tolist()):
                parts.append((int((done + (own[1] - own[0]) / 2) / size), span, own))
                done += own[1] - own[0]
        self._parts = [list(group) for _, group in groupby(parts, lambda part: part[0])]

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[list[Piece]]:
        """Yield each section's samples as they are, gaps and all."""
        for parts in self._parts:
            yield [self._read(span, own) for _, span, own in parts]

    def _read(self, span: Span, own: Span) -> Piece:
        traces = self._traces
        first = max(span[0], own[0] - self._margin)
        last = min(span[1], own[1] + self._margin)
        slowdown = traces.inst.info["sfreq"] / traces.sfreq
        step = math.ceil(_READ_VALUES / (traces.info["nchan"] * slowdown))
        reads = [traces.read(n, min(n + step, last)) for n in range(first, last, step)]
        return Piece(np.hstack(reads), first, own)


def prepare(pieces: list[Piece], sfreq: float, frame: float) -> Section | None:
    """Cut out the gaps, and estimate the background in frames of ``frame`` seconds."""
    missing = sum(np.sum(~np.isfinite(piece.data), axis=1) for piece in pieces)
    channels = np.flatnonzero(2 * missing < sum(each.data.shape[1] for each in pieces))
    pieces = [part for piece in pieces for part in _unbroken(piece, channels, sfreq)]
    if not pieces:
        return None
    background = estimate_background([piece.data for piece in pieces], sfreq, frame)
    if not (known := background.known).any():
        return None
    return Section(
        channels[known],
        [piece._replace(data=piece.data[known]) for piece in pieces],
        Background(
            sfreq, background.freqs, background.power[known], background.passband[known]
        ),
    )


def _unbroken(piece: Piece, channels: Array, sfreq: float) -> Iterator[Piece]:
    data = piece.data[channels]
    usable = np.asarray(np.isfinite(data).all(axis=0))
    still = np.r_[False, (data[:, 1:] == data[:, :-1]).all(axis=0)]
    if still.any():
        usable &= ~binary_opening(still, np.ones(math.ceil(_DROPOUT_SECONDS * sfreq)))
    for start, stop in true_runs(usable) if len(channels) else []:
        if stop - start >= _FEWEST_SAMPLES:
            yield Piece(data[:, start:stop], piece.first + start, piece.own)
