"""Find the artifacts in the labelled components of a block."""

from collections.abc import Mapping

import numpy as np

from ..._core.types import Array
from ._cells import DRIFT_HOPS, Cells
from ._linear import LinearModel
from ._masking import MASK_HOPS, SLOW_BINS, edge_spectrum, keep_artifacts
from ._stats import ComponentStats
from .emg._cortex import no_cortex_filters
from .eog._blink_model import BLINK_SECONDS, blink_courses, find_blink_pulses
from .eog._gates import GATE_HOPS, open_gates
from .eog._slip import SLIP_SECONDS, slip_courses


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
    ) -> None:
        self._model, self._stats, self._grid = model, stats, Cells(stats.sfreq)
        rows, labels = np.array(list(kinds)), np.array(list(kinds.values()))
        blinks = stats.blinks
        self._blinks = blinks if blinks and blinks["leader"] in kinds else None
        self._rows, self.patterns = rows, model.patterns[:, rows]
        # The signals that are needed at the full rate, as mixtures of components.
        cortex_filters = stats.cortex_filters or no_cortex_filters(len(stats.quiet))
        self._mixtures = cortex_filters["mixtures"][rows]
        noise = self._mixtures**2 @ stats.quiet - stats.quiet[rows]
        floors, quiet = stats.floors[rows] + noise, stats.quiet[rows] + noise
        if self._blinks:
            self._mixtures = np.vstack([self._mixtures, self._blinks["weights"]])
            self._spread = np.hstack(
                [part["patterns"] for part in (self._blinks, stats.slip) if part]
            )
            blink_patterns = model.patterns @ self._spread
            self.patterns = np.hstack([self.patterns, blink_patterns])
        self._unmixing = self._mixtures @ model.unmixing

        wavy = ~np.isin(labels, ("muscle", "line_noise"))
        self._gated = wavy & ~np.isin(rows, stats.only_blinks)
        # A brain event may be shared out between the eyes and a "loose electrode".
        self._kept = np.ones((len(rows), len(stats.quiet)), bool)
        self._kept[:, others] = False
        self._kept[:, rows] = labels[:, None] != labels
        # What is steady in an eye's component is partly frontal brain, partly eyes that
        # seldom rest. In a loose electrode's it is noise.
        slow = floors[:, :SLOW_BINS].sum(axis=1) / self._grid.cell**2
        between = np.sqrt(slow * stats.gates["quiet"][rows])
        self._backgrounds = np.where(labels == "ch_noise", slow, between)
        # Only a muscle's component loses steady power: elsewhere it may be the brain's.
        steady = np.isin(labels, ("muscle", "ch_noise"))[:, None]
        spared = cortex_filters["spared"][rows, None] * quiet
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
        hop, sfreq = self._grid.hop, self._stats.sfreq
        drift = DRIFT_HOPS * hop if self._stats.drifts else 0
        blinks = round(BLINK_SECONDS * sfreq) if self._blinks else 0
        slip = round(SLIP_SECONDS * sfreq) if blinks and self._stats.slip else 0
        return max(drift, blinks) + slip + (MASK_HOPS + GATE_HOPS) * hop

    def artifacts(self, data: Array, offset: int) -> Array:
        """Return the rows that `patterns` spreads over the channels."""
        grid, stats, blinks = self._grid, self._stats, self._blinks
        cells = offset // grid.cell
        sources = self._unmixing @ data
        sources -= self._mixtures @ self._model.offset
        drifting = slow = self._model.sources(grid.decimate(data, offset))
        if stats.drifts:
            drift = grid.drift(slow, offset)
            slow = grid.slow.without(slow, drift, cells)
            sources = grid.without(sources, self._mixtures @ drift, offset)
        sources = sources.astype(np.float32, copy=False)
        courses = sources[:0]
        if blinks:
            pulses = find_blink_pulses(blinks, grid, drifting)
            courses = blink_courses(blinks, grid, pulses, sources[-1], offset)
            if stats.slip:
                slipped = slip_courses(stats.slip, blinks, grid, slow, courses, offset)
                courses = np.vstack([courses, slipped])
            sources = sources[:-1]
            sources -= (self._mixtures[:-1] @ self._spread).astype(np.float32) @ courses
            slow = slow - self._spread @ grid.decimate(courses, offset)

        _clip_ends(sources, grid.hop)
        spectra = grid.frames.transform(sources, offset)
        gates = np.zeros(spectra.shape[:2], np.float32)
        if self._gated.any():
            rows, kept = self._rows[self._gated], self._kept[self._gated]
            backgrounds = self._backgrounds[self._gated]
            gates[self._gated] = open_gates(
                stats.gates, grid.slow, slow, cells, rows, kept, backgrounds
            )
        keep_artifacts(
            spectra,
            self._floors,
            gates,
            self._edges,
            self._emg_spectra,
            self._emg_floors,
            stats.emg_bins,
            stats.line_bins,
        )
        return np.vstack([grid.frames.invert(spectra, offset, data.shape[1]), courses])


def _clip_ends(sources: Array, reach: int) -> None:
    """Hide a glitch in the first or last sample, which mirrored looks like EMG."""
    for ends in (sources, sources[:, ::-1]):
        if (beside := ends[:, 1 : 1 + reach]).size:
            ends[:, 0] = ends[:, 0].clip(beside.min(axis=1), beside.max(axis=1))
