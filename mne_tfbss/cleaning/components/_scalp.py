"""What a map looks like: the field of the eyes, of cortex, or of one electrode."""

from functools import cached_property

import mne
import numpy as np

from ..._core.channel_names import electrode_pair, is_bipolar
from ..._core.electrodes import electrode_positions, scalp_directions
from ..._core.head import dipole_fields, eye_distances, eye_fields
from ..._core.types import Array
from .._grading import log_ramp, ramp

SCALP_TYPES = ("eeg", "mag", "grad", "csd")
_BLINK = np.array([[0], [1.0], [0.5]])  # the axis of the eyes' field as the lids close
_BESIDE_AN_EYE = 0.8
_FRONTAL = 0.55  # how far forward F7 and Fz are, and no central or temporal electrode
_FEWEST_ELECTRODES = 6
_SHALLOW, _DEEP = 0.66, 0.5  # of the radius, for dipoles that stand for patches


class Scalp:
    """Where some channels lie, as far as their positions or names tell.

    Attributes
    ----------
    directions : ndarray, shape (channels, 3)
        Unit vectors to the EEG electrodes; NaN rows where there is none.
    placed : ndarray, shape (channels,)
        Marks the others.
    bipolar : bool
        Whether the channels are pairs, whose maps are no fields.
    """

    def __init__(self, info: mne.Info, picks: Array, fitted: mne.Info | None) -> None:
        positions = electrode_positions(info)[picks]
        if np.isnan(positions).all() and fitted is not None:
            positions = electrode_positions(fitted)
        self._names = [info["ch_names"][pick] for pick in picks]
        self.bipolar = is_bipolar(self._names)
        if self.bipolar:
            positions = np.full_like(positions, np.nan)
        self.directions = scalp_directions(positions)
        self.placed = np.isfinite(self.directions).all(axis=1)

    @property
    def has_fields(self) -> bool:
        """Whether enough electrodes are placed to judge the shape of a map."""
        return bool(self.placed.sum() >= _FEWEST_ELECTRODES)

    @cached_property
    def _sites(self) -> Array:
        """The directions; for a pair, that of the electrode farther forward."""
        if not self.bipolar:
            return self.directions
        pairs = [list(electrode_pair(name) or ()) for name in self._names]
        names = sorted({name for pair in pairs for name in pair})
        positions = electrode_positions(mne.create_info(names, 1.0, "eeg"))
        each = dict(zip(names, scalp_directions(positions), strict=True))
        ends = [[each[name] for name in pair] or [np.full(3, np.nan)] for pair in pairs]
        return np.array([max(both, key=lambda site: site[1]) for both in ends])

    @cached_property
    def near(self) -> Array:
        """Mark the channels at which the eyes would be largest."""
        distances = np.nan_to_num(eye_distances(self._sites), nan=np.inf)
        frontal = self._sites[:, 1] > _FRONTAL
        nearest = distances[frontal].min(initial=np.inf)
        return (distances <= _BESIDE_AN_EYE) | frontal & (distances <= nearest + 0.15)

    @cached_property
    def far(self) -> Array:
        """Mark the other channels whose place is known."""
        return np.isfinite(self._sites).all(axis=1) & ~self.near

    @cached_property
    def foreheads(self) -> Array:
        """Weights for its left and right, less the far electrodes; or zeros."""
        if not (self.near.any() and self.far.any()) or self.bipolar:
            return np.zeros((2, len(self.near)))
        forward = np.where(self.near, self.directions @ (0, 1, -0.5), -np.inf)
        above = forward >= forward.max() - 0.15
        sides = above & (np.outer([-1, 1], self.directions[:, 0]) > -0.05)
        sides[~sides.any(axis=1)] = above
        return sides / sides.sum(axis=1, keepdims=True) - self.far / self.far.sum()

    @cached_property
    def sideways(self) -> Array:
        """Weights for the field of eyes that turn to the right."""
        weights, field = np.zeros(len(self.directions)), self._eye_fields[:, 0]
        weights[self.placed] = field / (field @ field)
        return weights

    @cached_property
    def _eye_fields(self) -> Array:
        fields = eye_fields(self.directions[self.placed])
        return fields - fields.mean(axis=0)

    def fades_like_eyes(self, maps: Array, noise: float = 0.0) -> Array:
        """Score whether each map falls off from the forehead as fast as a blink's.

        The eyes lie outside the skull, which spreads the field of frontal cortex.
        ``noise`` is the deviation that the brain adds to each electrode.
        """
        above = self.foreheads.max(axis=0) > 0
        if not above.any():
            return self.near_eyes(maps)

        def spread(fields: Array, noise: float) -> Array:
            far = fields[self.far] - np.median(fields[self.far], axis=0)
            front = fields[above].mean(axis=0) - np.median(fields[self.far], axis=0)
            return np.sqrt((np.mean(far**2, axis=0) - noise**2).clip(0)) / (
                np.abs(front) + 1e-30
            )

        blink = np.zeros((len(maps), 1))
        blink[self.placed] = self._eye_fields @ _BLINK
        excess = spread(maps, noise) - spread(blink, 0)
        return np.minimum(ramp(excess, 0.26, 0.14), self.near_eyes(maps))

    def near_eyes(self, maps: Array) -> Array:
        """Score whether each map peaks among the channels nearest to the eyes."""
        if not (self.near.any() and self.far.any()):
            return np.full(maps.shape[1], float(not self.far.any()))
        near, far = (np.abs(maps[rows]).max(axis=0) for rows in (self.near, self.far))
        return log_ramp(near / (far + 1e-30), 0.8, 1.4)

    def ocular_shares(self, maps: Array) -> tuple[Array, Array]:
        """Return the shares that both eyes explain, and their sideways turn alone."""
        basis = np.linalg.qr(self._eye_fields)[0]
        shares = (basis.T @ _unit(maps[self.placed])) ** 2
        return shares.sum(axis=0), shares[0]

    def cortical_shares(self, maps: Array) -> Array:
        """Return the share of each map that one patch of cortex explains."""
        fields = np.hstack([self._fields(_SHALLOW), self.cortical_fields])
        return ((fields.T @ _unit(maps[self.placed])) ** 2).max(axis=0)

    @cached_property
    def cortical_fields(self) -> Array:
        """The unit maps of patches of cortex, as (placed electrodes, patches)."""
        return self._fields(_DEEP)

    def _fields(self, radius: float) -> Array:
        directions = self.directions[self.placed]
        index = np.arange(400) + 0.5
        height, angle = 1 - index / 300, np.pi * (1 + 5**0.5) * index
        ring = np.sqrt(1 - height**2)
        sites = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
        sites = np.vstack([sites, directions])
        fields = dipole_fields(directions, radius * sites)
        return _unit(np.einsum("pex,px->ep", fields, sites))


def _unit(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    return centred / (np.linalg.norm(centred, axis=0) + 1e-30)
