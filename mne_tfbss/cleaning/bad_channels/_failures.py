"""Tell, for every half second, which electrodes have failed.

A *flat* one is silent or at its rail. A *loose* one has lost the signal that its
neighbours agree on, or carries much that no other electrode shows and that is neither
muscle nor rhythmic. Two frames settle the first, and one window the second, so neither
looks far ahead.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import maximum_filter1d

from ..._core.types import Array
from ..._core.windows import quantile
from ._neighbours import power
from ._prediction import FRAME_SECONDS, Predictor, frame_frequencies, frame_spectra

WINDOW, _HOP = 6, 2  # frames: 3 s are longer than any blink or K-complex
SETTLING = 4  # frames beyond a failure that go with it, if they are still disturbed
_BANDS = (2.0, 10.0, 24.0)  # Hz, lower edges: slow waves; rhythms; muscle
_N_NEIGHBOURS = 6
_ROUNDS = 3  # a gross failure hides a milder one at the same time
_MOST_FRAMES = 300  # to learn from
_LOUDEST = 10.0  # times the usual power: the most that a frame counts in learning
# The rest were set on the recordings of benchmarks/cleaning/dropouts.py, and are
# ratios of power unless they have a unit.
_FLAT = 0.02  # of the usual, which leaves room for an amplifier's own noise
_RAISED = 4.0  # the part that others do not predict, over its usual size
_NOISY = (3.0, 6.0, 6.0)  # the same by band, once the neighbours have had their say
_LONELY = 0.7  # the share of that part which is left by then
_FAINTEST = 0.003  # a neighbour that shows less of it does not count
# The highest band's density over the lowest's: slow waves have less, muscle more.
_TILTS = (0.008, 2.0)
_DEAF = (0.25, 0.5)  # of the predicted slow waves: the gain, and the power it has
_WANDERING = 100e-6  # V, root mean square
_DRIFT = (1.2, 0.25)  # Hz, and the share of a wandering electrode's power below that
_BEYOND_BRAIN = 1e-3  # V, root mean square
_RHYTHMIC = 0.4  # autocorrelation
_STEADY = 0.33  # the quietest quarter of the time over the mean; spikes have less


@dataclass(frozen=True)
class Watch:
    """The usual sizes of some channels of one type."""

    predictor: Predictor
    usual_power: Array  # (rows,)
    usual_error: Array  # (rows, bands): of what the others do not predict
    sfreq: float

    @classmethod
    def learn(
        cls,
        rows: Array,
        spectra: Array,
        levels: Array,
        failed: Array,
        sfreq: float,
        reference: tuple[bool, bool],
    ) -> Self:
        """Learn from `frame_spectra`, as little as may be from the ``failed`` ones.

        ``levels`` has a sample of each frame, and ``reference`` tells whether the rows
        share one, and whether that is their average.
        """
        powers = power(spectra)
        alive = np.flatnonzero(quantile(powers, axis=0) > 0)
        alive = (
            alive[:: 1 + len(alive) // _MOST_FRAMES] if len(alive) else np.array([0])
        )
        spectra, powers, failed = spectra[:, alive], powers[:, alive], failed[:, alive]
        usual = np.minimum(quantile(powers, 0.8), quantile(quantile(powers))) + 1e-30
        failed = failed | _flat(powers, usual)
        calm = _quantile_without(powers, failed, 0.3)[:, np.newaxis] + 1e-30
        loudness = np.maximum((powers / calm).max(axis=0) / _LOUDEST, 1)
        # One that is nearly always out must not leave the others without frames.
        spoilt = failed[failed.mean(axis=1) < 0.8].any(axis=0)
        enough = spoilt.mean() < 0.8
        weights = np.where(spoilt, 0 if enough else 0.01, 1) / loudness
        skipped = failed | (spoilt & enough)
        offsets = _quantile_without(levels[:, alive], skipped, 0.5)
        if reference[1]:
            offsets += quantile(levels.mean(axis=0)) - offsets.mean()
        predictor = Predictor.learn(rows, spectra, weights, offsets, *reference)
        errors = np.tensordot(predictor.each_error(np.empty(0, int)), spectra, 1)
        bands = np.moveaxis(errors**2 @ _bands(sfreq), 2, 1)
        sizes = _quantile_without(bands, skipped[:, np.newaxis], 0.35)
        return cls(predictor, usual, sizes + 1e-30, sfreq)

    @property
    def frame(self) -> int:
        """The samples in a frame."""
        return round(FRAME_SECONDS * self.sfreq)

    def spectra(self, data: Array, absent: Array) -> Array:
        """Return the `frame_spectra` of its rows in a block; a gap silences all."""
        spectra = frame_spectra(data, self.predictor.rows, self.frame, self.sfreq)
        spectra[absent] = 0
        spectra[:, ~np.isfinite(spectra[..., 0]).all(axis=0)] = 0
        return spectra

    def flat(self, spectra: Array, absent: Array) -> tuple[Array, Array]:
        """Mark the flat (rows, frames), and the frames in which too many are."""
        present = np.setdiff1d(np.arange(len(spectra)), absent)
        flat = np.zeros(spectra.shape[:2], bool)
        if len(present) < 2:
            return flat, np.ones(spectra.shape[1], bool)
        powers, usual = power(spectra)[present], self.usual_power[present]
        flat[present] = _flat(powers, usual)
        silent = np.sum(powers < _FLAT * usual[:, np.newaxis], axis=0)
        crowded = silent >= max(2, len(present) / 3)  # which makes a bad span
        flat[:, crowded] = False
        pairs = flat[:, 1:] & flat[:, :-1]  # one frame may be chance, or a clipped peak
        flat[:] = False
        flat[:, 1:] = pairs
        flat[:, :-1] |= pairs
        return flat, crowded

    def with_loose(
        self, data: Array, spectra: Array, flat: Array, absent: Array, first: int
    ) -> Array:
        """Add to the flat (rows, frames) the loose ones, and those still settling.

        ``first`` is the index of the first frame on the grid of the windows.
        """
        n_frames = spectra.shape[1]
        if n_frames < WINDOW:
            return flat
        starts = np.arange(-first % _HOP, n_frames - WINDOW + 1, _HOP)
        windows = np.unique(np.r_[0, starts, n_frames - WINDOW])[:, np.newaxis]
        windows = windows + np.arange(WINDOW)
        loose, raised = np.zeros((2, *flat.shape), bool)
        judged = np.ones((len(flat), len(windows)), bool)
        for _ in range(_ROUNDS):
            out = maximum_filter1d(flat | loose, 3)[:, windows].any(axis=2)
            out[absent] = True
            due = np.flatnonzero((out != judged).any(axis=0)).tolist()
            judged, groups = out, dict[bytes, list[int]]()
            for index in due:
                groups.setdefault(out[:, index].tobytes(), []).append(index)
            for members in groups.values():
                without = np.flatnonzero(out[:, members[0]])
                if 3 * (len(without) - len(absent)) < len(out) - len(absent):
                    self._judge(data, spectra, windows[members], without, loose)
        for row in np.flatnonzero((flat | loose).any(axis=1)).tolist():
            raised[row] = self._raised_near(spectra, flat | loose, row, absent)
        failed = flat | loose & raised
        for _ in range(SETTLING):
            failed |= maximum_filter1d(failed, 3) & raised
        return failed

    def _expected(self, weights: Array, rows: list[int] | slice) -> Array:
        """Return the usual errors of predictions that may lack the best electrodes."""
        growth = self.predictor.variances(weights) / self._least_variances[rows]
        return self.usual_error[rows] * np.maximum(growth, 1)[:, np.newaxis]

    @cached_property
    def _least_variances(self) -> Array:
        return self.predictor.variances(self.predictor.each_error(np.empty(0, int)))

    def _raised_near(
        self, spectra: Array, failed: Array, row: int, absent: Array
    ) -> Array:
        """Mark the frames in and near a row's failures in which it is unlike itself."""
        raised = np.zeros(failed.shape[1], bool)
        others = maximum_filter1d(failed, 2 * SETTLING + 1)
        near, groups = others[row].copy(), dict[bytes, list[int]]()
        others[row] = False
        for index in np.flatnonzero(near).tolist():
            groups.setdefault(others[:, index].tobytes(), []).append(index)
        for frames in groups.values():
            without = np.r_[absent, np.flatnonzero(others[:, frames[0]])]
            weights = self.predictor.errors(np.array([row]), without)
            errors = np.tensordot(weights[0].astype(np.float32), spectra[:, frames], 1)
            excess = errors**2 @ _bands(self.sfreq) / self._expected(weights, [row])
            raised[frames] = excess.mean(axis=1) > _RAISED
        return raised

    def _judge(
        self, data: Array, spectra: Array, windows: Array, absent: Array, loose: Array
    ) -> None:
        """Mark the loose electrodes in some windows that lack the same others."""
        frames, places = np.unique(windows, return_inverse=True)
        places = places.reshape(windows.shape)
        weights, bands = self.predictor.each_error(absent), _bands(self.sfreq)
        errors = np.tensordot(weights, spectra[:, frames], 1)
        expected = self._expected(weights, slice(None))
        excess = errors**2 @ bands / expected[:, np.newaxis]
        # What raises most electrodes, such as a movement, is no fault of one: unless
        # they are calm again once the worst is no longer among their predictors.
        common = np.maximum(quantile(np.delete(excess, absent, 0), axis=0), 1)
        loud = np.flatnonzero(common.max(axis=1) > _RAISED)
        worst = excess[:, loud].sum(axis=2).argmax(axis=0)
        rest = errors[:, loud] - weights[:, worst, np.newaxis] * errors[worst, loud]
        rest = np.delete(rest**2 @ bands / expected[:, np.newaxis], absent, 0)
        common[loud] = quantile(rest, axis=0).clip(1, common[loud])
        raised = (excess / common)[..., :2].mean(axis=2) > _RAISED
        rows, at = np.nonzero(raised[:, places].sum(axis=2) >= WINDOW - 1)
        if not len(rows):
            return
        # The neighbours' own errors, as they would be without this electrode.
        closeness = np.abs(weights * weights.T) - np.eye(len(weights)) * 2
        nearest = np.argsort(-closeness[rows], axis=1)[:, :_N_NEIGHBOURS]
        error = errors[rows[:, None], places[at]]
        theirs = errors[nearest[..., None], places[at][:, None]]
        theirs -= weights[nearest, rows[:, None]][..., None, None] * error[:, None]
        recorded = spectra[rows[:, None], windows[at]]
        usual = expected[rows]
        calm = np.mean(theirs**2 @ bands, axis=2) < _RAISED * expected[nearest]
        deaf = _is_deaf(recorded, recorded - error, bands[:, 0]) & calm.all(axis=(1, 2))
        loose[rows[deaf, np.newaxis], windows[at[deaf]]] = True
        alone, own = _unexplained(
            error, recorded - error, theirs, usual @ (bands.T > 0)
        )
        sizes = own**2 @ bands
        excess = quantile(sizes / common[places[at]], 0.3, axis=1) / usual
        total = sizes.sum(axis=1)
        shares = total / (np.sum(alone**2 @ bands, axis=1) + 1e-30)
        lonely = (shares * total / usual).sum(axis=1) / (total / usual).sum(axis=1)
        centres = frame_frequencies(self.sfreq) @ bands
        density = quantile(sizes, axis=1) / np.sin(np.pi * centres / self.sfreq) ** 2
        noisy = (excess > _NOISY).all(axis=1)
        tilt = density[:, -1] / (density[:, 0] + 1e-30)
        noisy &= (tilt > _TILTS[0]) & (tilt < _TILTS[1])
        wandering = excess[:, 0] > 4 * _RAISED
        for i in np.flatnonzero((lonely > _LONELY) & (noisy | wandering)):
            row, window = rows[i], windows[at[i]]
            samples = data[:, window[0] * self.frame : (window[-1] + 1) * self.frame]
            samples = np.nan_to_num(samples[self.predictor.rows], False, 0, 0, 0)
            course = weights[row] @ (samples - samples[:, :1])
            loose[row, window] |= _is_fault(course, self.sfreq, noisy=noisy[i])


def _flat(powers: Array, usual: Array) -> Array:
    """Mark the rows that are silent while the others are not."""
    shares = powers / usual[:, np.newaxis]
    others = np.sort(shares, axis=0)[len(shares) // 2]
    return shares < _FLAT * np.minimum(others, 1)


def _bands(sfreq: float) -> Array:
    """Return the (coefficients, bands) weights that average within each band."""
    inside = np.searchsorted(_BANDS, frame_frequencies(sfreq), "right") - 1
    members = inside[:, np.newaxis] == np.arange(len(_BANDS))
    return (members / np.maximum(members.sum(axis=0), 1)).astype(np.float32)


def _quantile_without(values: Array, skipped: Array, share: float) -> Array:
    skipped = np.broadcast_to(skipped & ~skipped.all(-1, keepdims=True), values.shape)
    ordered = np.sort(np.where(skipped, np.inf, values))
    ranks = share * (np.sum(~skipped, axis=-1, keepdims=True) - 1)
    return np.take_along_axis(ordered, ranks.astype(int), -1)[..., 0]


def _is_deaf(recorded: Array, predicted: Array, band: Array) -> Array:
    """Mark the windows that lack what the others say, and have little instead."""
    own, shared, expected = (
        np.sum(a * b @ band, axis=1)
        for a, b in combinations_with_replacement((recorded, predicted), 2)
    )
    return (shared < _DEAF[0] * expected) & (own < _DEAF[1] * expected)


def _unexplained(
    error: Array, predicted: Array, theirs: Array, usual: Array
) -> tuple[Array, Array]:
    """Regress each window's error on the prediction, then on the neighbours too.

    The first allows for an electrode that has stopped recording what it should.
    """
    scales = 1 / np.sqrt(usual)[:, np.newaxis, np.newaxis]
    terms = np.concatenate([error[:, None], predicted[:, None], theirs], axis=1)
    flat = (terms * scales).reshape(*terms.shape[:2], -1).astype(float)
    gram = flat @ flat.swapaxes(1, 2)
    ridge = _FAINTEST * gram[:, :1, :1] * np.eye(terms.shape[1] - 1)
    left = []
    for count in (2, terms.shape[1]):
        system = gram[:, 1:count, 1:count] + ridge[:, : count - 1, : count - 1]
        gains = np.linalg.solve(system, gram[:, 1:count, :1])[..., 0]
        left.append(error - np.einsum("wk,wkfc->wfc", gains, terms[:, 1:count]))
    return left[0], left[1]


def _is_fault(course: Array, sfreq: float, *, noisy: bool) -> bool:
    """Tell by its shape that what one electrode alone shows is no discharge."""
    if (size := course.std()) > _BEYOND_BRAIN:
        return True
    slope = np.diff(course)
    count = next_fast_len(2 * len(slope), real=True)
    freqs = np.fft.rfftfreq(count, 1 / sfreq)
    spectrum = rfft(slope - slope.mean(), count) * np.clip((44 - freqs) / 8, 0, 1)
    lagged = irfft(np.abs(spectrum) ** 2, count)[: len(slope) // 2]
    if lagged[np.argmax(lagged < 0) :].max() > _RHYTHMIC * lagged[0]:
        return False
    powers = np.abs(rfft(course - course.mean(), count)) ** 2
    if size > _WANDERING and powers[freqs < _DRIFT[0]].sum() > _DRIFT[1] * powers.sum():
        return True
    fast = irfft(spectrum * np.clip((freqs - 12) / 8, 0, 1), count)[: len(slope)]
    cell = round(0.1 * sfreq)
    powers = power(fast[: len(fast) // cell * cell].reshape(-1, cell))
    return bool(noisy and quantile(powers, 0.25) > _STEADY * powers.mean())
