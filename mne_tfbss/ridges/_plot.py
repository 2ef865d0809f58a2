"""Draw ridges over the distribution that they came from."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import check_float, check_memory
from .._core.display import figure_and_axes, finish, plain_text
from .._core.types import Array, Span
from ..time_frequency._adtfd import lo_adtfd
from ..time_frequency._band import shown_top
from ..time_frequency._stretches import stretches
from ._signals import Signals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DEFAULT_SAMPLES = 2048
# The second colour is a tint: a transparent mark would vanish on its dark ridge.
_STYLES = (
    (True, "Rhythm (IF)", "#0072b2", "#9fd0ee"),
    (False, "Spike (GD)", "#d55e00", "#f7c49c"),
)


def plot_ridges(
    signals: Signals,
    points: Array,
    doubt: Array,
    times: Array,
    freqs: Array,
    *,
    title: str,
    tmin: float | None,
    tmax: float | None,
    fmax: float | None,
    axes: "Axes | None",
    show: bool,
) -> "Figure":
    """Draw the ridge points of the one trace in ``signals``; see `Ridges.plot`.

    A point's ``doubt`` is over 1 if it is not significant, and NaN if not judged.
    """
    from matplotlib.colors import PowerNorm

    start, stop = _shown_samples(times, tmin, tmax)
    tfd = _distribution(signals, len(freqs), start, stop)
    top = shown_top(tfd, freqs) if fmax is None else check_float("fmax", fmax)
    half_step, half_bin = (times[1] - times[0]) / 2, freqs[1] / 2
    left, right = times[start] - half_step, times[stop - 1] + half_step
    figure, axes = figure_and_axes(axes)
    axes.imshow(
        tfd,
        cmap="Greys",
        norm=PowerNorm(0.5, 0, np.nanmax(tfd, initial=0) or 1),
        aspect="auto",
        origin="lower",
        extent=(left, right, -half_bin, freqs[-1] + half_bin),
    )
    shown = (start <= points["sample"]) & (points["sample"] < stop)
    doubtful = doubt > 1
    where = np.array([times[points["sample"]], freqs[points["bin"]]])
    for is_if, label, color, _ in _STYLES:
        chosen = shown & ~doubtful & (points["is_if"] == is_if)
        axes.plot(*where[:, chosen], ".", color=color, markersize=2.5, label=label)
    if (shown & doubtful).any():
        for is_if, _, _, tint in _STYLES:
            chosen = shown & doubtful & (points["is_if"] == is_if)
            axes.plot(*where[:, chosen], ".", color=tint, markersize=1.2)
        axes.plot([], [], ".", color="0.75", markersize=1.2, label="Not significant")
    elif np.isnan(doubt).any():
        axes.plot([], [], " ", label="Too short to judge")
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    axes.set_ylim(-half_bin, min(top, freqs[-1]) + half_bin)
    axes.set_title(plain_text(title), loc="left")
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        borderaxespad=0,
        columnspacing=0.5,
        handletextpad=0,
        markerscale=4,
        fontsize="small",
    )
    return finish(figure, show)


def _shown_samples(times: Array, tmin: float | None, tmax: float | None) -> Span:
    half_step = (times[1] - times[0]) / 2
    start = 0 if tmin is None else int(np.searchsorted(times, tmin - half_step))
    stop = min(start + _DEFAULT_SAMPLES, len(times))
    if tmax is not None:
        stop = int(np.searchsorted(times, tmax + half_step))
    if stop <= start:
        raise ValueError(
            f"tmin={tmin} and tmax={tmax} select no sample. The ridges run from "
            f"{times[0]:g} to {times[-1]:g} s."
        )
    return start, stop


def _distribution(signals: Signals, n_freqs: int, start: int, stop: int) -> Array:
    shape = n_freqs, stop - start
    check_memory(8 * shape[0] * shape[1], "Plot a shorter time from tmin to tmax.")
    tfd = np.full(shape, np.nan)
    transform = partial(lo_adtfd, kernels=signals.kernels(0))
    for part in stretches(
        signals.source(), continued=True, differentiate=signals.settings.differentiate
    ):
        low, high = max(start, part.start), min(stop, part.stop)
        if high > low:
            tfd[:, low - start : high - start] = part.columns(transform, low, high)
    return tfd
