"""Average a recording's conditions, and test whether their artifacts differ."""

from collections import defaultdict
from itertools import chain, combinations
from typing import NamedTuple

import mne
import numpy as np
from scipy.stats import rankdata

from .._core.blocks import BLOCK_VALUES
from .._core.spans import marks_event, spans_to_clean
from .._core.types import Array
from ..cleaning._interface import Stream

_ALPHA = 0.05  # for all measures and pairs of a recording together
_WINDOW = (-0.2, 0.8)  # s, as in most ERP studies
_LOOK = (0.2, 0.6)  # s: a saccade takes 0.2 s to start, and the eyes soon return
_FEWEST_TRIALS = 5  # with four against four, no order is rare enough
_MOST_CONDITIONS = 8  # that a page can show
_MOST_EVENTS = 20.0  # a second; a stim channel with more holds no events
_N_SHUFFLES = 1999
_WILDEST = 100.0  # times a channel's usual size, about 1 mV: no average survives it
_MEASURES = {"n_blinks": "blinks", "gaze": "gaze", "removed": "what was removed"}


class Difference(NamedTuple):
    """The two conditions that lie furthest apart in a measure."""

    measure: str
    pair: tuple[str, str]
    p: float


class Conditions:
    """The commonest events of a recording, and their averages as its blocks pass by."""

    def __init__(self, inst: mne.io.BaseRaw | mne.BaseEpochs, names: list[str]) -> None:
        self.triggers: list[tuple[int, str]] = []  # of the stim channels, by sample
        sfreq = inst.info["sfreq"]
        if isinstance(inst, mne.io.BaseRaw):
            self.triggers = _find_triggers(inst)
            lags = np.arange(round(_WINDOW[0] * sfreq), round(_WINDOW[1] * sfreq) + 1)
            self.times, found = lags / sfreq, _onsets(inst, self.triggers)
            edges = np.ravel(spans_to_clean(inst, names))
            for name, at in found.items():
                first = edges.searchsorted(at + lags[0], "right")
                last = edges.searchsorted(at + lags[-1], "right")
                found[name] = at[(first == last) & (first % 2 == 1)]
            starts = {name: at + lags[0] for name, at in found.items()}
            events = {name: at + inst.first_samp for name, at in found.items()}
        else:
            self.times, codes = inst.times, inst.events[:, 2]
            found = {n: np.flatnonzero(codes == c) for n, c in inst.event_id.items()}
            starts = {name: at * len(inst.times) for name, at in found.items()}
            events = {name: inst.events[at, 0] for name, at in found.items()}
        has_look = self.times[0] < 0 and self.times[-1] >= _LOOK[1]
        self.look = _LOOK if has_look else (0.0, self.times[-1])
        enough = [name for name in found if len(found[name]) >= _FEWEST_TRIALS]
        shown = sorted(enough, key=lambda name: -len(found[name]))[:_MOST_CONDITIONS]
        self.n_left_out = len(found) - len(shown)
        self.events = {name: events[name] for name in sorted(shown)}
        self._starts = {name: starts[name] for name in self.events}
        self._sums: dict[str, Array] = {}
        self.counts = dict.fromkeys(self.events, 0)
        self._tail = np.empty((2, len(names), 0), np.float32)

    def add(self, start: int, values: Array, weights: Array) -> None:
        """Take in the next (before and after, channels, samples).

        ``weights`` has one over each channel's usual size, or 0 if it does not count.
        """
        if not self.events:
            return
        size, stop = len(self.times), start + values.shape[2]
        baseline = self.times < 0 if self.times[0] < 0 else slice(None)
        for name, starts in self._starts.items():
            for at in starts[(start < starts + size) & (starts + size <= stop)] - start:
                trial = values[..., max(at, 0) : at + size]
                if at < 0:
                    trial = np.concatenate([self._tail[..., at:], trial], axis=2)
                trial = trial - trial[..., baseline].mean(axis=2, keepdims=True)
                sizes = np.abs(trial[1]) * weights
                if sizes[weights[:, 0] > 0].max(initial=0) < _WILDEST:
                    self._sums[name] = self._sums.get(name, 0) + trial
                    self.counts[name] += 1
        self._tail = np.concatenate([self._tail, values[..., -size:]], 2)[..., -size:]

    @property
    def averages(self) -> dict[str, Array]:
        """Each condition's (before and after, channels, times)."""
        return {
            n: self._sums[n] / self.counts[n] for n in self.events if n in self._sums
        }

    def measure(self, stream: Stream) -> dict[str, dict[str, Array]]:
        """Return each condition's measures, in its trials that are not lost."""
        record, measures = stream.record, {}
        steps = stream.decisions.steps.items()
        passing = [f"removed_{name}" for name, step in steps if not step.steady]
        for name, samples in self.events.items() if record.trials else ():
            own = record.measure(samples, self.times[0], self.times[-1])
            looked = record.measure(samples, self.times[0], self.look[1], self.look[0])
            own |= {key: looked[key] for key in ("gaze", "gaze_after")}
            squares = sum(own[key] ** 2 for key in passing if key in own)
            own["removed"] = np.sqrt(squares + np.zeros(len(samples)))
            if (kept := own["beyond_repair"] == 0).sum() >= _FEWEST_TRIALS:
                measures[name] = {key: values[kept] for key, values in own.items()}
        return measures


def find_differences(measures: dict[str, dict[str, Array]]) -> list[Difference]:
    """Shuffle the labels, and judge each measure against the rarest of them all."""
    if len(measures) < 2:
        return []
    columns = (np.concatenate([own[k] for own in measures.values()]) for k in _MEASURES)
    values = np.array([_centred(column) for column in columns])
    counts = np.array([len(own["gaze"]) for own in measures.values()])
    one, other = np.transpose(list(combinations(range(len(counts)), 2)))
    errors = np.sqrt(1 / counts[one] + 1 / counts[other])

    def distances(order: Array) -> Array:
        means = np.add.reduceat(values[:, order], counts.cumsum() - counts, 1) / counts
        return np.abs(means[:, one] - means[:, other]) / errors

    rng, names = np.random.default_rng(0), list(measures)
    found = distances(np.arange(counts.sum()))
    chance = (distances(rng.permutation(counts.sum())) for _ in range(_N_SHUFFLES))
    # Rounded, so that sums of the same values in another order tie.
    largest = np.round([each.max(axis=1) for each in chain([found], chance)], 9)
    rarities = rankdata(-largest, "max", axis=0)
    chances = np.mean(rarities.min(axis=1, keepdims=True) <= rarities[0], axis=0)
    return [
        Difference(words, (names[one[pair]], names[other[pair]]), float(p))
        for words, pair, p in zip(
            _MEASURES.values(), found.argmax(1), chances, strict=True
        )
        if p < _ALPHA
    ]


def in_words(differences: list[Difference]) -> str:
    """Name the measures and their pairs, for a table."""
    return ", ".join(f"{d.measure} ({' and '.join(d.pair)})" for d in differences)


def _centred(values: Array) -> Array:
    """Standardise them, and let those that are missing count for nothing."""
    known = np.isfinite(values)
    centred = np.where(known, values - values[known].sum() / max(known.sum(), 1), 0)
    return centred / (centred.std() or 1)


def _onsets(raw: mne.io.BaseRaw, triggers: list[tuple[int, str]]) -> dict[str, Array]:
    """Sort the samples of the annotations and triggers by their names."""
    marks, named = raw.annotations, defaultdict(set)
    samples = np.round((marks.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    for sample, text in zip(samples.tolist(), marks.description.tolist(), strict=True):
        if marks_event(text):
            named[text].add(sample)
    annotated = set().union(*named.values())  # many files have each event both ways
    for sample, code in triggers:
        if sample not in annotated:
            named[code].add(sample)
    return {name: np.array(sorted(own)) for name, own in named.items()}


def _find_triggers(raw: mne.io.BaseRaw) -> list[tuple[int, str]]:
    """Note where a stim channel turns to another code; find_events would load it."""
    picks, step = mne.pick_types(raw.info, stim=True), BLOCK_VALUES // 16
    codes, triggers = np.zeros((len(picks), 1)), []
    for start in range(0, raw.n_times, step) if len(picks) else ():
        stims = raw.get_data(picks, start, min(start + step, raw.n_times))
        codes = np.c_[codes[:, -1:], np.nan_to_num(stims).round()]
        most = _MOST_EVENTS * max(stims.shape[1] / raw.info["sfreq"], 1)
        for row in codes:
            onsets = np.flatnonzero((np.diff(row) != 0) & (row[1:] != 0)).tolist()
            if len(onsets) <= most:
                triggers += [(start + at, f"{row[at + 1]:.0f}") for at in onsets]
    return triggers
