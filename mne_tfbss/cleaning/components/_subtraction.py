"""Subtract the excluded components from a block of a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from ..._core.types import Array
from .._names import KINDS
from .._step import Reach
from ._linear import LinearModel, rows_of
from ._masked import MaskedComponents
from ._stats import ComponentStats
from .ecg._removal import Heartbeats
from .eog._removal import Glance

REMOVALS = ("masked", "whole")


@dataclass(frozen=True)
class ComponentRemoval:
    """The component step, for one choice of components and one order of rows."""

    model: LinearModel  # over all rows
    whole: Array  # the components that go entirely
    parts: tuple[MaskedComponents | Heartbeats, ...] = ()  # and those that go in part

    @classmethod
    def build(
        cls,
        ica: ICA,
        stats: ComponentStats | None,
        ch_names: Sequence[str],
        removal: str = "masked",
        *,
        awake: bool = False,
    ) -> Self:
        """Prepare to remove ``ica.exclude`` from blocks whose rows have these names."""
        removed = _checked_exclude(ica)
        model = LinearModel.from_ica(ica).spread(rows_of(ica, ch_names), len(ch_names))
        if stats is None or removal == "whole":
            return cls(model, np.array(removed, int))

        labels = {int(i): kind for kind in KINDS for i in ica.labels_.get(kind, ())}
        whole = np.array([index for index in removed if index not in labels], int)
        kinds = {index: labels[index] for index in removed if index in labels}
        parts: list[MaskedComponents | Heartbeats] = []
        # Heartbeats are too brief for a mask, but so alike that their average serves.
        hearts = [index for index in kinds if kinds[index] == "ecg"]
        if hearts and stats.beats:
            leads = [np.equal(ch_names, name) for name in stats.auxiliary]
            lead = np.vstack([model.unmixing, *leads])[stats.beats["lead"]]
            if lead.any():
                parts.append(
                    Heartbeats.build(stats.beats, lead, hearts, model.patterns)
                )
                kinds = {i: kind for i, kind in kinds.items() if kind != "ecg"}
        if kinds:
            parts.append(MaskedComponents(model, stats, kinds, whole, awake=awake))
        return cls(model, whole, tuple(parts))

    @property
    def linear(self) -> bool:
        """Whether this is ``ICA.apply``, which nothing should hold back."""
        return not self.parts

    @property
    def reach(self) -> Reach:
        """How far it looks."""
        return Reach.around(max((part.margin for part in self.parts), default=0))

    def correction(
        self, data: Array, offset: int, seen: Glance | None = None
    ) -> Array | None:
        """Return the artifacts in an unbroken block, or None if nothing is excluded."""
        patterns = [part.patterns for part in self.parts]
        courses = [
            part.artifacts(data, offset, seen)
            if isinstance(part, MaskedComponents)
            else part.artifacts(data, offset)
            for part in self.parts
        ]
        if len(self.whole):
            patterns.append(self.model.patterns[:, self.whole])
            courses.append(self.model.sources(data, self.whole))
        # In double precision, so that an average reference stays exact.
        return (
            np.hstack(patterns) @ np.vstack(courses, dtype=float) if courses else None
        )


def _checked_exclude(ica: ICA) -> list[int]:
    removed = sorted({int(index) for index in ica.exclude})
    if not all(0 <= index < ica.n_components_ for index in removed):
        raise ValueError(
            f"exclude must hold indices from 0 to {ica.n_components_ - 1}, got "
            f"{removed}."
        )
    return removed
