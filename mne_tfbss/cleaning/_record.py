"""What each step took from which channel and when, and what stayed."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import mne
import numpy as np

from .._core.jit import block_kernel, in_double, read_row
from .._core.mne_private import event_rate
from .._core.spans import true_runs
from .._core.types import Array, Span
from .._core.words import span_of_time
from ._trials import BLINK, Trials

_CELL_SECONDS = 0.5  # sizes are variances within cells, which leaves drifts out
_MOST_BINS = 1000
_REPAIRED = 0.25  # of the usual power, as a mean over the channels
_STILL_LARGE = 16.0
REPAIRED_CHANNEL, FLAT_CHANNEL = "repaired_channel", "flat_channel"
# A description, a channel's name, and the first sample and the one after the last.
Stretch: TypeAlias = tuple[str, str, int, int]
_CHANGED = 0.25  # of the usual power, in any one channel
_CHANGED_VOLTS = 15e-6  # RMS, which peaks near 50 µV: enough even beside a seizure
CHANGED = "changed"  # the one description of spans that is no annotation


@dataclass
class Tally:
    """The sizes in one block, as sums of squares in (channels, cells)."""

    start: int
    stop: int
    cell: int
    n_channels: int
    energy: dict[str, Array] = field(default_factory=dict)
    spans: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    stretches: list[Stretch] = field(default_factory=list)
    gaze: tuple[Array, ...] = ()  # at each sample, before and after

    def add(self, name: str, data: Array, start: int) -> None:
        """Count unbroken samples from a given one on; those of the margins are not."""
        first = max(self.start, start)
        part = data[: self.n_channels, first - start : max(self.stop - start, 0)]
        if name not in self.energy:
            n_cells = (self.stop - 1) // self.cell - self.start // self.cell + 1
            self.energy[name] = np.zeros((self.n_channels, n_cells))
        if part.size:
            skipped = first // self.cell - self.start // self.cell
            for rows, some in in_double(part):
                energy = self.energy[name][rows, skipped:]
                _add_cells(some, first % self.cell, self.cell, energy)

    def include(self, other: Self, rows: slice) -> None:
        """Take in the tally of some of the channels."""
        for name, cells in other.energy.items():
            shape = (self.n_channels, cells.shape[1])
            self.energy.setdefault(name, np.zeros(shape))[rows] = cells
        for description, spans in other.spans.items():
            either = np.zeros(self.stop - self.start, bool)
            for start, stop in (*spans, *self.spans.pop(description, ())):
                either[start - self.start : stop - self.start] = True
            self.mark(description, either, self.start)
        self.stretches += other.stretches

    def cell_means(self, values: Array) -> Array:
        """Average some values, one for each sample of the block, within its cells."""
        cells = np.arange(self.start, self.stop) // self.cell - self.start // self.cell
        return np.bincount(cells, values) / np.bincount(cells)

    def mark(self, description: str, mask: Array, start: int) -> None:
        """Note the runs of a mask over the samples from a given one on."""
        self._mark(description, [(start + a, start + b) for a, b in true_runs(mask)])

    def mark_sizes(
        self, annotations: dict[str, str], usual: Array, rows: Array, usable: Array
    ) -> None:
        """Note where some steps changed much, and where usable samples stay large."""
        whole = self.cell_means(usable) == 1
        for name, description in (annotations | {"after": "kept_large"}).items():
            level = _STILL_LARGE if name == "after" else _REPAIRED
            if name in self.energy and rows.size:
                power = self.energy[name][rows] / (self.cell * usual[rows, None])
                runs = true_runs((power.mean(axis=0) > level) & whole)
                cells = np.reshape(runs, (-1, 2)) + self.start // self.cell
                self._mark(description, (cells * self.cell).tolist())

    def mark_changes(self, names: list[str], usual: Array, rows: Array) -> None:
        """Note where some steps, together, changed any of some channels markedly."""
        if removed := [
            self.energy[name][rows] for name in names if name in self.energy
        ]:
            least = np.minimum(_CHANGED * usual[rows, None], _CHANGED_VOLTS**2)
            large = np.sum(removed, axis=0) > self.cell * least
            cells = np.reshape(true_runs(large.any(axis=0)), (-1, 2))
            self._mark(
                CHANGED, ((cells + self.start // self.cell) * self.cell).tolist()
            )

    def _mark(self, description: str, spans: list[Span]) -> None:
        for start, stop in spans:
            if (first := max(start, self.start)) < (last := min(stop, self.stop)):
                self.spans[description].append((first, last))


@dataclass
class Record:
    """The sizes of a whole recording, in a bounded number of time bins.

    ``energy`` has sums of squares in (channels, bins) of "before", of "after" and of
    what each step removed. ``spans`` has samples by description. Epochs lie end to
    end. ``origin`` tells which "choices" and "input" this is the record of.
    ``stretches`` are those in which a single channel was out.
    """

    ch_names: list[str]
    sfreq: float
    n_samples: int
    cell: int  # samples
    bin_size: int  # samples, a multiple of cell
    energy: dict[str, Array]
    spans: dict[str, list[Span]]
    origin: dict[str, str] = field(default_factory=dict)
    stretches: list[Stretch] = field(default_factory=list)
    trials: Trials | None = None

    @classmethod
    def blank(cls, ch_names: list[str], sfreq: float, n_samples: int) -> Self:
        """Start the record of a recording."""
        cell = max(2, round(_CELL_SECONDS * sfreq))
        bin_size = cell * max(1, -(-n_samples // (cell * _MOST_BINS)))
        return cls(ch_names, sfreq, n_samples, cell, bin_size, {}, {})

    def tally(self, start: int, stop: int) -> Tally:
        """Start the tally of a block."""
        return Tally(start, stop, self.cell, len(self.ch_names))

    def add(self, tally: Tally) -> None:
        """Take in the next block."""
        if self.trials:
            self.trials.add(tally)
        tally.spans.pop(BLINK, None)
        shape = (len(self.ch_names), -(-self.n_samples // self.bin_size))
        for name, cells in tally.energy.items():
            starts = (tally.start // self.cell + np.arange(cells.shape[1])) * self.cell
            if name not in self.energy:
                self.energy[name] = np.zeros(shape)
            np.add.at(self.energy[name].T, starts // self.bin_size, cells.T)
        self.stretches += tally.stretches
        for description, spans in tally.spans.items():
            merged = self.spans.setdefault(description, [])
            for start, stop in spans:
                joins = merged and merged[-1][1] == start
                merged.append((merged.pop()[0] if joins else start, stop))

    def marked(self, prefix: str) -> list[Span]:
        """List the spans whose description starts in some way."""
        return [
            s for key, own in self.spans.items() if key.startswith(prefix) for s in own
        ]

    def measure(
        self, samples: Array, tmin: float, tmax: float, delay: float = 0.0
    ) -> dict[str, Array]:
        """Tell what each trial had, and what was removed from it.

        The gaze is that from ``delay`` seconds after its baseline on.
        """
        assert self.trials is not None
        return self.trials.measure(samples, tmin, tmax, delay, self.marked("BAD_"))

    def seconds(self, prefix: str) -> float:
        """Add their lengths up."""
        return sum(stop - start for start, stop in self.marked(prefix)) / self.sfreq

    def seconds_by_channel(
        self, description: str, names: Collection[str]
    ) -> dict[str, float]:
        """Add up the stretches of one description, for those channels that have any."""
        seconds = dict.fromkeys(names, 0.0)
        for text, name, start, stop in self.stretches:
            if text == description and name in seconds:
                seconds[name] += (stop - start) / self.sfreq
        return {name: total for name, total in seconds.items() if total}

    def share(self, prefix: str) -> str:
        """Put that into words, with its share of the recording."""
        seconds = self.seconds(prefix)
        return f"{span_of_time(seconds)} ({seconds * self.sfreq / self.n_samples:.1%})"

    def annotations(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        repaired: list[str],
        bridged: list[list[str]],
    ) -> mne.Annotations:
        """Put the spans and channels on the clock of ``set_annotations``."""
        marks: list[tuple[int, int, str, tuple[str, ...]]] = [
            (*span, description, ())
            for description, spans in self.spans.items()
            for span in spans
            if description != CHANGED
        ]
        marks += [(0, self.n_samples, REPAIRED_CHANNEL, (name,)) for name in repaired]
        marks += [(0, self.n_samples, "bridged_channels", tuple(p)) for p in bridged]
        marks += [(a, b, text, (name,)) for text, name, a, b in self.stretches]
        dated = inst.info["meas_date"] is not None
        if isinstance(inst, mne.io.BaseRaw):
            length, origins = self.n_samples, np.array([dated * inst.first_time])
        else:
            rate = event_rate(inst)
            length, origins = len(inst.times), inst.events[:, 0] / rate + inst.tmin
        rows = []
        for start, stop, description, names in marks:
            for index in range(start // length, (stop - 1) // length + 1):
                low = max(start - index * length, 0) / self.sfreq
                high = min(stop - index * length, length) / self.sfreq
                rows.append((origins[index] + low, high - low, description, names))
        onsets, durations, descriptions, ch_names = (
            list(zip(*rows, strict=True)) or [[]] * 4
        )
        return mne.Annotations(
            onsets, durations, descriptions, inst.info["meas_date"], list(ch_names)
        )


def add_bad_spans(
    inst: mne.io.BaseRaw | mne.BaseEpochs, found: mne.Annotations
) -> None:
    """Append the ``BAD_`` ones of `Record.annotations` to a recording's own."""
    bad = np.char.startswith(found.description.tolist() or np.array([], str), "BAD_")
    onsets = found.onset[bad]
    if isinstance(inst, mne.io.BaseRaw):
        # Those of a Raw count from its acquisition, whether or not that has a date.
        onsets = onsets + (found.orig_time is None) * inst.first_time
    elif inst.annotations is None:
        inst.set_annotations(mne.Annotations([], [], [], found.orig_time))
    inst.annotations.append(onsets, found.duration[bad], found.description[bad])


@block_kernel("x", "energy")
def _add_cells(x: Array, lead: int, cell: int, energy: Array) -> None:
    for row in range(len(x)):
        line = read_row(x, row)
        for k in range((len(line) + lead + cell - 1) // cell):
            part = line[max(k * cell - lead, 0) : (k + 1) * cell - lead]
            total = squares = 0.0
            for t in range(len(part)):
                value = part[t] - part[0]
                total += value
                squares += value * value
            energy[row, k] += max(squares - total * total / len(part), 0)
