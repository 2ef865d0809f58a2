"""A pipeline for each person, behind the face of one.

Cleaned together, one's bad electrode would become a copy of the other's, and
components would carry signal from head to head: a synchrony that was never there.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Self

import mne
import numpy as np

from ..._core.caps import find_caps, leads_of
from ..._core.channels import ChannelRoles, Layout
from ..._core.checks import name_some
from ..._core.electrodes import with_positions
from ..._core.log import logger
from .._decisions import Decisions
from .._pipeline import Pipeline
from .._reading import is_fitted, roles_for
from .._rise_limit import RiseLimit
from .._step import Channels, Choices, Options
from .._stream import Stream
from ..components._labels import ArtifactLabels
from . import _ica
from ._stream import JointDecisions, JointStream

_MIXED = (
    "This ICA mixes the channels of several people, so cleaning with it would carry "
    "signal from one to the other. Let the Cleaner fit one, or pick one person."
)


def fit_pipeline(
    inst: mne.io.BaseRaw | mne.BaseEpochs, options: Options, removal: str
) -> Pipeline:
    """Fit the steps, and if there are several caps then to each by itself."""
    ica = options.estimator
    roles = roles_for(inst, ica, options.picks)
    caps, fitted = find_caps(inst.info, roles.brain), ica is not None and is_fitted(ica)
    # As ICA.apply does, remove_artifacts takes a fitted estimator at its word.
    mixed = len(caps) > 1 and fitted and _ica.mixes(ica, caps)
    if len(caps) == 1 or (
        fitted and options.like_ica and (mixed or removal == "whole")
    ):
        return Pipeline.fit(inst, options, removal, roles)
    if mixed:
        raise ValueError(_MIXED)
    people: list[Pipeline] = []
    for cap, leads in zip(caps, leads_of(caps, list(roles.auxiliary)), strict=True):
        logger.info(f"Cap {len(people) + 1} is cleaned by itself: {name_some(cap)}")
        info = mne.pick_info(inst.info, mne.pick_channels(inst.ch_names, cap))
        auxiliary = {name: roles.auxiliary[name] for name in leads}
        own = ChannelRoles(cap, roles.others, auxiliary, Layout.of(info))
        estimator = _ica.part(ica, cap) if fitted else ica
        people.append(
            Pipeline.fit(inst, replace(options, estimator=estimator), removal, own)
        )
    icas = [p.choices.ica for p in people if p.choices.ica is not None]
    joint = JointPipeline.of(people, options, Choices(removal=removal))
    joint.choices.ica = _ica.join(icas, joint.channels.info) if icas else None
    joint.choices.bad_channels = [n for p in people for n in p.choices.bad_channels]
    return joint


@dataclass
class JointPipeline(Pipeline):
    """The choices and the record are those of all; the steps are each person's."""

    people: list[Pipeline] = field(default_factory=list)

    @classmethod
    def of(cls, people: list[Pipeline], options: Options, choices: Choices) -> Self:
        """Put the cleaned rows of each person in turn, and then the auxiliary ones."""
        cleaned = [name for person in people for name in person.channels.cleaned]
        entries: dict[str, dict[str, Any]] = {}
        usual: dict[str, float] = {}
        not_brain: dict[str, str] = {}
        left_out: dict[str, str] = {}
        for number, person in enumerate(people, 1):
            info = with_positions(person.channels.info)  # names say less among others
            entries |= dict(zip(info["ch_names"], info["chs"], strict=True))
            usual |= dict(zip(info["ch_names"], person.limit.usual, strict=True))
            not_brain |= person.channels.not_brain
            left_out |= {k: f"{v} (cap {number})" for k, v in person.left_out.items()}
        names = list(dict.fromkeys([*cleaned, *entries]))
        bads = [name for person in people for name in person.channels.info["bads"]]
        rows = {
            "chs": [entries[n] for n in names],
            "ch_names": names,
            "nchan": len(names),
        }
        info = mne.Info({**info, **rows, "bads": bads, "projs": []})
        channels = Channels(info, cleaned, people[0].channels.seen, not_brain)
        sizes = np.array([usual[name] for name in names])
        limit = RiseLimit(sizes, np.zeros(len(names), bool), people[0].limit.cell)
        return cls(options, channels, choices, limit, {}, left_out, people=people)

    @property
    def labels(self) -> ArtifactLabels | None:
        """Each component's kind and the reason, unless they came labelled."""
        each = [person.labels for person in self.people if person.labels is not None]
        if not each:
            return None
        return ArtifactLabels(
            [kind for own in each for kind in own.kinds],
            np.concatenate([own.confidences for own in each]),
            [reason for own in each for reason in own.reasons],
        )

    def decisions(self, marked: Collection[str] = ()) -> JointDecisions:
        """Hand each person that one's share of the choices."""
        ica, chosen = self.choices.ica, self.choices.bad_channels
        caps = [person.channels.cleaned for person in self.people]
        if ica is not None and _ica.mixes(ica, caps):
            raise ValueError(_MIXED)
        people = []
        for person, cap in zip(self.people, caps, strict=True):
            # An unknown name goes to everyone, to be refused.
            own = [n for n in chosen if n in cap or n not in self.channels.cleaned]
            part = None if ica is None else _ica.part(ica, cap)
            choices = replace(self.choices, ica=part, bad_channels=own)
            people.append(replace(person, choices=choices).decisions(marked))
        steps = {name: step for own in people for name, step in own.steps.items()}
        return JointDecisions(
            self.options,
            self.channels,
            self.choices,
            self.limit,
            steps,
            self.left_out,
            people,
        )

    def _stream(
        self, inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked, decisions: Decisions
    ) -> Stream:
        assert isinstance(decisions, JointDecisions)
        return JointStream(inst, decisions)
