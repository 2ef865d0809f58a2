"""The burst step: learn the quiet background, and subtract what the guard lets go."""

from dataclasses import dataclass, replace
from typing import Self

import mne
import numpy as np

from ..._core.checks import TooLittleDataError
from ..._core.electrodes import electrode_positions, scalp_directions
from ..._core.log import logger, warn
from ..._core.reference import is_average
from ..._core.sample import Sample
from ..._core.types import Array
from .._causal import Pace
from .._frames import DRIFT_FRAMES
from .._record import Record
from .._step import Description, Keys, Marker, Reach, Setup, State, Step
from ._cap import HOP_SECONDS, Cap
from ._features import REACH
from ._guard import artifact_shares, awake_shares
from ._live import LiveBursts
from ._reference import covers_the_head, reference_bursts

FEWEST_CHANNELS = 4
_FEWEST_PLACED = 8
_MOST_CHANNELS = 132  # of one cap
_FEWEST_SECONDS = 10.0
_LOWEST_RATE = 50.0  # Hz
# The marks of large slow waves that may be the brain's, in either preset.
KEPT, SLOW_WAVES = "kept_burst", "slow_waves"
_LARGE = 2.5  # in height, from which they are marked
# Unlike waking: a run that outlasts a movement, or a share of the recording.
_WARNED_SECONDS, _WARNED_SHARE = 5.0, 0.03
_REFERENCES = (
    "Mullen et al. (2015). IEEE Trans. Biomed. Eng. 62:2553.",
    "Somers et al. (2018). J. Neural Eng. 15:036007.",
)
_SCALP_ONLY = "its guard for brain signal knows only scalp EEG"
_KEYS = Keys(average_reference_rows="averaged", caution="caution", awake="awake")
_CAP_KEYS = Keys(
    rows="rows",
    hop_samples="hop",
    has_drift="drifts",
    band_edges="edges",
    bin_levels="levels",
    covariance_roots="roots",
    directions="directions",
    average_referenced="centred",
    in_volts="in_volts",
)


@dataclass(frozen=True)
class Bursts(Step):
    """The quiet background of the good EEG channels, band by band.

    ``caution`` says why the electrodes' places cannot be used, if they cannot.
    """

    name = "bursts"
    annotation = "repaired_burst"

    caps: list[Cap]  # which are cleaned each by itself; none without scalp EEG
    averaged: Array  # the rows whose sum of zero no one cap would keep
    caution: str
    awake: bool = False
    _mark: Marker | None = None

    @classmethod
    def fit(cls, sample: Sample, setup: Setup) -> Self:
        """Learn from the scalp EEG, and say where the step has to hold back."""
        layout = setup.layout
        if layout.meg or layout.intracranial:
            logger.info(f"The bursts step leaves MEG and iEEG alone: {_SCALP_ONLY}")
        if not layout.scalp:
            return cls([], np.empty(0, int), _SCALP_ONLY)
        step = cls.learn(sample, bipolar=layout.bipolar)
        if step.caution:
            warn(
                "The bursts step removes only what is plainly no brain signal, since "
                f"{step.caution}."
            )
        return replace(step, awake=setup.options.awake)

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
                f"it needs {FEWEST_CHANNELS} good EEG channels, and has {len(rows)}"
            )

        # Every few electrodes of a dense cap cover the head as well, so the cost need
        # not grow with the square of their number.
        count = -(-len(rows) // _MOST_CHANNELS)
        caps = [
            Cap.learn(
                pieces,
                info,
                rows[i::count],
                None if caution else directions[i::count],
                centred=not bipolar and len(rows) >= _FEWEST_PLACED,
            )
            for i in range(count)
        ]
        if not caution and any(cap.directions is None for cap in caps):
            caution = "the signals do not match the electrodes' names or positions"
        averaged = rows if count > 1 and is_average(pieces, rows) else rows[:0]
        return cls(caps, averaged, caution)

    @property
    def reach(self) -> Reach:
        """How far it looks."""
        frames = [
            (DRIFT_FRAMES * cap.drifts + REACH + 4) * cap.hop for cap in self.caps
        ]
        passes = 2 if self.awake else 1  # the second is for the reference
        return Reach.around(passes * max(frames, default=0))

    def live(self, pace: Pace) -> LiveBursts | None:
        """Start to find the bursts in a stream."""
        if not self.caps:
            return None
        return LiveBursts(self.caps, self.averaged, pace, awake=self.awake)

    def describe(self, record: Record | None) -> Description:
        """Count the bursts."""
        if not self.caps:
            return Description(
                {"left out": self.name}, notes={"No bursts step": self.caution}
            )
        notes = {"Fewer bursts removed, since": self.caution}
        if record is None:
            return Description({}, notes=notes)
        if not (self.name in record.energy and record.energy[self.name].any()):
            return Description(
                {"bursts": "0"},
                "No burst was removed.",
                notes=notes,
                warning=_warning(record),
            )
        return Description(
            {"bursts": str(len(record.marked(self.annotation)))},
            "Bursts that exceeded the quiet background (as in Mullen et al., 2015) and "
            "did not resemble brain signal lost that excess (as in Somers et al., "
            f"2018); this changed {record.share(self.annotation)} of the recording "
            "markedly.",
            _REFERENCES,
            notes=notes,
            warning=_warning(record),
        )

    def to_state(self) -> State:
        """Return what was learned."""
        return _KEYS.dump(self) | {"caps": list(map(_CAP_KEYS.dump, self.caps))}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        caps = [Cap(**_CAP_KEYS.load(cap)) for cap in state["caps"]]
        return cls(caps, **_KEYS.load(state))

    def marking(self, mark: Marker) -> Self:
        """Say where slow waves stay that may be artifacts, or go that may not be."""
        return replace(self, _mark=mark)

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return the bursts in a block that are not the brain's."""
        correction = None
        for cap in self.caps:
            found, features = map(list, zip(*cap.bursts(data, offset), strict=True))
            shares = [artifact_shares(f, in_volts=cap.in_volts) for f in features]
            if_awake = np.maximum(shares[0], awake_shares(features[0]))
            if self._mark and cap is self.caps[0]:
                doubtful = (if_awake - shares[0] > 0.5) & (features[0].height > _LARGE)
                if self.awake:  # whether they go or not: they question the user's word
                    doubtful = (shares[0] < 0.5) & features[0].lasting
                frames = found[0].frames[doubtful]
                marked = cap.frames.covered(frames, offset, data.shape[1])
                self._mark(SLOW_WAVES if self.awake else KEPT, marked, offset)
            if self.awake:
                shares[0] = if_awake
            if any(share.any() for share in shares):
                if correction is None:
                    correction = np.zeros(data.shape, np.float32)
                cap.add(found, shares, offset, correction)
            if self.awake and covers_the_head(cap):
                rest = data if correction is None else data - correction
                if (shared := reference_bursts(cap, rest, offset)) is not None:
                    if correction is None:
                        correction = np.zeros(data.shape, np.float32)
                    correction[cap.rows] += shared
        if correction is not None and len(self.averaged):
            mean = correction.sum(axis=0) / len(self.averaged)
            for row in self.averaged:
                correction[row] -= mean
        return correction


def _warning(record: Record) -> str:
    lengths = np.array([stop - start for start, stop in record.marked(SLOW_WAVES)])
    lasting = lengths.max(initial=0) >= _WARNED_SECONDS * record.sfreq
    if not lasting and lengths.sum() <= _WARNED_SHARE * record.n_samples:
        return ""
    return (
        f"The recording has large slow or rhythmic activity for "
        f'{record.share(SLOW_WAVES)}, as in sleep or a seizure, and the preset "awake" '
        'may remove that. Unless it is movement, use the preset "general".'
    )
