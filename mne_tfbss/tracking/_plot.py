"""Plots of frequency tracks and centre frequencies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from scipy.signal import freqz, periodogram

from .._core.display import figure_and_axes, finish, plain_text
from .._core.traces import Traces
from .._core.types import Array
from ._prediction import fit_predictors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# About the pixels across a figure.
_SPECTROGRAM_COLUMNS = 1000
# At high rates a plot shows this share of the power, and at least this many hertz.
_SHOWN_POWER = 0.9
_LEAST_SHOWN = 45.0
_STRONG: dict[str, Any] = {"color": "tab:red", "linewidth": 1.2, "zorder": 3}
_PALE: dict[str, Any] = {"color": "#5b9bd0", "linewidth": 0.7, "zorder": 2}


def plot_tracks(
    times: Array,
    frequencies: Array,
    labels: Array,
    significant: Array | None,
    *,
    name: str,
    band: tuple[float, float],
    window: float,
    inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked | None,
    epoch: int,
    axes: "Axes | None",
    show: bool,
) -> "Figure":
    """Draw one channel's (windows, peaks) estimates."""
    from matplotlib.lines import Line2D

    behind = None
    if inst is not None:
        behind = _spectrogram(Traces(inst, [name]), epoch, times, band, window)
    figure, axes = figure_and_axes(axes)
    if behind is not None:
        known = behind[2][np.isfinite(behind[2])]
        low, high = np.percentile(known, [25, 100]) if known.size else (0, 1)
        mesh = axes.pcolormesh(
            *behind, cmap="Greys", vmin=low, vmax=high, rasterized=True
        )
        figure.colorbar(mesh, ax=axes, label="Relative power (dB)")
    points = np.stack(np.broadcast_arrays(times[:, None], frequencies), axis=-1)
    size = 1.5 if len(times) > 300 else 5
    if significant is None:
        _draw_estimates(axes, points, labels, np.isfinite(frequencies), size, _STRONG)
    else:
        _draw_estimates(axes, points, labels, significant, size, _STRONG)
        others = np.isfinite(frequencies) & ~significant
        _draw_estimates(axes, points, labels, others, 0.7 * size, _PALE)
        axes.legend(
            [Line2D([], [], **style) for style in (_STRONG, _PALE)],
            ["Significant", "Not significant"],
            loc="upper right",
            ncols=2,
            fontsize="small",
        )
    margin = 0 if len(times) > 1 else window / 2
    axes.set(
        xlim=(times[0] - margin, times[-1] + margin),
        ylim=band,
        xlabel="Time (s)",
        ylabel="Frequency (Hz)",
        title=plain_text(name),
    )
    return finish(figure, show)


def top_of_signal(frequencies: Array, power: Array) -> float:
    """Return a frequency a little above nearly all the power of some estimates."""
    order = np.argsort(frequencies)
    below = np.cumsum(power[order])
    highest = frequencies[order][np.searchsorted(below, _SHOWN_POWER * below[-1])]
    return max(1.25 * highest, _LEAST_SHOWN)


def _draw_estimates(
    axes: "Axes",
    points: Array,
    labels: Array,
    chosen: Array,
    size: float,
    style: dict[str, Any],
) -> None:
    """Join the chosen estimates that follow each other in a track; dot the rest."""
    from matplotlib.collections import LineCollection

    linked = labels >= 0
    by_track = np.argsort(labels[linked], kind="stable")
    runs = np.where(chosen, labels, -1)[linked][by_track]
    onsets = np.flatnonzero(np.diff(runs, prepend=-2))
    parts = np.split(points[linked][by_track], onsets)[1:]
    parts = [part for part, run in zip(parts, runs[onsets], strict=True) if run >= 0]
    if lines := [part for part in parts if len(part) > 1]:
        axes.add_collection(LineCollection(lines, **style))
    dots = np.vstack([points[~linked & chosen], *(p for p in parts if len(p) == 1)])
    axes.plot(*dots.T, ".", ms=size, mew=0, rasterized=True, **style)


def _spectrogram(
    traces: Traces, epoch: int, times: Array, band: tuple[float, float], window: float
) -> tuple[Array, Array, Array]:
    """Return times, frequencies and relative power in dB, for the tracks' windows."""
    length = round(window * traces.sfreq)
    times = np.linspace(times[0], times[-1], min(len(times), _SPECTROGRAM_COLUMNS))
    starts = np.rint((times - traces.tmin) * traces.sfreq - (length - 1) / 2)
    if starts[-1] + length / 2 > traces.n_times or epoch >= (traces.n_epochs or 1):
        raise ValueError("inst is shorter than the tracks. Pass what was tracked.")
    starts = np.clip(starts, 0, traces.n_times - length).astype(int)
    frames = np.vstack([traces.read(n, n + length, epoch=epoch) for n in starts])
    frames[~np.isfinite(frames).all(axis=1)] = 0
    freqs, power = periodogram(frames, traces.sfreq, "hann", nfft=4 * length)
    shown = (freqs >= band[0] - freqs[1]) & (freqs <= band[1] + freqs[1])
    power = power[:, shown].T
    with np.errstate(divide="ignore", invalid="ignore"):
        decibels = 10 * np.log10(power / power.max())
    return times, freqs[shown], np.where(power > 0, decibels, np.nan)


def plot_poles(
    samples: Array,
    sfreq: float,
    estimates: Array,
    *,
    order: int,
    taper: str | None,
    title: str,
    axes: "Sequence[Axes] | None",
    show: bool,
) -> "Figure":
    """Draw a window's poles in the upper half plane, and its two spectra."""
    import matplotlib.pyplot as plt

    (predictor,) = fit_predictors(
        samples, np.zeros(1, int), len(samples), order, True, taper
    )
    if not np.isfinite(predictor).all():
        raise ValueError(f"The window of {title} is flat or bad. Pass another time.")
    if axes is None:
        _, axes = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    if np.size(np.array(axes)) != 2:
        raise ValueError("axes must be two axes, for the poles and for the spectrum.")
    plane, spectrum = axes
    poles, circle = np.roots(predictor), np.exp(1j * np.linspace(0, np.pi, 200))
    poles = poles[poles.imag >= 0]
    plane.plot(circle.real, circle.imag, color="0.6", linewidth=0.8)
    plane.plot(poles.real, poles.imag, "kx")
    freqs, power = periodogram(samples, sfreq, taper or "boxcar", 8 * len(samples))
    model = np.abs(freqz(1, predictor, freqs, fs=sfreq)[1]) ** 2
    model *= power.sum() / model.sum()
    spectrum.semilogy(freqs, power, color="0.75", linewidth=0.8, label="Periodogram")
    spectrum.semilogy(freqs, model, "k", label=f"LPC, order {order}")
    for rank, freq in enumerate(estimates[np.isfinite(estimates)]):
        ray = np.array([0, np.exp(2j * np.pi * freq / sfreq)])
        plane.plot(ray.real, ray.imag, **_STRONG)
        spectrum.axvline(freq, label=None if rank else "Estimate", **_STRONG)
    plane.set(xticks=[-1, 0, 1], yticks=[0, 1])
    plane.set(aspect=1, xlabel="Real", ylabel="Imaginary", title=plain_text(title))
    spectrum.set(
        xlim=(0, sfreq / 2),
        ylim=(model.min() / 10, 2 * max(power.max(), model.max())),
        xlabel="Frequency (Hz)",
        ylabel="Power per Hz",
    )
    spectrum.legend(fontsize="small")
    return finish(figure_and_axes(plane)[0], show)


def plot_frequency_map(
    values: Array,
    significant: Array | None,
    info: mne.Info,
    *,
    title: str,
    vlim: tuple[float | None, float | None],
    cmap: str,
    axes: "Axes | None",
    show: bool,
) -> "Figure":
    """Draw a topography of frequencies in Hz."""
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    if not (np.isfinite(places).all() and places.any()):
        raise ValueError(
            "A map needs the position of every channel. Set them with "
            "tracks.info.set_montage."
        )
    if info.get_channel_types()[0] == "grad":
        # MNE would take the root mean square of each pair, and needs both members.
        _, first, place = np.unique(
            places.round(4), axis=0, return_index=True, return_inverse=True
        )
        values = np.bincount(place.ravel(), values) / np.bincount(place.ravel())
        if significant is not None:
            significant = np.bincount(place.ravel(), significant) > 0
        info = mne.pick_info(info, first)
        for channel in info["chs"]:
            channel["unit"] = mne.io.constants.FIFF.FIFF_UNIT_T
    low = values.min() if vlim[0] is None else vlim[0]
    high = values.max() if vlim[1] is None else vlim[1]
    figure, axes = figure_and_axes(axes, (4.5, 3.6))
    image, _ = mne.viz.plot_topomap(
        values,
        info,
        vlim=(low, high),
        cmap=cmap,
        contours=0,
        mask=significant,
        mask_params={"markersize": 6},
        axes=axes,
        show=False,
    )
    if significant is not None:
        axes.set_xlabel(
            f"White: a significant peak ({significant.sum()} of {len(values)})"
        )
    figure.colorbar(image, ax=axes, label="Frequency (Hz)", shrink=0.8)
    axes.set_title(title)
    return finish(figure, show)


def plot_centers(
    edges: Array,
    distribution: Array,
    surrogate: Array,
    centers: Array,
    significant: Array,
    *,
    fmax: float,
    axes: "Axes | None",
    show: bool,
) -> "Figure":
    """Draw the distribution of dominant frequencies, its surrogate and its peaks."""
    figure, axes = figure_and_axes(axes)
    widths = np.diff(edges)
    density = distribution / widths
    axes.stairs(density, edges, fill=True, color="0.75", label="Data")
    axes.stairs(surrogate / widths, edges, color="k", label="Peak-free surrogate")
    heights = density[np.searchsorted(edges, centers) - 1]
    for chosen, face, label in (
        (significant, "tab:red", "Centre that stands"),
        (~significant, "white", "Centre that noise explains"),
    ):
        if chosen.any():
            x, y = centers[chosen], heights[chosen]
            axes.plot(x, y, "o", mfc=face, mec="tab:red", label=label)
    axes.set(
        xlim=(0, fmax), xlabel="Frequency (Hz)", ylabel="Share of estimates per Hz"
    )
    axes.legend()
    return finish(figure, show)
