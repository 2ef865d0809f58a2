"""Find the spans in which too little is left of a recording to repair it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import (
    binary_dilation,
    convolve1d,
    maximum_filter1d,
    minimum_filter1d,
)

from ..._core.channels import AUXILIARY_TYPES, INTRACRANIAL_TYPES
from ..._core.jit import block_kernel, read_row
from ..._core.sample import Sample
from ..._core.types import Array
from ..._core.windows import quantile, spread_windows, usual_length
from .._causal import Pace
from .._record import Record
from .._step import Description, Keys, Reach, Setup, State, Step
from ..bad_channels._step import BadChannels
from ._live import LiveBadSpans
from ._stimulation import REACH_SECONDS, find_stimulation

_CELL_SECONDS = 0.125
_SWING_CELLS = 5  # over which a peak-to-peak amplitude is taken
_TAIL_CELLS = 16  # for which a bad span may go on settling
_STUCK_SECONDS = 0.06
_GLITCH_SECONDS = 0.02
_GIANT = 5.0  # times the limit of a step, from which one channel is enough
# What no brain reaches: a multiple of the usual swing, and for electrodes volts too.
_BEYOND_BRAIN = {"eeg": (25, 3e-3)} | dict.fromkeys(INTRACRANIAL_TYPES, (50, 20e-3))
_BEYOND_BRAIN_ELSE = (200, 0.0)
_STIMULATION = "BAD_stimulation"
_KEYS = Keys(
    rows="rows",
    usual_peak_to_peak="swing",
    most_peak_to_peak="most_swing",
    most_step="most_step",
    share_of_repeats="ties",
    sfreq="sfreq",
    average_reference_rows="centred",
    eeg_rows="scalp",
)


@dataclass(frozen=True)
class BadSpans(Step):
    """The usual sizes of some rows, and the limits past which they are bad."""

    name = "bad_spans"
    aliases = ("channels",)
    screens = steady = True

    rows: Array
    swing: Array  # (rows,) usual peak-to-peak amplitude
    most_swing: Array
    most_step: Array  # (rows,) from one sample to the next
    ties: float  # the share of rows that repeat a sample by chance
    sfreq: float
    centred: Array  # the rows whose mean is taken off first, if any
    scalp: Array  # the rows in which to look for stimulation

    @classmethod
    def fit(cls, sample: Sample, setup: Setup) -> Self:
        """Learn the limits, in the reference that the later steps will see."""
        before = setup.earlier.get(BadChannels.name)
        leaked = isinstance(before, BadChannels) and len(before.leaked) > 0
        return cls.learn(sample, recentre=leaked)

    @classmethod
    def learn(cls, sample: Sample, *, recentre: bool = False) -> Self:
        """Measure the good brain channels in windows that are alive, but calm.

        With ``recentre``, the EEG is judged in the average reference of those.
        """
        info, sfreq = sample.info, sample.info["sfreq"]
        types = np.array(info.get_channel_types())
        good = ~np.isin(info["ch_names"], info["bads"])
        rows = np.flatnonzero(good & ~np.isin(types, AUXILIARY_TYPES))
        length = round(_SWING_CELLS * _CELL_SECONDS * sfreq)
        length = max(2, min(length, usual_length(sample.lengths)))
        centred, batches = (
            rows[(types[rows] == "eeg") & recentre],
            [np.empty((3, len(rows), 0))],
        )
        for _, windows in spread_windows(sample.pieces, rows, length, length, 60):
            steps = np.abs(np.diff(windows))
            sizes = np.ptp(windows, axis=2), steps.mean(axis=2), np.mean(steps == 0, 2)
            batches.append(np.array(sizes)[..., np.mean(sizes[0] > 0, axis=0) > 0.2])
        scalp = rows[types[rows] == "eeg"]
        if not (measures := np.concatenate(batches, axis=2)).size:  # all is flat
            never = np.full(len(rows), np.inf)
            return cls(rows, never, never, never, 0.0, sfreq, centred, scalp)
        swing, step, ties = quantile(measures, 0.4)
        live = (swing > 0) | ~swing.any()
        times, volts = np.transpose(
            [_BEYOND_BRAIN.get(kind, _BEYOND_BRAIN_ELSE) for kind in types[rows]]
        )
        most_swing = np.maximum(times * swing, volts)
        most_step = np.maximum(1.5 * times * step, volts / 4)
        ties = float(np.median(ties[live]))
        limits = swing[live], most_swing[live], most_step[live]
        return cls(rows[live], *limits, ties, sfreq, centred, scalp)

    @property
    def reach(self) -> Reach:
        """How far the verdict on one sample looks."""
        settling = (_TAIL_CELLS + _SWING_CELLS + 2) * self._cell
        return Reach.around(max(settling, round(REACH_SECONDS * self.sfreq) + 2))

    def correction(self, data: Array, offset: int) -> None:
        """Subtract nothing: these spans are only marked."""

    def live(self, pace: Pace) -> LiveBadSpans:
        """Start to watch a stream."""
        return LiveBadSpans(self.rows, self.most_swing, pace)

    def describe(self, record: Record | None) -> Description:
        """Say how much is beyond repair."""
        if record is None or not record.seconds("BAD_"):
            return Description({})
        warning = ""
        if record.seconds(_STIMULATION):
            warning = (
                f"{record.share(_STIMULATION)} of the recording lie under MRI "
                "gradients or electrical stimulation, which this cleaning cannot "
                f"remove. They are left as recorded, and are {_STIMULATION} in the "
                "Cleaner's annotations_. Subtract them first, with a tool for that."
            )
        return Description(
            {"bad spans": str(len(record.marked("BAD_")))},
            f"A total of {record.share('BAD_')} was beyond repair, and was left as "
            "recorded.",
            warning=warning,
        )

    def to_state(self) -> State:
        """Return what was learned."""
        return _KEYS.dump(self)

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        return cls(**_KEYS.load({"eeg_rows": np.empty(0, int)} | state))

    @property
    def _cell(self) -> int:
        return max(2, round(_CELL_SECONDS * self.sfreq))

    def bad_spans(self, data: Array, offset: int) -> dict[str, Array]:
        """Mark the bad samples of a block, under the first description that applies."""
        if len(self.centred):
            data = data.copy()
            data[self.centred] -= data[self.centred].mean(axis=0)
        found = {_STIMULATION: find_stimulation(data, self.scalp, offset, self.sfreq)}
        found |= self._faults(data, offset)
        taken = np.zeros(data.shape[1], bool)
        for mask in found.values():
            mask &= ~taken
            taken |= mask
        return {description: mask for description, mask in found.items() if mask.any()}

    def _faults(self, data: Array, offset: int) -> dict[str, Array]:
        n_rows, n_times, cell = len(self.rows), data.shape[1], self._cell
        if not n_rows or n_times < 2:
            return {}
        lead = offset % cell
        lows, highs = np.empty((2, n_rows, (n_times + lead + cell - 1) // cell))
        counts = np.zeros((3, n_times), np.int32)
        _scan(data, self.rows, self.most_step, lead, cell, lows, highs, counts)
        stuck, jumps = counts[0], counts[1:]
        many = max(2, n_rows * (self.ties + (1 - self.ties) / 3))
        if not (jumps.any() or stuck.max() >= many or self._may_swing(lows, highs)):
            return {}

        def by_sample(cells: Array) -> Array:
            return np.repeat(cells, cell)[lead : lead + n_times]

        glitches, brief = self._glitches(jumps)
        # So that one sample does not cost the half second around it.
        ignored = (np.flatnonzero(brief) + lead) // cell
        lows[:, ignored], highs[:, ignored] = np.inf, -np.inf
        swing = maximum_filter1d(highs, _SWING_CELLS)
        swing -= minimum_filter1d(lows, _SWING_CELLS)
        raised = (swing > 6 * self.swing[:, np.newaxis]).sum(axis=0) > n_rows / 4
        huge = (swing > self.most_swing[:, np.newaxis]).sum(axis=0) >= max(
            2, n_rows / 2
        )
        huge = binary_dilation(huge, iterations=_TAIL_CELLS, mask=raised | huge)
        # A quiet signal repeats samples too, but not for long, nor after a large swing.
        railed = self._lasting(stuck >= many, _STUCK_SECONDS) & by_sample(raised)
        railed |= self._lasting(stuck >= many, 4 * _STUCK_SECONDS)
        every = n_rows * max(0.9, (1 + self.ties) / 2)
        return {
            "BAD_flat": self._lasting(stuck > every, 2 * _STUCK_SECONDS),
            "BAD_saturation": railed,
            "BAD_contact": by_sample(huge),
            "BAD_glitch": glitches,
        }

    def _may_swing(self, lows: Array, highs: Array) -> bool:
        return bool((highs.max(axis=1) - lows.min(axis=1) > self.most_swing).sum() > 1)

    def _lasting(self, repeats: Array, seconds: float) -> Array:
        """Keep the long runs of repeated samples, with the sample that they repeat."""
        size = 2 * max(2, round(seconds * self.sfreq / 2)) + 1
        runs = maximum_filter1d(minimum_filter1d(repeats, size, mode="constant"), size)
        return runs | np.append(runs[1:], False)

    def _glitches(self, jumps: Array) -> tuple[Array, Array]:
        """Mark the samples around jumps, and those of them that stand alone."""
        many, giant = jumps[0] >= max(2, len(self.rows) / 3), jumps[1] > 0
        if not (many.any() or giant.any()):
            return many, many
        reach = max(1, round(_GLITCH_SECONDS * self.sfreq / 2))
        nearby = convolve1d((many | giant).astype(int), np.ones(2 * self._cell + 1))
        alone = (many | giant) & (nearby <= 2 * reach + 2)
        joined = maximum_filter1d(many | alone, 2 * (self._cell + reach) + 1)
        return (
            minimum_filter1d(joined, 2 * self._cell + 1),
            maximum_filter1d(alone, 2 * reach + 1),
        )


@block_kernel("data")
def _scan(
    data: Array,
    rows: Array,
    most_step: Array,
    lead: int,
    cell: int,
    lows: Array,
    highs: Array,
    counts: Array,
) -> None:
    """Fill in each cell's extremes, and add to three counts at each sample.

    They are of the rows that stick, that jump over the limit, and that jump far over.
    """
    n_times, n_cells = data.shape[1], lows.shape[1]
    repeats, large, giant = counts[0, 1:], counts[1, 1:], counts[2, 1:]
    for i, row in enumerate(rows):
        line = read_row(data, row)
        late, limit = line[1:], most_step[i]
        for t in range(n_times - 1):
            step = abs(late[t] - line[t])
            repeats[t] += step == 0
            large[t] += step > limit
            giant[t] += step > _GIANT * limit
        for k in range(n_cells):
            part = line[max(k * cell - lead, 0) : (k + 1) * cell - lead]
            low = high = part[0]
            for t in range(len(part)):
                low, high = min(low, part[t]), max(high, part[t])
            lows[i, k], highs[i, k] = low, high
