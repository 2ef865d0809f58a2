"""The background of some electrodes, and the candidates that stand out from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import mne
import numpy as np

from ..._core.types import Array
from .._frames import Frames
from ._excess import Band, Excess, learn_bands
from ._features import Features, measure_features
from ._scalp import Scalp, agrees_with_places

HOP_SECONDS = 0.25
_MICRO = 1e6
_MOST_SECONDS = 240.0
_MOST_MICROVOLTS = 500.0  # of a usual slow wave; beyond that, the unit is another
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
    centred: bool = False  # whether they are judged in their average reference
    in_volts: bool = False  # whether their size is plausible in volts

    @classmethod
    def learn(
        cls,
        pieces: list[Array],
        info: mne.Info,
        rows: Array,
        directions: Array | None,
        *,
        centred: bool,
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
        if centred:
            spectra -= spectra.mean(axis=0)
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
            centred,
            bool(bands[0].levels.max() / hop < _MOST_MICROVOLTS),
        )

    def bursts(self, data: Array, offset: int) -> list[tuple[Excess, Features]]:
        """Return what stands out in each band of a block, and its features."""
        spectra = self.frames.transform(data, offset, self.rows, drifts=self.drifts)
        common = None
        if self.centred:
            spectra -= (common := spectra.mean(axis=0, keepdims=True))
        found = [band.excess(spectra, common) for band in self._bands]
        return [(excess, measure_features(excess, self._scalp)) for excess in found]

    def add(
        self, found: list[Excess], shares: list[Array], offset: int, out: Array
    ) -> None:
        """Add a share of each frame's burst, band by band, to a block."""
        used = [e.frames[share > 0] for e, share in zip(found, shares, strict=True)]
        frames = np.unique(np.concatenate(used))
        spectra = np.zeros((len(frames), len(self.rows), self.hop + 1), np.complex64)
        for excess, share, own in zip(found, shares, used, strict=True):
            some = share > 0
            maps = excess.maps[some] * share[some, None, None].astype(np.float32)
            parts = maps.swapaxes(1, 2) @ excess.spectra[some].view(np.float32)
            spectra[frames.searchsorted(own), :, excess.bins] = parts.view(np.complex64)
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
