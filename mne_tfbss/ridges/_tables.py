"""Summaries of one trace's points: per component, and as features."""

import numpy as np

from .._core.types import Array

_FARTHEST = 256  # samples; enough for a whole cap to start at one instant
COMPONENT = np.dtype(
    [
        ("epoch", int),
        ("channel", int),
        ("component", int),
        ("kind", "U2"),
        *((name, float) for name in ("time", "tmin", "tmax", "freq", "fmin", "fmax")),
        ("n_points", int),
        ("power", float),
        ("false_alarms", float),
        ("significant", bool),
    ]
)


def summarise(points: Array, times: Array, freqs: Array) -> Array:
    """Describe each component in seconds and hertz, as far as its points tell."""
    points = points[np.argsort(points["component"], kind="stable")]
    numbers, firsts, sizes = np.unique(
        points["component"], return_index=True, return_counts=True
    )
    table = np.zeros(len(numbers), COMPONENT)
    table["component"], table["n_points"] = numbers, sizes
    table["kind"] = np.where(points["is_if"][firsts], "IF", "GD")
    table["power"] = np.add.reduceat(points["power"], firsts) / sizes
    heights = points["height"].astype(float)
    weights = np.add.reduceat(heights, firsts)
    for values, (centre, least, most) in (
        (times[points["sample"]], ("time", "tmin", "tmax")),
        (freqs[points["bin"]], ("freq", "fmin", "fmax")),
    ):
        table[centre] = np.add.reduceat(values * heights, firsts) / weights
        table[least] = np.minimum.reduceat(values, firsts)
        table[most] = np.maximum.reduceat(values, firsts)
    return table


def spread_out(samples: Array, first: int, last: int) -> Array:
    """Move repeated samples to the nearest free ones within limits, if any is near."""
    spread, taken, seen = samples.copy(), set(samples.tolist()), set()
    steps = sorted(range(-_FARTHEST, _FARTHEST + 1), key=abs)
    for index, sample in enumerate(samples.tolist()):
        if sample in seen:
            near = (sample + step for step in steps)
            free = next(
                (n for n in near if first <= n <= last and n not in taken), sample
            )
            spread[index] = free
            taken.add(free)
        seen.add(sample)
    return spread


def features(
    points: Array, time_counts: Array, times: Array, freqs: Array
) -> dict[str, float]:
    """Describe a trace by numbers that are finite and free of its amplitude."""
    counts = time_counts[~np.isnan(time_counts)]
    duration = max(len(counts), 1) * (times[1] - times[0])
    table = summarise(points, times, freqs)
    energies = table["power"] * table["n_points"]
    result = {}
    for kind, extents in (
        ("if", table["tmax"] - table["tmin"]),
        ("gd", table["fmax"] - table["fmin"]),
    ):
        chosen = table["kind"] == kind.upper()
        own = points[points["is_if"] == (kind == "if")]
        result[f"{kind}_rate"] = chosen.sum() / duration
        result[f"{kind}_density"] = len(own) / max(len(counts), 1)
        result[f"{kind}_extent"] = _moments(extents[chosen], energies[chosen])[0]
        result[f"{kind}_height"] = _moments(own["height"])[0]
        result[f"{kind}_freq"], result[f"{kind}_freq_std"] = _moments(
            freqs[own["bin"]], own["power"]
        )
    spikes = table["kind"] == "GD"
    result["gd_share"] = _moments(spikes, energies)[0]
    result["gd_interval_std"] = _moments(np.diff(np.sort(table["time"][spikes])))[1]
    result["top_share"] = energies.max() / energies.sum() if energies.any() else 0.0
    result["count_mean"], result["count_std"] = _moments(counts)
    return result


def _moments(values: Array, weights: Array | None = None) -> tuple[float, float]:
    """Return the mean and the standard deviation, or zeros if there is nothing."""
    if not len(values) or (weights is not None and not weights.any()):
        return 0.0, 0.0
    mean = np.average(values, weights=weights)
    return float(mean), float(np.average((values - mean) ** 2, weights=weights) ** 0.5)
