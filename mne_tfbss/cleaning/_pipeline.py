"""Learn every step of a cleaning from a bounded sample."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.blocks import Step
from .._core.channels import ChannelRoles
from .._core.checks import TooLittleDataError, name_some
from .._core.log import logger, warn
from .._core.reference import is_average
from .._core.sample import Sample
from .._core.spans import true_runs
from .._core.types import Array, Picks
from ._checks import check_limits
from ._reading import read_roles, roles_for
from ._rise_limit import Backoff, NeverWorse
from .bad_channels._detection import REFERENCE, find_broken
from .bad_channels._interpolation import Electrodes, Recentring
from .bad_spans._step import Lost
from .bursts._step import Bursts
from .components._fitting import fit_components
from .components._labels import ArtifactLabels
from .components._linear import LinearModel, rows_of
from .components._removal import ComponentRemoval
from .components._stats import ComponentStats
from .components.eog._following import follow_slip
from .line_noise._step import Hum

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
    # The rows of an average reference that a broken electrode has leaked into.
    leaked: Array = field(default_factory=lambda: np.empty(0, int))
    lost: Lost | None = None
    hum: Hum | None = None
    labels: ArtifactLabels | None = None
    stats: ComponentStats | None = None
    bursts: Bursts | None = None

    def build_steps(
        self, ica: ICA | None, removal: str, rebuilt: list[str]
    ) -> tuple[list[tuple[str, Step]], Electrodes | None]:
        """Line the steps up with the user's choices, and say what they rebuild.

        Each comes with the name under which what it removes is recorded.
        """
        steps: list[tuple[str, Step]] = []
        electrodes = None
        last: Step | None = None
        if rebuilt or len(self.leaked):
            averaged = np.union1d(self.leaked, np.flatnonzero(self.backoff.averaged))
            last = electrodes = Electrodes.learn(self.info, rebuilt, averaged)
            for name in electrodes.left.keys() - self.broken.keys():  # the user's
                warn(f"{name} cannot be rebuilt, since {electrodes.left[name]}.")
            if len(self.leaked):
                first: Step = Recentring.of(self.info, electrodes.averaged)
                # A new average shifts the sound channels too, and may enlarge them.
                # But where the user keeps a broken electrode, its leak must come back.
                if self.broken.keys() <= set(rebuilt):
                    rows = electrodes.targets, electrodes.averaged
                    backoff = self.backoff.around(*rows)
                    first, last = NeverWorse(first, backoff), NeverWorse(last, backoff)
                steps.append(("channels", first))
        if self.hum is not None:
            steps.append(("hum", NeverWorse(self.hum, self.backoff)))
        if ica is not None:
            step = ComponentRemoval.build(
                ica, self.stats, self.info["ch_names"], removal=removal
            )
            guarded = step if step.linear else NeverWorse(step, self.backoff)
            steps.append(("components", guarded))
        if self.bursts is not None:
            bursts = self._sparing(self.bursts, ica)
            steps.append(("bursts", NeverWorse(bursts, self.backoff)))
        if last is not None:
            steps.append(("channels", last))
        return steps, electrodes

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
    roles = roles_for(inst, estimator, picks)
    check_limits(inst, len(roles.brain))
    sample = read_roles(inst, roles, estimator)
    sample.info["projs"].clear()  # the steps see the samples as they stand
    sample.info.set_meas_date(None)  # the ICA is saved as FIF, whose dates end in 2038
    sample, model = _learn_channels(sample, roles, inst.ch_names, "channels" in steps)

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
            ica, model.labels, stats = fit_components(
                sample,
                estimator,
                threshold=threshold,
                former_hum=model.hum.frequencies if model.hum else (),
            )
            model.stats = follow_slip(stats, ica, inst, sample)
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


def _learn_channels(
    sample: Sample, roles: ChannelRoles, seen: list[str], repair: bool
) -> tuple[Sample, Model]:
    """Begin a model, and rid the sample of what is lost or broken."""
    enough, lost = sample.seconds >= _FEWEST_SECONDS, None
    faults = find_broken(sample) if enough else {}
    broken = {name: f.reason for name, f in faults.items() if f.gross or repair}
    info, leaked = sample.info, np.empty(0, int)
    info["bads"] = list(broken)
    not_brain = {name: f"{kind}: {why}" for name, (kind, why) in roles.others.items()}
    for name, reason in list(broken.items()):
        if faults[name] == REFERENCE:
            not_brain[name] = f"reference: {broken.pop(name)}"
            logger.info(f"Leaving {name} as it is: {reason}")
        else:
            logger.info(f"{name} is broken: {reason}")
    left = dict.fromkeys(broken, "the channels step is switched off")
    if repair and broken:
        left = Electrodes.learn(info, list(broken), leaked).left
        eeg = mne.pick_types(info, eeg=True, exclude=())
        if len(mne.pick_types(info, eeg=True)) < len(eeg) and is_average(
            sample.pieces, eeg
        ):
            leaked = eeg
            _subtract(Recentring.of(info, leaked), sample)
    if repair and enough:
        lost = Lost.learn(sample, recentre=len(leaked) > 0)
        sample = _without_lost(sample, lost)
    for reason in dict.fromkeys(left.values()):
        names = name_some(name for name in left if left[name] == reason)
        warn(
            f"Broken, but left as recorded, since {reason}: {names}. No other channel "
            'is cleaned with them. Consider adding them to info["bads"].'
        )
    backoff = Backoff.learn(sample)
    return sample, Model(
        info,
        roles.brain,
        list(seen),
        not_brain,
        backoff,
        broken,
        leaked=leaked,
        lost=lost,
    )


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
