"""The burst step: learn the quiet background, and subtract what the guard lets go."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import mne
import numpy as np

from ..._core.checks import TooLittleDataError
from ..._core.electrodes import electrode_positions, scalp_directions
from ..._core.sample import Sample
from ..._core.types import Array
from ._excess import Band, Excess, learn_bands
from ._frames import DRIFT_REACH, HOP_SECONDS, analyse, synthesise
from ._guard import artifact_shares
from ._scalp import Scalp, agrees_with_places
from ._signs import REACH, measure_signs

FEWEST_CHANNELS = 4
_FEWEST_PLACED = 8
_FEWEST_SECONDS = 10.0
_MOST_SECONDS = 240.0
_DRIFT_FREE = 0.5  # Hz, of a high-pass filter
_LOWEST_RATE = 50.0  # Hz


@dataclass(frozen=True)
class Bursts:
    """The quiet background of the sound EEG channels, band by band.

    ``directions`` is None if the electrodes' places cannot be used, and ``caution``
    then says why.
    """

    rows: Array
    hop: int
    drifts: bool
    edges: Array  # of the bands, in bins
    levels: Array  # (bins,)
    roots: Array  # (bands, rows, rows)
    directions: Array | None
    caution: str

    @classmethod
    def learn(cls, sample: Sample, *, bipolar: bool = False) -> Self:
        """Learn from the EEG channels of a sample that are not bad."""
        info = sample.info
        sfreq, hop = info["sfreq"], round(HOP_SECONDS * info["sfreq"])
        pieces = [piece for piece in sample.pieces if piece.shape[1] >= 2 * hop]
        seconds = sum(piece.shape[1] for piece in pieces) / sfreq
        if seconds < _FEWEST_SECONDS or sfreq < _LOWEST_RATE:
            raise TooLittleDataError(
                f"it needs {_FEWEST_SECONDS:g} s of good data at {_LOWEST_RATE:g} Hz "
                f"or more, in pieces of half a second, and has {seconds:.2g} s at "
                f"{sfreq:g} Hz"
            )
        rows = mne.pick_types(info, eeg=True)
        rows = rows[np.ptp(max(pieces, key=np.size)[rows], axis=1) > 0]
        directions = scalp_directions(electrode_positions(info))[rows]
        placed = np.isfinite(directions).all(axis=1)
        caution = ""
        if bipolar:
            caution = "the montage is bipolar"
        elif len(rows) < _FEWEST_PLACED:
            caution = f"there are only {len(rows)} electrodes"
        elif placed.sum() < max(_FEWEST_PLACED, 0.75 * len(rows)):
            caution = "the electrodes have neither positions nor known names"
        else:  # a few strays stay as they are, rather than blind the guard
            rows, directions = rows[placed], directions[placed]
        if len(rows) < FEWEST_CHANNELS:
            raise TooLittleDataError(
                f"it needs {FEWEST_CHANNELS} sound EEG channels, and has {len(rows)}"
            )

        # Some files state a high-pass filter, and have offsets all the same.
        longest = max(pieces, key=np.size)[rows, :: 1 + hop // 8]
        drifts = info["highpass"] < _DRIFT_FREE or bool(
            np.any(np.abs(longest.mean(axis=1)) > longest.std(axis=1))
        )
        stride = int(np.ceil(seconds / _MOST_SECONDS))
        spectra = np.hstack(  # without the outermost frames, which are half mirrored
            [
                analyse(piece, rows, hop, 0, drifts=drifts)[:, 1:-1:stride].copy()
                for piece in pieces
            ]
        )
        spectra = spectra[:, np.abs(spectra[:, :, 1:4]).any(axis=(0, 2))]
        bands = learn_bands(spectra, sfreq, info["lowpass"])
        covariance = np.sum([band.root @ band.root.T for band in bands[:2]], axis=0)
        if not caution and not agrees_with_places(covariance, directions):
            caution = "the signals do not match the electrodes' names or positions"
        return cls(
            rows,
            hop,
            drifts,
            np.array([0, *(band.bins.stop for band in bands)]),
            np.concatenate([band.levels for band in bands]),
            np.array([band.root for band in bands]),
            None if caution else directions,
            caution,
        )

    @property
    def margin(self) -> int:
        """The samples on either side on which a correction depends."""
        return (DRIFT_REACH + REACH + 3) * self.hop

    def candidates(
        self, data: Array, offset: int
    ) -> tuple[list[Excess], dict[str, Array]]:
        """Return what stands out in each band of a block, and its signs."""
        spectra = analyse(data, self.rows, self.hop, offset, drifts=self.drifts)
        found = [band.excess(spectra) for band in self._bands]
        return found, measure_signs(spectra, self._bands, found, self._scalp)

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return the bursts in a block that are not the brain's."""
        found, signs = self.candidates(data, offset)
        shares = artifact_shares(signs, placed=self.directions is not None)
        return self.rebuild(found, shares, data.shape, offset)

    def rebuild(
        self, found: list[Excess], shares: Array, shape: tuple[int, ...], offset: int
    ) -> Array | None:
        """Add up a share of each candidate."""
        if not shares.any():
            return None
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
        correction = np.zeros(shape, np.float32)
        synthesise(spectra, frames, self.rows, self.hop, offset, correction)
        return correction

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
