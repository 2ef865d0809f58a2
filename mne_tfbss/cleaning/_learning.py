"""Learn every step of a cleaning from a bounded sample."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.blocks import Step
from .._core.channels import survey_channels
from .._core.checks import TooLittleDataError, name_some
from .._core.faults import find_broken
from .._core.log import logger, warn
from .._core.sample import Sample, read_sample
from .._core.spans import true_runs
from .._core.types import Array, Picks
from ..artifacts import ArtifactLabels
from ..artifacts._components import LinearModel, rows_of
from ..artifacts._fitting import fit_components
from ..artifacts._stats import ComponentStats
from ..artifacts._step import ComponentRemoval
from ..preprocessing._backoff import Backoff, NeverWorse
from ._checks import check_limits
from ._electrodes import Electrodes
from ._hum import Hum
from ._lost import Lost
from .bursts._step import Bursts

_FEWEST_SECONDS = 1.0


@dataclass
class Model:
    """The small arrays that a cleaning keeps, apart from its ICA.

    ``info`` describes the rows of every step: ``ch_names``, which are cleaned, and
    then the witnesses. Its bad channels are the broken ones. ``seen`` has every
    channel of the recording, and the dictionaries give a reason for each key.
    """

    info: mne.Info
    ch_names: list[str]
    seen: list[str]
    not_brain: dict[str, str]
    backoff: Backoff
    broken: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    lost: Lost | None = None
    hum: Hum | None = None
    labels: ArtifactLabels | None = None
    stats: ComponentStats | None = None
    bursts: Bursts | None = None

    def build_steps(
        self, ica: ICA | None, removal: str, rebuilt: list[str]
    ) -> dict[str, Step]:
        """Line the steps up, with the user's present choices."""
        steps: dict[str, Step] = {}
        if self.hum is not None:
            steps["hum"] = NeverWorse(self.hum, self.backoff)
        if ica is not None:
            step = ComponentRemoval.build(
                ica, self.stats, self.info["ch_names"], removal=removal
            )
            steps["components"] = (
                step if step.linear else NeverWorse(step, self.backoff)
            )
        if self.bursts is not None:
            steps["bursts"] = NeverWorse(self._sparing(self.bursts, ica), self.backoff)
        if rebuilt:
            steps["channels"] = Electrodes.learn(Sample([], self.info), rebuilt)
        return steps

    def _sparing(self, step: Step, ica: ICA | None) -> Step:
        """Keep a step from taking the components that the user has overruled."""
        if ica is None or self.labels is None:
            return step
        kept = np.setdiff1d(self.labels.exclude, ica.exclude).astype(int)
        names = self.info["ch_names"]
        model = LinearModel.from_ica(ica).spread(rows_of(ica, names), len(names))
        return (
            _Sparing(step, model.unmixing[kept], model.patterns[:, kept])
            if kept.size
            else step
        )


@dataclass(frozen=True)
class _Sparing:
    """A step that neither sees nor changes some components."""

    step: Step
    unmixing: Array
    patterns: Array

    @property
    def margin(self) -> int:
        return self.step.margin

    def correction(self, data: Array, offset: int) -> Array | None:
        correction = self.step.correction(self._without(data), offset)
        return None if correction is None else self._without(correction)

    def _without(self, data: Array) -> Array:
        return data - self.patterns @ (self.unmixing @ data)


def learn(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    estimator: ICA | None,
    steps: Collection[str],
    picks: Picks,
    threshold: float,
) -> tuple[Model, ICA | None]:
    """Learn those of the steps that are valid for a recording, and name the rest."""
    if estimator is not None and estimator.current_fit != "unfitted":
        picks = estimator.ch_names
    roles = survey_channels(inst, picks)
    check_limits(inst, len(roles.brain))
    witnesses = {k: v for k, v in roles.witnesses.items() if k not in roles.brain}
    rows = mne.pick_channels(inst.ch_names, [*roles.brain, *witnesses], ordered=True)
    sample = read_sample(inst, rows, n_witnesses=len(witnesses))
    sample.info["projs"].clear()
    sample.info["bads"] = []
    sample.info.set_meas_date(None)  # the ICA is saved as FIF, whose dates end in 2038
    sample.info.set_channel_types(witnesses, on_unit_change="ignore")

    lost = None
    if "channels" in steps and sample.seconds >= _FEWEST_SECONDS:
        lost = Lost.learn(sample)
        sample = _without_lost(sample, lost)
    faults = find_broken(sample) if sample.seconds >= _FEWEST_SECONDS else {}
    broken = {k: v.reason for k, v in faults.items() if v.gross or "channels" in steps}
    sample.info["bads"] = list(broken)
    model = Model(
        sample.info,
        roles.brain,
        list(inst.ch_names),
        {name: f"{kind}: {reason}" for name, (kind, reason) in roles.others.items()},
        Backoff.learn(sample),
        broken,
        lost=lost,
    )
    for name, reason in broken.items():
        logger.info(f"{name} is broken: {reason}")
    if broken and "channels" not in steps:
        warn(f"Left as they are, and out of the fit, as broken: {name_some(broken)}.")

    ica = None
    if sample.seconds < _FEWEST_SECONDS:
        reason = f"only {sample.seconds:.2g} s of it are neither marked bad nor lost"
        model.left_out = dict.fromkeys(steps, reason)
        steps = ()
    if "hum" in steps and len((hum := Hum.learn(sample)).frequencies):
        model.hum = hum
        _subtract(NeverWorse(hum, model.backoff), sample)
    if "components" in steps:
        with _unless_unfit(model, "components"):
            ica, model.labels, model.stats = fit_components(
                sample, estimator, threshold=threshold
            )
    if "bursts" in steps and roles.layout.scalp:
        with _unless_unfit(model, "bursts"):
            model.bursts = Bursts.learn(sample, bipolar=roles.layout.bipolar)
    if model.bursts is not None and model.bursts.caution:
        warn(
            "The bursts step removes only what is plainly no brain signal, since "
            f"{model.bursts.caution}."
        )
    if model.left_out:
        warn(
            " ".join(
                f"The {step} step is left out: {reason.removesuffix('.')}."
                for step, reason in model.left_out.items()
            )
        )
    if "bursts" in steps and (roles.layout.meg or roles.layout.intracranial):
        reason = "its guard for brain signal knows only scalp EEG"
        logger.info(
            f"The bursts step leaves MEG and intracranial channels out: {reason}"
        )
        if not roles.layout.scalp:
            model.left_out["bursts"] = reason
    return model, ica


def _subtract(step: Step, sample: Sample) -> None:
    for piece in sample.pieces:
        if (correction := step.correction(piece, 0)) is not None:
            piece -= correction


@contextmanager
def _unless_unfit(model: Model, step: str) -> Iterator[None]:
    """Leave a step out, with the reason, if the data cannot carry it."""
    try:
        yield
    except TooLittleDataError as error:
        model.left_out[step] = str(error)


def _without_lost(sample: Sample, lost: Lost) -> Sample:
    pieces = []
    for piece in sample.pieces:
        gone = np.zeros(piece.shape[1], bool)
        for mask in lost.find(piece, 0).values():
            gone |= mask
        pieces += [
            np.ascontiguousarray(piece[:, start:stop])
            for start, stop in true_runs(~gone)
        ]
    return Sample(pieces, sample.info)
