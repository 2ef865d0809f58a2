"""The signals that were analysed, from which all but the ridges is computed again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._core.parallel import map_threads
from .._core.spans import true_runs
from .._core.types import Array, Span
from ..time_frequency._adtfd import LO_KERNELS, Kernel
from ..time_frequency._stretches import WIDTH, Rows, Stretch, stretches
from ._windows import MIN_SAMPLES, WINDOW_WIDTH, Settings

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Signals:
    """Centred signals, and the way to their distribution.

    Attributes
    ----------
    rows : ndarray, shape (n_traces, n_times)
        A row for each trace, channels within epochs. Not differentiated.
    spans : list of tuple
        The samples between joins and bad spans.
    settings : Settings
        The options.
    lengths : ndarray, shape (n_traces, n_kernels) | None
        The window lengths that a search chose.
    """

    rows: Array
    spans: list[Span]
    settings: Settings
    lengths: Array | None = None

    def source(self) -> Rows:
        """Return the rows as a source of stretches, each row an epoch."""
        source = Rows(self.rows)
        source.spans = self.spans
        return source

    def only(self, trace: int) -> "Signals":
        """Select one trace."""
        lengths = None if self.lengths is None else self.lengths[[trace]]
        return replace(self, rows=self.rows[trace : trace + 1], lengths=lengths)

    def kernels(self, trace: int) -> tuple[Kernel, ...]:
        """Return the directional filters of a trace's distribution."""
        if self.lengths is None:
            return LO_KERNELS
        pairs = zip(LO_KERNELS, self.lengths[trace].tolist(), strict=True)
        return tuple(kernel._replace(length=length) for kernel, length in pairs)

    def runs(self, trace: int) -> list[Span]:
        """List the unbroken runs of a trace that are long enough to have ridges."""
        return [
            (start + first, start + last)
            for start, stop in self.spans
            for first, last in true_runs(np.isfinite(self.rows[trace, start:stop]))
            if last - first >= MIN_SAMPLES
        ]

    def map_stretches(
        self,
        function: Callable[[Stretch, Settings, tuple[Kernel, ...]], _Result],
        description: str,
        n_jobs: int | None,
    ) -> Iterator[_Result]:
        """Apply a function to each stretch of those runs, in order."""
        parts = stretches(
            self.source(),
            continued=True,
            differentiate=self.settings.differentiate,
            margin=WINDOW_WIDTH,
        )
        each = sum(math.ceil((stop - start) / WIDTH) for start, stop in self.spans)
        return map_threads(
            lambda part: function(part, self.settings, self.kernels(part.epoch)),
            (part for part in parts if part.last - part.first >= MIN_SAMPLES),
            total=len(self.rows) * each,
            description=description,
            n_jobs=n_jobs,
        )
