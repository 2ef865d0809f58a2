"""The burst step: learn the quiet background, and subtract what the guard lets go."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import mne
import numpy as np

from ..._core.checks import TooLittleDataError
from ..._core.electrodes import electrode_positions, scalp_directions
from ..._core.reference import is_average
from ..._core.sample import Sample
from ..._core.types import Array
from ._cap import Cap
from ._features import REACH
from ._frames import DRIFT_REACH, HOP_SECONDS
from ._guard import artifact_shares

FEWEST_CHANNELS = 4
_FEWEST_PLACED = 8
_MOST_CHANNELS = 132  # of one cap
_FEWEST_SECONDS = 10.0
_LOWEST_RATE = 50.0  # Hz


@dataclass(frozen=True)
class Bursts:
    """The quiet background of the sound EEG channels, band by band.

    ``caution`` says why the electrodes' places cannot be used, if they cannot.
    """

    parts: list[dict[str, Any]]  # the fields of each `Cap`
    averaged: Array  # the rows whose sum of zero no one cap would keep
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

        # Every few electrodes of a dense cap cover the head as well, so the cost need
        # not grow with the square of their number.
        count = -(-len(rows) // _MOST_CHANNELS)
        caps = [
            Cap.learn(
                pieces, info, rows[i::count], None if caution else directions[i::count]
            )
            for i in range(count)
        ]
        if not caution and any(cap.directions is None for cap in caps):
            caution = "the signals do not match the electrodes' names or positions"
        averaged = rows if count > 1 and is_average(pieces, rows) else rows[:0]
        return cls([asdict(cap) for cap in caps], averaged, caution)

    @cached_property
    def caps(self) -> list[Cap]:
        """The groups of electrodes, which are cleaned each by itself."""
        return [Cap(**part) for part in self.parts]

    @property
    def margin(self) -> int:
        """The samples on either side on which a correction depends."""
        return (DRIFT_REACH * any(c.drifts for c in self.caps) + REACH + 3) * self.caps[
            0
        ].hop

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return the bursts in a block that are not the brain's."""
        correction = None
        for cap in self.caps:
            found, signs = cap.candidates(data, offset)
            shares = artifact_shares(signs, placed=cap.directions is not None)
            if shares.any():
                if correction is None:
                    correction = np.zeros(data.shape, np.float32)
                cap.rebuild(found, shares, offset, correction)
        if correction is not None and len(self.averaged):
            mean = correction.sum(axis=0) / len(self.averaged)
            for row in self.averaged:
                correction[row] -= mean
        return correction
