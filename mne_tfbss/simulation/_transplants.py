"""Real artifacts, cut out of one recording and added to another."""

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from .._core.checks import check_finite, check_float, check_inst
from .._core.electrodes import MODERN_NAMES, standard_name
from .._core.types import Array

_BAND = (1.0, 45.0)  # Hz
_SPLIT = 12.0  # Hz, between the slow and the fast part
_SLOW_BELOW, _FAST_ABOVE = 6.0, 16.0  # Hz, of the power that opens each part's gate
_LOUD = 2.5  # times the quiet amplitude
_QUIET_PERCENTILE = 15
_WINDOW, _EDGE = 0.3, 0.05  # s
_SHORTEST = 5.0  # s: the filters are 3.3 s long


def transplant_artifacts(
    donor: mne.io.BaseRaw,
    background: mne.io.BaseRaw,
    *,
    sfreq: float | None = None,
    duration: float | None = None,
) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw]:
    """Add the loud stretches of one EEG to another, to test a cleaning.

    Both are brought to the good electrodes that they share, to 1-45 Hz and to the
    average reference. The donor's part below 12 Hz is kept where its amplitude below
    6 Hz is 2.5 times its quiet level, and the rest likewise by its amplitude above
    16 Hz. Their sum is scaled to the background's norm, so that doing nothing has a
    :func:`~mne_tfbss.metrics.cleaning_error` of 1.

    Parameters
    ----------
    donor : instance of Raw
        A recording with artifacts.
    background : instance of Raw
        A recording with as few as possible. Electrodes are matched by name, in any
        usual spelling.
    sfreq : float | None
        The result's sampling rate in Hz. None keeps the background's.
    duration : float | None
        The most seconds to use, from the start. None uses all of the shorter one.

    Returns
    -------
    raw : instance of Raw
        The background with the donor's artifacts.
    clean : instance of Raw
        The same without them.

    Notes
    -----
    The test favours methods that look for bursts. The donor's bursts carry some of
    its brain signal, and the background's own artifacts count as truth.
    """
    check_inst(donor, "Raw", name="donor")
    check_inst(background, "Raw", name="background")
    rate = background.info["sfreq"] if sfreq is None else check_float("sfreq", sfreq)
    if min(rate, donor.info["sfreq"], background.info["sfreq"]) <= 2 * _BAND[1]:
        raise ValueError(
            f"Transplants span 1-{_BAND[1]:g} Hz, so donor, background and sfreq need "
            f"sampling rates above {2 * _BAND[1]:g} Hz."
        )
    seconds = min(donor.duration, background.duration)
    if duration is not None:
        seconds = min(seconds, check_float("duration", duration))
    if seconds < _SHORTEST:
        raise ValueError(
            f"A transplant needs {_SHORTEST:g} s of both recordings, got {seconds:g} s."
        )
    given, taken = _good_electrodes(donor), _good_electrodes(background)
    shared = [name for name in taken if name in given]
    if len(shared) < 2:
        raise ValueError(
            f"donor and background share {len(shared)} good EEG electrodes by name, "
            "and need two or more. Match their names with rename_channels."
        )

    n_times = int(seconds * rate)
    with mne.use_log_level("warning"):
        clean = _prepare(background, [taken[name] for name in shared], rate, n_times)
        source = _prepare(donor, [given[name] for name in shared], rate, n_times)
        artifacts = _loud_part(source.get_data(), rate)
    if not artifacts.any():
        raise ValueError(
            "No stretch of donor stands out from its quiet level. Pass a recording "
            "with blinks, movement or muscle."
        )
    brain = clean.get_data()
    raw = clean.copy()
    raw[:] = brain + artifacts * (np.linalg.norm(brain) / np.linalg.norm(artifacts))
    return raw, clean


def _good_electrodes(raw: mne.io.BaseRaw) -> dict[str, str]:
    """Map one spelling of each good electrode to its channel's name."""
    channels = [raw.ch_names[index] for index in mne.pick_types(raw.info, eeg=True)]
    names = [standard_name(channel) or channel for channel in channels]
    return {
        MODERN_NAMES.get(name, name): channel
        for name, channel in zip(names, channels, strict=True)
    }


def _prepare(
    raw: mne.io.BaseRaw, channels: list[str], sfreq: float, n_times: int
) -> mne.io.BaseRaw:
    raw = raw.copy().pick(channels).load_data()
    check_finite(raw.get_data(), channels)
    raw.filter(*_BAND).resample(sfreq).set_eeg_reference("average")
    return raw.crop(0, raw.times[n_times - 1])


def _loud_part(data: Array, sfreq: float) -> Array:
    slow = mne.filter.filter_data(data, sfreq, None, _SPLIT)
    slow_gate = _gate(mne.filter.filter_data(data, sfreq, None, _SLOW_BELOW), sfreq)
    fast_gate = _gate(mne.filter.filter_data(data, sfreq, _FAST_ABOVE, None), sfreq)
    return slow * slow_gate + (data - slow) * fast_gate


def _gate(band: Array, sfreq: float) -> Array:
    """Return a weight for each sample: 1 around those where the band is loud."""
    window = round(_WINDOW * sfreq)
    power = uniform_filter1d((band**2).sum(axis=0), window)
    loud = power > _LOUD**2 * np.percentile(power, _QUIET_PERCENTILE)
    return gaussian_filter1d(maximum_filter1d(loud * 1.0, window), _EDGE * sfreq)
