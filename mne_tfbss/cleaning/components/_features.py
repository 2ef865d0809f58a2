"""What can be measured about each component, before any judgement."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy.fft import rfftfreq

from ..._core.sample import Sample
from ..._core.types import Array
from ..._core.windows import power_of, short_spectra
from ._cells import Cells
from ._linear import (
    HIGHPASS,
    LinearModel,
    highpassed,
    needs_highpass,
    rows_of,
    side_by_side,
)
from ._scalp import SCALP_TYPES, Scalp

_MOST_FRAMES = 500
_LOWEST_LINE = 25.0  # Hz; around a lower alias, the brain's own rhythms count


class Features:
    """Drift-free time courses, spectra and maps of an ICA's components.

    Attributes
    ----------
    courses : ndarray, shape (components + auxiliary channels, samples)
        The pieces of the sample side by side, high-passed.
    sources : ndarray, shape (components, samples)
        The components among those, each with unit variance.
    deviations : ndarray, shape (components,)
        What they were divided by.
    frame_powers : ndarray, shape (components, grid, bins)
        Frames from all over the sample, as masks see them.
    patterns : ndarray, shape (channels, components)
        The matching maps, in the channels' units.
    references : dict
        The time courses of the usable EOG and ECG channels, by type and name.
    power : ndarray, shape (components, grid, freqs)
        Periodograms of one-second frames.
    spectra : ndarray, shape (components, freqs)
        Their means; each sums to about 1.
    """

    def __init__(self, ica: ICA, sample: Sample, lines: Sequence[float]) -> None:
        info = sample.info
        picks = rows_of(ica, info["ch_names"])
        extra = mne.pick_types(info, eog=True, ecg=True, exclude="bads")
        self.sfreq = info["sfreq"]
        self.ch_names = list(ica.ch_names)
        self.types = np.array(info.get_channel_types())[picks]
        self.lines = [line for line in lines if line > _LOWEST_LINE]
        self.scalp = Scalp(info, picks, ica.info)
        self.grid = Cells(self.sfreq)

        self.model = model = LinearModel.from_ica(ica)
        self.auxiliary = [info["ch_names"][pick] for pick in extra]
        self.drifts = needs_highpass(info)
        ends, powers = np.cumsum([0, *sample.lengths]), []
        stride = max(2, int(ends[-1]) // (self.grid.hop * _MOST_FRAMES))

        def unmix(piece: Array) -> Array:
            """Measure its frames on the way, so that no copy of it need be kept."""
            sources = model.sources(piece[picks])
            level = self.grid.split(sources, 0, drifts=self.drifts)[0]
            powers.append(power_of(self.grid.frames.transform(level, 0, stride=stride)))
            return np.vstack([sources, _centred(piece[extra])])

        pieces: Iterator[Array] = map(unmix, sample.pieces)
        if self.drifts:
            pieces = highpassed(pieces, self.sfreq, HIGHPASS, 2)
        shape = (len(model.unmixing) + len(extra), ends[-1])
        signals = side_by_side(pieces, np.empty(shape, np.float32))
        self.frame_powers = np.concatenate(powers, axis=1)
        powers.clear()
        self.courses = signals
        n_components = len(model.unmixing)
        deviations = np.sqrt(np.einsum("it,it->i", signals, signals) / signals.shape[1])
        scales = np.where(deviations > 0, deviations, 1)
        signals = signals / scales[:, None]
        self.sources = signals[:n_components]
        self.deviations = scales[:n_components].astype(float)
        self.patterns = model.patterns * deviations[:n_components]
        self.references: dict[str, dict[str, Array]] = {"eog": {}, "ecg": {}}
        for pick, signal in zip(extra, signals[n_components:], strict=True):
            if signal.any():
                kind = mne.channel_type(info, pick)
                self.references[kind][info["ch_names"][pick]] = signal
        size = min(max(round(self.sfreq), 4), max(sample.lengths))
        self.freqs = rfftfreq(size, 1 / self.sfreq)
        parts = np.split(self.sources, ends[1:-1], axis=1)
        self.power = short_spectra(parts, size, size * 2 // 3)
        self.spectra = self.power.mean(axis=1, dtype=float) + 1e-20
        # Files often fail to record their low-pass filter, but the spectra show it.
        typical = np.median(self.spectra, axis=0)
        passed = self.freqs[typical > 1e-4 * typical.max()]
        self.lowpass = min(info["lowpass"], passed[-1])

    @cached_property
    def maps(self) -> Array:
        """The patterns in units of a typical channel of each type.

        EEG is referenced to its median, which undoes whatever reference it had and
        leaves a focal source focal.
        """
        maps = self.patterns.copy()
        if (is_eeg := self.types == "eeg").sum() > 4 and not self.scalp.bipolar:
            maps[is_eeg] -= np.median(maps[is_eeg], axis=0)
        for kind in set(self.types):
            rows = self.types == kind
            maps[rows] /= np.median(np.linalg.norm(maps[rows], axis=1)) or 1.0
        return maps

    @cached_property
    def breadth(self) -> Array:
        """The share of the channels over which each map effectively spreads."""
        energy = self.maps**2
        return energy.sum(0) ** 2 / ((energy**2).sum(0) + 1e-60) / len(energy)

    @cached_property
    def on_scalp(self) -> Array:
        """Whether each component peaks at a sensor outside the skull."""
        return np.isin(self.types[np.abs(self.maps).argmax(axis=0)], SCALP_TYPES)

    @cached_property
    def line_shares(self) -> Array:
        """The share of each component's power that is line noise."""
        shares = np.zeros(len(self.spectra))
        for freq in self.lines:
            distance = np.abs(self.freqs - freq) / self.freqs[1]
            line, beside = distance <= 1.6, (distance > 2) & (distance <= 6)
            if line.any() and beside.any():
                floor = np.median(self.spectra[:, beside], axis=1, keepdims=True)
                shares += np.maximum(self.spectra[:, line] - 2 * floor, 0).sum(axis=1)
        return shares / self.spectra.sum(axis=1)

    def band(self, low: float, high: float) -> Array:
        """Select the frequencies from ``low`` to ``high`` Hz, without line noise."""
        inside = (self.freqs >= low) & (self.freqs <= min(high, self.lowpass))
        return inside & (np.abs(self.freqs[:, None] - self.lines) > 2.5).all(axis=1)

    def density(self, low: float, high: float) -> Array:
        """Return each component's mean power per bin in a band; NaN if it has none.

        Narrow lines, such as a steady-state response, are trimmed.
        """
        inside = self.band(low, high)
        if not inside.any():
            return np.full(len(self.spectra), np.nan)
        spectra = self.spectra[:, inside]
        ceiling = 3 * np.median(spectra, axis=1, keepdims=True)
        return np.minimum(spectra, ceiling).mean(axis=1)

    def prominence(self, low: float, high: float) -> Array:
        """Compare each component, where it peaks, with a typical channel in a band."""
        contributions = self.maps**2 * self.density(low, high)
        typical = np.median(contributions.sum(axis=1))
        return contributions.max(axis=0) / (typical or 1.0)

    def burstiness(self, low: float, high: float) -> Array:
        """Return the mean over time of the power in a band, over its median."""
        power = self.power[:, :, self.band(low, high)].sum(axis=2) + 1e-20
        return power.mean(axis=1) / np.median(power, axis=1)

    @cached_property
    def alpha_peaks(self) -> Array:
        """How far a bump at 7 to 14 Hz rises above the spectrum on both sides."""
        inside = self.band(7, 14)
        if not inside.any():
            return np.ones(len(self.spectra))
        # Interpolated on logarithmic axes, where a 1/f background is straight.
        position = np.log(self.freqs[inside] / 5) / np.log(17 / 5)
        below, above = self.density(4, 6)[:, None], self.density(15, 19)[:, None]
        background = below ** (1 - position) * above**position
        return np.nan_to_num((self.spectra[:, inside] / background).max(axis=1), nan=1)

    def describe(self, component: int) -> str:
        """Say where and at which frequencies a component is strongest."""
        where = f"strongest at {self.peak_channel(component)}"
        band = self.band(1, 100)
        spectrum, freqs = self.spectra[component, band], self.freqs[band]
        if self.alpha_peaks[component] >= 2:
            alpha = (freqs >= 7) & (freqs <= 14)
            return f"a rhythm at {freqs[(spectrum * alpha).argmax()]:.0f} Hz, {where}"
        if not band.any():
            return where
        middle = freqs[np.searchsorted(np.cumsum(spectrum), spectrum.sum() / 2)]
        return f"half of its power below {middle + 0.5:.0f} Hz, {where}"

    def peak_channel(self, component: int) -> str:
        """Name the channel at which a component is strongest."""
        return self.ch_names[np.abs(self.maps[:, component]).argmax()]


def _centred(leads: Array) -> Array:
    return leads - np.median(leads, axis=1, keepdims=True) if len(leads) else leads
