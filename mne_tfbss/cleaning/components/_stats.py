"""The small arrays with which any choice of components can be removed later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from ..._core.types import Array
from ._features import Evidence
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
from .emg._cortex import Shields, learn_shields
from .eog._blink_model import BlinkModel, learn_blinks
from .eog._blinks import Blinks
from .eog._gates import GateModel, learn_gates
from .eog._labelling import blink_shares
from .eog._slip import SlipModel, learn_slip, steadied

_HUM_REACH = 0.5  # Hz, within which a faint line is a remnant of hum, and no response
_FEWEST_SECONDS = 90.0  # fewer hold too few blinks to show a slip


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
    slip: SlipModel | None
    only_blinks: Array  # the eye components whose map is not that of a moving eye
    beats: BeatModel | None
    shields: Shields | None = None  # None in version 1 files

    @classmethod
    def learn(
        cls,
        ica: ICA,
        evidence: Evidence,
        blinks: Blinks | None,
        former_hum: Sequence[float],
    ) -> Self:
        """Measure the components of a labelled ICA."""
        found = {kind: [int(i) for i in ica.labels_.get(kind, ())] for kind in KINDS}
        power = frame_powers(evidence)
        quiet = quiet_power(power)
        labelled = [index for members in found.values() for index in members]
        floors = brain_floors(quiet, labelled, evidence)
        freqs = evidence.frames.freqs
        hum = bins_near(evidence.hum, freqs, 2.2)
        # A steady-state response is too faint to tell from a muscle in one frame.
        lines = steady_lines(evidence, labelled) if found["muscle"] else freqs[:0]
        lines = lines[(np.abs(lines[:, None] - former_hum) > _HUM_REACH).all(axis=1)]
        spared = bins_near(lines, freqs, 1.3)
        hiss_bins = muscle_bins(evidence, hum | spared)

        eyes = np.array(found["eog"], int)
        blink_model, slip, only_blinks = None, None, eyes[:0]
        sign = 1.0
        if blinks and blinks.confidence >= 0.5 and len(eyes):
            leader = int(eyes[blink_shares(evidence, blinks)[eyes].argmax()])
            blink_model = learn_blinks(evidence, blinks, leader)
            blink_model, slip = _with_slip(evidence, blink_model)
            sign = np.sign(evidence.scalp.fronts[0] @ evidence.maps @ blinks.pattern)
            moving = evidence.scalp.near_eyes(evidence.maps[:, eyes]) > 0
            if evidence.scalp.has_fields:
                ocular, _ = evidence.scalp.ocular_shares(evidence.maps[:, eyes])
                moving &= (ocular > 0.6) | (eyes == leader)
            moving &= (eyes != leader) | (blinks.plain >= 0.5)
            only_blinks = eyes[~moving]
        return cls(
            sfreq=evidence.sfreq,
            drifts=evidence.drifts,
            witnesses=evidence.witnesses,
            quiet=quiet,
            floors=floors,
            hisses=muscle_spectra(power, floors, freqs, hiss_bins) * ~spared,
            hiss_bins=hiss_bins,
            hum_bins=np.flatnonzero(hum),
            gates=learn_gates(evidence, found["eog"] + found["ch_noise"], sign),
            blinks=blink_model,
            slip=slip,
            only_blinks=only_blinks,
            beats=learn_beats(evidence, found["ecg"]),
            shields=learn_shields(
                evidence, found["muscle"], labelled, quiet[:, hiss_bins]
            ),
        )


def _with_slip(
    evidence: Evidence, blinks: BlinkModel
) -> tuple[BlinkModel, SlipModel | None]:
    maps = evidence.maps / evidence.deviations

    def learn(model: BlinkModel) -> tuple[BlinkModel, SlipModel | None]:
        pieces = ((model["weights"] @ full, slow) for full, slow in evidence.pieces)
        return learn_slip(pieces, evidence.frames, model, maps)

    if evidence.slow.shape[1] < _FEWEST_SECONDS * evidence.slow_rate:
        return blinks, None
    blinks, slip = learn(blinks)
    return (blinks, None) if slip is None else learn(steadied(blinks, slip, maps))
