"""The background of some electrodes, and the candidates that stand out from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import mne
import numpy as np

from ..._core.types import Array
from .._frames import Frames
from ._excess import Band, Excess, learn_bands
from ._features import measure_features
from ._scalp import Scalp, agrees_with_places

HOP_SECONDS = 0.25
_MICRO = 1e6
_MOST_SECONDS = 240.0
_DRIFT_FREE = 0.5  # Hz, of a high-pass filter


@dataclass(frozen=True)
class Cap:
    """Electrodes that are judged together; ``directions`` is None if unusable."""

    rows: Array
    hop: int
    drifts: bool
    edges: Array  # of the bands, in bins
    levels: Array  # (bins,)
    roots: Array  # (bands, rows, rows)
    directions: Array | None

    @classmethod
    def learn(
        cls, pieces: list[Array], info: mne.Info, rows: Array, directions: Array | None
    ) -> Self:
        """Learn from some rows of pieces that hold at least one frame each."""
        sfreq, hop = info["sfreq"], round(HOP_SECONDS * info["sfreq"])
        # Some files state a high-pass filter, and have offsets all the same.
        longest = max(pieces, key=np.size)[rows, :: 1 + hop // 8]
        drifts = info["highpass"] < _DRIFT_FREE or bool(
            np.any(np.abs(longest.mean(axis=1)) > longest.std(axis=1))
        )
        stride = int(np.ceil(sum(p.shape[1] for p in pieces) / sfreq / _MOST_SECONDS))
        spectra = np.hstack(  # without the outermost frames, which are half mirrored
            [
                Frames(hop, 2, _MICRO)
                .transform(piece, 0, rows, drifts=drifts)[:, 1:-1:stride]
                .copy()
                for piece in pieces
            ]
        )
        if not (live := spectra[:, :, 1:4].any(axis=(0, 2))).all():
            spectra = spectra[:, live]
        bands = learn_bands(spectra, sfreq, info["lowpass"])
        covariance = np.sum([band.root @ band.root.T for band in bands[:2]], axis=0)
        if directions is not None and not agrees_with_places(covariance, directions):
            directions = None
        return cls(
            rows,
            hop,
            drifts,
            np.array([0, *(band.bins.stop for band in bands)]),
            np.concatenate([band.levels for band in bands]),
            np.array([band.root for band in bands]),
            directions,
        )

    def candidates(
        self, data: Array, offset: int
    ) -> tuple[list[Excess], dict[str, Array]]:
        """Return what stands out in each band of a block, and its signs."""
        spectra = self.frames.transform(data, offset, self.rows, drifts=self.drifts)
        found = [band.excess(spectra) for band in self._bands]
        return found, measure_features(spectra, self._bands, found, self._scalp)

    def rebuild(
        self, found: list[Excess], shares: Array, offset: int, out: Array
    ) -> None:
        """Add a share of each candidate to the samples of a block."""
        taken, done = [], 0
        for excess in found:
            gains = np.zeros_like(excess.heights)
            count = int(np.count_nonzero(excess.heights))
            gains[excess.heights > 0] = shares[done : done + count]
            done += count
            taken.append((gains, gains.any(axis=1)))
        frames = np.unique(
            np.concatenate([e.frames[t[1]] for e, t in zip(found, taken, strict=True)])
        )
        spectra = np.zeros((len(frames), len(self.rows), self.hop + 1), np.complex64)
        for excess, (gains, used) in zip(found, taken, strict=True):
            maps = (excess.maps[used] * gains[used, :, None]).swapaxes(1, 2)
            parts = maps @ excess.spectra[used].view(np.float32)
            at = np.searchsorted(frames, excess.frames[used])
            spectra[at, :, excess.bins] = parts.view(np.complex64)
        starts = self.frames.starts(offset, out.shape[1])[frames]
        self.frames.add_back(spectra.swapaxes(0, 1), starts, self.rows, out)

    @cached_property
    def frames(self) -> Frames:
        """Half-overlapping frames."""
        return Frames(self.hop, 2, _MICRO)

    @cached_property
    def _bands(self) -> list[Band]:
        bins = map(slice, self.edges[:-1].tolist(), self.edges[1:].tolist())
        return [
            Band(part, self.levels[part], root)
            for part, root in zip(bins, self.roots, strict=True)
        ]

    @cached_property
    def _scalp(self) -> Scalp | None:
        return None if self.directions is None else Scalp(self.directions)
