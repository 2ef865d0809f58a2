"""The band worth analysing and showing, at sampling rates that far exceed it."""

import numpy as np

from .._core.log import warn
from .._core.traces import Traces
from .._core.types import Array
from ._wigner import N_FREQS

# Most of EEG and MEG lies below this many Hz. Up to twice as much, all is left alone.
_USUAL_TOP = 40.0
_SHOWN_SHARE, _HEADROOM = 0.99, 1.25


def is_wide(top: float) -> bool:
    """Tell whether a band up to this many Hz is mostly empty in EEG and MEG."""
    return top > 2 * _USUAL_TOP


def advise_on_band(traces: Traces, fmax: float | None) -> None:
    """Warn if a high rate is about to be analysed in full, and nobody asked for it."""
    nyquist, lowpass = traces.sfreq / 2, traces.info["lowpass"]
    if fmax is not None or not is_wide(nyquist):
        return
    filtered = 0 < lowpass <= nyquist / 2
    advised = lowpass if filtered else _USUAL_TOP
    warn(
        f"Without fmax, everything up to {nyquist:g} Hz is analysed, in bins of "
        f"{nyquist / N_FREQS:.2g} Hz. Pass fmax={advised:g}"
        f"{', the low-pass of these data,' if filtered else ''} for "
        f"bins of {advised / N_FREQS:.2g} Hz in {advised / nyquist:.0%} of the time, "
        f"or fmax={nyquist!r} to keep the whole band."
    )


def shown_top(tfd: Array, freqs: Array) -> float:
    """Return the top in Hz of the band that holds (..., frequencies, times)."""
    if not is_wide(freqs[-1]):
        return float(freqs[-1])
    profile = np.zeros(len(freqs))
    for image in tfd.reshape(-1, *tfd.shape[-2:]):
        own = np.abs(image).sum(axis=1, where=np.isfinite(image))
        profile += own / (own.sum() or 1)  # channels count alike, whatever their unit
    if len(freqs) == N_FREQS:
        # The frequency axis is a circle: what lies near 0 Hz spills into the top bins.
        edge = N_FREQS // 8
        profile[-edge:] *= profile[-edge:] > profile[edge - 1 :: -1]
    held = freqs[np.searchsorted(np.cumsum(profile), _SHOWN_SHARE * profile.sum())]
    return float(min(_HEADROOM * max(held, _USUAL_TOP), freqs[-1]))
