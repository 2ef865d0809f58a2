"""Remove line noise, with its harmonics and aliases, and leave the spectrum level.

Only the hertz on either side of a line is touched. There, the few maps that carry
the noise are turned down to the level of the neighbouring frequencies, whatever their
phase does. If some is left in a frame after that, as when an electrode has dried
since, the channels themselves are turned down as far.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.fft import next_fast_len

from ..._core.channels import AUXILIARY_TYPES
from ..._core.reference import is_average
from ..._core.sample import Sample
from ..._core.types import Array
from ..._core.windows import quantile, spread_windows, usual_length
from ..._core.words import listed
from .._causal import Pace
from .._record import Record
from .._step import Description, Keys, Reach, Setup, State, Step
from . import _narrowband as frames
from ._lines import Line, Spectra, power, split
from ._live import LiveLineNoise
from ._search import find_lines

_FRAME_SECONDS = 3.0
_SHORTEST_SECONDS = 0.2  # in less, a line is as wide as a rhythm
_LEARNED_SECONDS = 300.0  # of frames, counting their overlap
_MOST_VALUES = 2**23
# A loud moment may keep this many times the rise of its flanks' median. Cut down to
# their mean it has a hole: weak bins are not raised, and unlike frames partly cancel.
_HEADROOM = 2.8
_KEYS = Keys(
    rows="rows", average_reference="averaged", frame_samples="length", sfreq="sfreq"
)
_LINE_KEYS = Keys(
    frequency="frequency",
    bins="bins",
    bins_with_flanks="reach",
    filters="filters",
    maps="patterns",
    share_kept="kept",
    flank_power="levels",
    channel_power="background",
)


@dataclass(frozen=True)
class LineNoise(Step):
    """The lines of the mains in some rows of a recording."""

    name = "line_noise"
    aliases = ("hum",)
    steady = True

    lines: list[Line]
    rows: Array
    averaged: Array  # which of those rows are to keep their sum of zero
    length: int  # samples in a frame
    sfreq: float

    @classmethod
    def fit(cls, sample: Sample, setup: Setup) -> Self:
        """Learn the lines."""
        return cls.learn(sample)

    @classmethod
    def learn(cls, sample: Sample) -> Self:
        """Find the lines in the good brain channels; there may be none."""
        info, sfreq = sample.info, sample.info["sfreq"]
        types = np.array(info.get_channel_types())
        good = ~np.isin(info["ch_names"], info["bads"])
        rows = np.flatnonzero(good & ~np.isin(types, AUXILIARY_TYPES))
        hop = next_fast_len(round(_FRAME_SECONDS * sfreq / frames.OVERLAP), real=True)
        hop = min(hop, (usual_length(sample.lengths) - 1) // frames.OVERLAP)
        length, lines = frames.OVERLAP * hop, []
        if len(rows) and length >= max(_SHORTEST_SECONDS * sfreq, 24):
            rows, spectra = _read_spectra(sample, rows, length)
            lines = find_lines(spectra, info["line_freq"]) if len(rows) else []
        eeg = types[rows] == "eeg"
        averaged = eeg & is_average(sample.pieces, rows[eeg])
        return cls(lines, rows, averaged, length, sfreq)

    @property
    def frequencies(self) -> list[float]:
        """Where the lines appear, in Hz, by their order as harmonics."""
        return [line["frequency"] for line in self.lines]

    @property
    def reach(self) -> Reach:
        """How far it looks."""
        return Reach.around(frames.margin(self.length) if self.lines else 0)

    @property
    def limited(self) -> bool:
        """Whether there is anything to hold back."""
        return bool(self.lines)

    def live(self, pace: Pace) -> LiveLineNoise | None:
        """Start to follow the lines in a stream."""
        if not self.lines:
            return None
        return LiveLineNoise(self.lines, self.rows, self.averaged, self.length, pace)

    def describe(self, record: Record | None) -> Description:
        """Give the frequencies."""
        if not self.lines:
            return Description({}, "No line noise was found.")
        lines = [f"{frequency:.1f}" for frequency in self.frequencies]
        return Description(
            {"line noise": f"{' '.join(lines)} Hz"},
            f"Line noise at {listed(lines)} Hz was reduced to the level of the "
            "spectrum near it (as in Leske and Dalal, 2019).",
            ("Leske and Dalal (2019). NeuroImage 189:763.",),
        )

    def to_state(self) -> State:
        """Return what was learned."""
        return _KEYS.dump(self) | {"lines": list(map(_LINE_KEYS.dump, self.lines))}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        return cls(list(map(_LINE_KEYS.load, state["lines"])), **_KEYS.load(state))

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return the noise in a block."""
        n_times = data.shape[1]
        if not self.lines or n_times < 6 * len(self.lines) + 0.04 * self.sfreq:
            return None
        wanted = [line["reach"] for line in self.lines]
        tones = np.array(self.frequencies) / self.sfreq
        values = frames.analyse(
            data, self.rows, offset, self.length, np.concatenate(wanted), tones
        )
        parts = np.split(values, np.cumsum([len(bins) for bins in wanted]), axis=2)
        outside = frames.share_outside(offset, n_times, self.length)
        bins = np.unique(np.concatenate(wanted))
        noise = np.zeros((len(self.rows), len(outside), len(bins)), np.complex64)
        for line, part in zip(self.lines, parts, strict=False):
            own, reach = line["bins"], line["reach"]
            centre = round(line["frequency"] * self.length / self.sfreq)
            spread = frames.sidelobes(own[0], own[-1], tuple(reach), centre)
            first = bins.searchsorted(reach[0])
            found = _noise_in(line, part, outside).astype(np.complex64)
            noise[..., first : first + len(reach)] += np.tensordot(found, spread, 1)
        if self.averaged.any():
            noise[self.averaged] -= noise[self.averaged].mean(axis=0)
        every = np.zeros((len(data), *noise.shape[1:]), np.complex64)
        every[self.rows] = noise
        return frames.synthesise(every, n_times, offset, self.length, bins)


def _read_spectra(sample: Sample, rows: Array, length: int) -> tuple[Array, Spectra]:
    """Return the rows that are not silent, and their frames that are not."""
    sfreq, types = sample.info["sfreq"], sample.info.get_channel_types(rows)
    most = max(
        16, int(min(_LEARNED_SECONDS * sfreq, _MOST_VALUES / len(rows)) / length)
    )
    batches = spread_windows(sample.pieces, rows, length + 1, length // 2, most)
    parts = [(starts, frames.spectra(windows)) for starts, windows in batches]
    starts, values = (np.hstack(part) for part in zip(*parts, strict=True))
    live = np.asarray(values[..., ::8].any(axis=2))
    used = live.any(axis=0)
    alive = live[:, used].sum(axis=1) > used.sum() / 2
    values = values if live.all() else values[alive][:, used]
    in_volts = not {"mag", "grad", "csd"}.issuperset(types)
    return rows[alive], Spectra(values, starts[used], length, sfreq, in_volts)


def _noise_in(line: Line, values: Array, outside: Array) -> Array:
    """Return the noise among the (channels, frames, bins) coefficients of one line."""
    band, flanks = split(values, line["bins"], line["reach"])
    courses = np.tensordot(line["filters"], band, 1)
    beside = np.tensordot(line["filters"], flanks, 1)
    # A moment keeps more if it is loud, or if its line is weak: else it has a hole.
    levels = line["levels"][:, np.newaxis]
    loudness = np.maximum(power(beside).mean(axis=2) / levels - 0.5, 1)
    left = power(courses).max(axis=2) * line["kept"].min(axis=1, keepdims=True) / levels
    more = loudness / np.minimum(2 * left, 1)
    kept = np.minimum(line["kept"][:, np.newaxis] * more[..., np.newaxis], 1)
    courses *= 1 - np.sqrt(kept)
    noise = np.tensordot(line["patterns"], courses, 1)
    if not len(line["background"]):
        return noise
    # The outermost bins are left to the maps: there, most of a burst is no line noise.
    inner = noise[..., 1:-1]
    rest = band[..., 1:-1] - inner
    sizes, beside = power(rest), power(flanks)
    usual = np.broadcast_to(line["background"][:, np.newaxis], sizes.shape[:2])
    level = np.maximum(beside.mean(axis=2), usual)
    # Where a block was continued, its noise was continued as a tone too.
    heights = sizes.max(axis=2) / (level * (1 + 10 * outside))
    # Chance lifts one channel much higher than all at once.
    evidence = np.maximum(heights / 10, np.minimum(heights, 10).mean(axis=0) / 3.5)
    at = evidence > 1
    allowed = np.maximum(_HEADROOM * (quantile(beside[at]) - usual[at]), usual[at])
    excess = 1 - np.sqrt(np.minimum(1, allowed[:, np.newaxis] / sizes[at]))
    inner[at] += np.minimum(2 * evidence[at, np.newaxis] - 2, 1) * excess * rest[at]
    return noise
