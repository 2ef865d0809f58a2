"""The small arrays with which any choice of components can be removed later."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from ..._core.types import Array
from .._step import Keys, State
from ._features import Features
from ._labels import KINDS
from ._spectra import (
    bins_near,
    brain_floors,
    frame_powers,
    muscle_bins,
    muscle_spectra,
    quiet_power,
    steady_lines,
)
from .ecg._removal import BeatModel, learn_beats
from .emg._cortex import CortexFilters, learn_cortex_filters
from .eog._blink_model import BlinkModel, learn_blinks
from .eog._blinks import Blinks
from .eog._gates import GateModel, learn_gates
from .eog._labelling import blink_shares
from .eog._slip import SlipModel, learn_slip, steadied

_KEYS = Keys(
    sfreq="sfreq",
    has_drift="drifts",
    auxiliary="auxiliary",
    usual_power="quiet",
    brain_power="floors",
    emg_spectra="emg_spectra",
    emg_bins="emg_bins",
    line_bins="line_bins",
    gates="gates",
    blinks="blinks",
    slip="slip",
    only_blinks="only_blinks",
    heartbeats="beats",
    cortex_filters="cortex_filters",
)
_LINE_REACH = 0.5  # Hz, within which a faint line is line noise, and no response
_FEWEST_SECONDS = 90.0  # fewer hold too few blinks to show a slip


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
    gates: GateModel
    blinks: BlinkModel | None
    slip: SlipModel | None
    only_blinks: Array  # the eye components whose map is not that of a moving eye
    beats: BeatModel | None
    cortex_filters: CortexFilters | None = None  # None in version 1 files

    def to_state(self) -> State:
        """Return them under the keys of the saved form."""
        return _KEYS.dump(self)

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        return cls(**_KEYS.load(state))

    @classmethod
    def learn(
        cls,
        ica: ICA,
        features: Features,
        blinks: Blinks | None,
    ) -> Self:
        """Measure the components of a labelled ICA."""
        found = {kind: [int(i) for i in ica.labels_.get(kind, ())] for kind in KINDS}
        power = frame_powers(features)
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

        eyes = np.array(found["eog"], int)
        blink_model, slip, only_blinks = None, None, eyes[:0]
        sign = 1.0
        if blinks and blinks.confidence >= 0.5 and len(eyes):
            leader = int(eyes[blink_shares(features, blinks)[eyes].argmax()])
            blink_model = learn_blinks(features, blinks, leader)
            blink_model, slip = _with_slip(features, blink_model)
            sign = np.sign(features.scalp.fronts[0] @ features.maps @ blinks.pattern)
            moving = features.scalp.near_eyes(features.maps[:, eyes]) > 0
            if features.scalp.has_fields:
                ocular, _ = features.scalp.ocular_shares(features.maps[:, eyes])
                moving &= (ocular > 0.6) | (eyes == leader)
            moving &= (eyes != leader) | (blinks.plain >= 0.5)
            only_blinks = eyes[~moving]
        return cls(
            sfreq=features.sfreq,
            drifts=features.drifts,
            auxiliary=features.auxiliary,
            quiet=quiet,
            floors=floors,
            emg_spectra=muscle_spectra(power, floors, freqs, emg_bins) * ~spared,
            emg_bins=emg_bins,
            line_bins=np.flatnonzero(mains),
            gates=learn_gates(features, found["eog"] + found["ch_noise"], sign),
            blinks=blink_model,
            slip=slip,
            only_blinks=only_blinks,
            beats=learn_beats(features, found["ecg"]),
            cortex_filters=learn_cortex_filters(
                features, found["muscle"], labelled, quiet[:, emg_bins]
            ),
        )


def _with_slip(
    features: Features, blinks: BlinkModel
) -> tuple[BlinkModel, SlipModel | None]:
    maps = features.maps / features.deviations

    def learn(model: BlinkModel) -> tuple[BlinkModel, SlipModel | None]:
        pieces = ((model["weights"] @ full, slow) for full, slow in features.pieces)
        return learn_slip(pieces, features.grid, model, maps)

    if features.slow.shape[1] < _FEWEST_SECONDS * features.slow_rate:
        return blinks, None
    blinks, slip = learn(blinks)
    return (blinks, None) if slip is None else learn(steadied(blinks, slip, maps))
