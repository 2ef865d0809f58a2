"""What a fitted cleaning does to each component and channel, and on whose word."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from mne.preprocessing import ICA

from ._pipeline import Model
from .components._labels import KINDS

_CLOSE = 0.2  # in confidence, to either side of the threshold


class Component(NamedTuple):
    """A row of the table of components."""

    component: int
    kind: str
    confidence: float | None  # None if the ICA came labelled
    removed: bool
    variance: float
    reason: str
    proposed: bool  # whether the labeller would remove it
    margin: float  # how far its evidence lies from the threshold

    @property
    def overruled(self) -> bool:
        """Whether the user went against the labeller."""
        return self.removed != self.proposed

    @property
    def close(self) -> bool:
        """Whether a little more or less evidence would have turned the decision."""
        return self.margin < _CLOSE


class Channel(NamedTuple):
    """A row of the table of channels."""

    channel: int
    name: str
    rebuilt: bool  # wherever that is possible
    reason: str  # empty if it was found sound
    proposed: bool

    @property
    def overruled(self) -> bool:
        """Whether the user went against the search for broken electrodes."""
        return self.rebuilt != self.proposed


@dataclass
class Decisions:
    """A Cleaner's settings and present choices."""

    model: Model
    ica: ICA | None
    bad_channels: list[str]
    spared: list[tuple[float, float]]
    steps: tuple[str, ...]
    removal: str
    threshold: float

    @cached_property
    def components(self) -> list[Component]:
        """Every component, in the order of the ICA."""
        ica, labels = self.ica, self.model.labels
        if ica is None:
            return []
        variances = np.sum(ica.mixing_matrix_**2, axis=0)
        shares = (variances / ica.pca_explained_variance_.sum()).tolist()
        given = {index: kind for kind in KINDS for index in ica.labels_.get(kind, ())}
        rows = []
        for index, share in enumerate(shares):
            removed = index in ica.exclude
            if labels is None:
                kind, reason = given.get(index, "other"), "labelled beforehand"
                confidence, proposed, margin = None, removed, 1.0
            else:
                kind, reason = str(labels.kinds[index]), str(labels.reasons[index])
                confidence, proposed = float(labels.confidences[index]), kind in KINDS
                evidence = confidence if proposed else 1 - confidence
                # What is certain is no close call, even under an extreme threshold.
                margin = abs(evidence - self.threshold) if 0 < evidence < 1 else 1.0
            rows.append(
                Component(
                    index, kind, confidence, removed, share, reason, proposed, margin
                )
            )
        return rows

    @cached_property
    def channels(self) -> list[Channel]:
        """Every channel that is cleaned."""
        broken = self.model.broken
        return [
            Channel(
                index,
                name,
                name in self.bad_channels,
                broken.get(name, ""),
                name in broken and "channels" in self.steps,
            )
            for index, name in enumerate(self.model.ch_names)
        ]

    @cached_property
    def fit(self) -> str:
        """A name for what was learned, which no spreadsheet takes for a number."""
        digest = hashlib.sha256(json.dumps(self.model.ch_names).encode())
        learned = self.model.backoff.usual
        if self.ica is not None:
            learned = self.ica.unmixing_matrix_
        digest.update(" ".join(f"{x:.4g}" for x in learned.flat).encode())
        return f"fit-{digest.hexdigest()[:10]}"

    def by_user(self) -> dict[str, list[Any]]:
        """List the user's own choices by their sort, in JSON's types."""
        components = [row for row in self.components if row.overruled]
        channels = [row for row in self.channels if row.overruled]
        choices: dict[str, list[Any]] = {
            "components_kept": [row.component for row in components if row.proposed],
            "components_removed": [row.component for row in components if row.removed],
            "channels_kept": [row.name for row in channels if row.proposed],
            "channels_rebuilt": [row.name for row in channels if row.rebuilt],
            "spans_spared": [[float(a), float(b)] for a, b in self.spared],
        }
        return {sort: members for sort, members in choices.items() if members}

    def signature(self) -> str:
        """Sum up every choice that shapes the result."""
        labels = {} if self.ica is None else self.ica.labels_
        choices = (
            [row.component for row in self.components if row.removed],
            [sorted(map(int, labels.get(kind, ()))) for kind in KINDS],
            sorted(self.bad_channels),
            [(float(start), float(stop)) for start, stop in self.spared],
            self.removal,
        )
        return hashlib.sha256(json.dumps(choices).encode()).hexdigest()[:16]
