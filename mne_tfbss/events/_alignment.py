"""Find by how much the response is shifted in each of (trials, channels, times).

Each trial is ``response(t - shift) + background``. The background is an autoregression
over all channels, fitted by FLOS's minimum dispersion, so loud moments count for
little. In its innovations, each trial is matched with the average of the others.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from .._core.types import Array
from ._popped import robust_scatter

# Samples per cycle at the highest frequency of the response. Times below are samples.
OVERSAMPLING = 2.5
ORDER = 3  # of the autoregression: a little over one such cycle
_STEPS = 8  # shifts that are tried per sample
_RIDGE = 80.0  # samples' worth of belief that the background is white
_SAMPLES_PER_WEIGHT = 6  # that the autoregression needs, which limits the components
_NULL = 1e-4  # of the mean variance: what a reference or interpolation has emptied
_DISPERSION_ROUNDS = 4
_LOUD = 1.5  # times the median power, from which the weight of a sample falls
_LOUD_REACH = 5.0  # the deviation of the time over which a trial's power is judged
_FIT_ROUNDS, _MATCH_ROUNDS = 2, 3
_LEAST_GAIN = 0.2  # of the response's first component, however weak it is
_LEAST_JITTER = 0.5  # the standard deviation of the shifts that is always allowed for
# What the likelihood counts for: with all of it, errors in real EEG are understated.
_TRUST = 0.8
_N_FLIPS = 999
_LOADING = 0.1  # of the mean variance, which keeps a spatial filter from chasing noise
_CAP = 0.3  # the share of a peak's height whose centre is its time


class Alignment(NamedTuple):
    """Each trial's shift and its standard error in samples, and the fit there."""

    shifts: Array
    errors: Array
    gains: Array  # the size of the response, as a multiple of the usual
    z_scores: Array
    weights: Array  # its say in an average


def align(trials: Array, window: tuple[float, float]) -> Alignment:
    """Estimate the shifts of the response that lies between two samples."""
    sources = _sphere(trials)
    n_times = sources.shape[2]
    reach = np.ceil(_STEPS * (window[1] - window[0]) / 2)
    shifts = np.arange(-reach, reach + 1) / _STEPS
    advances = np.exp(2j * np.pi * np.outer(shifts, fft.rfftfreq(2 * n_times)))
    taper = _taper(n_times, window)
    posterior = np.tile(shifts == 0, (len(trials), 1)).astype(float)
    jitter, weights = shifts[-1] / 2, np.ones(len(trials))
    for done in range(_FIT_ROUNDS):
        residuals = sources
        if done:  # or the autoregression would learn to cancel what the shifts leave
            moves = posterior @ advances
            response = _denoise(_move(sources, moves) * taper, weights).mean(axis=0)
            residuals = sources - _move(response, moves.conj(), smooth=False)
        residuals = residuals - np.average(residuals, 0, weights)
        white, say = _innovations(sources, residuals)
        weights = say.mean(axis=(1, 2))
        spectra, say_spectra = _spectra(white * say), _spectra(say)
        for _ in range(_MATCH_ROUNDS):
            aligned = _move(white * say, posterior @ advances) * taper
            templates = _denoise(aligned / weights[:, None, None], weights)
            matches = _correlate(spectra, templates, advances)
            energies = _correlate(
                say_spectra, np.sum(templates**2, 1)[:, None], advances
            )
            scores = _TRUST * (matches - energies / 2) - (shifts / jitter) ** 2 / 2
            posterior = np.exp(scores - scores.max(axis=1, keepdims=True))
            posterior /= posterior.sum(axis=1, keepdims=True)
            jitter = max(
                np.sqrt(weights @ posterior @ shifts**2 / weights.sum()), _LEAST_JITTER
            )
    means = posterior @ shifts
    errors = np.sqrt(np.maximum(posterior @ shifts**2 - means**2, 1 / (12 * _STEPS**2)))
    match, energy = (np.sum(posterior * each, axis=1) for each in (matches, energies))
    gains = match / energy
    return Alignment(
        means,
        errors,
        gains / np.average(gains, weights=weights),
        match / np.sqrt(energy),
        weights,
    )


def find_peak(
    trials: Array, alignment: Alignment, window: tuple[float, float], mode: str
) -> tuple[int, float, float]:
    """Return the channel, the sample and the height of the aligned average's peak."""
    n_times, weights = trials.shape[2], alignment.weights
    moves = np.exp(2j * np.pi * np.outer(alignment.shifts, fft.rfftfreq(2 * n_times)))
    aligned = _move(trials, moves)
    average = np.average(aligned, 0, weights)
    samples = np.arange(_STEPS * n_times) / _STEPS
    response = (
        _STEPS * fft.irfft(_spectra(average), 2 * len(samples))[:, : len(samples)]
    )
    inside = (window[0] - 1 / _STEPS < samples) & (samples < window[1] + 1 / _STEPS)
    response -= np.median(response if inside.all() else response[:, ~inside], 1)[
        :, None
    ]
    sizes = {"abs": np.abs(response), "pos": response, "neg": -response}[mode]
    channel, column = np.unravel_index(
        np.where(inside, sizes, -np.inf).argmax(), sizes.shape
    )
    # All channels together, less their common background, time it better than one.
    noise = np.hstack((aligned - average) * np.sqrt(weights)[:, None, None])
    scatter = noise @ noise.T
    scatter += (_LOADING * np.trace(scatter) / len(scatter) or 1) * np.eye(len(scatter))
    field = response @ _cap(sizes[channel], int(column), inside)
    course = np.linalg.solve(scatter, field) @ response
    peak = float(_cap(course, int(column), inside) @ samples)
    return int(channel), peak, response[channel, round(peak * _STEPS)]


def _cap(course: Array, start: int, inside: Array) -> Array:
    """Climb to a peak, and weigh its top: noise moves that less than the summit."""
    course = np.where(inside, course, course.min() - np.ptp(course))
    summits = np.flatnonzero(course >= maximum_filter1d(course, 3))
    summits = summits[inside[summits]]
    summit = summits[np.abs(summits - start).argmin()]
    above = course - (course[summit] - _CAP * abs(course[summit]))
    runs = np.cumsum((above < 0) | ~inside)
    weights = np.where((runs == runs[summit]) & inside, above.clip(min=0), 0)
    weights[summit] += np.finfo(float).tiny
    return weights / weights.sum()


def chance_of_no_response(trials: Array, window: tuple[float, float]) -> float:
    """Return how often trials with random signs have as strong an average."""
    sources = _sphere(trials)
    # Nothing here depends on the trials' signs, so the test is exact.
    white, say = _innovations(sources, sources)
    taper = _taper(white.shape[2], window)
    inside = (_move(white * say, np.ones((1, 1))) * taper)[..., taper > 0]
    signs = np.random.default_rng(0).choice([-1, 1], (_N_FLIPS + 1, len(trials)))
    signs[0] = 1
    sizes = np.array([np.linalg.norm(np.tensordot(s, inside, 1), 2) for s in signs])
    return float(np.mean(sizes >= sizes[0] * (1 - 1e-9)))


def _sphere(trials: Array) -> Array:
    """Turn to as many white principal components as the samples can support."""
    n_trials, _, n_times = trials.shape
    trials = trials / np.abs(trials).mean(axis=(0, 2), keepdims=True)
    values, vectors = np.linalg.eigh(robust_scatter(np.concatenate(trials, axis=1)))
    most = max(1, n_trials * (n_times - ORDER) // (ORDER * _SAMPLES_PER_WEIGHT))
    kept = np.flatnonzero(values > _NULL * values.mean())[-most:]
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ trials


def _innovations(sources: Array, residuals: Array) -> tuple[Array, Array]:
    """Whiten sources by the residuals' autoregression, and weigh each sample."""
    n_trials, size, n_times = sources.shape

    def past(x: Array) -> Array:
        return np.hstack([x[..., ORDER - lag : -lag] for lag in range(1, ORDER + 1)])

    before, now = (
        np.concatenate(past(residuals), axis=1),
        np.concatenate(residuals[..., ORDER:], axis=1),
    )
    weights, ridge = np.ones(now.shape[1]), _RIDGE * np.mean(now**2) + 1e-9
    for _ in range(_DISPERSION_ROUNDS):
        weighted = before * weights
        gram = weighted @ before.T + ridge * np.eye(len(before))
        predictor = np.linalg.solve(gram, weighted @ now.T).T
        errors = now - predictor @ before
        scatter = errors * weights @ errors.T / weights.sum() + 1e-9 * np.eye(size)
        sphere = np.linalg.inv(np.linalg.cholesky(scatter))
        power = np.mean((sphere @ errors) ** 2, axis=0) + 1e-3
        # The weights of the dispersion of order 0, which impulses cannot dominate.
        weights = 1 / np.maximum(power / (_LOUD * np.median(power)), 1)
    white, say = np.zeros(sources.shape), np.zeros((n_trials, 1, n_times))
    white[..., ORDER:] = sphere @ (sources[..., ORDER:] - predictor @ past(sources))
    white[..., ORDER:] -= white[..., ORDER:].mean(axis=2, keepdims=True)
    say[:, 0, ORDER:] = 1 / gaussian_filter1d(power.reshape(n_trials, -1), _LOUD_REACH)
    # A trial that is nearly flat is quiet, but tells nothing.
    return white, np.minimum(say, 2 * np.median(say))


def _denoise(aligned: Array, weights: Array) -> Array:
    """Return for each trial the others' average, less the components that are noise."""
    weighted = aligned * weights[:, None, None]
    total, sums = weighted.sum(axis=0), weights.sum() - weights
    others = (total - weighted) / sums[:, None, None]
    # The largest singular value of an average of noise alone, after Marchenko-Pastur.
    spread = (weighted - total / weights.sum() * weights[:, None, None]) / weights.sum()
    rows = np.concatenate(spread) / np.sqrt(aligned.shape[1])
    edge = np.sqrt(aligned.shape[1]) * np.linalg.norm(rows, 2) + np.linalg.norm(rows)
    left, values, right = np.linalg.svd(others, full_matrices=False)
    gains = 1 - (edge / np.maximum(values, edge + 1e-30)) ** 2
    gains[:, 0] = np.maximum(gains[:, 0], _LEAST_GAIN)
    return left * (gains * values)[:, None] @ right


def _taper(n_times: int, window: tuple[float, float]) -> Array:
    """Return ones inside the window, which fade over one cycle outside it."""
    samples = np.arange(n_times)
    inside = np.minimum(samples - window[0], window[1] - samples)
    return np.sin(np.pi / 2 * np.clip(1 + inside / OVERSAMPLING, 0, 1)) ** 2


def _spectra(x: Array) -> Array:
    return fft.rfft(x, 2 * x.shape[-1])


def _move(x: Array, moves: Array, *, smooth: bool = True) -> Array:
    """Shift each trial by its (trials, frequencies) response, within the band."""
    n_times = x.shape[-1]
    gains = 1 / (1 + smooth * (OVERSAMPLING * fft.rfftfreq(2 * n_times)) ** 4)
    return fft.irfft(_spectra(x) * (gains * moves)[:, None])[..., :n_times]


def _correlate(spectra: Array, templates: Array, advances: Array) -> Array:
    """Return (trials, shifts) products of trials with their delayed templates."""
    products = np.sum(spectra * _spectra(templates).conj(), axis=1)
    products[:, [0, -1]] /= 2
    return (products @ advances.T).real / templates.shape[-1]
