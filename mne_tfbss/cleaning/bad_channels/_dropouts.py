"""Interpolate an electrode for just the stretches in which it has failed.

The stand-in takes over from the electrode's own level and hands back to it, through a
cross-fade at either end, and its offset runs straight from one level to the other.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._core.blocks import Block
from ..._core.channels import Layout
from ..._core.picks import BRAIN_TYPES
from ..._core.reference import is_average
from ..._core.sample import Sample
from ..._core.spans import true_runs
from ..._core.types import Array, Span
from .._step import Keys, State
from ._failures import SETTLING, WINDOW, Watch
from ._prediction import FRAME_SECONDS, Predictor, frame_spectra

_FEWEST_ELECTRODES = 7  # as for splines: fewer predict each other too poorly
_FEWEST_FRAMES = 8
_PASSES = 3  # of learning, each without what the last has found
_LOWEST_RATE = 60.0  # Hz, under which noise cannot be told from a rhythm
_GAP = 5  # frames: an electrode that works for less has not come back
_WATCH_KEYS = Keys(usual_power="usual_power", usual_error="usual_error", sfreq="sfreq")
_PREDICTOR_KEYS = Keys(
    rows="rows",
    covariance="covariance",
    offsets="levels",
    common_reference="referential",
    average_reference="averaged",
)


class Dropout(NamedTuple):
    """A stretch of one row, with its cross-fades."""

    row: int
    start: int
    stop: int
    # The levels of all rows of its type in each cross-fade, if it has one there.
    before: Array | None
    after: Array | None


@dataclass(frozen=True)
class Dropouts:
    """A watch over each type of channel.

    The ``absent`` rows are bad throughout, so they get a stand-in throughout.
    """

    watches: list[Watch]
    absent: Array = field(default_factory=lambda: np.empty(0, int))

    @classmethod
    def learn(cls, sample: Sample, *, search: bool) -> tuple[Self, list[list[Dropout]]]:
        """Learn from the brain channels that are not bad, and search each piece."""
        info, watches = sample.info, []
        types, names = np.array(info.get_channel_types()), np.array(info["ch_names"])
        found: list[list[Dropout]] = [[] for _ in sample.pieces]
        frame = round(FRAME_SECONDS * info["sfreq"])
        n_frames = sum(length // max(frame, 1) for length in sample.lengths)
        for kind in BRAIN_TYPES:
            rows = np.flatnonzero((types == kind) & ~np.isin(names, info["bads"]))
            if len(rows) < 2 or n_frames < _FEWEST_FRAMES or frame < 8:
                continue
            shared = kind == "eeg" and not Layout.of(info, names[rows].tolist()).bipolar
            watch, own = _learn(sample, rows, shared, search)
            watches.append(watch)
            found = [a + b for a, b in zip(found, own, strict=True)]
        return cls(watches), found

    def to_state(self) -> list[State]:
        """Return what was learned."""
        return [
            _WATCH_KEYS.dump(watch) | _PREDICTOR_KEYS.dump(watch.predictor)
            for watch in self.watches
        ]

    @classmethod
    def from_state(cls, states: list[State]) -> Self:
        """Undo `to_state`."""
        return cls(
            [
                Watch(Predictor(**_PREDICTOR_KEYS.load(s)), **_WATCH_KEYS.load(s))
                for s in states
            ]
        )

    def without(self, rows: Array) -> Self:
        """Take some rows to be bad throughout."""
        return replace(self, absent=rows)

    @property
    def reach(self) -> int:
        """The samples on either side on which a verdict depends."""
        frames = WINDOW + SETTLING + _GAP + 1
        return max((frames * watch.frame for watch in self.watches), default=0)

    @property
    def stood_in(self) -> Array:
        """The absent rows that get a stand-in."""
        rows = [watch.predictor.rows for watch in self.watches]
        return np.intersect1d(self.absent, np.concatenate([self.absent[:0], *rows]))

    def repairs(self, row: int) -> bool:
        """Tell whether a row's dropouts are interpolated, or only marked."""
        return any(
            row in watch.predictor.rows and _repairs(watch, self._absent(watch))
            for watch in self.watches
        )

    def find(self, data: Array, offset: int) -> list[Dropout]:
        """Search a continuous block, which may have gaps."""
        found = []
        for watch in self.watches:
            lead, absent = -offset % watch.frame, self._absent(watch)
            spectra = watch.spectra(data[:, lead:], absent)
            first = (offset + lead) // watch.frame
            masks = _failed(watch, data[:, lead:], spectra, absent, first)
            found += _stretches(watch, data, lead, *masks)
        return found

    def repair(self, data: Array, first: int, found: list[Dropout]) -> Array | None:
        """Mend a block from some sample on in place, and return what that took off."""
        taken = None
        for watch in self.watches:
            predictor, absent = watch.predictor, self._absent(watch)
            rows, own = predictor.rows, []
            if _repairs(watch, absent):
                own = [dropout for dropout in found if dropout.row in rows]
            due = [d for d in own if d.start - data.shape[1] < first < d.stop]
            if not (due or len(absent)):
                continue
            taken = np.zeros(data.shape, np.float32) if taken is None else taken
            touched = np.zeros(data.shape[1], bool)
            for dropout in due:
                overlapping = [
                    d.row
                    for d in own
                    if d.start < dropout.stop and dropout.start < d.stop
                ]
                # One predictor for the whole stretch, or its offset would jump.
                without = np.r_[absent, rows.searchsorted(overlapping)]
                part, shares, excess = _excess(watch, data, first, dropout, without)
                data[dropout.row, part] -= shares * excess
                taken[dropout.row, part] += shares * excess
                touched[part] = True
            if len(absent):
                weights = predictor.errors(absent, absent)
                levels = (weights @ predictor.levels)[:, np.newaxis]
                weights[:, absent] = 0
                stand_ins = levels - _spread(weights, rows, len(data)) @ data
                taken[rows[absent]] = data[rows[absent]] - stand_ins
                data[rows[absent]] = stand_ins
            if predictor.averaged:  # so the failure has leaked into every row
                for start, stop in true_runs(touched):
                    mean = data[rows, start:stop].mean(axis=0) - predictor.levels.mean()
                    data[rows, start:stop] -= mean
                    taken[rows, start:stop] += mean
        return taken

    def _absent(self, watch: Watch) -> Array:
        return np.flatnonzero(np.isin(watch.predictor.rows, self.absent))


class Search:
    """The dropouts of one recording, as far as it has been read.

    A stand-in needs the levels at both ends of its stretch. So while an electrode is
    out, and only then, this reads ahead of the cleaning.
    """

    def __init__(self, dropouts: Dropouts, read: Callable[[int, int], Array]) -> None:
        self._dropouts, self._read = dropouts, read
        self._spans: dict[Span, tuple[int, list[Dropout]]] = {}

    def cover(self, block: Block) -> None:
        """Search on, until every dropout that touches a block is complete."""
        (begin, end), reach = block.span, self._dropouts.reach
        done, found = self._spans.get(block.span, (begin, []))
        first = block.start - block.core.start
        last, size = first + block.data.shape[1], max(block.data.shape[1], 4 * reach)
        wanted, is_open = end if last == end else last - reach, False
        while done < wanted or (is_open and done < end):
            start = max(done - reach, begin)
            if first <= start and done < wanted:
                data = block.data[:, start - first :]
            else:
                data = self._read(start, min(done + size, end))
            stop = start + data.shape[1]
            stop -= reach * (stop < end)
            new = self._dropouts.find(data, start - begin)
            new = [d._replace(start=start + d.start, stop=start + d.stop) for d in new]
            found = _joined(found, new, done, stop)
            is_open = any(
                d.stop >= stop and (d.start < last or d.start < stop) for d in new
            )
            done = stop
        self._spans[block.span] = done, found

    def around(self, block: Block) -> list[Dropout]:
        """List those that are known in the unbroken span of a block."""
        return self._spans.get(block.span, (0, []))[1]


def _joined(
    found: list[Dropout], new: list[Dropout], start: int, stop: int
) -> list[Dropout]:
    """Add the parts of some dropouts between two samples to those that go before."""
    found = list(found)
    pending = {d.row: index for index, d in enumerate(found) if d.stop == start}
    for dropout in new:
        if dropout.stop > start and dropout.start < stop:
            end, after = dropout.stop, dropout.after
            end, after = (end, after) if end <= stop else (stop, None)
            if dropout.start <= start and dropout.row in pending:
                index = pending[dropout.row]
                found[index] = found[index]._replace(stop=end, after=after)
            else:
                found.append(dropout._replace(stop=end, after=after))
    return found


def _learn(
    sample: Sample, rows: Array, shared: bool, search: bool
) -> tuple[Watch, list[list[Dropout]]]:
    """Learn, and if something has failed then learn again without it."""
    pieces, sfreq, none = sample.pieces, sample.info["sfreq"], np.empty(0, int)
    frame = round(FRAME_SECONDS * sfreq)
    parts = [frame_spectra(piece, rows, frame, sfreq) for piece in pieces]
    levels = np.hstack([p[:, frame - 1 :: frame][rows] for p in pieces])
    spectra, averaged = np.hstack(parts), shared and is_average(pieces, rows)
    failed = np.zeros(levels.shape, bool)
    masks = []
    for _ in range(_PASSES):
        watch = Watch.learn(rows, spectra, levels, failed, sfreq, (shared, averaged))
        if not search:
            return watch, [[] for _ in pieces]
        masks = [
            _failed(watch, piece, part, none, 0)
            for piece, part in zip(pieces, parts, strict=True)
        ]
        found = np.hstack([mask for mask, _ in masks])
        if not (found & ~failed).any():
            break
        failed = maximum_filter1d(found, 3)
    pairs = zip(pieces, masks, strict=True)
    return watch, [_stretches(watch, piece, 0, *mask) for piece, mask in pairs]


def _repairs(watch: Watch, absent: Array) -> bool:
    predictor = watch.predictor
    return predictor.referential and (
        len(predictor.rows) - len(absent) >= _FEWEST_ELECTRODES
    )


def _failed(
    watch: Watch, data: Array, spectra: Array, absent: Array, first: int
) -> tuple[Array, Array]:
    """Mark the failed (rows, frames), and the frames that tell nothing."""
    failed, crowded = watch.flat(spectra, absent)
    if _repairs(watch, absent) and watch.sfreq >= _LOWEST_RATE:
        failed = watch.with_loose(data, spectra, failed, absent, first)
    return failed, crowded


def _stretches(
    watch: Watch, data: Array, lead: int, failed: Array, crowded: Array
) -> list[Dropout]:
    """Turn frames into samples, with a frame to spare and a cross-fade at each end."""
    found, rows, frame = [], watch.predictor.rows, watch.frame
    fade = frame // 2

    def levels(start: int, beside: int) -> Array | None:
        if not 0 <= start <= data.shape[1] - fade:
            return None
        if crowded[max(beside - 1, 0) : beside + 2].any():  # so it may still be out
            return None
        return np.nan_to_num(data[rows, start : start + fade], False, 0, 0, 0).mean(1)

    for index in np.flatnonzero(failed.any(axis=1)):
        padded = np.pad(failed[index], _GAP)
        closed = minimum_filter1d(maximum_filter1d(padded, _GAP), _GAP)[_GAP:-_GAP]
        for low, high in true_runs(closed):
            start, stop = lead + (low - 1) * frame - fade, lead + (high + 1) * frame
            before, after = levels(start, low - 1), levels(stop, high)
            start, stop = max(start, 0), min(stop + fade, data.shape[1])
            found.append(Dropout(int(rows[index]), start, stop, before, after))
    return found


def _excess(
    watch: Watch, data: Array, first: int, dropout: Dropout, without: Array
) -> tuple[slice, Array, Array]:
    """Return a dropout's samples in a block, each one's share, and what is too much."""
    predictor, (row, start, stop, before, after) = watch.predictor, dropout
    weights = predictor.errors(predictor.rows.searchsorted([row]), without)
    samples = np.arange(max(start, first), min(stop, first + data.shape[1]))
    part, fade = slice(samples[0] - first, samples[-1] + 1 - first), watch.frame // 2
    known = [level for level in (before, after) if level is not None]
    ends = [weights[0] @ (known or [predictor.levels])[end] for end in (0, -1)]
    level = np.interp(samples, [start + fade / 2, stop - fade / 2], ends)
    inside = np.full(len(samples), float(fade))
    if before is not None:
        inside = np.minimum(inside, samples + 0.5 - start)
    if after is not None:
        inside = np.minimum(inside, stop - 0.5 - samples)
    error = _spread(weights, predictor.rows, len(data))[0] @ data[:, part]
    return part, np.sin(np.pi / 2 * inside / fade) ** 2, error - level


def _spread(weights: Array, rows: Array, n_rows: int) -> Array:
    spread = np.zeros((len(weights), n_rows))
    spread[:, rows] = weights
    return spread
