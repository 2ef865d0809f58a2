"""Take a recording through the steps, one block at a time."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np

from .._core.blocks import Block, Blocks, known_samples
from .._core.checks import check_float, name_some
from .._core.spans import spans_to_clean, true_runs, unmarked_gaps
from .._core.types import Array, Span
from ._decisions import Decisions
from ._record import FLAT_CHANNEL, REPAIRED_CHANNEL, Record, Tally
from ._rise_limit import Limited, RiseLimit
from ._step import Correction, Reach, Step
from ._trials import Trials
from .bad_channels._dropouts import Search
from .bad_channels._step import BadChannels
from .bad_spans._step import BadSpans

_FADE_SECONDS = 0.25  # on either side of a span that the user spares
_ROUNDING = 1e-3  # of a channel's size, which single precision stays well below
_N_PROBES, _PROBED_VALUES = 8, 2**18


class Stage(NamedTuple):
    """One end of a step."""

    step: Step
    action: Correction


def line_up(steps: Iterable[Step], limit: RiseLimit | None) -> list[Stage]:
    """Order the corrections of bound steps: each one's own, then the closing ones."""
    stages, closing = [], []
    protected: list[tuple[Array, Array]] = []
    for step in steps:
        action: Correction = step
        for filters, maps in protected:
            action = _Protecting(action, filters, maps)
        stages.append(
            Stage(step, Limited(action, limit) if limit and step.limited else action)
        )
        if step.protected is not None:
            protected.append(step.protected)
        if step.closing is not None:
            closing.append(Stage(step, step.closing))
    return stages + closing[::-1]


@dataclass(frozen=True)
class _Protecting:
    """A correction that neither sees nor changes some sources."""

    action: Correction
    filters: Array
    maps: Array

    @property
    def reach(self) -> Reach:
        return self.action.reach

    def correction(self, data: Array, offset: int) -> Array | None:
        correction = self.action.correction(self._without(data), offset)
        return None if correction is None else self._without(correction)

    def _without(self, data: Array) -> Array:
        return data - self.maps @ (self.filters @ data)


class Stream:
    """The steps of a fitted cleaning, bound to one recording.

    ``record`` is complete once every block has been through `overwrite` or `blocks`.
    """

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
        decisions: Decisions,
    ) -> None:
        self.decisions, self._channels = decisions, decisions.channels
        self._steps = list(decisions.steps.values())
        stages = line_up(self._steps, decisions.limit)
        self._reach = Reach.total(*(action.reach for _, action in stages))
        self._spared = _in_samples(decisions.choices.spared, inst.info["sfreq"])
        index = {name: pick for pick, name in enumerate(inst.ch_names)}
        names, cleaned = self._channels.info["ch_names"], self._channels.cleaned
        # An auxiliary channel that this run lacks reads as flat.
        self._rows = np.flatnonzero([name in index for name in names])
        self._picks = np.array([index[names[row]] for row in self._rows])
        self._n_own, self._like_ica = len(cleaned), decisions.options.like_ica
        marked = [] if self._like_ica else inst.info["bads"]
        self._held = np.flatnonzero(np.isin(cleaned, marked))
        n_auxiliary = len(self._picks) - self._n_own
        self._dropouts = decisions.bad_channels.dropouts
        # A channel that is marked bad may have gaps, if something stands in for it.
        self._unread = np.intersect1d(self._held, self._dropouts.stood_in)
        self._blocks = Blocks(inst, self._picks, self.margin, n_auxiliary=n_auxiliary)
        self._search = Search(self._dropouts, self._blocks.read)
        self.inst = self._blocks.inst
        self.record = Record.blank(cleaned, inst.info["sfreq"], self._blocks.n_samples)
        self.record.origin["choices"] = decisions.signature()

    @property
    def margin(self) -> int:
        """The samples that a block needs on either side."""
        return max(*self._reach, self._dropouts.reach * self._searching)

    @property
    def _searching(self) -> bool:
        return self.decisions.bad_channels.searched

    def overwrite(self, n_jobs: int | None = None) -> None:
        """Clean loaded data in place."""
        # First, so that a gap does not stop it with half of the data changed.
        picks = self._picks[: self._n_own]
        for block in () if self._like_ica else Blocks(self.inst, picks, 0):
            self._find_known(block)
        self._blocks.overwrite(self._cores(n_jobs))

    def blocks(self, n_jobs: int | None = None) -> Iterator[Array]:
        """Yield a cleaned Raw from start to end, as (all channels, samples)."""
        own = self._picks[: self._n_own]
        others = np.setdiff1d(np.arange(len(self.inst.ch_names)), own)
        in_order = np.array_equal(own, np.arange(len(self.inst.ch_names)))
        for start, core in self._cores(n_jobs):
            if in_order:
                yield core
                continue
            data = np.empty((len(self.inst.ch_names), core.shape[1]))
            data[own] = core
            if others.size:
                data[others] = self.inst.get_data(others, start, start + core.shape[1])
            yield data

    def survey(self, n_jobs: int | None = None) -> Record:
        """Complete the record, and keep nothing else."""
        for _ in self._cores(n_jobs):
            pass
        return self.record

    def annotations(self) -> mne.Annotations:
        """Describe the interpolated channels, and what the record holds."""
        step = self.decisions.bad_channels
        return self.record.annotations(self.inst, step.interpolated, step.bridged)

    def excerpt(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """Return some samples of the cleaned channels, before and after.

        Third comes what the steady steps took from them at the start.
        """
        shape = (self._n_own, stop - start)
        before, after = np.empty(shape), np.empty(shape)
        early = np.zeros(shape, np.float32)
        for block in self._blocks.between(start, stop):
            at = np.s_[:, block.start - start : block.stop - start]
            before[at] = block.data[: self._n_own, block.core]
            after[at] = self._clean(self._prepare(block), early[at])[0]
        return before, after, early

    def good_spans(self) -> list[Span]:
        """List the epochs, or the spans between joins and bad annotations."""
        if isinstance(self.inst, mne.io.BaseRaw):
            return spans_to_clean(self.inst, self._channels.cleaned)
        size = len(self.inst.times)
        return [(at, at + size) for at in range(0, self.record.n_samples, size)]

    def checksum(self) -> str:
        """Recognise the recording by its layout and by samples from all over it."""
        n_samples, picks = self.record.n_samples, self._picks[: self._n_own]
        total = zlib.crc32(repr((self.good_spans(), self._held.tolist())).encode())
        blocks = Blocks(self.inst, picks, 0)
        size = max(_PROBED_VALUES // (_N_PROBES * len(picks)), 1)
        for start in (i * n_samples // _N_PROBES for i in range(_N_PROBES)):
            for block in blocks.between(start, min(start + size, n_samples)):
                total = zlib.crc32(np.ascontiguousarray(block.data).data, total)
        return f"{n_samples}-{total:08x}"

    def _cores(self, n_jobs: int | None) -> Iterator[tuple[int, Array]]:
        self.record.energy, self.record.spans, self.record.stretches = {}, {}, []
        self.record.origin["input"] = self.checksum()
        self.record.trials = None if self._like_ica else self._blank_trials()
        for core, tally in self._blocks.map(
            self._clean_noting_gaze, prepare=self._prepare, n_jobs=n_jobs
        ):
            self.record.add(tally)
            yield tally.start, core

    def _blank_trials(self) -> Trials:
        info, names = self._channels.info, self._channels.cleaned
        bad = [*info["bads"], *self.inst.info["bads"], *self.decisions.interpolated]
        return Trials.blank(
            self.inst,
            info,
            ~np.isin(names, bad),
            steps=[s for s in self.decisions.options.steps if s != BadSpans.name],
            cell=self.record.cell,
            finds_blinks=self.decisions.choices.ica is not None,
        )

    def _clean_noting_gaze(self, block: Block) -> tuple[Array, Tally]:
        trials = self.record.trials
        if trials is None or not len(trials.gaze_rows):
            return self._clean(block)
        before = trials.gaze_in(block.data[:, block.core])
        core, tally = self._clean(block)
        tally.gaze = before, trials.gaze_in(core)
        return core, tally

    def _prepare(self, block: Block) -> Block:
        """Do what has to be done in order, before threads take a block up."""
        if self._searching:
            self._search.cover(block)
        return block

    def _clean(self, block: Block, early: Array | None = None) -> tuple[Array, Tally]:
        """Return the cleaned core of a block, whose data this uses up.

        What the steady steps take is added to ``early``, if that is given.
        """
        data, first = block.data, block.start - block.core.start
        if len(self._rows) < self._channels.info["nchan"]:
            data = np.zeros((self._channels.info["nchan"], data.shape[1]))
            data[self._rows] = block.data
        core = data[: self._n_own, block.core]
        tally = self.record.tally(block.start, block.stop)
        fading = self._fading(block, tally)
        baselined = getattr(self.inst, "baseline", None) is not None
        needed = baselined or self._held.size or fading.any()
        before = core.copy() if needed else None

        averaged = np.flatnonzero(self.decisions.limit.averaged[: self._n_own])
        total = core[averaged].sum(axis=0)
        known = self._find_known(block)
        data[self._unread] = np.nan_to_num(data[self._unread], posinf=0, neginf=0)
        usable, runs = known.copy(), true_runs(known)
        self._note_dropouts(block, tally)
        for start, stop in runs:
            tally.add("before", data[:, start:stop], first + start)
            taken = self._dropouts.repair(
                data[:, start:stop], first + start, self._search.around(block)
            )
            if taken is not None:
                tally.add(BadChannels.name, taken, first + start)
            del taken
            for step in self._steps:
                found = step.bad_spans(data[:, start:stop], block.offset + start)
                for description, mask in found.items():
                    tally.mark(description, mask, first + start)
                    usable[start:stop] &= ~mask
        for run in true_runs(usable):
            self._run_steps(data, run, block, tally, early)
        # No step touches a bad span, but a bad channel must not come back in one.
        if (splines := self.decisions.bad_channels.interpolation) and splines.names:
            for start, stop in true_runs(known & ~usable):
                data[splines.targets, start:stop] = (
                    splines.weights @ data[:, start:stop]
                )

        if averaged.size:  # corrections in single precision must not add to the rank
            error = (core[averaged].sum(axis=0) - total) / len(averaged)
            rounding = _ROUNDING * np.sqrt(self.decisions.limit.usual[averaged].min())
            core[averaged] -= np.where(np.abs(error) < rounding, error, 0)

        if before is not None:
            self._blocks.rebaseline(block, before, core)
            at = np.flatnonzero(fading)
            core[:, at] = before[:, at] + (1 - fading[at]) * np.nan_to_num(
                core[:, at] - before[:, at]
            )
            core[self._held] = before[self._held]
            for name in tally.energy.keys() & self.decisions.steps.keys():
                tally.energy[name] *= tally.cell_means((1 - fading) ** 2)
                tally.energy[name][self._held] = 0
        for start, stop in runs:
            tally.add("after", data[:, start:stop], first + start)
        usual = self.decisions.limit.usual[: self._n_own]
        good = ~np.isin(self._channels.cleaned, self._channels.info["bads"])
        tally.mark_sizes(
            {step.name: step.annotation for step in self._steps if step.annotation},
            usual,
            np.flatnonzero(good & (usual > 0)),
            usable[block.core],
        )
        passing = [step.name for step in self._steps if not step.steady]
        tally.mark_changes(passing, usual, np.flatnonzero(good & (usual > 0)))
        # A view would keep the margins alive, which with many channels are the most.
        return core.copy() if 2 * core.size < data.size else core, tally

    def _note_dropouts(self, block: Block, tally: Tally) -> None:
        for row, start, stop, *_ in self._search.around(block):
            if block.start <= start < block.stop:
                text = REPAIRED_CHANNEL if self._dropouts.repairs(row) else FLAT_CHANNEL
                tally.stretches.append((text, self._channels.cleaned[row], start, stop))

    def _run_steps(
        self, data: Array, run: Span, block: Block, tally: Tally, early: Array | None
    ) -> None:
        """Clean a run in place, each step with only the margin that is still due."""
        core, (back, ahead) = block.core, self._reach
        first, last = max(run[0], core.start), min(run[1], core.stop)
        if first >= last:
            return

        def mark(description: str, samples: Array, offset: int) -> None:
            start = block.start - core.start + offset - block.offset
            tally.mark(description, samples, start)

        steps = (s if self._like_ica else s.marking(mark) for s in self._steps)
        for step, action in line_up(steps, self.decisions.limit):
            if not step.steady:
                early = None
            start, stop = max(run[0], first - back), min(run[1], last + ahead)
            correction = action.correction(data[:, start:stop], block.offset + start)
            back, ahead = back - action.reach.back, ahead - action.reach.ahead
            if correction is None:
                continue
            low, high = max(start, first - back), min(stop, last + ahead)
            own = correction[: self._n_own]
            data[: self._n_own, low:high] -= own[:, low - start : high - start]
            tally.add(step.name, own, block.start - core.start + start)
            if early is not None:
                inner = early[:, first - core.start : last - core.start]
                inner += own[:, first - start : last - start]
            del correction, own  # as large as the block, and so is the next

    def _find_known(self, block: Block) -> Array:
        """Mark the samples without gaps, which only a bad span may have."""
        data = block.data[: self._n_own]
        if self._unread.size:
            data = data.copy()
            data[self._unread] = 0
        known = known_samples(data)
        gaps = unmarked_gaps(self.inst, known[block.core], block.start)
        if gaps.size and not self._like_ica:
            rows = np.flatnonzero(~np.isfinite(data[:, block.core]).all(axis=1))
            onset = gaps[0] / self.record.sfreq
            names = name_some(self._channels.cleaned[row] for row in rows)
            raise ValueError(
                f"NaN or infinite values in {names}, from {onset:.1f} s. Annotate the "
                "gaps as BAD (mne.preprocessing.annotate_nan finds them), or add those "
                'channels to info["bads"] and fit again.'
            )
        return known

    def _fading(self, block: Block, tally: Tally) -> Array:
        """Return the share of each sample of the core that is to stay as it was."""
        samples = np.arange(block.start, block.stop)
        shares, fade = np.zeros(len(samples)), _FADE_SECONDS * self.record.sfreq
        for start, stop in self._spared:
            distance = np.maximum(start - samples, samples - (stop - 1))
            shares = np.maximum(shares, (1 - distance / fade).clip(0, 1))
        tally.mark("spared", shares == 1, block.start)
        return shares


def _in_samples(spared: list[tuple[float, float]], sfreq: float) -> list[Span]:
    spans = []
    for start, stop in spared:
        start = check_float("The start of a spared span", start, ends="[)")
        stop = check_float("The stop of a spared span", stop, start)
        spans.append((round(start * sfreq), round(stop * sfreq)))
    return spans
