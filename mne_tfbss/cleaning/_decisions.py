"""What a fitted cleaning does to each component and channel, and on whose word."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any, cast

from .._core.provenance import OPENING
from ._names import KINDS
from ._record import Record
from ._rise_limit import RiseLimit
from ._step import Channels, Choices, Description, Options, Step
from .bad_channels._step import BadChannels, Channel
from .components._step import Component, Components

_VERSION = version("mne-tfbss")


@dataclass
class Decisions:
    """The steps of a cleaning, bound to the user's present choices."""

    options: Options
    channels: Channels
    choices: Choices
    limit: RiseLimit
    steps: dict[str, Step]
    left_out: dict[str, str]  # why each of the other steps that were asked for is

    @cached_property
    def fit(self) -> str:
        """A name for what was learned, which no spreadsheet takes for a number."""
        digest = hashlib.sha256(json.dumps(self.channels.cleaned).encode())
        ica = self.choices.ica
        learned = self.limit.usual if ica is None else ica.unmixing_matrix_
        digest.update(" ".join(f"{x:.4g}" for x in learned.flat).encode())
        return f"fit-{digest.hexdigest()[:10]}"

    @property
    def bad_channels(self) -> BadChannels:
        """That step, which is always there."""
        return cast(BadChannels, self.steps[BadChannels.name])

    @property
    def interpolated(self) -> list[str]:
        """The channels that are interpolated."""
        return self.bad_channels.interpolated

    @property
    def channel_table(self) -> list[Channel]:
        """Every channel that is cleaned."""
        return self.bad_channels.table

    @property
    def components(self) -> list[Component]:
        """Every component, in the order of the ICA."""
        return cast(Components, self.steps[Components.name]).table

    def describe(self, record: Record | None) -> dict[str, Description]:
        """Ask each step what it did, in the order in which they finish."""
        steps = sorted(self.steps.values(), key=lambda step: step.screens)
        return {step.name: step.describe(record) for step in steps}

    def by_user(self) -> dict[str, list[Any]]:
        """List the user's own choices by their sort, in JSON's types."""
        components = [row for row in self.components if row.overruled]
        channels = [row for row in self.channel_table if row.overruled]
        choices: dict[str, list[Any]] = {
            "components_kept": [row.component for row in components if row.proposed],
            "components_removed": [row.component for row in components if row.removed],
            "channels_kept": [row.name for row in channels if row.proposed],
            "channels_rebuilt": [row.name for row in channels if row.chosen],
            "spans_spared": [[float(a), float(b)] for a, b in self.choices.spared],
        }
        return {sort: members for sort, members in choices.items() if members}

    def mark(self) -> str:
        """Say for the cleaned recording how it was cleaned: first briefly, for EDF."""
        ran = [name for name in self.options.steps if name not in self.left_out]
        told = self.describe(None).values()
        facts = [f"{k}: {v}" for step in told for k, v in step.summary.items()]
        if (ica := self.choices.ica) is not None:
            facts.append(f"method: {ica.method}; removal: {self.choices.removal}")
        text = (
            f"{OPENING} {_VERSION}, preset {self.options.preset}, {self.fit}. "
            f"Steps: {'; '.join([' '.join(ran) or 'none', *facts])}."
        )
        return text.encode("ascii", "replace").decode()

    def signature(self) -> str:
        """Sum up every choice that shapes the result, and the code's version."""
        labels = {} if self.choices.ica is None else self.choices.ica.labels_
        choices = (
            _VERSION,
            [row.component for row in self.components if row.removed],
            [sorted(map(int, labels.get(kind, ()))) for kind in KINDS],
            sorted(self.choices.bad_channels),
            [(float(start), float(stop)) for start, stop in self.choices.spared],
            self.choices.removal,
        )
        return hashlib.sha256(json.dumps(choices).encode()).hexdigest()[:16]
