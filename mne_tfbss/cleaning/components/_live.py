"""Subtract the excluded components from a stream."""

from dataclasses import replace

import numpy as np
from scipy.fft import irfft, rfft

from ..._core.types import Array
from .._causal import Causal, History, Level, Pace
from ._masked import MaskedComponents
from ._masking import SLOW_BINS
from ._subtraction import ComponentRemoval
from .ecg._removal import Heartbeats
from .eog._live import LiveEyes

_LEVEL_SECONDS = 3.0


class LiveComponents(Causal):
    """Each part of a removal, with the memory that it needs."""

    def __init__(self, removal: ComponentRemoval, pace: Pace) -> None:
        self._model, self._whole = removal.model, removal.whole
        self._parts = [
            _LiveBeats(part, pace)
            if isinstance(part, Heartbeats)
            else _LiveMasks(part, pace)
            for part in removal.parts
        ]
        patterns = [part.patterns for part in removal.parts]
        self._patterns = np.hstack([*patterns, self._model.patterns[:, self._whole]])

    def correction(self, data: Array, stop: int) -> Array:
        """Return the artifacts in the open samples."""
        courses = [part.artifacts(data, stop) for part in self._parts]
        courses.append(self._model.sources(data, self._whole))
        return self._patterns @ np.vstack(courses, dtype=float)


class _LiveBeats:
    """Finds the beats as at the end of a file."""

    def __init__(self, beats: Heartbeats, pace: Pace) -> None:
        self._lead, self._beats = beats.lead[None], replace(beats, lead=np.ones(1))
        self._history = History(beats.margin + pace.span, pace)

    def artifacts(self, data: Array, stop: int) -> Array:
        lead = self._history.add(self._lead @ data)
        return self._beats.artifacts(lead, 0)[:, -data.shape[1] :]


class _LiveMasks:
    """Masks one frame around the open samples, with the past mirrored beyond them."""

    def __init__(self, masked: MaskedComponents, pace: Pace) -> None:
        self._masked, frames = masked, masked._grid.frames
        self._eyes = masked._eyes and LiveEyes(masked._eyes, masked._stats.drifts, pace)
        first = -(pace.span + frames.length) // 2
        samples = first + np.arange(frames.length) + frames.hop * np.c_[-1:2]
        self._samples = np.minimum(samples, -1 - samples)
        self._open = slice(-pace.span - first, -first)
        self._history, self._kept = (
            History(frames.hop - first, pace) for _ in range(2)
        )
        self._level, self._kept_level = (Level(_LEVEL_SECONDS, pace) for _ in range(2))
        turns = np.outer(np.arange(frames.length), np.arange(SLOW_BINS)) / frames.length
        self._slow = (frames.window[:, None] * np.exp(2j * np.pi * turns)).view(float)

    def artifacts(self, data: Array, stop: int) -> Array:
        masked, window = self._masked, self._masked._grid.frames.window
        sources = masked._unmixing @ data - masked._offset
        found = np.zeros(sources.shape)
        if self._eyes and masked._eyes:
            at = np.searchsorted(masked._rows, masked._eyes.components)
            found[at] = self._eyes.courses(data, stop)
        past = self._history.add(sources - found)
        if masked._stats.drifts:
            past = past - self._level.follow(past, stop)
        spectra = rfft((past[:, self._samples] * window).astype(np.float32, order="C"))
        gates = np.zeros(spectra.shape[:2], np.float32)
        if masked._wavy.any():
            others = self._kept.add(masked._model.sources(data, masked._kept))
            if masked._stats.drifts:
                others = others - self._kept_level.follow(others, stop)
            slow = (others[:, self._samples] @ self._slow).view(complex)
            gates[masked._wavy] = masked.gates(spectra[masked._wavy], slow)
        masked.mask(spectra, gates)
        return found + irfft(spectra[:, 1])[:, self._open] / window[self._open]
