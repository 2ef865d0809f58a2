"""Decide, frame by frame, whether the slow waves in a component are its artifact.

A brain event leaks into every component whose map overlaps its own, and gives itself
away by showing in the kept components too. Under the forehead it can have the very
map of the eyes. There it is smooth or spiky, whereas the eyes move in jumps.
And a wave that barely stands out is left, since nothing tells whose it is.
"""

from typing import TypedDict

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ...._core.types import Array
from ...._core.windows import power_of
from ..._grading import log_ramp, ramp
from .._cells import Cells
from .._features import Features
from .._masking import SLOW_BINS

_EVENT_HOPS = 5  # on either side, which hold a K-complex
_THREE = np.array([0.25, 0.5, 0.25])
# An event that the forehead shows may be several times as large beside it.
_FRONT_WEIGHT = 16.0
_LARGEST = 400e-6  # V; a K-complex reaches about half of this at the forehead
_STANDING_OUT = (3.0, 10.0)  # times the usual power, below which a wave is background
_UPHEAVAL = (100.0, 25.0)  # times the usual power, in most components
GATE_HOPS = _EVENT_HOPS + 2  # on either side of a frame, on which its gate depends


class GateModel(TypedDict):
    """What gates need to know of every component."""

    quiet: Array  # (components,), the usual power below 5 Hz
    overlaps: Array  # (components, components), of each column's map with each row's
    fronts: Array  # (sites, components), the gated ones' parts in forehead, temples
    front_quiet: Array  # (2, sites), their usual power below 5 Hz and at 7-15 Hz
    largest: float  # in those, above which no smooth wave is the brain's
    front_overlaps: Array  # (components, sites)


def learn_gates(features: Features, gated: list[int], sign: float) -> GateModel:
    """Measure all components, given the gated among them and the sign of a blink."""
    grid, scales = features.grid.slow, features.deviations
    maps, slow = features.maps / scales, features.slow * scales[:, None]
    gram, energy = maps.T @ maps, maps**2
    sites = features.scalp.fronts
    # Not the eyes alone: an event under Fp1 may be split with a "loose electrode".
    fronts = sign * sites @ maps * np.isin(np.arange(len(scales)), gated)
    waves, edges = _band_powers(grid, np.vstack([fronts @ slow, slow]), 0)
    # A low quantile, as the eyes may move most of the time.
    usual = 2 * np.quantile([waves[: len(sites)], edges[: len(sites)]], 0.2, axis=2)
    at_sites = np.array([energy[site > 0].max(axis=0, initial=0) for site in sites])
    return GateModel(
        quiet=np.median(waves[len(sites) :], axis=1),
        overlaps=(gram / (gram.diagonal()[:, None] + 1e-300)) ** 2,
        fronts=fronts,
        front_quiet=usual + 1e-30,
        largest=_LARGEST / features.eeg_unit,
        front_overlaps=(at_sites / (energy.max(axis=0) ** 2 + 1e-300)).T,
    )


def open_gates(
    model: GateModel,
    grid: Cells,
    slow: Array,
    offset: int,
    rows: Array,
    kept: Array,
    backgrounds: Array,
) -> Array:
    """Return (rows, grid): how far each one's slow waves may go, from 0 to 1.

    ``slow`` holds all components, decimated, and ``grid`` is for that rate.
    ``kept`` is (rows, components), and marks those that may speak for the brain.
    ``backgrounds`` is the brain's usual power below 5 Hz in each row, at that rate.
    """
    fronts = model["fronts"] @ slow
    count, centres = len(fronts), grid.centres(offset, slow.shape[1])
    waves, edges = _band_powers(grid, np.vstack([fronts, slow]), offset)
    cortical = _cortical_power(model, fronts, waves[:count], edges[:count], centres)
    waves = waves[count:]
    excess = np.maximum(waves - 2 * model["quiet"][:, None], 0)
    leaks = (model["overlaps"][rows] * kept) @ excess
    leaks += _FRONT_WEIGHT * model["front_overlaps"][rows] @ cortical
    gates = log_ramp(maximum_filter1d(leaks, 3) / (waves[rows] + 1e-30), 1.5, 0.4)
    peaks = maximum_filter1d(waves[rows], 3)
    gates *= log_ramp(peaks / (backgrounds[:, None] + 1e-30), *_STANDING_OUT)
    # No component keeps its meaning while the whole cap is pulled.
    upheaval = np.median(waves / (model["quiet"][:, None] + 1e-30), axis=0)
    gates *= log_ramp(maximum_filter1d(upheaval, 2 * _EVENT_HOPS + 1), *_UPHEAVAL)
    return convolve1d(gates, _THREE)


def _band_powers(grid: Cells, slow: Array, offset: int) -> tuple[Array, Array]:
    """Return (rows, grid) below 5 Hz and at 7 to 15 Hz, of decimated rows."""
    power = power_of(grid.frames.transform(slow, offset))
    bands = np.zeros((power.shape[2], 2), np.float32)
    bands[:SLOW_BINS, 0] = bands[SLOW_BINS + 1 : -1, 1] = 1
    waves, edges = convolve1d(np.moveaxis(power @ bands, 2, 0), _THREE)
    return waves, edges


def _cortical_power(
    model: GateModel, fronts: Array, waves: Array, edges: Array, centres: Array
) -> Array:
    """Return (sites, grid) of the slow power in events that no eye would make."""
    quiet_waves, quiet_edges = model["front_quiet"][..., None]
    slopes = convolve1d(fronts, [1.0, 0, -1])
    steepest, tallest, deepest = maximum_filter1d(
        [np.abs(slopes), np.abs(fronts) + 1e-30, -fronts], 8 * _EVENT_HOPS + 1
    )[..., centres]
    smooth = (
        ramp(steepest / tallest, 1, 0.7)
        * ramp(deepest / tallest, 0.4, 0.65)  # a slow blink is smooth, but positive
        * ramp(tallest / model["largest"], 1, 0.7)
        * log_ramp(maximum_filter1d(waves, 2 * _EVENT_HOPS + 1) / quiet_waves, 3, 8)
    )
    sharp = maximum_filter1d(edges, 3)
    spiky = log_ramp(sharp / (maximum_filter1d(waves, 3) + 1e-30), 0.05, 0.12)
    spiky *= log_ramp(sharp / quiet_edges, 3, 6)
    return np.maximum(smooth, spiky) * waves
