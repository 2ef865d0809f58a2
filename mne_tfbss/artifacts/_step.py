"""Subtract the excluded components from a block of a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from .._core.log import logger
from .._core.types import Array
from ._components import LinearModel, rows_of
from ._frames import Frames
from ._labels import KINDS
from ._masking import MASK_HOPS, gains
from ._stats import ComponentStats
from ._trains import find_events, reach, rebuild

REMOVALS = ("masked", "whole")


@dataclass(frozen=True)
class ComponentRemoval:
    """The component step, for one choice of components and one order of rows."""

    model: LinearModel  # over all rows
    whole: Array  # the components that go entirely
    masked: Array  # those that lose what stands out from the brain signal in them
    hearts: Array  # those that lose the average heartbeat
    beat_lead: Array  # (rows,), the weights that give the signal to find beats in
    stats: ComponentStats | None

    @classmethod
    def build(
        cls,
        ica: ICA,
        stats: ComponentStats | None,
        ch_names: Sequence[str],
        removal: str = "masked",
    ) -> Self:
        """Prepare to remove ``ica.exclude`` from blocks whose rows have these names."""
        removed = _checked_exclude(ica)
        logger.info(
            f"Removing {len(removed)} of {ica.n_components_} components ({removal})"
        )
        model = LinearModel.from_ica(ica).spread(rows_of(ica, ch_names), len(ch_names))
        none, beat_lead = removed[:0], np.zeros(len(ch_names))
        if stats is None or removal == "whole":
            return cls(model, removed, none, none, beat_lead, None)

        if stats.beats is not None:
            lead = stats.beats["lead"]
            if lead < ica.n_components_:
                beat_lead = model.unmixing[lead]
            else:
                name = stats.witnesses[lead - ica.n_components_]
                beat_lead = np.equal(ch_names, name).astype(float)
        labelled = [index for kind in KINDS for index in ica.labels_.get(kind, ())]
        beating = ica.labels_.get("ecg", ()) if beat_lead.any() else ()
        hearts = removed[np.isin(removed, beating)]
        whole = removed[~np.isin(removed, labelled)]
        masked = np.setdiff1d(removed, np.append(whole, hearts))
        return cls(model, whole, masked, hearts, beat_lead, stats)

    @property
    def linear(self) -> bool:
        """Whether this is ``ICA.apply``, which nothing should hold back."""
        return not (len(self.masked) or len(self.hearts))

    @property
    def margin(self) -> int:
        """The samples on either side on which the correction of one depends."""
        if self.stats is None:
            return 0
        frames = Frames(self.stats.sfreq)
        drift = frames.drift_margin if self.stats.drifts else 0
        return max(drift + MASK_HOPS * frames.hop, reach(self.stats.beats))

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return the artifacts in an unbroken block, or None if nothing is excluded."""
        rows, courses = [], []
        if self.stats is not None and len(self.masked):
            rows.append(self.masked)
            courses.append(self._masked(self.stats, data, offset))
        if self.stats is not None and self.stats.beats and len(self.hearts):
            beats, _ = find_events(self.stats.beats, self.beat_lead @ data)
            rows.append(self.hearts)
            courses.append(
                rebuild(
                    self.stats.beats,
                    self.hearts,
                    beats,
                    np.ones(len(beats)),
                    data.shape[1],
                )
            )
        if len(self.whole):
            rows.append(self.whole)
            courses.append(self.model.sources(data, self.whole))
        if not rows:
            return None
        return self.model.patterns[:, np.concatenate(rows)] @ np.vstack(courses)

    def _masked(self, stats: ComponentStats, data: Array, offset: int) -> Array:
        frames = Frames(stats.sfreq)
        sources = self.model.sources(data, self.masked)
        if stats.drifts:
            sources = frames.without_drift(sources, offset)
        spectra = frames.transform(sources.astype(np.float32), offset)
        spectra *= gains(spectra, stats.floors[self.masked])
        return frames.invert(spectra, offset, data.shape[1])


def _checked_exclude(ica: ICA) -> Array:
    removed = sorted({int(index) for index in ica.exclude})
    if not all(0 <= index < ica.n_components_ for index in removed):
        raise ValueError(
            f"exclude must hold indices from 0 to {ica.n_components_ - 1}, got "
            f"{removed}."
        )
    return np.array(removed, int)
