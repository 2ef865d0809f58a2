"""The small arrays with which any choice of components can be removed later."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from .._core.types import Array
from ._beat_model import BeatModel, learn_beats
from ._blink_model import BlinkModel, learn_blinks
from ._blinks import Blinks
from ._evidence import Evidence
from ._eyes import blink_shares
from ._gates import GateModel, learn_gates
from ._labels import KINDS
from ._spectra import (
    brain_floors,
    frame_powers,
    hum_and_hiss_bins,
    muscle_spectra,
    quiet_power,
)

_FAINTEST_BLINKS = 0.3  # in confidence, for labels that are not ours


@dataclass(frozen=True)
class ComponentStats:
    """What a sample showed of every component, in the units of the ICA's sources.

    They depend on the ICA's ``labels_``, but not on its ``exclude``.
    """

    sfreq: float
    drifts: bool  # whether the recording holds what lies below 1 Hz
    witnesses: list[str]
    quiet: Array  # (components, bins), the usual power in a frame
    floors: Array  # the brain's part of that
    hisses: Array  # the spectrum of whatever muscle each component holds
    hiss_bins: Array
    hum_bins: Array
    gates: GateModel
    blinks: BlinkModel | None
    only_blinks: Array  # the eye components whose map is not that of a moving eye
    beats: BeatModel | None

    @classmethod
    def learn(cls, ica: ICA, evidence: Evidence, blinks: Blinks | None) -> Self:
        """Measure the components of a labelled ICA."""
        found = {kind: [int(i) for i in ica.labels_.get(kind, ())] for kind in KINDS}
        power = frame_powers(evidence)
        quiet = quiet_power(power)
        labelled = [index for members in found.values() for index in members]
        floors = brain_floors(quiet, labelled, evidence)
        hum_bins, hiss_bins = hum_and_hiss_bins(evidence)

        eyes = np.array(found["eog"], int)
        blink_model, only_blinks = None, eyes[:0]
        if blinks and blinks.confidence >= _FAINTEST_BLINKS and len(eyes):
            leader = int(eyes[blink_shares(evidence, blinks)[eyes].argmax()])
            blink_model = learn_blinks(evidence, blinks, leader)
            moving = evidence.scalp.near_eyes(evidence.maps[:, eyes]) > 0
            if evidence.scalp.has_fields:
                ocular, _ = evidence.scalp.ocular_shares(evidence.maps[:, eyes])
                moving &= (ocular > 0.6) | (eyes == leader)
            only_blinks = eyes[~moving]
        return cls(
            sfreq=evidence.sfreq,
            drifts=evidence.drifts,
            witnesses=evidence.witnesses,
            quiet=quiet,
            floors=floors,
            hisses=muscle_spectra(power, floors, evidence.frames.freqs, hiss_bins),
            hiss_bins=hiss_bins,
            hum_bins=hum_bins,
            gates=learn_gates(evidence, found["eog"] + found["ch_noise"]),
            blinks=blink_model,
            only_blinks=only_blinks,
            beats=learn_beats(evidence, found["ecg"]),
        )
