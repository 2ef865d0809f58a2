"""The small arrays with which any choice of components can be removed later."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from ..._core.types import Array
from .._grading import ramp
from .._names import KINDS
from .._step import Keys, State
from ._features import Features
from ._labels import ArtifactLabels
from ._spectra import (
    bins_near,
    brain_floors,
    muscle_bins,
    muscle_spectra,
    quiet_power,
    steady_lines,
)
from .ecg._removal import BeatModel, learn_beats
from .emg._cortex import CortexFilters, learn_cortex_filters
from .eog._model import EyeModel
from .eog._search import Eyes

_KEYS = Keys(
    sfreq="sfreq",
    has_drift="drifts",
    auxiliary="auxiliary",
    weights="weights",
    usual_power="quiet",
    brain_power="floors",
    overlaps="overlaps",
    emg_spectra="emg_spectra",
    emg_bins="emg_bins",
    line_bins="line_bins",
    heartbeats="beats",
    cortex_filters="cortex_filters",
)
_LINE_REACH = 0.5  # Hz, within which a faint line is line noise, and no response
_SURE = 0.3  # of confidence past the threshold, from which all of an artifact goes


@dataclass(frozen=True)
class ComponentStats:
    """What a sample showed of every component, in the units of the ICA's sources.

    They depend on the ICA's ``labels_``, but not on its ``exclude``.
    """

    sfreq: float
    drifts: bool  # whether the recording holds what lies below 1 Hz
    auxiliary: list[str]
    quiet: Array  # (components, bins), the usual power in a frame
    floors: Array  # the brain's part of that
    emg_spectra: Array  # the spectrum of whatever muscle each component holds
    emg_bins: Array
    line_bins: Array
    weights: Array  # (components,), how much of its artifact each loses
    overlaps: Array  # (components, components), of each column's map with each row's
    eyes: EyeModel | None
    beats: BeatModel | None
    cortex_filters: CortexFilters | None = None  # None in version 1 files

    def to_state(self) -> State:
        """Return them under the keys of the saved form."""
        return _KEYS.dump(self) | {"eyes": self.eyes and self.eyes.to_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        eyes = state["eyes"] and EyeModel.from_state(state["eyes"])
        return cls(**_KEYS.load(state), eyes=eyes)

    @classmethod
    def learn(
        cls,
        ica: ICA,
        features: Features,
        eyes: Eyes,
        labels: ArtifactLabels,
        threshold: float,
    ) -> Self:
        """Measure the components of a labelled ICA."""
        found = {kind: [int(i) for i in ica.labels_.get(kind, ())] for kind in KINDS}
        power = features.frame_powers
        quiet = quiet_power(power)
        labelled = [index for members in found.values() for index in members]
        floors = brain_floors(quiet, labelled, features)
        freqs = features.grid.freqs
        mains = bins_near(features.lines, freqs, 2.2)
        # A steady-state response is too faint to tell from a muscle in one frame.
        lines = steady_lines(features, labelled) if found["muscle"] else freqs[:0]
        lines = lines[
            (np.abs(lines[:, None] - features.lines) > _LINE_REACH).all(axis=1)
        ]
        spared = bins_near(lines, freqs, 1.3)
        emg_bins = muscle_bins(features, mains | spared)

        # Near the threshold little goes, so that no result hangs on a yes or no. What
        # the user has labelled goes in full, and the eyes are graded event by event.
        weights = ramp(labels.confidences - threshold, -0.1 * _SURE, _SURE)
        weights = np.maximum(weights, labels.confidences == 1)
        weights[[kind not in ("muscle", "ch_noise") for kind in labels.kinds]] = 1
        maps = features.maps / features.deviations
        gram = maps.T @ maps

        return cls(
            sfreq=features.sfreq,
            drifts=features.drifts,
            auxiliary=features.auxiliary,
            quiet=quiet,
            floors=floors,
            emg_spectra=muscle_spectra(power, floors, freqs, emg_bins) * ~spared,
            emg_bins=emg_bins,
            line_bins=np.flatnonzero(mains),
            weights=weights,
            overlaps=(gram / (gram.diagonal()[:, None] + 1e-300)) ** 2,
            eyes=EyeModel.learn(features, eyes, found["eog"]) if found["eog"] else None,
            beats=learn_beats(features, found["ecg"]),
            cortex_filters=learn_cortex_filters(
                features, found["muscle"], labelled, quiet[:, emg_bins]
            ),
        )
