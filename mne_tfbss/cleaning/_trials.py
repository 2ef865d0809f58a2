"""The blinks, the gaze and what was removed, finely enough to tell trials apart."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np

from .._core.checks import check_float
from .._core.electrodes import electrode_positions
from .._core.types import Array

if TYPE_CHECKING:
    from ._record import Tally

BLINK = "blink"  # what a step marks at the peak of each; it becomes no annotation
_MOST_CELLS = 2**19  # of a course: 2 MB, and 0.055 s each in eight hours
_BASELINE_SECONDS = 0.2  # as in most ERP studies
# In metres. F3 and Fp1, the last to show sideways gaze well, are 6 cm from F7.
_NEAR_F7, _MIRRORED = 0.065, 0.02


@dataclass
class Course:
    """Sums over cells of some samples, in single precision."""

    cell: int
    sums: Array

    @classmethod
    def blank(cls, n_samples: int, finest: int) -> Self:
        """Choose the smallest multiple of ``finest`` that bounds the memory."""
        cell = finest * max(1, -(-n_samples // (finest * _MOST_CELLS)))
        return cls(cell, np.zeros(-(-n_samples // cell), np.float32))

    def add(self, samples: Array, values: Array) -> None:
        """Count values, each at its sample; those are in order."""
        cells = samples // self.cell
        self.sums[cells[0] : cells[-1] + 1] += np.bincount(cells - cells[0], values)

    def means(self, starts: Array, stops: Array, n_samples: int) -> Array:
        """Average between some samples. A window with a gap gives NaN."""
        edges = np.minimum(np.arange(len(self.sums) + 1) * self.cell, n_samples)
        known = np.isfinite(self.sums)
        total, gaps = (
            np.diff(np.interp([starts, stops], edges, np.r_[0, x.cumsum()]), axis=0)[0]
            for x in (np.where(known, self.sums, 0).astype(float), ~known)
        )
        return total / np.where((stops > starts) & (gaps == 0), stops - starts, np.nan)


@dataclass
class Trials:
    """What a cleaning met, on the clock of MNE's events. Epochs lie end to end."""

    sfreq: float
    n_samples: int
    events: Array  # the sample of each epoch's event, or a Raw's first
    zero: int | None  # where in an epoch that event is; None for a Raw
    rows: Array  # the cleaned channels of the main type
    gaze_rows: Array  # the right one and the left one, if there are such
    blinks: list[int] | None  # None if nothing looks for them
    courses: dict[str, Course] = field(default_factory=dict)  # by their columns

    @classmethod
    def blank(
        cls,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        info: mne.Info,
        good: Array,
        *,
        steps: Iterable[str],
        cell: int,
        finds_blinks: bool,
    ) -> Self:
        """Start them; ``good`` marks among the cleaned channels of ``info``."""
        sfreq, types = info["sfreq"], info.get_channel_types()[: len(good)]
        if isinstance(inst, mne.io.BaseRaw):
            clock = int(inst.n_times), np.array([inst.first_samp]), None
        else:
            n_samples = len(inst) * len(inst.times)
            clock = n_samples, inst.events[:, 0].copy(), round(-inst.tmin * sfreq)
        main = "eeg" if "eeg" in types else Counter(types).most_common(1)[0][0]
        rows, pair = np.flatnonzero(np.equal(types, main)), _gaze_rows(info, good)
        finest = {"gaze": 1, "gaze_after": 1} if len(pair) else {}
        finest |= {f"removed_{name}": cell for name in steps}
        courses = {name: Course.blank(clock[0], size) for name, size in finest.items()}
        return cls(sfreq, *clock, rows, pair, [] if finds_blinks else None, courses)

    def gaze_in(self, data: Array) -> Array:
        """Return the voltage between the temples, which rises towards the right."""
        return np.subtract(*data[self.gaze_rows])

    def add(self, tally: "Tally") -> None:
        """Take in the next block."""
        if self.blinks is not None:
            self.blinks += sorted(start for start, _ in tally.spans.get(BLINK, ()))
        for name, values in zip(("gaze", "gaze_after"), tally.gaze, strict=False):
            self.courses[name].add(np.arange(tally.start, tally.stop), values)
        for name, cells in tally.energy.items():
            if course := self.courses.get(f"removed_{name}"):
                starts = (
                    tally.start // tally.cell + np.arange(cells.shape[1])
                ) * tally.cell
                course.add(starts, cells[self.rows].mean(axis=0))

    def measure(
        self,
        samples: Array,
        tmin: float,
        tmax: float,
        delay: float,
        lost: list[tuple[int, int]],
    ) -> dict[str, Array]:
        """Return the columns for events at some samples; NaN where there is no data."""
        tmin = check_float("tmin", tmin, -np.inf)
        tmax = check_float("tmax", tmax, tmin)
        at, first, last = self._locate(samples)

        def after(seconds: float, more: int = 0) -> Array:
            return np.clip(at + round(seconds * self.sfreq) + more, first, last)

        start, stop = after(tmin), after(tmax, 1)
        length = np.where(stop > start, stop - start, np.nan)
        columns = dict.fromkeys(("n_blinks", "gaze", "gaze_after"), np.nan * length)
        if self.blinks is not None:
            counts = np.diff(np.searchsorted(self.blinks, [start, stop]), axis=0)[0]
            columns["n_blinks"] = counts if all(stop > start) else counts + 0 * length
        begin, onset = (
            (tmin, 0) if tmin < 0 < tmax else (tmin - _BASELINE_SECONDS, tmin)
        )
        for name, course in self.courses.items():
            if name.startswith("gaze"):
                columns[name] = course.means(
                    after(onset + delay), stop, self.n_samples
                ) - course.means(after(begin), after(onset), self.n_samples)
            else:
                power = course.means(start, stop, self.n_samples)
                columns[name] = np.sqrt(power.clip(0))
        edges = np.array([0, *np.ravel(sorted(lost)), self.n_samples])
        covered = np.r_[0, np.cumsum(np.diff(edges) * (np.arange(len(edges) - 1) % 2))]
        seen = np.interp(stop, edges, covered) - np.interp(start, edges, covered)
        return columns | {"beyond_repair": seen / length}

    def _locate(self, samples: Array) -> tuple[Array, Any, Any]:
        """Find events end to end, each with the limits of its recording or epoch."""
        if self.zero is None:
            return samples - self.events[0], 0, self.n_samples
        length = self.n_samples // len(self.events)
        known = {sample: index for index, sample in enumerate(self.events.tolist())}
        indices = np.array([known.get(sample, -1) for sample in samples.tolist()], int)
        first = indices.clip(0) * length
        return first + self.zero, first, first + length * (indices >= 0)

    def to_state(self) -> dict[str, Any]:
        """Return them under the keys of the saved form."""
        return {
            "sfreq": self.sfreq,
            "n_samples": self.n_samples,
            "event_samples": self.events,
            "event_index": self.zero,
            "rows": self.rows,
            "gaze_rows": self.gaze_rows,
            "blinks": self.blinks,
            "courses": {name: [c.cell, c.sums] for name, c in self.courses.items()},
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """Undo `to_state`."""
        return cls(
            state["sfreq"],
            state["n_samples"],
            state["event_samples"],
            state["event_index"],
            state["rows"],
            state["gaze_rows"],
            state["blinks"],
            {name: Course(*course) for name, course in state["courses"].items()},
        )


def check_events(events: Any) -> Array:
    """Return the samples of MNE's events."""
    array = np.asarray(events)
    if array.ndim != 2 or array.shape[1] != 3 or array.dtype.kind not in "iu":
        raise ValueError(
            "events must be integers of the shape (n_events, 3), as from "
            "mne.find_events or mne.events_from_annotations(raw)[0]."
        )
    return array[:, 0].astype(np.int64)


def _gaze_rows(info: mne.Info, good: Array) -> Array:
    """Choose F8 and F7, or the nearest good pair that is mirrored as they are."""
    places = electrode_positions(info)[: len(good)]
    rows = np.flatnonzero(good & np.isfinite(places).all(axis=1))
    f7 = electrode_positions(mne.create_info(["F7"], 1, "eeg"))[0]
    distances = np.linalg.norm(places[rows] - f7, axis=1)
    for left in rows[np.argsort(distances)][: np.sum(distances < _NEAR_F7)]:
        misses = np.linalg.norm(places[rows] - places[left] * [-1, 1, 1], axis=1)
        if misses.min() < _MIRRORED and (right := rows[misses.argmin()]) != left:
            return np.array([right, left])
    return np.empty(0, int)
