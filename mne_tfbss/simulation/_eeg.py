"""Scalp EEG with artifacts whose truth is known."""

from collections.abc import Collection
from dataclasses import dataclass

import mne
import numpy as np

from .._core.checks import (
    check_float,
    check_frequency,
    check_inst,
    check_int,
    check_option,
)
from .._core.display import Summarised
from .._core.electrodes import electrode_positions, scalp_directions
from .._core.types import Array, Seed
from . import _eeg_artifacts
from ._eeg_artifacts import shaped_noise
from ._events import event_train
from ._head import leadfield, radial_pattern

# Each artifact's maker, and the label that `label_artifacts` should give it.
_ARTIFACTS = {
    "blink": (_eeg_artifacts.blinks, "eog"),
    "saccade": (_eeg_artifacts.saccades, "eog"),
    "ecg": (_eeg_artifacts.heartbeats, "ecg"),
    "muscle": (_eeg_artifacts.muscles, "muscle"),
    "line_noise": (_eeg_artifacts.mains, "line_noise"),
    "ch_noise": (_eeg_artifacts.loose_electrode, "ch_noise"),
}
_CAPS = (16, 32, 64, 128, 160, 256)
_N_DIPOLES = 600
_BRAIN_RMS = 12e-6  # V
_SENSOR_RMS = 1e-6  # V
# Rhythms as (count, centre and spread in Hz, direction on the head, relative size).
_RHYTHMS = (
    (6, 10.0, 0.7, (0.0, -1.0, 0.3), 6.0),  # posterior alpha
    (2, 11.0, 0.7, (-0.7, 0.0, 0.7), 3.5),  # mu, left
    (2, 11.0, 0.7, (0.7, 0.0, 0.7), 3.5),  # mu, right
    (2, 6.0, 0.7, (0.0, 0.7, 0.7), 3.5),  # frontal theta
    (6, 20.0, 3.0, (0.0, 0.1, 1.0), 2.0),  # beta
)


@dataclass(frozen=True, repr=False)
class SimulatedEEG(Summarised):
    """A recording with artifacts, and the truth about it.

    ``raw`` is ``clean`` plus ``patterns @ sources``.

    Attributes
    ----------
    raw : instance of Raw
        The recording with artifacts.
    clean : instance of Raw
        The same without them.
    patterns : ndarray, shape (n_channels, n_sources)
        Each artifact source's weight at each channel.
    sources : ndarray, shape (n_sources, n_times)
        Their time courses in volts.
    kinds : list of str
        Their kinds, in the words of :func:`~mne_tfbss.label_artifacts`.
    """

    raw: mne.io.BaseRaw
    clean: mne.io.BaseRaw
    patterns: Array
    sources: Array
    kinds: list[str]

    def _summary(self) -> dict[str, object]:
        return {
            "channels": len(self.raw.ch_names),
            "duration": f"{self.raw.duration:g} s",
            "artifacts": " ".join(dict.fromkeys(self.kinds)) or "none",
        }


def make_eeg(
    n_channels: int = 32,
    duration: float = 120.0,
    *,
    sfreq: float = 250.0,
    l_freq: float | None = 1.0,
    h_freq: float | None = None,
    background: mne.io.BaseRaw | None = None,
    artifacts: Collection[str] = ("blink", "saccade", "ecg", "muscle", "line_noise"),
    frontal_transients: bool = False,
    rng: Seed = None,
) -> SimulatedEEG:
    """Simulate average-referenced scalp EEG with artifacts.

    The brain is 600 dipoles in a three-shell sphere, far more than any separation
    can isolate, with 1/f activity and waxing alpha, mu, theta and beta rhythms.

    Parameters
    ----------
    n_channels : 16 | 32 | 64 | 128 | 160 | 256
        The size of the BioSemi cap.
    duration : float
        The length in seconds.
    sfreq : float
        The sampling rate in Hz.
    l_freq, h_freq : float | None
        The pass band in Hz. None leaves that side unfiltered.
    background : instance of Raw | None
        A real recording to use as the brain. Its good EEG channels, which need
        positions or standard names, set the channels, length and rate.
    artifacts : collection of str
        Any of "blink", "saccade", "ecg", "muscle", "line_noise" and "ch_noise".
    frontal_transients : bool
        Whether the brain also has two sources under the forehead that fire slow
        waves of 40 to 100 µV, which a cleaning may mistake for the eyes.
    rng : int | instance of numpy.random.Generator | None
        The seed. One seed gives one brain, whatever the artifacts.

    Returns
    -------
    simulated : instance of SimulatedEEG
        The recording and its truth.

    Examples
    --------
    >>> make_eeg(16, 10.0, artifacts=["blink", "ecg"], rng=0)
    <SimulatedEEG | channels: 16, duration: 10 s, artifacts: eog ecg>
    """
    artifacts = [artifacts] if isinstance(artifacts, str) else artifacts
    for name in artifacts:
        check_option("Each of artifacts", name, _ARTIFACTS)
    brain_rng, *artifact_rngs = np.random.default_rng(rng).spawn(1 + len(_ARTIFACTS))
    if background is None:
        clean = _make_brain(n_channels, duration, sfreq, brain_rng)
    else:
        check_inst(background, "Raw", name="background")
        clean = background.copy().pick("eeg", exclude="bads").load_data(verbose=False)
    electrodes = scalp_directions(electrode_positions(clean.info))
    if np.isnan(electrodes).any():
        raise ValueError("background lacks electrode positions. Call set_montage.")
    sfreq, n_times = clean.info["sfreq"], int(clean.n_times)
    if h_freq is not None:
        check_frequency("h_freq", h_freq, sfreq)
    if frontal_transients:
        waves = _frontal_transients(electrodes, sfreq, n_times, brain_rng)
        clean[:] = clean.get_data() + waves

    patterns, sources = np.empty((len(electrodes), 0)), np.empty((0, n_times))
    kinds: list[str] = []
    for name, generator in zip(_ARTIFACTS, artifact_rngs, strict=True):
        if name in artifacts:
            maker, kind = _ARTIFACTS[name]
            pattern, course = maker(electrodes, sfreq, n_times, generator)
            patterns = np.hstack([patterns, pattern - pattern.mean(axis=0)])
            sources = np.vstack([sources, course])
            kinds += [kind] * len(course)

    with mne.use_log_level("warning"):
        clean.set_eeg_reference("average").filter(l_freq, h_freq)
        if kinds:
            sources = mne.filter.filter_data(sources, sfreq, l_freq, h_freq)
    raw = clean.copy()
    raw[:] = clean.get_data() + patterns @ sources
    return SimulatedEEG(raw, clean, patterns, sources, kinds)


def _frontal_transients(
    electrodes: Array, sfreq: float, n_times: int, rng: np.random.Generator
) -> Array:
    data = np.zeros((len(electrodes), n_times))
    for kind in ("k_complex", "slow_wave"):
        place = rng.uniform((-0.4, 1.0, 0.1), (0.4, 1.0, 0.8), (1, 3))
        place *= rng.uniform(0.6, 0.8) / np.linalg.norm(place)
        course = rng.uniform(40e-6, 100e-6) * event_train(kind, sfreq, n_times, rng)
        data += np.outer(radial_pattern(electrodes, place), course)
    return data


def _make_brain(
    n_channels: int, duration: float, sfreq: float, rng: np.random.Generator
) -> mne.io.BaseRaw:
    check_option("n_channels", check_int("n_channels", n_channels), _CAPS)
    n_times = round(check_float("duration", duration, 1) * check_float("sfreq", sfreq))
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    montage = mne.channels.make_standard_montage(f"biosemi{n_channels}")
    info = mne.create_info(montage.ch_names, sfreq, "eeg").set_montage(montage)
    height, angle = rng.uniform((-0.25, 0), (1, 2 * np.pi), (_N_DIPOLES, 2)).T
    ring = np.sqrt(1 - height**2)
    places = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    gains = leadfield(
        scalp_directions(electrode_positions(info)),
        places * rng.uniform(0.55, 0.82, (_N_DIPOLES, 1)),
    )
    patterns = np.einsum("cdx,dx->cd", gains, places + rng.normal(0, 0.7, places.shape))
    patterns -= patterns.mean(axis=0)

    data = np.zeros((n_channels, n_times))
    sizes = rng.lognormal(0, 0.5, _N_DIPOLES)
    for group in np.array_split(np.arange(_N_DIPOLES), 20):  # bounds the memory
        slopes = rng.uniform(0.5, 0.9, (len(group), 1))
        gains = (1 + freqs) ** -slopes
        data += patterns[:, group] * sizes[group] @ shaped_noise(gains, n_times, rng)
    for count, centre, spread, direction, size in _RHYTHMS:
        nearest = np.argsort(-places @ direction)[: 10 * count]
        peaks = rng.normal(centre, spread, (count, 1))
        gains = np.exp(-0.5 * ((freqs - peaks) / (0.08 * peaks)) ** 2) + 1e-9
        slow = np.tile(1 / (1 + (freqs / 0.3) ** 4), (count, 1))
        courses = shaped_noise(gains, n_times, rng)
        courses *= np.exp(0.5 * shaped_noise(slow, n_times, rng))
        data += size * patterns[:, rng.choice(nearest, count, replace=False)] @ courses
    data *= _BRAIN_RMS / data.std()
    data += rng.normal(0, _SENSOR_RMS, data.shape)
    return mne.io.RawArray(data, info, verbose=False)
