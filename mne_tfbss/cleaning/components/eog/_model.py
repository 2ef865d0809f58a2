"""What is learned of a person's eyes, once their components are known."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal.windows import tukey

from ...._core.types import Array
from ..._grading import ramp
from ..._step import Keys, State
from .._features import Features
from ._events import (
    Pulses,
    deviation,
    find_pulses,
    levelled,
    slow_power,
    step_contrasts,
    without_drift,
)
from ._labelling import shares_in
from ._search import Eyes, quietest_filters

# On either side. An amplifier's high-pass digs a trough that far after a blink, and a
# filter without delay half as far before it.
TEMPLATE_SECONDS = 2.0
_LARGEST = 4.0  # times the usual blink, which scales the template
_LARGEST_WAVE = 300e-6  # V; a K-complex reaches about 200 µV at the forehead
_LOUD = 3.0  # times the usual power around a blink, from which it counts less
_KEYS = Keys(
    components="components",
    filters="filters",
    noise="noise",
    moves="moves",
    rest_power="rest_power",
    sideways="sideways",
    blink="blink",
    blink_weights="weights",
    blink_noise="blink_noise",
    blink_width="width",
    largest="largest",
    templates="templates",
    by_shape="by_shape",
)


@dataclass(frozen=True)
class EyeModel:
    """The courses of the eye components, and what a usual blink adds to them."""

    components: Array  # (rows,)
    filters: Array  # (rows, all components), which keep the brain out of each course
    noise: Array  # (rows,), the deviation of a course's jumps while the eyes rest
    rest_power: float  # the usual slow power that the eyes leave in the channels
    moves: Array  # (rows,), how far each has the map of turning eyes, and not of lids
    sideways: Array  # (rows,), how far that turn is one that no cortex can mimic
    blink: Array  # (rows,), at the peak of a usual blink; zeros if there are none
    weights: Array  # (rows,), for a course in which that peaks at 1
    blink_noise: float  # the deviation of that course
    width: float  # s that a usual blink stays above half its height
    largest: float  # times a usual blink, that no wave of the brain reaches
    templates: Array  # (rows, cells), around its peak
    by_shape: bool  # whether no electrode lies far enough back to judge a map

    @classmethod
    def learn(cls, features: Features, eyes: Eyes, components: list[int]) -> Self:
        """Measure the components that are labelled as the eyes'."""
        waves, blinks, model = eyes.waves, eyes.blinks, features.model
        scalp, rate = waves.scalp, waves.rate
        maps = model.patterns[:, components] / waves.scales[:, None]
        jumps = step_contrasts(waves.data, rate)
        # While the eyes rest: in the calmer half of what their components show.
        sizes = model.unmixing[components] * waves.scales @ jumps
        sizes = np.max(np.abs(sizes) / deviation(sizes)[:, None], axis=0)
        covariance = waves.covariance(jumps[:, sizes <= max(3, np.median(sizes))])
        filters = quietest_filters(maps, covariance)
        courses = filters @ waves.data

        rest = (waves.data - maps @ courses) * waves.scales[:, None]

        fields = features.maps[:, components]
        moves, sideways = scalp.near_eyes(fields), np.zeros(len(components))
        if scalp.has_fields:
            ocular, turn = scalp.ocular_shares(fields)
            moves, sideways = ramp(ocular, 0.4, 0.6), ramp(turn, 0.2, 0.45)
        blink = weights = np.zeros(len(components))
        templates, noise, width = np.zeros((len(components), 1)), 1.0, 1.0
        largest = np.inf
        if blinks and blinks.confidence >= 0.5:
            shares = shares_in(features, eyes, blinks.maps[:, 0])[components]
            if shares.sum() > 0.3:
                moves[shares.argmax()] = 1
                blink = filters @ blinks.maps[:, 0]
                # Its size on the scalp, which depends on no detail of its map.
                centred = waves.centred(maps)
                weights = centred.T @ centred @ blink
                weights /= weights @ blink
                course = levelled(weights @ courses, rate)
                noise = float(deviation(course))
                width = float(np.median(blinks.pulses.widths))
                pulses = find_pulses(course, rate, 0.3)
                peak = np.abs(waves.field(blinks.maps[:, 0])[:, 0] * waves.scales)
                if waves.in_volts:
                    largest = _LARGEST_WAVE / peak[waves.referenced].max()
                templates = _templates(courses, pulses, width, rate)
        return cls(
            np.array(components),
            filters / waves.scales @ model.patterns,
            deviation(step_contrasts(courses, rate)),
            float(np.median(slow_power(rest, rate))),
            moves,
            sideways,
            blink,
            weights,
            noise,
            width,
            largest,
            templates,
            not scalp.foreheads.any(),
        )

    def to_state(self) -> State:
        """Return it under the keys of the saved form."""
        return _KEYS.dump(self)

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        return cls(**_KEYS.load(state))


def blink_train(pulses: Pulses, shares: Array, width: float, n_cells: int) -> Array:
    """Return what scales the template at each cell: its troughs follow the area."""
    sizes = shares * np.minimum(
        pulses.heights * np.sqrt(pulses.widths / width), _LARGEST
    )
    cells, late = np.divmod(pulses.cells + pulses.shifts.clip(-1, 1) + 1, 1)
    train = np.zeros(n_cells + 3)
    np.add.at(train, cells.astype(int), sizes * (1 - late))
    np.add.at(train, cells.astype(int) + 1, sizes * late)
    return train[1:-2]


def _templates(courses: Array, pulses: Pulses, width: float, rate: float) -> Array:
    """Fit the usual blink by least squares, as blinks may overlap."""
    half = round(TEMPLATE_SECONDS * rate)
    train = blink_train(pulses, pulses.shapes, width, courses.shape[1])
    # Each blink counts alike, so that on average nothing of them is left.
    alike = pulses._replace(heights=np.sqrt(width / pulses.widths))
    counts = blink_train(alike, pulses.shapes, width, courses.shape[1])
    design, counted = (
        sliding_window_view(np.pad(x, (half, half // 2)), half + half // 2 + 1)[:, ::-1]
        for x in (without_drift(train, rate), counts)
    )
    near = counted.any(axis=1)
    design, counted, courses = design[near], counted[near], courses[:, near]
    if not near.any():
        return np.zeros((len(courses), 1))
    trust = np.ones(len(design))
    for _ in range(2):  # less by the blinks that a discharge or movement overlaps
        weighted = counted.T * trust
        ridge = weighted @ design + 0.05 * np.eye(len(weighted))
        templates = np.linalg.solve(ridge, weighted @ courses.T).T
        rest = courses - templates @ design.T
        loudness = median_filter(np.sum(rest**2, axis=0), half // 2) + 1e-30
        trust = np.minimum(_LOUD * np.median(loudness) / loudness, 1) ** 2
    # Only as far as it stands out from the EEG that a few blinks fail to average away.
    chance = np.mean(rest**2 * trust, axis=1, keepdims=True) / (train @ train)
    power = uniform_filter1d(templates**2, half // 4) + 1e-30
    templates *= np.maximum(1 - chance / power, 0) * tukey(len(ridge), 0.2)
    return np.pad(templates, ((0, 0), (half - half // 2, 0)))
