"""Decide, frame by frame, whether the slow waves in a component are its artifact.

A brain event leaks into every component whose map overlaps its own, and gives itself
away by showing in the kept components too. Under the forehead it can have the very
map of the eyes. There it is smooth or spiky, whereas the eyes move in jumps.
"""

from typing import TypedDict

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from .._core.types import Array
from ._evidence import Evidence
from ._frames import Frames, power_of
from ._masking import SLOW_BINS
from ._verdict import log_ramp, ramp

_EVENT_HOPS = 5  # on either side, which hold a K-complex
_THREE = np.array([0.25, 0.5, 0.25])
# An event that the forehead shows may be several times as large beside it.
_FRONT_WEIGHT = 16.0
GATE_HOPS = _EVENT_HOPS + 1  # on either side of a frame, on which its gate depends


class GateModel(TypedDict):
    """What gates need to know of every component."""

    quiet: Array  # (components,), the usual power below 5 Hz
    overlaps: Array  # (components, components), of each column's map with each row's
    fronts: Array  # (sites, components), the artifacts' parts in forehead and temples
    front_quiet: Array  # (2, sites), their usual power below 5 Hz and at 7-15 Hz
    front_overlaps: Array  # (components, sites)


def learn_gates(evidence: Evidence, slow_artifacts: list[int]) -> GateModel:
    """Measure all components, of which some are the eyes and loose electrodes."""
    frames, scales = evidence.frames.slow, evidence.deviations
    maps, slow = evidence.maps / scales, evidence.slow * scales[:, None]
    gram, energy = maps.T @ maps, maps**2
    sites = evidence.scalp.fronts
    fronts = sites @ maps * np.isin(np.arange(len(scales)), slow_artifacts)
    waves, edges = _band_powers(frames, np.vstack([fronts @ slow, slow]), 0)
    # A low quantile, as the eyes may move most of the time.
    usual = 2 * np.quantile([waves[: len(sites)], edges[: len(sites)]], 0.2, axis=2)
    at_sites = np.array([energy[site > 0].max(axis=0, initial=0) for site in sites])
    return GateModel(
        quiet=np.median(waves[len(sites) :], axis=1),
        overlaps=(gram / (gram.diagonal()[:, None] + 1e-300)) ** 2,
        fronts=fronts,
        front_quiet=usual + 1e-30,
        front_overlaps=(at_sites / (energy.max(axis=0) ** 2 + 1e-300)).T,
    )


def open_gates(
    model: GateModel, frames: Frames, slow: Array, offset: int, rows: Array, kept: Array
) -> Array:
    """Return (rows, frames): how far each one's slow waves may go, from 0 to 1.

    ``slow`` holds all components, decimated, and ``frames`` are for that rate.
    """
    fronts = model["fronts"] @ slow
    waves, edges = _band_powers(frames, np.vstack([fronts, slow]), offset)
    cortical = _cortical_power(
        fronts,
        waves[: len(fronts)],
        edges[: len(fronts)],
        model["front_quiet"],
        frames.centres(offset, slow.shape[1]),
    )
    waves = waves[len(fronts) :]
    excess = np.maximum(waves[kept] - 2 * model["quiet"][kept, None], 0)
    leaks = model["overlaps"][np.ix_(rows, kept)] @ excess
    leaks += _FRONT_WEIGHT * model["front_overlaps"][rows] @ cortical
    return log_ramp(maximum_filter1d(leaks, 3) / (waves[rows] + 1e-30), 1.5, 0.4)


def _band_powers(frames: Frames, slow: Array, offset: int) -> tuple[Array, Array]:
    """Return (rows, frames) below 5 Hz and at 7 to 15 Hz, of decimated rows."""
    power = power_of(frames.transform(slow, offset))
    bands = np.zeros((power.shape[2], 2), np.float32)
    bands[:SLOW_BINS, 0] = bands[SLOW_BINS + 1 : -1, 1] = 1
    waves, edges = convolve1d(np.moveaxis(power @ bands, 2, 0), _THREE)
    return waves, edges


def _cortical_power(
    fronts: Array, waves: Array, edges: Array, quiet: Array, centres: Array
) -> Array:
    """Return (sites, frames) of the slow power in events that no eye would make."""
    steepest, tallest = (
        maximum_filter1d(np.abs(x), 8 * _EVENT_HOPS + 1)[:, centres]
        for x in (convolve1d(fronts, [1.0, 0, -1]), fronts)
    )
    peak = maximum_filter1d(waves, 2 * _EVENT_HOPS + 1)
    smooth = ramp(steepest / (tallest + 1e-30), 1, 0.7)
    smooth *= log_ramp(peak / quiet[0, :, None], 3, 8)
    sharp = maximum_filter1d(edges, 3)
    spiky = log_ramp(sharp / (maximum_filter1d(waves, 3) + 1e-30), 0.05, 0.12)
    spiky *= log_ramp(sharp / quiet[1, :, None], 3, 6)
    return np.maximum(smooth, spiky) * waves
