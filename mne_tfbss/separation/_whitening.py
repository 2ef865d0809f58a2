"""Rank, principal components and whitening, in one pass over the segments."""

from collections.abc import Iterator
from dataclasses import dataclass

import mne
import numpy as np

from .._core.checks import TooLittleDataError, check_finite
from .._core.log import logger
from .._core.segments import Segments
from .._core.types import Array

# Samples beyond this many times a channel's usual swing are scaled down to it. That
# spares blinks and heartbeats, and keeps one spike from drowning the covariance.
_OUTLIER_LIMIT = 50.0
# Share of the largest eigenvalue below which a direction holds only rounding error.
_RANK_TOLERANCE = 1e-10
# A channel this much weaker than the others of its type is flat.
_FLAT_TOLERANCE = 1e-7
# What single precision leaves in a projected direction is far below this share.
_PROJECTED_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Whitening:
    """The PCA stage of an ICA, in the conventions of MNE's attributes."""

    pre_whitener: Array  # (n, 1) divisor, or (n, n) multiplier from a noise covariance
    mean: Array  # (n,), after pre-whitening
    components: Array  # (n, n), orthonormal rows
    variances: Array  # (n,), descending
    n_components: int
    projs: tuple[mne.Projection, ...] = ()  # those that the data have been through

    @property
    def scales(self) -> Array:
        """The standard deviation of each retained principal component."""
        return np.sqrt(self.variances[: self.n_components])

    def affine(self) -> tuple[Array, Array]:
        """Return ``(sphere, offset)`` such that ``sphere @ x - offset`` is white."""
        sphere = self.components[: self.n_components] / self.scales[:, None]
        return sphere @ _as_matrix(self.pre_whitener), (sphere @ self.mean)[:, None]


class WhiteData:
    """The segments of a recording, whitened as they are read."""

    def __init__(
        self, segments: Segments, whitening: Whitening, info: mne.Info
    ) -> None:
        self.segments = segments
        self.whitening = whitening
        self.info = info
        self.n_components = whitening.n_components
        self._sphere, self._offset = whitening.affine()

    def pieces(self, *, multiple: int = 1, overlap: int = 0) -> Iterator[Array]:
        """Yield (components, samples) arrays; see `Segments.pieces`."""
        for piece in self.segments.pieces(multiple=multiple, overlap=overlap):
            white = self._sphere @ piece
            white -= self._offset
            yield white

    def samples(self, most: int, dtype: type = np.float64) -> Array:
        """Return all the samples, or ``most`` of them spread over the recording."""
        total = self.segments.n_samples
        count = min(most, total)
        # One from each equal share, at a place that cannot lock onto a rhythm.
        edges = np.arange(count + 1) * total // count
        chosen = np.random.default_rng(0).integers(edges[:-1], edges[1:])
        samples: Array = np.empty((self.n_components, count), dtype)
        position = 0
        for piece in self.pieces():
            low, high = np.searchsorted(chosen, [position, position + piece.shape[1]])
            whole = high - low == piece.shape[1]
            samples[:, low:high] = (
                piece if whole else piece[:, chosen[low:high] - position]
            )
            position += piece.shape[1]
        return samples


def fit_whitening(
    segments: Segments,
    info: mne.Info,
    n_components: float | None,
    noise_cov: mne.Covariance | None = None,
) -> Whitening:
    """Find the rank of the data, and the principal components inside it."""
    _check_size(segments)
    mean, covariance = _moments(segments)
    types = np.array(info.get_channel_types())
    factor = _factorise(covariance, mean, types)
    span = np.column_stack([factor, mean])
    projs = tuple(p for p in info["projs"] if _is_projected(p, info.ch_names, span))
    if noise_cov is None:
        pre_whitener = np.ones((len(types), 1))
        for kind in set(types):
            variance = covariance.diagonal()[types == kind].mean()
            pre_whitener[types == kind] = np.sqrt(variance) or 1.0
    else:
        projected = info.copy()
        projected["projs"][:] = projs
        pre_whitener, _ = mne.cov.compute_whitener(
            noise_cov, projected, picks=info.ch_names
        )
    matrix = _as_matrix(pre_whitener)

    # The SVD of a factor keeps twice the digits of the covariance's eigenvalues.
    directions, deviations, _ = np.linalg.svd(matrix @ factor)
    if noise_cov is not None:  # whose projectors can lower the rank further
        deviations = deviations[deviations**2 > _RANK_TOLERANCE * deviations[:1] ** 2]
    rank = len(deviations)
    logger.info(f"    The {len(types)} channels have rank {rank}")
    components = directions.T * peak_signs(directions)[:, None]
    variances = np.pad(deviations**2, (0, len(types) - rank))
    count = _count_components(n_components, variances, rank)
    return Whitening(pre_whitener, matrix @ mean, components, variances, count, projs)


def peak_signs(columns: Array) -> Array:
    """Return the sign of each column's largest entry."""
    peaks = columns[np.abs(columns).argmax(axis=0), np.arange(columns.shape[1])]
    return np.where(peaks < 0, -1.0, 1.0)


def _is_projected(proj: mne.Projection, ch_names: list[str], span: Array) -> bool:
    """Tell whether the data, which mix the columns of ``span``, are projected.

    They are not if the projector is unapplied, or was applied with a channel that is
    now left out. Applying such a projector would delete signal.
    """
    columns = dict(zip(proj["data"]["col_names"], proj["data"]["data"].T, strict=True))
    absent = np.zeros(proj["data"]["nrow"])
    vectors = np.array([columns.get(name, absent) for name in ch_names]).T
    left = np.linalg.norm(vectors @ span)
    possible = np.linalg.norm(np.abs(vectors) @ np.abs(span))
    return bool(proj["active"] and left < _PROJECTED_TOLERANCE * possible)


def _as_matrix(pre_whitener: Array) -> Array:
    is_divisor = pre_whitener.shape[1] == 1
    return np.diag(1 / pre_whitener[:, 0]) if is_divisor else pre_whitener


def _check_size(segments: Segments) -> None:
    n_channels = len(segments.ch_names)
    if n_channels < 2:
        raise TooLittleDataError(
            "Separation needs at least two channels. Pick more of them."
        )
    if segments.n_samples <= n_channels:
        raise TooLittleDataError(
            f"Too little good data: {segments.n_samples} samples for {n_channels} "
            "channels, and a fit needs many more samples than channels. Use a longer "
            "recording or fewer channels, and check the BAD annotations, start, stop, "
            "reject and flat."
        )


def _moments(segments: Segments) -> tuple[Array, Array]:
    """Return the mean and covariance, with outlying samples scaled down.

    Scaling a whole sample keeps it in the span of the data, so the rank is kept.
    """
    preview = segments.preview()
    check_finite(preview, segments.ch_names)
    low, centre, high = np.sort(preview)[
        :, (np.array([0.02, 0.5, 0.98]) * preview.shape[1]).astype(int)
    ].T
    limit = np.where(high > low, _OUTLIER_LIMIT * (high - low) / 4, np.inf)

    weight, total, scatter = 0.0, np.zeros(len(centre)), np.zeros((len(centre),) * 2)
    for piece in segments.pieces():
        piece -= centre[:, None]
        extremes = np.abs(np.stack([piece.min(axis=1), piece.max(axis=1)], axis=1))
        check_finite(extremes, segments.ch_names)
        gains = np.ones(piece.shape[1])
        if (loud := extremes.max(axis=1) > limit).any():
            gains /= np.maximum(1, (np.abs(piece[loud]).T / limit[loud]).max(axis=1))
            piece *= gains
        weight += float(gains @ gains)
        total += piece @ gains
        scatter += piece @ piece.T
    shift = total / weight
    return centre + shift, scatter / weight - np.outer(shift, shift)


def _factorise(covariance: Array, mean: Array, types: Array) -> Array:
    """Return F of shape (channels, rank), with ``F @ F.T`` the covariance.

    The rank comes from the correlations, so no channel's gain can decide it.
    """
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0))
    live = deviations > 1e-12 * np.abs(mean)
    for kind in set(types[live]):
        usual = np.median(deviations[live & (types == kind)])
        live &= (types != kind) | (deviations > _FLAT_TOLERANCE * usual)
    if not live.any():
        raise TooLittleDataError(
            "Every picked channel is flat. Pick channels that hold data."
        )
    scales = deviations[live]
    values, vectors = np.linalg.eigh(
        covariance[np.ix_(live, live)] / np.outer(scales, scales)
    )
    # A single-precision file rounds each sample in proportion to its offset.
    rounding = (np.finfo(np.float32).eps * mean[live] / scales) ** 2 @ vectors**2
    kept = values > np.maximum(_RANK_TOLERANCE * values[-1], np.minimum(rounding, 1e-6))
    factor = np.zeros((len(types), kept.sum()))
    factor[live] = scales[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return factor


def _count_components(wanted: float | None, variances: Array, rank: int) -> int:
    causes = (
        "An average reference, projectors, Maxwell filtering, and interpolated, flat "
        "or duplicated channels all lower the rank."
    )
    if rank < 2:
        raise TooLittleDataError(
            f"The data have rank {rank}, so there is nothing to separate. {causes} "
            "Pick more channels."
        )
    if wanted is None:
        return rank
    if wanted < 1:
        explained = np.cumsum(variances) / variances.sum()
        return int(np.clip(np.searchsorted(explained, wanted, "right") + 1, 2, rank))
    if wanted > rank:
        raise ValueError(
            f"n_components={wanted} exceeds the rank of the data, which is {rank}. "
            f"{causes} Pass at most {rank}, or None."
        )
    return int(wanted)
