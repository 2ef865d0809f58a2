"""The figures of a cleaning.

Margins are set in inches, since matplotlib's layout engines draw everything twice.
"""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._core.display import finish, plain_text
from .._core.types import Array
from ..cleaning._interface import KINDS, Stream
from ._conditions import Conditions
from ._excerpts import Excerpt
from ._measures import unit_of
from ._review import Review
from ._thumbnails import thinned
from ._timeline import draw_timeline, shortened, timeline_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BEFORE, _AFTER, _REMOVED, _USERS = "#d55e00", "#1a1a1a", "#7b3294", "#0b5cad"
_WIDTH, _LEFT = 10.0, 1.05  # inches
_TIMELINE = (_LEFT, 9.3)
TIME_AXIS = [inches / _WIDTH for inches in _TIMELINE]  # in shares of its picture
_PANEL = 320  # about the pixels across a stretch
_MAP_GRID = (3, 6)
_MOST_REASONS = 9


def plot_cleaning(stream: Stream, axes: "Axes | None", show: bool) -> "Figure":
    """Draw the gist of a cleaning on one screen, or its timeline in given axes."""
    import matplotlib.pyplot as plt

    review = Review(stream)
    if axes is not None:
        draw_timeline(axes, review)
        return finish(axes.figure.figure, show)
    figure = plt.figure(figsize=(15.0, 9.6), layout="none")
    draw_timeline(_columns(figure, (_LEFT, 8.7), (4.35, 9.5))[0], review)
    for excerpt in review.changed[:1]:
        (traces,) = _columns(figure, (_LEFT, 9.2), (0.5, 3.5))
        draw_traces(traces, review, excerpt, review.traced_rows(excerpt))
    if review.spectra:
        count = len(review.spectra)
        draw_spectra(_columns(figure, (10.3, 14.8), (7.5, 9.3), count, 0.65), review)
    if review.components:
        _draw_maps(_columns(figure, (9.8, 14.9), (3.55, 6.7))[0], review)
    reasons = plain_text("\n".join(_list_reasons(review)))
    figure.text(9.8 / 15, 3.4 / 9.6, reasons, va="top", size=8, linespacing=1.3)
    return finish(figure, show)


def plot_timeline(review: Review) -> "Figure":
    """Draw the timeline for a page. Like those below, it opens no window."""
    height = 0.125 * timeline_lines(review)
    figure = _figure(height + 0.55)
    draw_timeline(_columns(figure, _TIMELINE, (0.5, height + 0.5))[0], review)
    return figure


def plot_traces(review: Review, excerpt: Excerpt, rows: Array) -> "Figure":
    """Draw a stretch of some channels for a page."""
    height = (
        min(0.17 * len(rows) + 0.5, 3.4) if len(rows) > 6 else 0.4 * len(rows) + 0.3
    )
    figure = _figure(height + 0.75)
    (axes,) = _columns(figure, (_LEFT, 9.9), (0.45, height + 0.45))
    draw_traces(axes, review, excerpt, rows)
    return figure


def plot_spectra(review: Review) -> "Figure":
    """Draw the spectra for a page."""
    figure, count = _figure(3.0), len(review.spectra)
    draw_spectra(_columns(figure, (_LEFT, 9.9), (0.5, 2.7), count, 0.75), review)
    return figure


def plot_averages(
    review: Review, conditions: Conditions, rows: Array, temples: Array
) -> "Figure":
    """Draw some channels of each condition's average, the ``temples`` in colour."""
    averages, unit = conditions.averages, unit_of(review.types[rows[0]])[0]
    figure, step = _figure(1.25 * len(averages) + 0.7), len(conditions.times) // _PANEL
    times = conditions.times[:: step + 1]
    shown = np.array(list(averages.values()))[:, :, rows]
    reach = 1.05 * max(np.abs(shown).max(), np.abs(np.diff(shown, axis=1)).max()) or 1
    for index, (name, average) in enumerate(reversed(averages.items())):
        bottom = 0.45 + 1.25 * index
        panels = _columns(figure, (_LEFT, 9.9), (bottom, bottom + 1.13), 3, 0.35)
        before, after = average[..., :: step + 1]
        waves = {"Before": before, "After": after, "Removed": before - after}
        for axes, (title, values) in zip(panels, waves.items(), strict=True):
            axes.axvline(0, color="0.85", linewidth=0.8)
            axes.plot(times, values[rows].T, color="0.55", linewidth=0.4)
            for row, color in zip(temples, (_BEFORE, _USERS), strict=False):
                label = plain_text(review.names[row])
                axes.plot(times, values[row], color=color, linewidth=1.2, label=label)
            axes.set(xlim=times[[0, -1]], ylim=(-reach, reach))
            axes.tick_params(labelsize=8, labelbottom=not index)
            if not index:
                axes.set_xlabel("Time (s)", size=8)
            if index == len(averages) - 1:
                axes.set_title(title, size=9)
            if axes is not panels[0]:
                axes.set_yticks([])
        label = f"{textwrap.fill(shortened(name), 18)}\nn = {conditions.counts[name]}"
        panels[0].set_ylabel(plain_text(f"{label}, {unit}"), size=8)
    if len(temples):
        panels[1].legend(loc="upper left", fontsize=8, ncols=2, frameon=False)
    return figure


def _figure(height: float) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_WIDTH, height), dpi=110)
    figure.set_layout_engine("none")
    return figure


def _columns(
    figure: "Figure",
    across: tuple[float, float],
    up: tuple[float, float],
    count: int = 1,
    gap: float = 0.12,
) -> list["Axes"]:
    """Add axes side by side, within some inches from the lower left corner."""
    width = (across[1] - across[0] + gap) / count
    inches = np.tile(figure.get_size_inches(), 2)
    boxes = [
        (across[0] + index * width, up[0], width - gap, up[1] - up[0])
        for index in range(count)
    ]
    return [figure.add_axes(tuple(box / inches)) for box in boxes]


def draw_traces(axes: "Axes", review: Review, excerpt: Excerpt, rows: Array) -> None:
    """Draw some channels before and after, and the difference, all to one scale."""
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    heading, original = "Before", excerpt.before[rows]
    if review.lines_hide_the_rest and np.isin(rows, review.good).all():
        heading, original = "Before, without line noise", excerpt.without_lines(rows)
    before, after = map(excerpt.without_drift, (original, excerpt.after[rows]))
    steps, scale = _spacing(
        excerpt.in_good_parts(before), excerpt.in_good_parts(after), review.types[rows]
    )
    first, last = excerpt.times[0], excerpt.times[-1] + 1 / excerpt.sfreq
    seconds = np.array(MaxNLocator(6, steps=[1, 2, 5]).tick_values(first, last))
    shares = (seconds - first) / (last - first)
    inside = (shares > 0.03) & (shares < 0.97)
    panels = (
        (heading, before, _BEFORE),
        ("After", after, _AFTER),
        ("Difference", before - after, _REMOVED),
    )
    # One pair of axes for the three, as making axes takes longer than filling them.
    lefts = np.arange(3) * 1.04 * _PANEL
    offsets, top = -np.arange(len(rows)), axes.get_xaxis_transform()
    for left, (title, data, colour) in zip(lefts, panels, strict=True):
        x, y = thinned(np.linspace(0, _PANEL, data.shape[1], endpoint=False), data)
        y = (y / steps).clip(-3, 3) + offsets[:, None]
        lines = np.stack(np.broadcast_arrays(left + x, y), axis=-1)
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.5))
        axes.text(left, 1.02, title, size=9, weight="bold", transform=top)
    axes.hlines([0] * 3, lefts, lefts + _PANEL, "k", linewidth=1.5, transform=top)
    labels = [f"{second:.7g}" for second in seconds[inside]]
    axes.set_xticks((lefts[:, None] + _PANEL * shares[inside]).ravel(), 3 * labels)
    axes.tick_params(labelsize=8)
    axes.set(xlim=(0, lefts[-1] + _PANEL), ylim=(-len(rows) - 0.3, 1.3), yticks=[])
    axes.set_xlabel("Time (s)", size=9)
    axes.spines[:].set_visible(False)
    for name, offset in zip(review.names[rows], offsets.tolist(), strict=True):
        axes.text(-6, offset, shortened(name), ha="right", va="center", size=7.5)
    apart = f"{scale} between rows"
    axes.text(1, 1.02, apart, ha="right", size=7.5, transform=axes.transAxes)


def _spacing(before: Array, after: Array, types: Array) -> tuple[Array, str]:
    """Choose the distance between rows: room for what stays, and some for what goes."""
    steps, scales = np.ones((len(types), 1)), []
    for kind in dict.fromkeys(types):
        unit, factor = unit_of(kind)
        own, was = after[types == kind], before[types == kind]
        room, peak = 7 * np.median(own.std(axis=1)), np.abs(was).max()
        step = (
            float(f"{(np.clip(peak / 3, room, 2.5 * room) or peak) * factor:.1g}")
            or 1.0
        )
        steps[types == kind] = step / factor
        scales.append(f"{step:g} {unit}")
    return steps, " or ".join(scales)


def draw_spectra(columns: Sequence["Axes"], review: Review) -> None:
    """Draw the mean spectrum of each channel type."""
    for axes, (kind, freqs, *powers) in zip(columns, review.spectra, strict=True):
        unit, factor = unit_of(kind)
        floor = max(powers[0].max() * 1e-8, 1e-100)
        styles = (("Before", _BEFORE), ("After", _AFTER))
        for power, (label, colour) in zip(powers, styles, strict=True):
            decibels = 10 * np.log10(np.maximum(power, floor) * factor**2)
            axes.semilogx(freqs, decibels, linewidth=1, color=colour, label=label)
        ticks = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000][:: len(columns)]
        axes.set_xticks(ticks, map(str, ticks))
        axes.minorticks_off()
        axes.tick_params(labelsize=8)
        axes.set_xlim(freqs[0], freqs[-1])
        axes.set_xlabel("Frequency (Hz)", size=9)
        axes.set_ylabel(f"Power (dB re 1 ({unit})²/Hz)", size=9)
        axes.set_title(kind.upper(), size=9, weight="bold", loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    columns[-1].legend(frameon=False, fontsize=9, loc="lower left")


def _draw_maps(axes: "Axes", review: Review) -> None:
    """Draw the components that most deserve a look."""
    from matplotlib.patches import Circle

    (n_rows, n_columns), maps = _MAP_GRID, review.maps
    shown = review.components[: n_rows * n_columns]
    for place, row in enumerate(shown):
        x, y = 2.5 * (place % n_columns), -3.1 * (place // n_columns)
        colour = _USERS if row.overruled else _BEFORE if row.removed else "#555555"
        head = Circle((x, y), 1, fill=False, color=colour, linewidth=1 + row.removed)
        axes.add_patch(head)
        if (image := maps.images[row.component]) is None:
            names = "\n".join(map(shortened, maps.largest(row.component, 3)))
            axes.text(x, y, names, ha="center", va="center", size=6)
        else:
            box = (x - 1, x + 1, y - 1, y + 1)
            drawn = axes.imshow(image, "RdBu_r", vmin=-1.1, vmax=1.1, extent=box)
            drawn.set_clip_path(head)
        fate = f"{'removed' if row.removed else 'kept'}{'?' if row.close else ''}"
        text = f"{row.component} {fate}\n{KINDS.get(row.kind, '').capitalize()}"
        axes.text(x, y - 1.15, text, ha="center", va="top", size=7.5, color=colour)
    title = (
        f"{len(shown)} of {len(review.components)} components, close calls (?) first"
    )
    axes.set_title(title, size=9, weight="bold", loc="left")
    axes.set(xlim=(-1.2, 2.5 * n_columns - 1.3), ylim=(1.1 - 3.1 * n_rows, 1.1))
    axes.set(aspect="equal", anchor="N")
    axes.set_axis_off()


def _list_reasons(review: Review) -> list[str]:
    decisions = review.decisions
    reasons = [f"No {k} step: {v}" for k, v in decisions.left_out.items()]
    reasons += [
        f"{row.name}, {'interpolated' if row.name in review.interpolated else 'left'}: "
        + ("your choice" if row.overruled else row.reason)
        for row in decisions.channel_table
        if row.reason or row.chosen
    ]
    reasons += [
        f"{row.component}, {'removed' if row.removed else 'kept'}: "
        + ("your choice" if row.overruled else row.reason)
        for row in review.components
        if row.removed or row.overruled
    ]
    if (rest := len(reasons) - _MOST_REASONS) > 0:
        reasons[_MOST_REASONS:] = [f"And {rest} more, which add_to_report shows."]
    wrapper = textwrap.TextWrapper(88, "", "    ", max_lines=2, placeholder=" …")
    return [wrapper.fill(reason) for reason in reasons]
