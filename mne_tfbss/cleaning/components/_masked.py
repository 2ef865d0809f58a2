"""Find the artifacts in the labelled components of a block."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ..._core.types import Array
from ..._core.windows import power_of
from .._grading import log_ramp
from ._cells import DRIFT_HOPS, Cells
from ._linear import LinearModel
from ._masking import MASK_HOPS, SLOW_BINS, edge_spectrum, keep_artifacts
from ._stats import ComponentStats
from .emg._cortex import no_cortex_filters
from .eog._removal import EyeMovements, Glance

_STANDING_OUT = (3.0, 10.0)  # times the usual power, below which a wave is background
_THREE = np.array([0.25, 0.5, 0.25])


class MaskedComponents:
    """Components that lose only what stands out from the brain signal in them.

    ``kinds`` maps them to their labels, and ``others`` are removed in other ways.
    """

    def __init__(
        self,
        model: LinearModel,
        stats: ComponentStats,
        kinds: Mapping[int, str],
        others: Array,
        *,
        awake: bool,
    ) -> None:
        self._model, self._stats, self._grid = model, stats, Cells(stats.sfreq)
        rows, labels = np.array(list(kinds)), np.array(list(kinds.values()))
        self._rows, self.patterns = rows, model.patterns[:, rows] * stats.weights[rows]
        self._eyes = None
        if stats.eyes and np.isin(stats.eyes.components, rows).any():
            self._eyes = EyeMovements(stats.eyes, model, kinds, self._grid, awake=awake)

        cortex = stats.cortex_filters
        if awake or not cortex:
            cortex = no_cortex_filters(len(stats.quiet))
        mixtures = cortex["mixtures"][rows]
        self._unmixing, self._offset = (
            mixtures @ model.unmixing,
            mixtures @ model.offset,
        )
        noise = mixtures**2 @ stats.quiet - stats.quiet[rows]
        floors, quiet = stats.floors[rows] + noise, stats.quiet[rows] + noise

        self._wavy = np.isin(labels, ("ch_noise", "ecg"))
        self._kept = np.setdiff1d(np.arange(len(stats.quiet)), [*rows, *others])
        # Only a muscle's component loses steady power: elsewhere it may be the brain's.
        steady = np.isin(labels, ("muscle", "ch_noise"))[:, None]
        spared = cortex["spared"][rows, None] * quiet
        emg_floors = np.where(steady, np.maximum(floors, spared), 2 * quiet)
        self._floors, self._emg_floors, self._emg_spectra, self._edges = (
            np.ascontiguousarray(values, np.float32)
            for values in (
                floors,
                emg_floors,
                stats.emg_spectra[rows],
                edge_spectrum(self._grid.freqs),
            )
        )

    @property
    def margin(self) -> int:
        """The samples on either side on which the artifacts at one depend."""
        drift = DRIFT_HOPS * self._stats.drifts * self._grid.hop
        eyes = self._eyes.margin if self._eyes else 0
        return max(drift, eyes) + (MASK_HOPS + 3) * self._grid.hop

    def artifacts(self, data: Array, offset: int, seen: Glance | None = None) -> Array:
        """Return the rows that `patterns` spreads over the channels."""
        grid, stats = self._grid, self._stats
        sources = self._unmixing @ data - self._offset
        sources = grid.split(sources, offset, drifts=stats.drifts)[0]
        found = np.zeros(sources.shape, np.float32)
        if self._eyes:
            at = np.searchsorted(self._rows, self._eyes.components)
            found[at] = self._eyes.courses(data, offset, seen)
            sources[at] -= found[at]
        _clip_ends(sources, grid.hop)
        spectra = grid.frames.transform(sources, offset)
        gates = np.zeros(spectra.shape[:2], np.float32)
        if self._wavy.any():
            gates[self._wavy] = self._own_waves(spectra[self._wavy], data, offset)
        self.mask(spectra, gates)
        return found + grid.frames.invert(spectra, offset, data.shape[1])

    def mask(self, spectra: Array, gates: Array) -> None:
        """Scale (rows, frames, bins) down to their artifacts, in place."""
        keep_artifacts(
            spectra,
            self._floors,
            gates,
            self._edges,
            self._emg_spectra,
            self._emg_floors,
            self._stats.emg_bins,
            self._stats.line_bins,
        )

    def _own_waves(self, spectra: Array, data: Array, offset: int) -> Array:
        """Return (rows, frames): how far slow waves are a loose electrode's own.

        A brain event that leaks into its component shows in the kept ones too.
        """
        grid, stats, kept = self._grid, self._stats, self._kept
        slow = self._model.sources(grid.decimate(data, offset), kept)
        slow = grid.slow.split(slow, offset // grid.cell, drifts=stats.drifts)[0]
        others = grid.cell * grid.slow.frames.transform(slow, offset // grid.cell)
        return self.gates(spectra, others)

    def gates(self, spectra: Array, others: Array) -> Array:
        """Do that from the spectra of those components, and of the kept ones."""
        stats, kept, rows = self._stats, self._kept, self._rows[self._wavy]
        own, others = (
            convolve1d(power_of(each[..., :SLOW_BINS]).sum(axis=2), _THREE)
            for each in (spectra, others)
        )
        excess = others - 2 * stats.quiet[kept, :SLOW_BINS].sum(axis=1, keepdims=True)
        leaks = maximum_filter1d(stats.overlaps[rows][:, kept] @ excess.clip(0), 3)
        usual = stats.floors[rows, :SLOW_BINS].sum(axis=1, keepdims=True)
        gates = log_ramp(leaks / (own + 1e-30), 1.5, 0.4)
        gates *= log_ramp(maximum_filter1d(own, 3) / usual, *_STANDING_OUT)
        return convolve1d(gates, _THREE)


def _clip_ends(sources: Array, reach: int) -> None:
    """Hide a glitch in the first or last sample, which mirrored looks like EMG."""
    for ends in (sources, sources[:, ::-1]):
        if (beside := ends[:, 1 : 1 + reach]).size:
            ends[:, 0] = ends[:, 0].clip(beside.min(axis=1), beside.max(axis=1))
