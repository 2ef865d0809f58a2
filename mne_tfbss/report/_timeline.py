"""Draw what each step removed, by channel and time, and what is left marked."""

from typing import TYPE_CHECKING

import mne
import numpy as np

from .._core.display import plain_text
from .._core.types import Span
from ._measures import annotated_spans, relative_power
from ._review import Review

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Heights are in lines of small text.
_MOST_LINES = 12
_GAP = 1.9
_LANE = 1.3
_RANGE = (0.1, 10.0)
_COLOURS = ("#f6f6f6", "#fdc98b", "#e8683f", "#8c2981", "#1c1044")
_MOST_CELLS = (64, 600)  # more would be dropped in drawing, with what they show
_TOO_SMALL = "removed less than a tenth of the usual size throughout"
_MARKS = {
    "repaired_burst": ("Burst repaired", "#009e73"),
    "kept_large": ("Large, but kept", "#e69f00"),
    "BAD_": ("Beyond repair", "#c1121f"),
    "kept_burst": ("Kept in doubt", "#cc79a7"),
    "slow_waves": ("Unlike waking", "#cc79a7"),
    "annotated": ("Came marked bad", "#777777"),
    "spared": ("Spared by you", "#0b5cad"),
}


def timeline_lines(review: Review) -> float:
    """Tell how many lines of text the timeline is high."""
    bands = [min(len(rows), _MOST_LINES) + _GAP for rows in _bands(review).values()]
    return sum(bands) + _GAP + _LANE * len(_marks(review))


def draw_timeline(axes: "Axes", review: Review) -> None:
    """Stack a band of channels for each step, over a lane for each kind of mark."""
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    record, top = review.record, 0.0
    duration = record.n_samples / record.sfreq
    unit, seconds = ("s", 1) if duration <= 1200 else ("min", 60)
    step, end = 1 / (record.sfreq * seconds), duration / seconds
    power, image = relative_power(record), None
    margin = axes.get_yaxis_transform()

    def label(y: float, text: str) -> None:
        name = shortened(text)
        axes.text(-0.006, y, name, ha="right", va="center", size=7.5, transform=margin)

    def heading(text: str) -> float:
        axes.text(0, top + _GAP - 0.4, text, size=9, weight="bold", transform=margin)
        return top + _GAP

    for name, rows in _bands(review).items():
        top, height = (
            heading(name.replace("_", " ").capitalize()),
            min(len(rows), _MOST_LINES),
        )
        if not rows:
            axes.text(0.2, top - 0.4, _TOO_SMALL, size=8, transform=margin)
            continue
        sizes = np.sqrt(power[name][rows]).clip(*_RANGE)
        right = sizes.shape[1] * record.bin_size * step
        for axis, most in enumerate(_MOST_CELLS):
            starts = np.unique(np.arange(most) * sizes.shape[axis] // most)
            sizes = np.maximum.reduceat(sizes, starts, axis)
        image = axes.imshow(
            sizes,
            norm=LogNorm(*_RANGE),
            cmap=LinearSegmentedColormap.from_list("removed", _COLOURS),
            aspect="auto",
            interpolation="nearest",
            extent=(0, right, top + height, top),
        )
        for index in range(0, len(rows), -(-len(rows) // height)):
            label(top + (index + 0.5) * height / len(rows), review.names[rows[index]])
        top += height
    top = heading("Marks" if _bands(review) else "Nothing was removed")
    for key, spans in _marks(review).items():
        text, colour = _MARKS[key]
        label(top + _LANE / 2, text)
        axes.axhspan(top + 0.1, top + _LANE - 0.1, color="#f2f2f2", linewidth=0)
        bars = [(start * step, (stop - start) * step) for start, stop in spans]
        # The edge keeps a brief mark in sight on a long recording.
        axes.broken_barh(bars, (top + 0.2, _LANE - 0.4), color=colour, linewidth=0.4)
        top += _LANE
    is_raw = isinstance(review.stream.inst, mne.io.BaseRaw)
    axes.set(xlim=(0, end), ylim=(top, 0), yticks=[])
    axes.set_xlabel(f"Time ({unit}){'' if is_raw else ', with epochs end to end'}")
    axes.spines[["left", "top", "right"]].set_visible(False)
    if image is not None:
        bar = axes.figure.colorbar(image, axes.inset_axes((1.015, 0.3, 0.012, 0.6)))
        bar.set_ticks([0.1, 1, 10], labels=["0.1", "1", "10"], size=8)
        bar.minorticks_off()
        bar.set_label("Removed / usual size", size=8, labelpad=0)


def shortened(name: str) -> str:
    """Fit a channel's name into the margin of a figure."""
    return plain_text(name if len(name) <= 16 else f"{name[:15]}…")


def _bands(review: Review) -> dict[str, list[int]]:
    """List the channels to show for each step that removed anything."""
    bands, power = {}, relative_power(review.record)
    for name, description in review.descriptions.items():
        shown = review.names if description.channels is None else description.channels
        rows = np.flatnonzero(np.isin(review.names, shown)).tolist()
        if name in power and (cells := power[name][rows]).any():
            bands[name] = rows if cells.max() > _RANGE[0] ** 2 else []
    return bands


def _marks(review: Review) -> dict[str, list[Span]]:
    """Sort the spans into lanes, of which the first three are shown even if empty."""
    record = review.record
    found = record.spans | {"annotated": annotated_spans(review.stream)}
    lanes = {
        key: [s for name, spans in found.items() if name.startswith(key) for s in spans]
        for key in _MARKS
    }
    return {key: lanes[key] for key in lanes if lanes[key] or key in list(_MARKS)[:3]}
