"""The small arrays with which any choice of components can be removed later."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from .._core.types import Array
from ._evidence import Evidence
from ._frames import Frames
from ._labels import KINDS
from ._masking import brain_floors
from ._trains import Train, learn_beats

_MOST_FRAMES = 1000


@dataclass(frozen=True)
class ComponentStats:
    """What a sample showed of every component, in the units of the ICA's sources."""

    sfreq: float
    drifts: bool  # whether the recording holds what lies below 1 Hz
    witnesses: list[str]
    quiet: Array  # (components, bins), the usual power of a frame
    floors: Array  # (components, bins), the brain's part of that
    beats: Train | None

    @classmethod
    def learn(cls, ica: ICA, evidence: Evidence) -> Self:
        """Measure the components of a labelled ICA."""
        frames = Frames(evidence.sfreq)
        quiet = _quiet_power(evidence, frames)
        labelled = sorted({i for kind in KINDS for i in ica.labels_.get(kind, ())})
        return cls(
            sfreq=evidence.sfreq,
            drifts=evidence.drifts,
            witnesses=evidence.witnesses,
            quiet=quiet,
            floors=brain_floors(quiet, frames.freqs, labelled, evidence),
            beats=learn_beats(evidence, list(ica.labels_.get("ecg", ()))),
        )


def _quiet_power(evidence: Evidence, frames: Frames) -> Array:
    n_components, n_samples = evidence.sources.shape
    stride = max(2, n_samples // (frames.hop * _MOST_FRAMES))
    powers = []
    for piece in evidence.pieces:
        sources = piece[:n_components]
        if evidence.drifts:
            sources = frames.without_drift(sources, 0)
        spectra = frames.transform(sources.astype(np.float32), 0, stride=stride)
        powers.append(np.abs(spectra) ** 2)
    power = np.sort(np.concatenate(powers, axis=1).swapaxes(1, 2))
    # The median of an exponential variable is log(2) times its mean.
    quiet = power[..., power.shape[2] // 2] / np.log(2) + 1e-20
    quiet[:, [0, -1]] *= 1.52  # these bins are real, with half the degrees of freedom
    return quiet.astype(float)
