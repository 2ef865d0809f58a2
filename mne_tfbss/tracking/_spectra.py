"""Measure each channel's mean spectrum, and the background under it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.traces import Traces
from .._core.types import Array
from ..time_frequency._background import (
    Background,
    average_spectrum,
    calm_average,
    fit_background,
    frame_freqs,
    frame_length,
    frame_spectra,
)
from ._windows import Block, Windows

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
    length = _frame_length(traces, seconds)
    freqs = frame_freqs(length, sfreq)
    sums, counts = np.zeros((n_channels, len(freqs))), np.zeros(n_channels, int)

    def add(channel: int, frames: Array) -> None:
        power, count = average_spectrum(frames, sfreq)
        if count:
            sums[channel] += count * power
            counts[channel] += count

    if length <= traces.n_times:
        waiting = [np.empty((0, length))] * n_channels
        for block in _frames(traces, length):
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
    return _with_background(freqs, power, counts, sfreq)


def measure_epochs(traces: Traces, seconds: float) -> dict[str, Array]:
    """Keep each epoch's mean density apart, so that some can be pooled later."""
    length, shape = (
        _frame_length(traces, seconds),
        (traces.n_epochs or 1, traces.info["nchan"]),
    )
    sums = np.zeros((*shape, len(frame_freqs(length, traces.sfreq))))
    counts = np.zeros(shape, int)
    for block in _frames(traces, length) if length <= traces.n_times else []:
        frames = sliding_window_view(block.signal, length)[block.starts]
        power = frame_spectra(frames, traces.sfreq)
        usable = np.isfinite(power[:, 0])
        np.add.at(sums[block.epoch], block.channels[usable], power[usable])
        np.add.at(counts[block.epoch], block.channels[usable], 1)
    power = sums / np.where(counts, counts, np.nan)[..., None]
    return {"power": power, "n_frames": counts, "n_tracked": np.array(len(counts))}


def pool_epochs(epochs: dict[str, Array], freqs: Array, sfreq: float) -> Spectra:
    """Pool what is left of `measure_epochs` after a selection."""
    power, counts = [], []
    for own, n_frames in zip(
        epochs["power"].swapaxes(0, 1), epochs["n_frames"].T, strict=True
    ):
        mean, count = calm_average(np.repeat(own, n_frames, axis=0), freqs)
        power.append(mean)
        counts.append(count)
    return _with_background(freqs, np.array(power), np.array(counts), sfreq)


def _frame_length(traces: Traces, seconds: float) -> int:
    spans = [stop - start for start, stop in traces.spans]
    return frame_length(traces.sfreq, spans * (traces.n_epochs or 1), seconds)


def _frames(traces: Traces, length: int) -> Iterator[Block]:
    return Windows(traces, length / traces.sfreq, length // 2 / traces.sfreq).blocks()


def _with_background(
    freqs: Array, power: Array, counts: Array, sfreq: float
) -> Spectra:
    background = fit_background(freqs, power, counts, sfreq)
    return Spectra(freqs, power, counts, background.power, background.passband)
