"""Interpolate bad channels from their neighbours, by spherical splines."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
from numpy.polynomial.legendre import legval

from ..._core.channels import Layout
from ..._core.electrodes import electrode_positions, scalp_directions
from ..._core.types import Array
from .._step import Reach

_STIFFNESS = 2  # the order of the splines; the usual 4 overshoots on sparse caps
_SMOOTHING = 0.02  # of the kernel's peak, for the noise of single electrodes
_N_SOURCES = 32
_FEWEST_SOURCES = 6
_FARTHEST = np.cos(np.radians(55))  # at most so far to the second nearest source


def find_obstacles(info: mne.Info) -> dict[str, str]:
    """Say why some channels cannot be interpolated, however good the others are."""
    bipolar, obstacles = Layout.of(info).bipolar, {}
    placed = np.isfinite(electrode_positions(info)[:, 0])
    for row, kind in enumerate(info.get_channel_types()):
        name = info["ch_names"][row]
        if kind != "eeg":
            obstacles[name] = "only scalp EEG can be interpolated"
        elif bipolar:
            obstacles[name] = "the montage is bipolar"
        elif not placed[row]:
            obstacles[name] = "its position is unknown"
        elif placed.sum() <= _FEWEST_SOURCES:
            obstacles[name] = "too few good electrodes are near it"
    return obstacles


@dataclass(frozen=True)
class Interpolation:
    """Some rows, and the weights that give each from the good electrodes.

    ``left`` gives the reason for each channel that cannot be interpolated.
    """

    names: list[str]
    left: dict[str, str]
    targets: Array
    weights: Array  # (targets, channels)
    averaged: Array  # the rows that are to sum to zero, if any

    reach = Reach()

    @classmethod
    def learn(
        cls,
        info: mne.Info,
        names: list[str],
        averaged: Array,
        marked: Collection[str] = (),
    ) -> Self:
        """Prepare to interpolate some channels, from those that are not bad or named.

        ``averaged`` are the rows that sum to zero in the recording, if any do. It
        has ``marked`` some more as bad.
        """
        obstacles, every = find_obstacles(info), np.array(info["ch_names"])
        directions = scalp_directions(electrode_positions(info))
        placed = np.isfinite(directions[:, 0])
        bad = np.isin(every, [*names, *marked, *info["bads"]])
        sources = np.flatnonzero(placed & ~bad)
        left, targets, weights = {}, [], []
        for row in np.flatnonzero(np.isin(every, names)):
            closeness = directions[sources] @ directions[row]
            nearest = np.argsort(-closeness)[:_N_SOURCES]
            if every[row] in obstacles:
                left[str(every[row])] = obstacles[every[row]]
            elif len(sources) < _FEWEST_SOURCES or closeness[nearest[1]] < _FARTHEST:
                left[str(every[row])] = "too few good electrodes are near it"
            else:
                targets.append(row)
                weights.append(np.zeros(len(every)))
                weights[-1][sources[nearest]] = _spline_weights(
                    directions[sources[nearest]], directions[row]
                )
        return cls(
            every[targets].tolist(),
            left,
            np.array(targets, int),
            np.reshape(weights, (-1, len(every))),
            averaged[~np.isin(every[averaged], list(left))],
        )

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return how the bad rows differ from what their neighbours say."""
        if not (self.names or len(self.averaged)):
            return None
        correction = np.zeros(data.shape)
        correction[self.targets] = data[self.targets] - self.weights @ data
        if len(self.averaged):
            rows = np.isin(np.arange(len(data)), self.averaged) / len(self.averaged)
            correction[self.averaged] += rows @ data - rows @ correction
        return correction


@dataclass(frozen=True)
class Recentring:
    """Take out of an average reference what bad channels have put into it."""

    averaged: Array  # the rows that share the reference
    good: Array  # those of them that are to make it

    reach = Reach()

    @classmethod
    def of(cls, info: mne.Info, averaged: Array) -> Self:
        """Refer some rows to the mean of those that are not bad."""
        bad = np.isin(info["ch_names"], info["bads"])
        return cls(averaged, averaged[~bad[averaged]])

    def correction(self, data: Array, offset: int) -> Array:
        """Return the mean of the good rows, in all that share the reference."""
        correction = np.zeros(data.shape)
        correction[self.averaged] = data[self.good].mean(axis=0)
        return correction


def _spline_weights(sources: Array, target: Array) -> Array:
    """Solve equations 1 to 3 of Perrin et al. (1989) for weights that sum to one."""
    orders = np.arange(1, 31)
    series = np.r_[0, (2 * orders + 1) / (orders * (orders + 1.0)) ** _STIFFNESS]
    count = len(sources)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = legval(sources @ sources.T, series)
    system[:count, :count] += _SMOOTHING * series.sum() * np.eye(count)
    system[count, count] = 0
    return np.linalg.solve(system, np.r_[legval(sources @ target, series), 1])[:count]
