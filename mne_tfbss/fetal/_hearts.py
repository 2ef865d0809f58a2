"""Find both hearts in about a minute of conditioned leads."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from ._cancellation import mean_complexes, model_complexes
from ._conditioning import Leads, band_pass, impute, usual_size
from ._impostors import discount_gaps, discount_locking, drives, drop_strays
from ._matching import MatchedFilter
from ._rhythm import FEWEST_BEATS, Rhythm, Train, credible, join, track_beats

# Takes (leads, samples) and their rate, and returns (components, samples).
Separator = Callable[[Array, float], Array]

MOTHER = Rhythm(
    shortest=0.32,
    longest=1.7,
    jitter=0.04,
    jump_cost=6.0,
    most_credit=8.0,
    least_evidence=20.0,
    burst=0.0,
)
FETUS = Rhythm(
    shortest=0.26,
    longest=1.1,
    jitter=0.01,
    jump_cost=10.0,
    most_credit=6.0,
    least_evidence=30.0,
    burst=0.15,
)
_FETAL_JITTERS = (0.005, 0.015)  # seconds; the one with more evidence is kept

_WINDOW = 15.0  # seconds of data for one separation
_SEEDS_PER_WINDOW = 2
_MOST_LEADS = 8  # more are reduced to their principal components
_RESIDUE = 0.03  # of the maternal complex, what cancellation can leave
_BLUNTEST = 10.0  # Hz; a fetal QRS has about 30, and an adult's P wave 7
# Evidence per beat. A muscle that twitches steadily has a fainter rhythm than this.
_FAINTEST = 0.5


class _View(NamedTuple):
    """How one heart's QRS is best seen."""

    band: tuple[float, float]  # Hz
    least_rate: float  # Hz
    reach: float  # seconds either side of the beat


_WIDE = _View((5.0, 25.0), 100.0, 0.06)
_NARROW = _View((6.0, 85.0), 200.0, 0.04)


class Hearts(NamedTuple):
    """The credible beats of both hearts, and the leads without the mother's."""

    fetal: Train
    maternal: Train
    residual: Array


def find_hearts(leads: Leads, separate: Separator | None) -> Hearts:
    """Find the strongest heart, cancel it, and look for another in what is left."""
    hearts = _find_other_heart(leads, _find_strongest_heart(leads), separate)
    if _mistaken(leads, hearts):
        hearts = _find_other_heart(leads, hearts.fetal, separate)
    return hearts if _has_fetus(leads, hearts) else hearts._replace(fetal=Train())


def _has_fetus(leads: Leads, hearts: Hearts) -> bool:
    """Tell whether the second rhythm is clear, has a QRS, and is not the mother's."""
    if not len(hearts.fetal) or not len(hearts.maternal):
        return False
    beats = hearts.fetal.times
    return bool(
        hearts.fetal.evidence.mean() > _FAINTEST
        and _sharpness(replace(leads, data=hearts.residual), beats) > _BLUNTEST
        and not drives(beats, hearts.maternal.times)
    )


def _mistaken(leads: Leads, hearts: Hearts) -> bool:
    """Tell whether the second heart is the mother's: alone, or slower and wider."""
    if not len(hearts.fetal) or not len(hearts.maternal):
        return len(hearts.fetal) > 0
    second, first = hearts.fetal.times, hearts.maternal.times
    slower = np.median(np.diff(second)) > np.median(np.diff(first))
    return bool(slower and _sharpness(leads, second) < _sharpness(leads, first))


def _sharpness(leads: Leads, beats: Array) -> float:
    """Return the root mean square frequency of the complexes, in Hz."""
    complexes = mean_complexes(leads.data, leads.known, beats, leads.sfreq)
    radians = np.linalg.norm(np.diff(complexes)) / np.linalg.norm(complexes)
    return float(radians * leads.sfreq / (2 * np.pi))


def _find_strongest_heart(leads: Leads) -> Train:
    matched = _matched_filter(leads, leads.data, _WIDE)
    seeds = _track_both_ways(matched.data, matched.sfreq, MOTHER)
    # By size rather than by evidence, which would favour the faster heart.
    sizes = [
        np.linalg.norm(matched.template(seed.times)) * np.ptp(seed.times) ** 0.25
        for seed in seeds
    ]
    # The largest can be a few ectopic beats, or glitches.
    for index in np.argsort(sizes)[::-1]:
        train = _refine(matched, seeds[index], [MOTHER], rounds=2)
        if len(credible(train, MOTHER)):
            return train
    return Train()


def _find_other_heart(
    leads: Leads, mother: Train, separate: Separator | None
) -> Hearts:
    rhythms = [replace(FETUS, jitter=jitter) for jitter in _FETAL_JITTERS]
    residual = _cancel(leads, mother, spared=0.0)
    matched = _matched_filter(leads, residual, _NARROW)
    fetus = _refine(matched, _seed(matched, mother, separate), rhythms, rounds=3)
    if not len(credible(fetus, FETUS)):
        return Hearts(Train(), credible(mother, MOTHER), residual)

    # Now that the fetal beats are known, keep them out of the maternal model.
    complexes = mean_complexes(residual, leads.known, fetus.times, leads.sfreq)
    residual = _cancel(leads, mother, spared=complexes)
    matched = _matched_filter(leads, residual, _NARROW)
    fetus = _refine(matched, fetus, rhythms, rounds=2)
    sizes = np.percentile(np.abs([complexes, leads.data - residual]), 99.5, axis=2)
    faint = sizes[0].max() < _RESIDUE * sizes[1].max()
    fetus = discount_gaps(discount_locking(fetus, mother, faint=faint), leads)
    fetus = drop_strays(credible(fetus, FETUS), FETUS)
    return Hearts(fetus, credible(mother, MOTHER), residual)


def _cancel(leads: Leads, mother: Train, spared: Array | float) -> Array:
    """Subtract the maternal complexes, modelled on the leads less ``spared``."""
    if not len(mother):
        return leads.data
    model = model_complexes(leads.data - spared, leads.known, mother.times, leads.sfreq)
    return (leads.data - model) * leads.known


def _matched_filter(leads: Leads, data: Array, view: _View) -> MatchedFilter:
    """Filter, decimate and scale ``data`` for one kind of QRS."""
    step = int(leads.sfreq // view.least_rate)
    data = band_pass(impute(data, leads.known), leads.sfreq, *view.band)[:, ::step]
    known = leads.known[:, ::step]
    data, missing = data / usual_size(data, known)[:, None], ~known
    if len(data) > _MOST_LEADS:
        axes = np.linalg.eigh(data @ data.T)[1][:, -_MOST_LEADS:].T
        data, missing = axes @ data, axes**2 @ missing
    return MatchedFilter(data, missing, leads.sfreq / step, view.reach)


def _seed(matched: MatchedFilter, mother: Train, separate: Separator | None) -> Train:
    """Make a first guess at the fetal beats.

    The most rhythmic leads and components of each window give templates. Every
    template is tried on every window, so a clear stretch helps a noisy one.
    """
    sfreq, n_times = matched.sfreq, matched.data.shape[1]
    n_windows = max(1, round(n_times / (_WINDOW * sfreq)))
    windows = list(pairwise(np.arange(n_windows + 1) * n_times // n_windows))
    templates = []
    for start, stop in windows:
        traces = matched.data[:, start:stop]
        if separate is not None:
            traces = np.vstack([traces, separate(traces, sfreq)])
        trains = [
            discount_locking(train.shifted(start / sfreq), mother)
            for train in _track_both_ways(traces, sfreq, FETUS)
        ]
        templates += [
            matched.template(matched.centre(train.times))
            for train in sorted(trains, key=_total_evidence)[-_SEEDS_PER_WINDOW:]
        ]
    if not templates:
        return Train()
    trains = [
        discount_locking(track_beats(trace, sfreq, FETUS, quick=True), mother)
        for trace in matched.apply(np.array(templates))
    ]
    return join(
        [
            max((train.between(*window) for train in trains), key=_total_evidence)
            for window in np.array(windows) / sfreq
        ]
    )


def _refine(
    matched: MatchedFilter, train: Train, rhythms: list[Rhythm], *, rounds: int
) -> Train:
    """Alternate between learning the complex from the beats and finding it again."""
    for _ in range(rounds):
        if len(train) < FEWEST_BEATS:
            return Train()
        trace = matched.apply_held_out(matched.centre(train.times))
        trains = [track_beats(trace, matched.sfreq, rhythm) for rhythm in rhythms]
        train = max(trains, key=_total_evidence)
    return train


def _track_both_ways(traces: Array, sfreq: float, rhythm: Rhythm) -> list[Train]:
    trains = (
        track_beats(sign * trace, sfreq, rhythm, quick=True)
        for trace in traces
        for sign in (1, -1)
    )
    return [train for train in trains if len(train) >= FEWEST_BEATS]


def _total_evidence(train: Train) -> float:
    return float(train.evidence.sum())
