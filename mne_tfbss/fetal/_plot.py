"""Draw a FetalECG."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import mne
import numpy as np

from .._core.display import finish
from .._core.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FETAL, _MATERNAL = "C3", "C0"


class Heart(NamedTuple):
    """What is drawn of one heart, besides its waveform."""

    beats: Array  # in seconds
    rate: Array  # in beats per minute


def plot_fetal_ecg(
    waveforms: mne.io.BaseRaw,
    fetus: Heart,
    mother: Heart,
    rate_times: Array,
    quality: Array,
    *,
    tmin: float | None,
    tmax: float | None,
    axes: "Sequence[Axes] | None",
    show: bool,
) -> "Figure":
    """Draw the four panels of `FetalECG.plot`."""
    import matplotlib.pyplot as plt

    times = waveforms.times
    limits = (0.0 if tmin is None else tmin, times[-1] if tmax is None else tmax)
    shown = (times >= limits[0]) & (times <= limits[1])
    if shown.sum() < 2:
        raise ValueError(
            f"tmin={tmin} and tmax={tmax} select nothing to plot. The data run from 0 "
            f"to {times[-1]:g} s."
        )
    if axes is None:
        _, panels = plt.subplots(
            4,
            sharex=True,
            figsize=(8, 6.5),
            height_ratios=(3, 3, 3, 1.5),
            layout="constrained",
        )
    elif len(panels := np.ravel(np.array(axes, object))) != 4:
        raise ValueError(f"axes must hold 4 axes, got {len(panels)}.")
    fetal, maternal, rates, grades = panels

    traces = 1e6 * waveforms.get_data()[:, shown]
    _draw_heart(fetal, "Fetal", times[shown], traces[0], fetus.beats, _FETAL)
    _draw_heart(maternal, "Maternal", times[shown], traces[1], mother.beats, _MATERNAL)
    for label, rate, color in (
        ("Fetal", fetus.rate, _FETAL),
        ("Maternal", mother.rate, _MATERNAL),
    ):
        rates.plot(rate_times, rate, color=color, linewidth=1, label=label)
    low, high = rates.get_ylim() if len(mother.beats) else (50, 200)
    rates.set(ylabel="Heart rate (bpm)", ylim=(min(low, 50), max(high, 200)))
    rates.legend(loc="upper right", ncols=2, frameon=False)
    rates.grid(alpha=0.3)
    grades.fill_between(rate_times, quality, color="0.6", linewidth=0)
    grades.set(xlabel="Time (s)", ylabel="Quality", ylim=(0, 1))
    for panel in panels:
        panel.set_xlim(limits)
    return finish(fetal.figure.figure, show)


def _draw_heart(
    axes: "Axes", name: str, times: Array, trace: Array, beats: Array, color: str
) -> None:
    axes.plot(times, trace, color=color, linewidth=0.6)
    axes.set_ylabel(f"{name} (µV)")
    axes.margins(y=0.12)
    along_top = axes.get_xaxis_transform()
    axes.plot(beats, np.full(len(beats), 0.96), "k|", markersize=5, transform=along_top)
    if not len(beats):
        message = f"No {name.lower()} heart found"
        axes.text(0.5, 0.7, message, ha="center", transform=axes.transAxes)
