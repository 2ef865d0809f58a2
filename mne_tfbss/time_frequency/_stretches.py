"""Cut traces into bounded stretches of analytic signal that never cross a gap."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve
from scipy.signal.windows import tukey

from .._core.continuation import continue_signal
from .._core.spans import true_runs
from .._core.types import Array, Span

# The farthest that any distribution looks from a column, in samples.
REACH = 640
# Runs of good samples up to this length get the Hilbert transform of the whole run.
# Longer ones get one filter of half this reach, which is the same everywhere.
WHOLE_RUN = 2**15
# The longest lag of the Wigner-Ville sum, which must not wrap round a short run.
_LEAST_PADDING = 128
# A continued run fades out over this many samples, beyond the reach.
_FADE = 128
_DRIFT_SAMPLES = 512  # the longest cycle that a continuation keeps: one bin
_READ_SAMPLES = 2**11
# Columns per stretch: enough to make margins cheap, few enough to share among cores.
WIDTH = 2048


class Source(Protocol):
    """The part of `Traces` that is needed here."""

    n_epochs: int | None
    spans: list[Span]

    def read(self, start: int, stop: int, *, epoch: int = 0) -> Array:
        """Return (channels, samples)."""


class Rows:
    """An array of shape (traces, samples) as a `Source`, each row an epoch."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows
        self.n_epochs: int | None = len(rows)
        self.spans = [(0, rows.shape[1])]

    def read(self, start: int, stop: int, *, epoch: int = 0) -> Array:
        """Return (1, samples)."""
        return self._rows[epoch : epoch + 1, start:stop].astype(float)


@dataclass(frozen=True)
class Stretch:
    """Part of one trace's run of good samples, with what surrounds it.

    Attributes
    ----------
    epoch, channel : int
        The trace.
    start, stop : int
        The columns that are this stretch's own. Stretches do not overlap.
    first, last : int
        The ends of the run, or points out of reach where it goes on further.
    analytic : ndarray of complex
        The analytic signal from sample ``origin`` on, divided by ``scale``.
    origin : int
        See ``analytic``.
    scale : float
        The largest magnitude; single precision could not hold teslas otherwise.
    continued : bool
        Whether the signal goes on past the run's ends, instead of being zero.
    """

    epoch: int
    channel: int
    start: int
    stop: int
    first: int
    last: int
    analytic: Array
    origin: int
    scale: float
    continued: bool

    def samples(self, start: int, stop: int) -> Array:
        """Return the scaled analytic signal, which may run past the run's ends."""
        return self.analytic[start - self.origin : stop - self.origin]

    def widen(self, start: int, stop: int, margin: int) -> Span:
        """Add a margin to both sides of some columns, as far as the signal goes."""
        if self.continued:
            return start - margin, stop + margin
        return max(start - margin, self.first), min(stop + margin, self.last)

    def columns(
        self, transform: "Transform", start: int, stop: int, step: int = 1
    ) -> Array:
        """Return columns of a distribution, in the squared units of the data."""
        image = transform(self, start, stop)[:, ::step]
        return np.multiply(image, self.scale**2, dtype=float)


# Gives columns [start, stop) of a distribution of the scaled signal.
Transform = Callable[[Stretch, int, int], Array]


def stretches(
    source: Source,
    *,
    continued: bool,
    differentiate: bool = False,
    width: int = WIDTH,
    margin: int = 0,
) -> Iterator[Stretch]:
    """Yield stretches of at most ``width`` columns that cover every good sample.

    Each can also give the columns up to ``margin`` beyond its own. Those of one
    trace come in order of time, but traces may alternate.
    """
    block = width * max(1, WHOLE_RUN // width)
    context = WHOLE_RUN + REACH + margin
    for epoch in range(source.n_epochs or 1):
        for first, last in source.spans:
            for start in range(first, last, block):
                low, high = (
                    max(first, start - context),
                    min(last, start + block + context),
                )
                for channel, trace in enumerate(_read(source, low, high, epoch)):
                    for run in true_runs(np.isfinite(trace)):
                        yield from _cut_run(
                            trace[slice(*run)],
                            (epoch, channel, low + run[0]),
                            (start, start + block),
                            continued,
                            differentiate,
                            width,
                            REACH + margin,
                        )


def _read(source: Source, start: int, stop: int, epoch: int) -> Array:
    """Read in pieces, as each may be many times longer before it is resampled."""
    return np.hstack(
        [
            source.read(first, min(first + _READ_SAMPLES, stop), epoch=epoch)
            for first in range(start, stop, _READ_SAMPLES)
        ]
    )


def _cut_run(
    run: Array,
    place: Sequence[int],
    block: Span,
    continued: bool,
    differentiate: bool,
    width: int,
    reach: int,
) -> Iterator[Stretch]:
    epoch, channel, first = place
    last = first + len(run)
    begin, end = max(first, block[0]), min(last, block[1])
    if begin >= end:
        return
    if continued:
        analytic = _continued_analytic(run, reach, differentiate)
    else:
        analytic = analytic_signal(difference(run) if differentiate else run, reach)
    for start in range(begin, end, width):
        stop = min(start + width, end)
        near = analytic[start - first : stop - first + 2 * reach]
        scale = float(np.abs(near).max()) or 1.0
        yield Stretch(
            epoch,
            channel,
            start,
            stop,
            first,
            last,
            near / scale,
            start - reach,
            scale,
            continued,
        )


def _continued_analytic(run: Array, reach: int, differentiate: bool) -> Array:
    """Return the analytic signal of a run and its continuation, as far as ``reach``."""
    # Always as far, so that the columns do not depend on the margin that was asked for.
    count = REACH + _FADE
    signal = continue_signal(run, count, count)
    for end in (signal, signal[::-1]):
        _stop_drift(end, count, min(len(run), _DRIFT_SAMPLES))
    if differentiate:
        signal = np.diff(signal, prepend=signal[0])
    signal *= tukey(len(signal), 2 * _FADE / len(signal))
    return analytic_signal(signal, reach)[count:-count]


def _stop_drift(signal: Array, count: int, length: int) -> None:
    """Fade from the last ``count`` samples what is slower than a cycle in ``length``.

    A drift that went on would grow until it hid everything else.
    """
    slow = signal[-count - length :] - signal[-count - length : -count].mean()
    for _ in range(3):
        slow = uniform_filter1d(slow, length // 5 * 2 + 1)
    signal[-count:] -= slow[-count:] * np.minimum(np.arange(count) / (length / 8), 1)


def difference(run: Array) -> Array:
    """Take first differences, from the mean so that an offset is not a spike."""
    shifted = run - run[0]  # keeps a constant run at exactly zero
    return np.diff(shifted, prepend=shifted[:WHOLE_RUN].mean())


def analytic_signal(run: Array, reach: int) -> Array:
    """Return the analytic signal of a run amid zeros, ``reach`` past both ends."""
    n_times = len(run)
    analytic = np.pad(run, reach).astype(complex)
    if n_times > WHOLE_RUN:
        analytic.imag = fftconvolve(analytic.real, _hilbert_filter(), mode="same")
    else:
        period = n_times + max(n_times, _LEAST_PADDING)
        # irfft ignores the imaginary parts that this gives to 0 Hz and Nyquist.
        quadrature = fft.irfft(-1j * fft.rfft(run, period), period)
        analytic.imag = quadrature[np.arange(-reach, n_times + reach) % period]
    return analytic


def _hilbert_filter() -> Array:
    lags = np.arange(-WHOLE_RUN // 2, WHOLE_RUN // 2 + 1)
    taps = np.zeros(len(lags))
    taps[1::2] = 2 / (np.pi * lags[1::2])
    return taps * tukey(len(lags), 0.5)
