"""Gather what the figures and pages of one cleaning show."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._core.types import Array
from ..cleaning._interface import Component, LinearModel, Stream, rows_of
from ._excerpts import Excerpt, Excerpts
from ._maps import Maps
from ._measures import (
    channel_types,
    good_rows,
    relative_power,
    spectrum,
    summarise,
)

_COURSE_SECONDS = 6.0
_MOST_TRACES = 24
_LOUD_NOISE = 0.5  # of a channel's usual power


class Spectra(NamedTuple):
    """The mean densities of the good channels of one type."""

    kind: str
    freqs: Array
    before: Array
    after: Array


class Course(NamedTuple):
    """A stretch of a component's time course."""

    start: float  # seconds
    values: Array


class Review:
    """One recording, as a stream with a complete record cleans it."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.record = stream, stream.record
        self.decisions = decisions = stream.decisions
        self.descriptions = decisions.describe(stream.record)
        self.summary = summarise(stream)
        self.excerpts = Excerpts(stream)
        self.names = np.array(decisions.channels.cleaned)
        self.types = channel_types(decisions)
        self.interpolated = decisions.interpolated
        self.good = good_rows(stream)

    @cached_property
    def changed(self) -> list[Excerpt]:
        """The stretches that changed most, the very most first."""
        return self.excerpts.most_changed(self.good)

    @cached_property
    def spectra(self) -> list[Spectra]:
        """The spectra of each channel type, if there are good data to take them of."""
        good = [(part, *span) for part in self.excerpts.sampled for span in part.good]
        sfreq, types = self.record.sfreq, self.types[self.good]
        before = spectrum([part.before[:, a:b] for part, a, b in good], sfreq)
        after = spectrum([part.after[:, a:b] for part, a, b in good], sfreq)
        if before is None or after is None:
            return []
        power = np.stack([before[1], after[1]])[:, self.good]
        return [
            Spectra(kind, before[0], *power[:, types == kind].mean(axis=1))
            for kind in dict.fromkeys(types.tolist())
        ]

    @cached_property
    def components(self) -> list[Component]:
        """All of them: close calls, the user's choices, the removed and the rest."""

        def rank(row: Component) -> tuple[float, ...]:
            if row.close:
                return 0, row.margin, -row.variance
            return 1 if row.overruled else 2 if row.removed else 3, -row.variance

        return sorted(self.decisions.components, key=rank)

    @cached_property
    def maps(self) -> Maps:
        """The maps of the components."""
        assert (
            self.decisions.choices.ica is not None
        )  # asked only if there are components
        return Maps(self.decisions.choices.ica, self.decisions.channels.info)

    @cached_property
    def lines_hide_the_rest(self) -> bool:
        """Whether steady noise in the traces would hide what else was removed."""
        power = relative_power(self.record)
        steps = [step for name, step in self.decisions.steps.items() if name in power]
        steady = [power[step.name][self.good] for step in steps if step.steady]
        if len(steady) in (0, len(steps)):
            return False
        return bool(np.median(sum(steady), axis=1).max() > _LOUD_NOISE)

    def traced_rows(self, excerpt: Excerpt) -> Array:
        """Choose channels to draw: those that changed most, and some from all over."""
        rows = self.good
        if len(rows) <= _MOST_TRACES:
            return rows
        after = np.nan_to_num(excerpt.after[rows])
        change = np.std(np.nan_to_num(excerpt.before[rows]) - after, axis=1)
        for kind in set(types := self.types[rows]):
            change[types == kind] /= np.median(after[types == kind].std(axis=1)) or 1
        ranked = np.argsort(-change, kind="stable")
        most, rest = np.split(ranked, [_MOST_TRACES // 2])
        spread = np.linspace(0, len(rest) - 1, _MOST_TRACES // 2).round().astype(int)
        return np.sort(rows[np.r_[most, np.sort(rest)[spread]]])

    def sources(self) -> tuple[list[Course], tuple[Array, Array] | None]:
        """Return where each component stands out most, and the spectra of all."""
        ica, sfreq = self.decisions.choices.ica, self.record.sfreq
        assert ica is not None  # as above
        model, rows = LinearModel.from_ica(ica), rows_of(ica, self.record.ch_names)
        courses = [Course(0.0, np.full(2, np.nan))] * len(model.unmixing)
        strongest, pieces = np.full(len(courses), -1.0), []
        for part in (*self.excerpts.sampled, *self.changed):
            length = part.before.shape[1]
            data = part.without_lines(rows)
            data[:, np.isnan(data[0])] = 0  # a gap is one in all channels
            sources = model.sources(data)
            if any(part is sampled for sampled in self.excerpts.sampled):
                pieces += [sources[:, start:stop] for start, stop in part.good]
            sources = replace(part, pieces=part.good).without_drift(sources)
            power = np.nan_to_num(sources) ** 2
            # Over less than is shown, so that the strongest lies in the middle.
            size = min(round(_COURSE_SECONDS * sfreq), length)
            power = uniform_filter1d(power, max(size // 2, 1), mode="constant")
            # A movement is strong in all components, and tells nothing about any.
            power /= 1 + 3 * np.median(power, axis=0)
            for index in np.flatnonzero(power.max(axis=1) > strongest):
                strongest[index] = power[index].max()
                first = np.clip(power[index].argmax() - size // 2, 0, length - size)
                values = sources[index, first : first + size].copy()
                courses[index] = Course((part.start + first) / sfreq, values)
        return courses, spectrum(pieces, sfreq)
