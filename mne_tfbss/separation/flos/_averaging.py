"""Average (trials, channels, times) so that impulses do not count.

Each trial is ``offset + response + residual``. Only the residuals are judged, in the
coordinates in which each impulse stands alone: their FLOS components.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.stats import t as student

from ..._core.types import Array
from ...preprocessing._alpha import median_and_mad
from ._batch import minimise_dispersion

_NULL = 1e-11  # of the largest variance: what rounding leaves of an emptied direction
_ROUNDING = 1e-12  # of a channel's usual value
_TINY = 1e-6  # the least spread, in coordinates whose usual size is 1
_WHITENING_ROUNDS, _JUDGING_ROUNDS, _FITTING_ROUNDS = 4, 2, 3
_MOST_SAMPLES = 20_000  # that scales, widths and the unmixing are learnt from
_SAMPLES_PER_COMPONENT = 20  # that a separation needs
_POP = 5.0  # robust deviations of a channel from its prediction by the others
# Robust deviations at which a weight has fallen to 0.7, the gentlest first.
_WIDTHS = (8.0, 5.0, 3.5, 2.5, 1.8, 1.3, 1.0)
_WORTHWHILE = 1.02  # the gain in variance for which a harsher width is taken
_VARYING_WIDTH = 12.0  # the same where the response itself varies between trials
_NEIGHBOURS, _FEW_OUTLIERS = 9, 2 / 3  # samples, and their mean weight that is enough
_LOUDEST = 5.0  # robust deviations; an impulse must not make a stretch count as loud
_DEAD = 0.02  # of the usual power from sample to sample
_UNEVEN = 0.5  # variance of the log power, beyond chance, at which weighing pays
_FALSE_ALARMS = 5e-4  # the chance that noise passes for a response that varies


def robust_average(data: Array) -> tuple[Array, float]:
    """Return the (channels, times) response, and the effective number of trials."""
    mean = data.mean(axis=0)
    unmixing, mixing = _principal_axes(data)
    if not len(unmixing):
        return mean, len(data)
    trials = _Trials(data, unmixing, mixing)
    trials.whiten()
    if trials.remove_pops():
        trials.whiten()
        trials.remove_pops()
    trials.separate()
    response, n_effective = trials.average()
    # What is the same in every trial, such as a flat channel, needs no estimate.
    return response + mean - mixing @ (unmixing @ mean), n_effective


def _principal_axes(data: Array) -> tuple[Array, Array]:
    """Return matrices to and from white coordinates of what differs between trials."""
    changes = np.diff(data, axis=0)
    # A second difference, in time, takes out the offsets.
    changes = _some(changes - np.roll(changes, data.shape[2] // 2, axis=2))
    rounding = _ROUNDING * np.median(np.abs(_some(data)), axis=1, keepdims=True)
    changes[np.abs(changes) < rounding] = 0
    sizes = np.abs(changes)
    units = np.median(sizes, axis=1)
    units = np.where(units > 0, units, sizes.mean(axis=1))
    varies = units > 0
    units[~varies] = 1
    changes /= units[:, None]
    changes /= np.maximum(np.linalg.norm(changes, axis=0), 1)
    values, vectors = np.linalg.eigh(changes @ changes.T / changes.shape[1])
    kept = values > _NULL * values[-1]
    vectors, values = vectors[:, kept] * varies[:, None], values[kept]
    # From few samples, the least variances come out far too small.
    roots = np.sqrt(np.maximum(values, 0.1 * np.median(values) if kept.any() else 0))
    return (vectors / roots).T / units, units[:, None] * vectors * roots


class _Trials:
    """The model of the trials, in coordinates that each step improves."""

    def __init__(self, data: Array, unmixing: Array, mixing: Array) -> None:
        self.unmixing, self.mixing = unmixing, mixing
        self.residuals = unmixing @ data
        self.response = np.zeros(self.residuals.shape[1:])
        self.offsets = np.zeros(self.residuals.shape[:2])
        self._centre()
        n_samples = data.shape[0] * data.shape[2]
        self._plentiful = n_samples >= _SAMPLES_PER_COMPONENT * len(unmixing)

    def whiten(self) -> None:
        """Fit the model with one weight for all components of a sample."""
        for _ in range(_WHITENING_ROUNDS):
            squares = np.einsum("nct,nct->nt", self.residuals, self.residuals)[:, None]
            usual = np.median(squares)
            if usual < _TINY**2:  # most samples are free of noise
                return
            weights = usual / np.maximum(squares, usual)
            self._refit(weights)
            if not self._plentiful:  # the covariance would make room for any impulse
                continue
            some = _some(self.residuals) * np.sqrt(_some(weights))
            values, vectors = np.linalg.eigh(some @ some.T / some.shape[1])
            values = np.maximum(values, _TINY * values[-1])
            self._transform(vectors / np.sqrt(values) @ vectors.T)

    def remove_pops(self) -> bool:
        """Predict from the other channels each value that alone makes a sample odd.

        A pop lies along its channel's *atom*. Return whether there was any.
        """
        size = len(self.response)
        if size < 3:
            return False
        atoms = self.unmixing.T[self.unmixing.any(axis=0)]
        atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
        bars = _POP * _scales(atoms @ _some(self.residuals))
        bars[_varying(atoms @ self.residuals, atoms @ self.response)] = np.inf
        found = False
        for trial in self.residuals:
            times = np.arange(trial.shape[1])
            for _ in range(max(2, size // 4)):
                errors = atoms @ trial[:, times]
                worst = np.abs(errors).argmax(axis=0)
                errors = errors[worst, np.arange(len(times))]
                rest = ((trial[:, times] ** 2).sum(axis=0) - errors**2) / (size - 1)
                pops = (np.abs(errors) > bars[worst]) & (errors**2 > _POP**2 * rest)
                if not pops.any():
                    break
                times, found = times[pops], True
                trial[:, times] -= atoms[worst[pops]].T * errors[pops]
        return found

    def separate(self) -> None:
        """Turn to the residuals' FLOS components, at unit robust deviation."""
        size = len(self.response)
        if size > 1 and self._plentiful:
            some = _some(self.residuals).astype(np.float32)
            fit = minimise_dispersion(some, np.eye(size), p=None, tol=1, max_iter=100)
            self._transform(fit.unmixing)
        self._transform(np.diag(1 / _scales(_some(self.residuals))))

    def average(self) -> tuple[Array, float]:
        """Fit the model with a weight for each value; return what the trials share."""
        self._centre()
        varying = _varying(self.residuals, self.response)
        # A median leaves residuals of zero, which would pass for a sharp peak.
        self._refit(_weights(self.residuals / _LOUDEST))
        loudness = np.ones_like(self.residuals)
        alive = _alive(self.residuals + self.response)
        for _ in range(_JUDGING_ROUNDS):
            for row in np.flatnonzero(~varying):
                loudness[:, row] = _loudness(self.residuals[:, row], alive[:, row])
            reach = self._reach(loudness, alive, varying)
            for _ in range(_FITTING_ROUNDS):
                weights = _weights(self.residuals / reach)
                # A small value among outliers is only a zero crossing of the artifact.
                around = uniform_filter1d(weights, _NEIGHBOURS) / _FEW_OUTLIERS
                weights *= np.maximum(alive * around.clip(max=1), _TINY) ** 2
                shares = weights.mean(axis=2)
                weights /= loudness
                self._refit(weights)
        centre, spread = median_and_mad(self.offsets.T)
        say = _weights((self.offsets - centre) / (_WIDTHS[0] * np.maximum(spread, 1)))
        say *= shares * weights.mean(axis=2)
        response = self.response + np.average(self.offsets, 0, say)[:, None]
        counts = weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0)
        return self.mixing @ response, float(counts.mean())

    def _reach(self, loudness: Array, alive: Array, varying: Array) -> Array:
        """Return for each residual the size from which it counts as an outlier."""
        reach = np.sqrt(loudness)
        some, usable = _some(self.residuals / reach), _some(alive)
        for row, drawn in enumerate(some):
            residuals = self.residuals[:, row]
            if varying[row]:
                spread = median_and_mad(residuals.T)[1]
                reach[:, row] = _VARYING_WIDTH * np.maximum(spread, 1)
                continue
            # In few independent samples, a separation finds heavy tails anywhere.
            chance = 4 * len(some) * _memory(residuals) / some.shape[1]
            values = drawn[usable[row]] if usable[row].any() else drawn
            (scale,) = _scales(values[None])
            width = _choose_width(values / scale, _WORTHWHILE + chance)
            reach[:, row] *= width * scale
        return reach

    def _centre(self) -> None:
        """Move the residuals' medians into the response, then into the offsets."""
        step = np.median(self.residuals, axis=0)
        self.response += step
        self.residuals -= step
        step = np.median(self.residuals, axis=2)
        self.offsets += step
        self.residuals -= step[..., None]

    def _refit(self, weights: Array) -> None:
        """Take one weighted least-squares step in the offsets, then in the response."""
        step = np.einsum("nct,nct->nc", weights, self.residuals) / weights.sum(axis=2)
        self.offsets += step
        self.residuals -= step[..., None]
        step = np.einsum("nct,nct->ct", weights, self.residuals) / weights.sum(axis=0)
        self.response += step
        self.residuals -= step

    def _transform(self, matrix: Array) -> None:
        for trial in self.residuals:
            trial[:] = matrix @ trial
        self.response, self.offsets = matrix @ self.response, self.offsets @ matrix.T
        self.unmixing = matrix @ self.unmixing
        self.mixing = self.mixing @ np.linalg.inv(matrix)


def _varying(residuals: Array, response: Array) -> Array:
    """Tell in which components the trials differ most where the response is largest.

    Noise keeps no time, so there it is the response that varies, and its large trials
    are no outliers.
    """
    envelope = np.abs(response - np.median(response, axis=1, keepdims=True))
    envelope -= envelope.mean(axis=1, keepdims=True)
    limits = 2.5 * _scales(_some(residuals))[:, None]
    slopes = np.array(
        [(np.minimum(np.abs(trial), limits) * envelope).sum(1) for trial in residuals]
    )
    errors = slopes.std(axis=0, ddof=1) / np.sqrt(len(slopes))
    return slopes.mean(axis=0) > student.isf(_FALSE_ALARMS, len(slopes) - 1) * errors


def _alive(trials: Array) -> Array:
    """Tell which values lie outside a dropout, which is quiet but holds no response."""
    steps = np.diff(trials, append=trials[..., -2:-1]) ** 2
    size = trials.shape[2] // 4 + _NEIGHBOURS
    powers = uniform_filter1d(np.minimum(steps, _LOUDEST**2), size)
    dead = powers < _DEAD * np.median(powers, axis=(0, 2), keepdims=True) - _TINY**2
    return ~maximum_filter1d(dead, size)


def _loudness(residuals: Array, alive: Array) -> Array | float:
    """Return one component's power over half a trial, as a multiple of the usual.

    A poor contact or a restless moment is noisy throughout, with no single outlier.
    The powers are drawn towards the usual by as much as chance explains.
    """
    counted = alive * _weights(residuals / _LOUDEST) ** 2
    squares = counted * residuals**2 + _TINY
    size = squares.shape[1] // 2
    shares = uniform_filter1d(counted, size) + _TINY
    logs = np.log(uniform_filter1d(squares, size) / shares)
    logs -= np.average(logs, weights=shares**2)
    spread = np.average(logs**2, weights=shares**2)
    chance = squares.var(axis=1) / squares.mean(axis=1) ** 2
    chance = np.average(chance, weights=shares.mean(axis=1) ** 2)
    chance *= _memory(counted * residuals) / size
    if spread - chance < _UNEVEN:
        return 1.0
    return 1 + (1 - chance / spread) * np.expm1(logs)


def _memory(residuals: Array) -> float:
    """Return how many samples of one component count as one independent sample."""
    power = (np.abs(np.fft.fft(residuals.clip(-2, 2))) ** 2).sum(axis=0) + _TINY
    return float(np.mean(power**2) / np.mean(power) ** 2)


def _weights(distances: Array) -> Array:
    """Stay near 1 up to a distance of 1, and then fall as its inverse square."""
    return 1 / np.sqrt(1 + np.square(np.square(distances)))


def _choose_width(values: Array, worthwhile: float) -> float:
    """Return the gentlest width within ``worthwhile`` times the least variance."""
    weights = _weights(values / np.c_[list(_WIDTHS)])
    slopes = np.mean(weights * (2 * weights**2 - 1), axis=1)
    variances = np.mean((weights * values) ** 2, axis=1) / slopes.clip(_TINY) ** 2
    return _WIDTHS[np.argmax(variances <= worthwhile * variances.min())]


def _some(values: Array) -> Array:
    """Return (components, samples): the same draw from all trials at every call."""
    trials, times = _draw(len(values), values.shape[2])
    return np.ascontiguousarray(values[trials, :, times].T)


@lru_cache(1)
def _draw(n_trials: int, n_times: int) -> tuple[Array, Array]:
    count = min(n_trials * n_times, _MOST_SAMPLES)
    drawn = np.random.default_rng(0).choice(n_trials * n_times, count, replace=False)
    return np.divmod(np.sort(drawn), n_times)


def _scales(rows: Array) -> Array:
    return np.maximum(median_and_mad(rows)[1], _TINY)
