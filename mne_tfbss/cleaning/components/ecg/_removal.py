"""Heartbeats: their average is learned once, and each is then found locally."""

from dataclasses import dataclass
from typing import Self, TypedDict

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d
from scipy.signal.windows import tukey

from ...._core.types import Array
from .._features import Features
from .._linear import bandpass, lay_out, locked_average
from ._labelling import beat_window, find_heart

_QRS_SECONDS = 0.1  # on either side of its peak
_FAINTEST, _LOUDEST = 0.45, 3.0  # against the usual beat; a glitch is none


class BeatModel(TypedDict):
    """How to find a beat, and what it adds to each component."""

    lead: int  # a component, or after those an auxiliary channel
    matched: Array  # a filter, which gives about 1 at a beat
    spacing: int  # the fewest samples between two beats
    before: int  # the samples of a template before its R peak
    templates: Array  # (components, samples)
    leader: int  # the component with the clearest beat
    spread: Array  # (components,), how much of that beat the fit left in the others


def learn_beats(features: Features, hearts: list[int]) -> BeatModel | None:
    """Learn the heartbeat from an ECG lead, or else from the heart's components."""
    if not hearts or (found := find_heart(features, hearts)) is None:
        return None
    rhythm, lead = found
    half = round(_QRS_SECONDS * features.sfreq)
    signal = features.courses[lead]
    sharp = bandpass(signal, features.sfreq, 8, 35, 4)
    taper = tukey(2 * half + 1, 0.5)
    matched = locked_average(sharp, rhythm.beats, half, half + 1) * taper
    matched -= taper * matched.sum() / taper.sum()  # blind to an offset
    matched /= np.median(correlate1d(signal, matched)[rhythm.beats])
    before, after = beat_window(rhythm.beats)
    sources = features.courses[: len(features.sources)]
    templates = locked_average(sources, rhythm.beats, before, after)
    # Judged by the QRS complex alone, since what follows may be the brain's response.
    qrs = locked_average(sources, rhythm.beats, half, half + 1)
    qrs = (qrs - qrs.mean(axis=1, keepdims=True)) / features.deviations[:, None]
    leader = hearts[np.linalg.norm(qrs[hearts], axis=1).argmax()]
    spread = qrs @ qrs[leader] / (qrs[leader] @ qrs[leader] + 1e-30)
    spread *= features.deviations / features.deviations[leader]
    spread[hearts] = 0
    return BeatModel(
        leader=int(leader),
        spread=spread,
        lead=lead,
        matched=matched,
        spacing=round(0.55 * np.median(np.diff(rhythm.beats))),
        before=before,
        templates=templates * tukey(before + after, 0.2),
    )


@dataclass(frozen=True)
class Heartbeats:
    """Components that lose their average heartbeat, wherever the lead shows one."""

    model: BeatModel
    lead: Array  # (channels,), the weights that give it
    components: list[int]
    patterns: Array  # (channels, components)

    @classmethod
    def build(
        cls, model: BeatModel, lead: Array, components: list[int], patterns: Array
    ) -> Self:
        """Take the maps of some components from those of all."""
        own = patterns[:, components]
        if model["leader"] in components:
            own[:, components.index(model["leader"])] += patterns @ model["spread"]
        return cls(model, lead, components, own)

    @property
    def margin(self) -> int:
        """The samples on either side on which the artifacts at one depend."""
        model = self.model
        length = model["templates"].shape[1]
        longer = max(model["before"], length - model["before"])
        return longer + model["spacing"] + len(model["matched"]) // 2

    def artifacts(self, data: Array, offset: int) -> Array:
        """Return the rows that `patterns` spreads over the channels."""
        model = self.model
        sizes = correlate1d(self.lead @ data, model["matched"], mode="nearest")
        tallest = sizes == maximum_filter1d(sizes, 2 * model["spacing"] + 1)
        beats = np.flatnonzero(tallest & (sizes > _FAINTEST) & (sizes < _LOUDEST))
        templates = model["templates"][self.components]
        return lay_out(
            templates, model["before"], beats, np.ones(len(beats)), len(sizes)
        )
