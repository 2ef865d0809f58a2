"""Measure each channel's mean spectrum, and the background under it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.traces import Traces
from .._core.types import Array
from ..time_frequency._background import (
    Background,
    average_spectrum,
    fit_background,
    frame_freqs,
    frame_length,
)
from ._windows import Windows

# Frames are averaged in groups of at least this many, which bounds the memory.
_GROUP = 50


class Spectra(NamedTuple):
    """Densities as (channels, freqs), in arrays alone so that they can be saved."""

    freqs: Array
    power: Array
    n_frames: Array
    aperiodic: Array
    passband: Array

    @property
    def known(self) -> Array:
        """Whether each channel has a background."""
        return np.isfinite(self.passband[:, 0])

    def background(self, sfreq: float) -> Background:
        """Return the aperiodic part as a function of frequency."""
        return Background(sfreq, self.freqs, self.aperiodic, self.passband)


def measure_spectra(traces: Traces, seconds: float) -> Spectra:
    """Pool all epochs and good spans, in frames of ``seconds`` if they allow it."""
    sfreq, n_channels = traces.sfreq, traces.info["nchan"]
    spans = [stop - start for start, stop in traces.spans]
    length = frame_length(sfreq, spans * (traces.n_epochs or 1), seconds)
    freqs = frame_freqs(length, sfreq)
    sums, counts = np.zeros((n_channels, len(freqs))), np.zeros(n_channels, int)

    def add(channel: int, frames: Array) -> None:
        power, count = average_spectrum(frames, sfreq)
        if count:
            sums[channel] += count * power
            counts[channel] += count

    if length <= traces.n_times:
        waiting = [np.empty((0, length))] * n_channels
        for block in Windows(traces, length / sfreq, length // 2 / sfreq).blocks():
            view = sliding_window_view(block.signal, length)
            for channel, earlier in enumerate(waiting):
                frames = np.vstack(
                    [earlier, view[block.starts[block.channels == channel]]]
                )
                while len(frames) >= 2 * _GROUP:
                    add(channel, frames[:_GROUP])
                    frames = frames[_GROUP:]
                waiting[channel] = frames
        for channel, frames in enumerate(waiting):
            add(channel, frames)
    power = sums / np.where(counts, counts, np.nan)[:, None]
    background = fit_background(freqs, power, counts, sfreq)
    return Spectra(freqs, power, counts, background.power, background.passband)
