"""The ordered list of steps, and how they are fitted and lined up."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Self, cast

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.channels import ChannelRoles
from .._core.checks import TooLittleDataError, check_inst
from .._core.log import logger, warn
from .._core.reference import some_differences
from .._core.sample import Sample
from .._core.spans import true_runs
from ..separation._base import fitted_picks
from ._checks import check_limits, check_same_cap
from ._decisions import Decisions
from ._names import order_steps
from ._reading import read_roles
from ._record import Record
from ._rise_limit import RiseLimit
from ._step import Binding, Channels, Choices, Options, Setup, Step
from ._stream import Stream, line_up
from .bad_channels._step import BadChannels
from .bad_spans._step import BadSpans
from .bursts._step import Bursts
from .components._labels import ArtifactLabels
from .components._step import Components
from .line_noise._step import LineNoise

STEPS: list[type[Step]] = [BadChannels, BadSpans, LineNoise, Components, Bursts]

_FEWEST_SECONDS = 1.0


def check_steps(steps: Collection[str] | None = None) -> tuple[str, ...]:
    """Return the names of some steps, by default all, in the order that they run."""
    return order_steps(steps, {kind.name: kind.aliases for kind in STEPS})


@dataclass
class Pipeline:
    """The fitted steps, the user's choices, and the record of their last run."""

    options: Options
    channels: Channels
    choices: Choices
    limit: RiseLimit
    steps: dict[str, Step]
    left_out: dict[str, str] = field(default_factory=dict)  # with the reasons
    record: Record | None = None

    @classmethod
    def fit(
        cls,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        options: Options,
        removal: str,
        roles: ChannelRoles,
    ) -> Self:
        """Fit the steps that a recording allows, and name the rest."""
        sample, setup = _begin(inst, options, removal, roles)
        limit, left_out = None, {}
        for index, kind in enumerate(STEPS):
            if limit is None and not kind.screens:
                limit = RiseLimit.learn(sample)
            step = None
            if kind.name in options.steps:
                try:
                    step = _fit(kind, sample, setup)
                except TooLittleDataError as error:
                    if options.like_ica:
                        raise
                    left_out[kind.name] = str(error).removesuffix(".")
            if (step := step or kind.idle(sample, setup)) is None:
                continue
            setup.earlier[kind.name] = step
            if any(later.name in options.steps for later in STEPS[index + 1 :]):
                binding = Binding(setup.channels, setup.choices, limit, [])
                sample = _output(step.bind(binding), sample, limit)
        limit = limit or RiseLimit.learn(sample)
        pipeline = cls(
            options, setup.channels, setup.choices, limit, setup.earlier, left_out
        )
        pipeline._announce()
        return pipeline

    @classmethod
    def linear(
        cls,
        inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
        options: Options,
        ica: ICA,
    ) -> Self:
        """Remove the excluded components of an ICA whole, which needs no fit."""
        info = mne.pick_info(inst.info, fitted_picks(ica, inst))
        channels = Channels(info, list(ica.ch_names), list(inst.ch_names), {})
        steps = BadChannels({}, False, np.empty(0, int)), Components(options.threshold)
        limit = RiseLimit.learn(Sample([], info))
        choices = Choices(ica, removal="whole")
        return cls(options, channels, choices, limit, {s.name: s for s in steps})

    @property
    def labels(self) -> ArtifactLabels | None:
        """Each component's kind and the reason, unless they came labelled."""
        return cast(Components, self.steps[Components.name]).labels

    def decisions(self, marked: Collection[str] = ()) -> Decisions:
        """Bind the steps to the present choices, and to a recording's bad channels."""
        binding = Binding(self.channels, self.choices, self.limit, list(marked))
        steps = {name: step.bind(binding) for name, step in self.steps.items()}
        return Decisions(
            self.options, self.channels, self.choices, self.limit, steps, self.left_out
        )

    def check(self, inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked) -> None:
        """Refuse a recording that is not like the fitted one."""
        check_same_cap(inst, self.channels, self.choices.ica)

    def stream(self, inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked) -> Stream:
        """Prepare to take a recording through the steps."""
        if not self.options.like_ica:
            self.check(inst)
        decisions = self.decisions(inst.info["bads"])
        step = decisions.bad_channels
        for name in step.impossible.keys() - step.found.keys():  # the user's
            warn(f"{name} cannot be interpolated, since {step.impossible[name]}.")
        return self._stream(inst, decisions)

    def _stream(
        self, inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked, decisions: Decisions
    ) -> Stream:
        return Stream(inst, decisions)

    def adopt(self, stream: Stream) -> mne.Annotations:
        """Keep and log the record of a stream that has run, and return its marks."""
        self.record = stream.record
        for description, spans in stream.record.spans.items():
            seconds = np.diff(spans).sum() / stream.record.sfreq
            logger.info(
                f"    {description}: {len(spans)} spans, {seconds:.1f} s in all"
            )
        for step in stream.decisions.describe(stream.record).values():
            if step.warning:
                warn(step.warning)
        return stream.annotations()

    def surveyed(self, inst: mne.io.BaseRaw | mne.BaseEpochs) -> Stream:
        """Return a stream with a full record: the last one, if that is still true."""
        check_inst(inst, "Raw", "Epochs")
        with mne.use_log_level("warning"):
            stream = self.stream(inst)
        wanted, last = stream.record.origin | {"input": stream.checksum()}, self.record
        if last is not None and wanted.items() <= last.origin.items():
            stream.record = last
            return stream
        if (
            last
            and wanted["input"] == last.origin.get("output") != last.origin["input"]
        ):
            warn(
                "This recording has been cleaned already, so what is shown is a second "
                "cleaning. Pass it as it was before: apply works in place."
            )
        stream.survey()
        return stream

    def _announce(self) -> None:
        for description in self.decisions().describe(None).values():
            for fact, value in description.summary.items():
                logger.info(f"{fact[0].upper()}{fact[1:]}: {value}")
        if self.left_out:
            warn(
                " ".join(
                    f"The {name} step is left out: {reason}."
                    for name, reason in self.left_out.items()
                )
            )


def _begin(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    options: Options,
    removal: str,
    roles: ChannelRoles,
) -> tuple[Sample, Setup]:
    if not options.like_ica:
        check_limits(inst, len(roles.brain))
    sample = read_roles(inst, roles, options.estimator)
    if not options.like_ica:
        sample.info["projs"].clear()  # the steps see the samples as they stand
        sample.info.set_meas_date(None)  # the ICA is saved as FIF, which ends in 2038
    not_brain = {name: f"{kind}: {why}" for name, (kind, why) in roles.others.items()}
    channels = Channels(sample.info, roles.brain, list(inst.ch_names), not_brain)
    pieces = sample.pieces or [np.zeros((sample.info["nchan"], 1))]
    choices, recorded = Choices(removal=removal), some_differences(pieces, 2000)
    return sample, Setup(options, inst, roles.layout, channels, choices, recorded)


def _fit(kind: type[Step], sample: Sample, setup: Setup) -> Step:
    if sample.seconds < _FEWEST_SECONDS:
        raise TooLittleDataError(
            f"Too little good data: only {sample.seconds:.2g} s of it are neither "
            "marked nor found bad. Use a longer recording, and check its annotations."
        )
    return kind.fit(sample, setup)


def _output(step: Step, sample: Sample, limit: RiseLimit | None) -> Sample:
    """Take a sample through the start of a step, which may use it up."""
    (_, opening), *_ = line_up([step], limit)
    pieces = []
    for piece in sample.pieces:
        bad = np.zeros(piece.shape[1], bool)
        for mask in step.bad_spans(piece, 0).values():
            bad |= mask
        for start, stop in true_runs(~bad):
            pieces.append(part := np.ascontiguousarray(piece[:, start:stop]))
            if (correction := opening.correction(part, 0)) is not None:
                part -= correction
    return Sample(pieces, sample.info)
