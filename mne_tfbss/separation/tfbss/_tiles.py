"""Cut the time-frequency plane of whitened data into small tiles."""

from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np

from ..._core.checks import TooLittleDataError
from ..._core.types import Array
from ..._core.windows import usual_length
from ...time_frequency._mdct import mdct, mdct_basis
from .._whitening import WhiteData

TILE_SIZE = 8  # coefficients that share one variance
_PER_COMPONENT = 4  # the fewest coefficients in a band
_SILENCE = 1e-4  # of the energy of a band's loud tiles
_HOP_SECONDS = 0.25
_HIGHEST_FREQUENCY = 100.0  # Hz
_FLAT_WEIGHT_BELOW = 4.0  # Hz
_BRIEF_BANDWIDTH = 32.0  # Hz, which makes a tile 1/8 s long
_BRIEF_WEIGHT = 0.7


@dataclass(frozen=True)
class Tiles:
    """MDCT coefficients, grouped into tiles and the tiles into bands."""

    coefficients: Array  # (components, TILE_SIZE, tiles), float32
    edges: Array  # band b holds the tiles from edges[b] up to edges[b + 1]
    weights: Array  # of one coefficient of each band; all together sum to 1

    @property
    def flat(self) -> Array:
        """The coefficients as (components, coefficients), without a copy."""
        return self.coefficients.reshape(len(self.coefficients), -1)


def make_tiles(data: WhiteData) -> Tiles:
    """Transform the segments in one pass, keeping a bounded number of tiles."""
    sfreq, lengths = data.segments.sfreq, np.array(data.segments.lengths)
    hop = _choose_hop(sfreq, lengths)
    bin_width = sfreq / (2 * hop)
    n_frames = _count_frames(lengths, hop)
    # In a band with few coefficients, a component could cancel most of them by chance.
    fewest = max(_PER_COMPONENT * data.n_components, TILE_SIZE)
    bands = _choose_bands(data.info, hop, bin_width, -(-fewest // max(n_frames, 1)))
    available = np.array([n_frames * (hi - lo) // TILE_SIZE for lo, hi in bands], int)
    if available.sum() * TILE_SIZE < 2 * max(data.n_components, TILE_SIZE):
        raise TooLittleDataError(
            f"Too little good data: {lengths.sum() / sfreq:.3g} s in pieces of at most "
            f"{lengths.max() / sfreq:.3g} s cannot separate {data.n_components} "
            "components. Use more or longer segments, a wider filter band, or a "
            "smaller n_components."
        )
    # More tiles than this no longer improve the fit, and each costs in every iteration.
    counts = np.minimum(available, max(1024, 32 * data.n_components) // TILE_SIZE)
    frames, bins = _locate(bands, available, counts)
    coefficients, counts = _without_silence(_gather(data, hop, frames, bins), counts)

    # About the same weight for each octave.
    centres = np.mean(bands, axis=1) * bin_width
    shares = available / np.maximum(centres, _FLAT_WEIGHT_BELOW)
    weights = shares / shares.sum() / (counts * TILE_SIZE)
    return Tiles(coefficients, np.concatenate([[0], np.cumsum(counts)]), weights)


def with_brief_tiles(tiles: Tiles, data: WhiteData) -> Tiles:
    """Add one wide band whose tiles are as brief as a blink or a heartbeat.

    The narrow bands' tiles last up to two seconds, and average such events away.
    """
    hop = max(2, 2 * round(data.segments.sfreq / (4 * _BRIEF_BANDWIDTH)))
    lowest = min(int(data.info["highpass"] * 2 * hop / data.segments.sfreq), hop - 1)
    available = _count_frames(np.array(data.segments.lengths), hop) // TILE_SIZE
    if available * TILE_SIZE < max(_PER_COMPONENT * data.n_components, TILE_SIZE):
        return tiles
    count = min(available, max(8192, 128 * data.n_components) // TILE_SIZE)
    places = _locate([(lowest, lowest + 1)], np.array([available]), np.array([count]))
    brief, (count,) = _without_silence(_gather(data, hop, *places), np.array([count]))
    return Tiles(
        np.concatenate([brief, tiles.coefficients], axis=2),
        np.append(0, count + tiles.edges),
        np.append(
            _BRIEF_WEIGHT / (count * TILE_SIZE), (1 - _BRIEF_WEIGHT) * tiles.weights
        ),
    )


def _count_frames(lengths: Array, hop: int) -> int:
    return int(np.maximum(lengths // hop - 1, 0).sum())


def _choose_hop(sfreq: float, lengths: Array) -> int:
    """Shorten the hop until a typical segment holds three frames."""
    wanted = max(2 * round(_HOP_SECONDS * sfreq / 2), 16)
    return max(2, min(wanted, 2 * (usual_length(lengths) // 8)))


def _choose_bands(
    info: mne.Info, hop: int, bin_width: float, narrowest: int
) -> list[tuple[int, int]]:
    """Split the pass band into runs of bins, each about a third of an octave."""
    highpass = info["highpass"]
    top = min(info["lowpass"], max(_HIGHEST_FREQUENCY, 4 * highpass))
    last = int(np.clip(round(top / bin_width), 1, hop))
    edges = [min(int(highpass / bin_width), last - 1)]
    while edges[-1] < last:
        edge = edges[-1] + max(narrowest, round(edges[-1] / 4))
        edges.append(edge if edge + narrowest <= last else last)
    return list(pairwise(edges))


def _locate(
    bands: list[tuple[int, int]], available: Array, counts: Array
) -> tuple[Array, Array]:
    """Return the frame and bin of each kept coefficient, as (TILE_SIZE, tiles)."""
    frames, bins = [], []
    for (low, high), total, count in zip(bands, available, counts, strict=True):
        kept = np.arange(count) * total // count
        frame, offset = np.divmod(
            kept * TILE_SIZE + np.arange(TILE_SIZE)[:, None], high - low
        )
        frames.append(frame)
        bins.append(low + offset)
    return np.hstack(frames), np.hstack(bins)


def _gather(data: WhiteData, hop: int, frames: Array, bins: Array) -> Array:
    basis = mdct_basis(hop)[:, : bins.max() + 1].astype(np.float32)
    n_bins = basis.shape[1]
    positions = (frames * n_bins + bins).ravel()
    order = np.argsort(positions)
    positions = positions[order]
    in_time_order = np.empty((data.n_components, positions.size), np.float32)
    done = 0
    for piece in data.pieces(multiple=hop, overlap=hop):
        transformed = mdct(piece, basis).reshape(data.n_components, -1)
        low, high = np.searchsorted(positions, [done, done + transformed.shape[1]])
        in_time_order[:, low:high] = transformed.take(positions[low:high] - done, 1)
        done += transformed.shape[1]
    return in_time_order.take(np.argsort(order), axis=1).reshape(-1, *frames.shape)


def _without_silence(coefficients: Array, counts: Array) -> tuple[Array, Array]:
    """Drop the tiles of dropouts: in a majority they would pull every scale to 0."""
    energy = np.einsum("ijk,ijk->k", coefficients, coefficients)
    live = [
        band >= _SILENCE * np.percentile(band, 90)
        for band in np.split(energy, np.cumsum(counts)[:-1])
    ]
    kept = coefficients.compress(np.concatenate(live), axis=2)
    return kept, np.array([band.sum() for band in live])
