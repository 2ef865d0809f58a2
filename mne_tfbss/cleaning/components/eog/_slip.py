"""Follow the map of the blinks through a recording in which the cap slips.

The blinks show in which few directions that map moves. Each blink then tells by
itself how far along them it lies, so no block needs to know the time.
"""

from collections.abc import Iterable
from typing import TypedDict

import numpy as np
from scipy.ndimage import convolve1d
from scipy.signal.windows import hann

from ...._core.types import Array
from .._cells import Cells
from ._blink_model import BlinkModel, blink_courses, find_blink_pulses

_FLANK_SECONDS = 0.16
_WINDOW_SECONDS = 1.2  # on either side, over which a blink's map is measured
SLIP_SECONDS = _FLANK_SECONDS + _WINDOW_SECONDS + 0.2  # the margin that this adds
_WILDEST = 1.0  # the change of a map, against itself, at which it is no blink's
_GLITCH = 10.0  # times the median size
_PARTS = 16  # consecutive runs of blinks, whose maps are compared
_FEWEST_IN_PART = 4
_MOST_DIRECTIONS = 2
_SHUFFLES = 40
_BEYOND_CHANCE = 1.25  # times what the most uneven shuffle of the blinks shows
_LEAST_CHANGE = 0.05  # of the map, between two parts
_OVERSHOOT = 0.25  # of the range that the parts cover, on either side of it


class SlipModel(TypedDict):
    """The directions in which the map of the blinks changes over time."""

    patterns: Array  # (components, directions)
    weights: Array  # (directions, components), which measure a change along each
    doubts: Array  # (directions,), the energy of a blink whose map is half trusted
    limits: Array  # (2, directions), how far a map may lie along each


def learn_slip(
    pieces: Iterable[tuple[Array, Array]],
    grid: Cells,
    blinks: BlinkModel,
    maps: Array,
) -> tuple[BlinkModel, SlipModel | None]:
    """Return the blinks, and how their map changes: None if little or by chance.

    Each piece is the blinks' course and all components decimated, without drift.
    """
    errors, energies, covariance = _measure_blinks(pieces, grid, blinks)
    blink = np.linalg.norm(maps @ blinks["patterns"][:, -1])
    sound = np.linalg.norm(maps @ errors, axis=0) < _WILDEST * blink
    errors, energies = errors[:, sound], energies[sound]
    n_parts = min(len(energies) // _FEWEST_IN_PART, _PARTS)
    if n_parts < _PARTS // 2:
        return blinks, None
    bias = errors @ energies / energies.sum()
    loading = 0.02 * covariance.diagonal() + 1e-9 * covariance.trace()
    root = np.linalg.cholesky(covariance + np.diag(loading))
    white = np.linalg.solve(root, errors - bias[:, None])
    parts = np.eye(n_parts)[np.arange(len(energies)) * n_parts // len(energies)]
    axes = _changing_axes(white, parts)
    places = axes.T @ white
    means = places @ parts / parts.sum(axis=0)
    spans, patterns = np.ptp(means, axis=1), root @ axes
    if np.linalg.norm(maps @ patterns * spans) <= _LEAST_CHANGE * blink:
        return blinks, None

    scatter = np.mean((places - means @ parts.T) ** 2 * energies, axis=1)
    room = _OVERSHOOT * spans
    # The templates took the changes for noise, and were shrunk for it.
    centred = blinks["patterns"] + np.outer(
        bias, blinks["weights"] @ blinks["patterns"]
    )
    return {**blinks, "patterns": centred}, SlipModel(
        patterns=patterns,
        weights=np.linalg.solve(root.T, axes).T,
        doubts=scatter / (spans / 2) ** 2,
        limits=np.array([means.min(axis=1) - room, means.max(axis=1) + room]),
    )


def steadied(blinks: BlinkModel, slip: SlipModel, maps: Array) -> BlinkModel:
    """Let the blinks' course follow their size on the scalp, wherever the cap sits.

    The quietest course relies on details of the map, and can lose half of a blink when
    that moves.
    """
    patterns = np.column_stack([blinks["patterns"][:, -1], slip["patterns"]])
    filters = np.vstack([blinks["weights"], slip["weights"]])
    overlaps = (maps @ patterns[:, 0]) @ (maps @ patterns)
    mixture = np.linalg.solve((filters @ patterns).T, overlaps / overlaps[0])
    return {**blinks, "weights": mixture @ filters}


def slip_courses(
    model: SlipModel,
    blinks: BlinkModel,
    grid: Cells,
    slow: Array,
    courses: Array,
    offset: int,
) -> Array:
    """Return the rows that ``model["patterns"]`` spreads; zero away from blinks.

    ``slow`` holds the decimated components, and ``courses`` are `blink_courses`.
    """
    rest, wave = _contrasts(blinks, grid, slow, grid.decimate(courses, offset))
    sums = _nearby(np.vstack([model["weights"] @ rest, wave]) * wave, grid)
    places = sums[:-1] / (sums[-1] + model["doubts"][:, None])
    places = places.clip(*model["limits"][..., None]).repeat(grid.cell, axis=1)
    course = blinks["weights"] @ blinks["patterns"] @ courses
    places = places[:, offset % grid.cell :][:, : len(course)]
    return (places * course).astype(np.float32)


def _measure_blinks(
    pieces: Iterable[tuple[Array, Array]], grid: Cells, blinks: BlinkModel
) -> tuple[Array, Array, Array]:
    """Return each clear blink's error in its map and energy, and the covariance."""
    size, n_cells = len(blinks["weights"]), 0
    errors, energies = [np.empty((size, 0))], [np.empty(0)]
    products = np.zeros((size, size))
    half = round(2 * _FLANK_SECONDS * grid.slow.sfreq)
    for course, slow in pieces:
        pulses = find_blink_pulses(blinks, grid, slow)
        courses = blink_courses(blinks, grid, pulses, course, 0)
        rest, wave = _contrasts(blinks, grid, slow, grid.decimate(courses, 0))
        cells = pulses.cells[pulses.heights > 0.5, None] + np.arange(-half, half + 1)
        cells = cells.clip(0, len(wave) - 1)
        energies.append(np.sum(wave[cells] ** 2, axis=1) + 1e-30)
        errors.append(np.sum(rest[:, cells] * wave[cells], axis=2) / energies[-1])
        limits = _GLITCH * np.median(np.abs(rest), axis=1, keepdims=True)
        rest = rest.clip(-limits, limits)
        products += rest @ rest.T
        n_cells += rest.shape[1]
    return np.hstack(errors), np.hstack(energies), products / max(n_cells, 1)


def _changing_axes(changes: Array, parts: Array) -> Array:
    """Return the columns along which the parts differ more than shuffled ones do."""
    changes = changes - changes.mean(axis=1, keepdims=True)
    parts = parts / np.sqrt(parts.sum(axis=0))
    axes, strengths, _ = np.linalg.svd(changes @ parts, full_matrices=False)
    rng, kept = np.random.default_rng(0), 0
    for strength in strengths[:_MOST_DIRECTIONS]:
        rest = changes - axes[:, :kept] @ (axes[:, :kept].T @ changes)
        shuffled = [rest @ rng.permutation(parts) for _ in range(_SHUFFLES)]
        if strength <= _BEYOND_CHANCE * np.linalg.norm(shuffled, 2, (1, 2)).max():
            break
        kept += 1
    return axes[:, :kept]


def _contrasts(
    blinks: BlinkModel, grid: Cells, slow: Array, courses: Array
) -> tuple[Array, Array]:
    """Return what the usual blinks leave, and their course, without slow waves."""
    gap = np.zeros(round(_FLANK_SECONDS * grid.slow.sfreq) - 1)
    usual = blinks["patterns"] @ courses
    rows = np.vstack([slow - usual, blinks["weights"] @ usual])
    rows = convolve1d(rows, np.r_[-0.5, gap, 1, gap, -0.5])
    return rows[:-1], rows[-1]


def _nearby(rows: Array, grid: Cells) -> Array:
    return convolve1d(rows, hann(2 * round(_WINDOW_SECONDS * grid.slow.sfreq) + 1))
