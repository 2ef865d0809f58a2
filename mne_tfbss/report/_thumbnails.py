"""Small pictures of a component, as numbers and paths for a page's SVG."""

import base64
import io
from typing import Any

import numpy as np

from .._core.types import Array
from ._maps import Maps
from ._review import Course

_COURSE_SIZE, _SPECTRUM_SIZE = (400, 80), (180, 80)
_DECIBELS = 40.0  # the least range of a spectrum, so that a flat one looks flat


def data_address(png: bytes) -> str:
    """Return an address that holds a picture itself."""
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def sketch_map(maps: Maps, index: int) -> dict[str, Any]:
    """Describe a map: an image with its sensors, or else the largest weights."""
    from matplotlib.image import imsave

    sketch = {"weights": maps.largest(index, 7), "image": None}
    if (image := maps.images[index]) is None:
        return sketch
    png = io.BytesIO()
    imsave(png, image, vmin=-1.1, vmax=1.1, cmap="RdBu_r", format="png", metadata={})
    points = np.round(maps.sensors[maps.kinds[index]] * [50, -50]).astype(int)
    return sketch | {
        "image": data_address(png.getvalue()),
        "sensors": "".join(f"M{x} {y}h0" for x, y in points.tolist()),
    }


def sketch_course(course: Course, sfreq: float) -> dict[str, Any]:
    """Describe a time course, with a tick at every second."""
    (width, height), values = _COURSE_SIZE, course.values
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    heights = height * (high - values) / (high - low or 1)
    duration = len(values) / sfreq
    seconds = np.arange(np.ceil(course.start), course.start + duration)
    return {
        "width": width,
        "path": _path(np.linspace(0, width, len(values)), heights),
        "ticks": {
            f"{second:.0f} s": round(width * (second - course.start) / duration)
            for second in seconds
        },
    }


def sketch_spectrum(freqs: Array, power: Array) -> dict[str, Any]:
    """Describe a spectrum, on logarithmic axes."""
    width, height = _SPECTRUM_SIZE
    below = 10 * np.log10((power.max() + 1e-300) / (power + 1e-300))
    span = np.clip(below.max(), _DECIBELS, 1.5 * _DECIBELS)

    def place(frequency: Any) -> Any:
        return width * np.log(frequency / freqs[0]) / np.log(freqs[-1] / freqs[0])

    ticks = [f for f in (1, 3, 10, 30, 100, 300, 1000) if freqs[0] <= f <= freqs[-1]]
    return {
        "width": width,
        "path": _path(place(freqs), height * (below / span).clip(0, 1)),
        "ticks": {str(tick): round(place(tick)) for tick in ticks},
    }


def thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Keep only the extremes of curves in each pixel, of which ``x`` counts."""
    starts = np.flatnonzero(np.diff(np.floor(x), prepend=-1))
    if len(x) <= 2 * len(starts):
        return x, y
    low, high = np.fmin.reduceat(y, starts, -1), np.fmax.reduceat(y, starts, -1)
    falls = y[..., starts] > y[..., np.r_[starts[1:], len(x)] - 1]
    pairs = np.stack([np.where(falls, high, low), np.where(falls, low, high)], -1)
    return (x[starts, None] + [0, 0.5]).ravel(), pairs.reshape(*y.shape[:-1], -1)


def _path(x: Array, y: Array) -> str:
    """Join points, in tenths of a pixel."""
    x, y = thinned(x, y)
    known = np.isfinite(y)
    moves = np.where(np.r_[False, known[:-1]], " ", "M")[known].tolist()
    points = np.round(10 * np.array([x, y])[:, known]).astype(int).tolist()
    return "".join(map("{}{} {}".format, moves, *points))
