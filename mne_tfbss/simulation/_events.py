"""Brain events that a cleaning may mistake for artifacts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import mne
import numpy as np
from scipy.signal.windows import tukey

from .._core.checks import check_float, check_inst, check_option
from .._core.electrodes import electrode_positions, scalp_directions
from .._core.types import Array, Seed
from ._head import radial_pattern

_DEPTHS = (0.6, 0.75)  # of the head's radius


def _bump(times: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


def _k_complex(times: Array, rng: np.random.Generator) -> Array:
    times = times * rng.uniform(0.9, 1.2)
    return 0.55 * _bump(times, 0.85, 0.18) - _bump(times, 0.45, 0.1)


def _slow_wave(times: Array, rng: np.random.Generator) -> Array:
    return -np.sin(2 * np.pi * rng.uniform(0.8, 1.5) * times) * tukey(len(times), 0.6)


def _spike(times: Array, rng: np.random.Generator) -> Array:
    sharp = _bump(times, 0.06, rng.uniform(0.01, 0.015))
    return 0.3 * _bump(times, 0.1, 0.02) - sharp - 0.35 * _bump(times, 0.24, 0.06)


def _spike_wave(times: Array, rng: np.random.Generator) -> Array:
    cycle = times % (1 / rng.uniform(2.8, 3.2))
    wave = _bump(cycle, 0.04, 0.012) + 0.7 * _bump(cycle, 0.18, 0.05)
    return (wave.mean() - wave) * tukey(len(times), 0.1)


def _gamma(times: Array, rng: np.random.Generator) -> Array:
    return np.sin(2 * np.pi * rng.uniform(35, 45) * times) * np.hanning(len(times))


class _Kind(NamedTuple):
    waveform: Callable[[Array, np.random.Generator], Array]
    length: float  # s
    interval: float  # s
    amplitude: float  # V
    lowest_sfreq: float  # Hz


_KINDS = {
    "k_complex": _Kind(_k_complex, 1.6, 8.0, 140e-6, 20.0),
    "slow_wave": _Kind(_slow_wave, 2.5, 8.0, 140e-6, 20.0),
    "spike_wave": _Kind(_spike_wave, 3.0, 15.0, 200e-6, 100.0),
    "spike": _Kind(_spike, 0.45, 4.0, 120e-6, 100.0),
    "gamma": _Kind(_gamma, 0.5, 4.0, 20e-6, 100.0),
}


def add_brain_events(
    raw: mne.io.BaseRaw,
    kind: str,
    under: str | Sequence[str],
    *,
    amplitude: float | None = None,
    rng: Seed = None,
) -> tuple[mne.io.BaseRaw, Array]:
    """Add cortical events to an EEG, to test whether a cleaning keeps them.

    Radial dipoles, at 0.6 to 0.75 of the radius of a three-shell sphere, fire
    together. Clean the recording with and without them, and pass the difference to
    :func:`~mne_tfbss.metrics.amplitude_kept`.

    Parameters
    ----------
    raw : instance of Raw
        The recording. Its good EEG channels, which need positions or standard names,
        receive the events in their average reference.
    kind : "k_complex" | "slow_wave" | "spike_wave" | "spike" | "gamma"
        K-complexes or slow waves every 8 s, 3 s runs of spike and wave at 3 Hz every
        15 s, or single spikes or bursts at 35-45 Hz every 4 s, all on average.
    under : str | list of str
        The channels under each of which a dipole lies.
    amplitude : float | None
        Each event's largest value at any electrode, in volts. None gives 140, 140,
        200, 120 and 20 µV for the five kinds.
    rng : int | instance of numpy.random.Generator | None
        The seed.

    Returns
    -------
    with_events : instance of Raw
        A copy of ``raw`` with the events.
    added : ndarray, shape (n_channels, n_times)
        What was added to each channel of ``raw``, in volts.
    """
    check_inst(raw, "Raw", name="raw")
    check_option("kind", kind, _KINDS)
    if amplitude is None:
        amplitude = _KINDS[kind].amplitude
    amplitude = check_float("amplitude", amplitude)
    picks = mne.pick_types(raw.info, eeg=True)
    names = [raw.ch_names[index] for index in picks]
    sites = [under] if isinstance(under, str) else list(under)
    if not sites or len(picks) < 2:
        raise ValueError("raw needs two good EEG channels, and under one or more.")
    for site in sites:
        check_option("Each of under", site, names)
    electrodes = scalp_directions(electrode_positions(raw.info)[picks])
    if np.isnan(electrodes).any():
        raise ValueError("raw lacks electrode positions. Call set_montage.")

    rng = np.random.default_rng(rng)
    course = event_train(kind, raw.info["sfreq"], int(raw.n_times), rng)
    above = electrodes[[names.index(site) for site in sites]]
    pattern = radial_pattern(electrodes, above * rng.uniform(*_DEPTHS, (len(sites), 1)))
    added = np.zeros((len(raw.ch_names), raw.n_times))
    added[picks] = amplitude * np.outer(pattern, course)
    with_events = raw.copy().load_data(verbose=False)
    with_events[:] = with_events.get_data() + added
    return with_events, added


def event_train(
    kind: str, sfreq: float, n_times: int, rng: np.random.Generator
) -> Array:
    """Draw events that peak at 1, each at a random time in a slot of its own."""
    waveform, length, interval, _, lowest_sfreq = _KINDS[kind]
    times = np.arange(round(length * sfreq)) / sfreq
    if sfreq < lowest_sfreq or n_times < len(times):
        raise ValueError(
            f"Events of kind {kind!r} need at least {length:g} s at {lowest_sfreq:g} "
            f"Hz, got {n_times / sfreq:g} s at {sfreq:g} Hz."
        )
    course = np.zeros(n_times)
    for slot in np.array_split(course, max(1, round(n_times / sfreq / interval))):
        wave = waveform(times, rng)
        onset = rng.integers(len(slot) - len(wave) + 1)
        slot[onset : onset + len(wave)] = wave / np.abs(wave).max()
    return course
