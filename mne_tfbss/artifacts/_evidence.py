"""What can be measured about each component, before any judgement."""

from functools import cached_property

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy.fft import rfft, rfftfreq
from scipy.signal.windows import hann

from .._core.electrodes import electrode_positions, scalp_directions
from .._core.sample import Sample
from .._core.types import Array
from ._components import HIGHPASS, LinearModel, highpassed, needs_highpass, rows_of

_MAINS = (50.0, 60.0)
_SCALP_TYPES = ("eeg", "mag", "grad", "csd")


class Evidence:
    """Drift-free time courses, spectra and maps of an ICA's components.

    Attributes
    ----------
    sources : ndarray, shape (components, samples)
        The good segments side by side, each component with unit variance.
    deviations : ndarray, shape (components,)
        What they were divided by.
    patterns : ndarray, shape (channels, components)
        The matching maps, in the channels' units.
    references : dict
        The time courses of the usable EOG and ECG channels, by type and name.
    power : ndarray, shape (components, frames, freqs)
        Periodograms of one-second frames.
    spectra : ndarray, shape (components, freqs)
        Their means; each sums to about 1.
    """

    def __init__(self, ica: ICA, sample: Sample) -> None:
        info = sample.info
        picks = rows_of(ica, info["ch_names"])
        extra = mne.pick_types(info, eog=True, ecg=True, exclude="bads")
        self.sfreq = info["sfreq"]
        self.ch_names = list(ica.ch_names)
        self.types = np.array(info.get_channel_types())[picks]
        self._line_freq = info["line_freq"]
        self._infos = (info, picks, ica.info)

        model = LinearModel.from_ica(ica)
        # The sources above the witnesses, with their drift.
        self.pieces = pieces = [
            np.vstack([model.sources(piece[picks]), _centred(piece[extra])])
            for piece in sample.pieces
        ]
        self.witnesses = [info["ch_names"][pick] for pick in extra]
        self.drifts = needs_highpass(info)
        if self.drifts:
            pieces = highpassed(pieces, self.sfreq, HIGHPASS, 2)
        self.courses = signals = np.hstack(pieces, dtype=np.float32)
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
        self.freqs, self.power = _periodograms(
            self.sources, [piece.shape[1] for piece in pieces], self.sfreq
        )
        self.spectra = self.power.mean(axis=1, dtype=float) + 1e-20
        # Files often fail to record their low-pass filter, but the spectra show it.
        typical = np.median(self.spectra, axis=0)
        passed = self.freqs[typical > 1e-4 * typical.max()]
        self.lowpass = min(info["lowpass"], passed[-1])

    @cached_property
    def directions(self) -> Array:
        """Unit vectors to the EEG electrodes; NaN rows where there is none."""
        info, picks, fitted_info = self._infos
        positions = electrode_positions(info)[picks]
        if np.isnan(positions).all() and fitted_info is not None:
            positions = electrode_positions(fitted_info)
        return scalp_directions(positions)

    @cached_property
    def maps(self) -> Array:
        """The patterns in units of a typical channel of each type.

        EEG is referenced to its median, which undoes whatever reference it had and
        leaves a focal source focal.
        """
        maps = self.patterns.copy()
        if (is_eeg := self.types == "eeg").sum() > 4:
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
        return np.isin(self.types[np.abs(self.maps).argmax(axis=0)], _SCALP_TYPES)

    @cached_property
    def mains(self) -> float | None:
        """The mains frequency in Hz, if it shows in any component."""
        candidates = dict.fromkeys([self._line_freq or _MAINS[0], *_MAINS])
        shares = {
            freq: self.hum_shares(freq, n_harmonics=1).max() for freq in candidates
        }
        best = max(shares, key=shares.__getitem__)
        return float(best) if shares[best] > 0.02 else None

    def hum_shares(self, mains: float, n_harmonics: int = 4) -> Array:
        """Return the share of each component's power in lines at a mains frequency."""
        shares = np.zeros(len(self.spectra))
        for harmonic in mains * np.arange(1, n_harmonics + 1):
            distance = np.abs(self.freqs - harmonic) / self.freqs[1]
            line, beside = distance <= 1.6, (distance > 2) & (distance <= 6)
            if line.any() and beside.any():
                floor = np.median(self.spectra[:, beside], axis=1, keepdims=True)
                shares += np.maximum(self.spectra[:, line] - 2 * floor, 0).sum(axis=1)
        return shares / self.spectra.sum(axis=1)

    def band(self, low: float, high: float) -> Array:
        """Select the frequencies from ``low`` to ``high`` Hz, without the mains."""
        inside = (self.freqs >= low) & (self.freqs <= min(high, self.lowpass))
        if self.mains is not None:
            harmonics = self.mains * np.maximum(1, np.round(self.freqs / self.mains))
            inside &= np.abs(self.freqs - harmonics) > 2.5
        return inside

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

    def peak_channel(self, component: int) -> str:
        """Name the channel at which a component is strongest."""
        return self.ch_names[np.abs(self.maps[:, component]).argmax()]


def _centred(leads: Array) -> Array:
    return leads - np.median(leads, axis=1, keepdims=True) if len(leads) else leads


def _periodograms(
    sources: Array, lengths: list[int], sfreq: float
) -> tuple[Array, Array]:
    """Return the frequencies and (rows, frames, freqs) of frames inside the pieces."""
    size = min(max(round(sfreq), 4), max(lengths))
    ends = np.cumsum(lengths)
    starts = np.concatenate(
        [
            np.arange(end - length, end - size + 1, size * 2 // 3)
            for end, length in zip(ends, lengths, strict=True)
        ]
    )
    window = hann(size, sym=False).astype(np.float32)
    window /= np.sqrt(size * (window @ window) / 2)
    frames = np.lib.stride_tricks.sliding_window_view(sources, size, axis=1)
    freqs = rfftfreq(size, 1 / sfreq)
    power = [np.abs(rfft(row[starts] * window)) ** 2 for row in frames]
    return freqs, np.array(power)
