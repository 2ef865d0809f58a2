"""Turn ridges back into signals, by fitting chirplets and noise to the data together.

The data are taken as a sum of Gaussian parts: coloured noise, and for each component
chirplets of a few widths. The variance of each part is learnt from the data (MacKay's
updates of the evidence), and its estimate is then a Wiener filter's. So a steady
rhythm gets a narrow band and a restless one a wide band, and where a spike crosses a
rhythm neither is counted twice. The work is done on cosine transforms, in which the
noise is uncorrelated.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft, linalg
from scipy.signal import find_peaks
from scipy.special import ndtr

from .._core.types import Array
from ..time_frequency._wigner import N_FREQS
from ._chirplets import Path, band_gains, chirplets, group_components, trace_path

# Chirplets' deviations, and how far they go past a ridge, which loses its faint ends.
_RHYTHM_WIDTHS, _RHYTHM_REACH = (3, 8, 22, 60), 64  # samples
_SPIKE_WIDTHS, _SPIKE_REACH = (16, 40, 100), 24  # bins
# Below this bin a ridge has less than a cycle in a window: a drift, left to the noise.
_SLOWEST = 2
# A burst is one long chirplet, faded out around a point just past each end.
_BURST_WIDTH, _BURST_REACH, _BURST_FADE = 150, 4, 5

# A chirplet starts with this share of the energy that it could explain, and the
# narrowest with a tenth of that, as those of rhythms and of spikes are alike.
_FIRST_SHARE = 0.04
_N_PASSES = 8
# Each pass divides the variances by this, which starves those that only fit noise.
_PENALTY = 1.2
_NEGLIGIBLE = 1e-3  # degrees of freedom

# The noise spectrum joins this many levels in log-log axes. From the third on, each
# is at most so much above the one before: a hump is left to the rhythms.
_N_LEVELS, _MOST_RISE = 6, 1.3

# Hidden spikes are sought after these passes, in bands of a (centre, deviation) in
# bins, as peaks of this many times the band's mean power.
_SEARCH_PASSES = (3, 6)
_SEARCH_BANDS = np.array([(60, 40), (120, 40), (180, 40), (80, 80), (170, 80)])
_SEARCH_HEIGHT = 12.0
_SEARCH_SPACING, _OVERSAMPLING = 6, 4  # samples, and steps per sample


def split_window(
    signal: Array, points: Array, origin: int, *, differentiated: bool, search: bool
) -> Array:
    """Return the rhythms and the spikes of some samples that start at ``origin``."""
    if not np.ptp(signal):
        return np.zeros((2, len(signal)))
    scale = signal.std()
    model = _Model(signal / scale)
    paths = [trace_path(p, origin, differentiated) for p in group_components(points)]
    model.add([p for p in paths if not p.is_if or p.across.mean() >= _SLOWEST])
    for done in range(_N_PASSES):
        innovation = model.improve()
        if search and done in _SEARCH_PASSES:
            model.add([Path.impulse(sample) for sample in _find_spikes(innovation)])
    return scale * model.estimate()


class _Model:
    """The variances of the noise and of the chirplets in one window."""

    def __init__(self, signal: Array) -> None:
        self._data = fft.dct(signal, norm="ortho")
        position = np.log(np.arange(len(signal)) / len(signal) + 0.03)
        knots = np.linspace(position[0], position[-1], _N_LEVELS)
        self._hats = np.array(
            [np.interp(position, knots, e) for e in np.eye(_N_LEVELS)]
        )
        self._levels = 0.3 * (self._hats @ self._data**2) / self._hats.sum(axis=1)
        # A chirplet is two rows, its cosine and its sine. A group shares a variance.
        self._waves = np.zeros((0, 2, len(signal)))
        self._variances = np.zeros(0)
        self._groups = np.zeros(0, int)
        self._is_if = np.zeros(0, bool)

    def add(self, paths: Sequence[Path]) -> None:
        """Add the chirplets of some paths, at variances that the data suggest."""
        groups = [
            (path.is_if, waves, _FIRST_SHARE if index else _FIRST_SHARE / 10)
            for path in paths
            for index, waves in enumerate(_families(path, len(self._data)))
        ]
        if not groups:
            return
        is_if, families, shares = zip(*groups, strict=True)
        sizes = [len(family) for family in families]
        waves = np.vstack(families)
        waves = fft.dct(np.stack([waves.real, waves.imag], axis=1), norm="ortho")
        numbers = np.repeat(np.arange(len(sizes)), sizes) + self._groups.max(initial=0)
        energies = np.sum((waves @ self._data) ** 2, axis=1)
        variances = energies * np.repeat(shares, sizes)
        self._waves = np.vstack([self._waves, waves])
        self._variances = np.append(self._variances, variances)
        self._groups = np.append(self._groups, numbers + 1)
        self._is_if = np.append(self._is_if, np.repeat(is_if, sizes))

    def improve(self) -> Array:
        """Update the variances; return the samples times the inverse covariance."""
        noise, whitener, innovation = self._solve()
        whitened = self._waves.reshape(-1, len(noise)) @ whitener.T
        # Each variance is scaled by the power that it explains over what it should.
        expected = self._variances * np.sum(whitened**2, axis=1).reshape(-1, 2).sum(1)
        found = self._variances * np.sum((self._waves @ innovation) ** 2, axis=1)
        kept = expected > _NEGLIGIBLE
        groups = self._groups = self._groups[kept]
        found, expected = (np.bincount(groups, x[kept]) for x in (found, expected))
        ratios = found[groups] / expected[groups]
        self._variances = self._variances[kept] * ratios / _PENALTY
        self._waves, self._is_if = self._waves[kept], self._is_if[kept]

        weights = self._hats * noise
        self._levels *= (
            weights @ innovation**2 / (weights @ np.sum(whitener**2, axis=0))
        )
        rises = _MOST_RISE ** np.arange(_N_LEVELS - 2)
        self._levels[2:] = np.minimum.accumulate(self._levels[2:] / rises) * rises
        return fft.idct(innovation, norm="ortho")

    def estimate(self) -> Array:
        """Return the expected rhythms and spikes."""
        amplitudes = self._variances[:, np.newaxis] * (self._waves @ self._solve()[2])
        parts = np.einsum("cq,cqn->cn", amplitudes, self._waves)
        return fft.idct(np.array([self._is_if, ~self._is_if]) @ parts, norm="ortho")

    def _solve(self) -> tuple[Array, Array, Array]:
        """Return the noise, the covariance's inverse root, and the weighted data."""
        noise = np.exp(np.log(np.maximum(self._levels, 1e-9)) @ self._hats)
        scaled = self._waves * np.sqrt(self._variances)[:, np.newaxis, np.newaxis]
        rows = scaled.reshape(-1, len(noise))
        root = linalg.cholesky(rows.T @ rows + np.diag(noise), lower=True)
        whitener = linalg.lapack.dtrtri(root, lower=True)[0]
        return noise, whitener, whitener.T @ (whitener @ self._data)


def _families(path: Path, n_times: int) -> Iterator[Array]:
    """Yield the groups of chirplets that may make up a component, narrowest first."""
    if path.is_if:
        for width in _RHYTHM_WIDTHS:
            yield chirplets(path, n_times, width, _RHYTHM_REACH)
        yield chirplets(path, n_times, _BURST_WIDTH) * _burst(path, n_times)
        return
    for width in _SPIKE_WIDTHS:
        yield chirplets(path, n_times, width, _SPIKE_REACH)
    # A rhythm bends a spike's ridge, and often hides a part of it.
    if np.ptp(path.along) < N_FREQS:
        straight = Path.impulse(np.average(path.across, weights=path.weights))
        for width in _SPIKE_WIDTHS[1:]:
            yield chirplets(straight, n_times, width)


def _burst(path: Path, n_times: int) -> Array:
    """Return an envelope that is level along a path, and past a border it meets."""
    samples = np.arange(n_times)
    first = path.along[0] if path.along[0] > 1 else -np.inf
    last = path.along[-1] if path.along[-1] < n_times - 2 else np.inf
    inside = np.minimum(samples - first, last - samples)
    return ndtr((inside + _BURST_REACH) / _BURST_FADE)


def _find_spikes(innovation: Array) -> Array:
    """Return the samples at which what is still unexplained has a brief peak."""
    spectra = band_gains(_SEARCH_BANDS) * fft.rfft(innovation, 2 * N_FREQS)
    analytic = fft.ifft(spectra, 2 * N_FREQS * _OVERSAMPLING)
    power = np.abs(analytic[:, : _OVERSAMPLING * len(innovation)]) ** 2
    power *= np.log(2) / np.median(power, axis=1, keepdims=True)
    peaks, _ = find_peaks(
        power.max(axis=0), _SEARCH_HEIGHT, distance=_SEARCH_SPACING * _OVERSAMPLING
    )
    return peaks / _OVERSAMPLING
