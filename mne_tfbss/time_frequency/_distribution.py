"""A distribution with its options, and its assembly from stretches."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import check_float, check_int, check_memory, check_option
from .._core.parallel import map_threads
from .._core.types import Array
from ._adtfd import LO_KERNELS, LONGEST_WINDOW, Kernel, adtfd, lo_adtfd
from ._linear import check_bandwidth, est, mst
from ._stretches import WIDTH, Source, Stretch, Transform, stretches
from ._wigner import N_FREQS, embd, swvd, wvd

_Result = TypeVar("_Result")

_FIXED = {"wvd": wvd, "swvd": swvd, "embd": embd, "mst": mst, "est": est}
_ADAPTIVE = {"adtfd": (adtfd, LO_KERNELS[1:2]), "lo-adtfd": (lo_adtfd, LO_KERNELS)}
# What the search adds to a kernel's window length.
_EXTENSIONS = range(0, 33, 4)


class Distribution:
    """The options that `tfd_array` and `compute_tfd` share, checked."""

    def __init__(
        self,
        method: str,
        *,
        sfreq: float,
        continued: bool,
        bandwidth: float | None = None,
        decim: int,
        differentiate: bool,
        kernels: ArrayLike | None,
        search_windows: bool,
        n_jobs: int | None,
    ) -> None:
        check_option("method", method, [*_FIXED, *_ADAPTIVE])
        if method in _FIXED and (kernels is not None or search_windows):
            raise ValueError(
                'kernels and search_windows apply only to "adtfd" and "lo-adtfd". '
                f'Leave them out for method="{method}".'
            )
        if method != "est" and bandwidth is not None:
            raise ValueError(
                f'bandwidth applies only to "est". Leave it out for method="{method}".'
            )
        self._half_bandwidth = check_bandwidth(bandwidth, sfreq)
        self._continued = continued
        self.decim = check_int("decim", decim)
        self._method = method
        self._kernels = () if method in _FIXED else _check_kernels(method, kernels)
        self._differentiate = differentiate
        self._search_windows = search_windows
        self._n_jobs = n_jobs

    def check_size(
        self, source: Source, n_channels: int, n_times: int, remedy: str
    ) -> None:
        """Refuse a result that would not fit in memory."""
        n_columns = (
            (source.n_epochs or 1) * n_channels * math.ceil(n_times / self.decim)
        )
        check_memory(8 * N_FREQS * n_columns, remedy)

    def compute(self, source: Source, n_channels: int, n_times: int) -> Array:
        """Return (epochs, channels, frequencies, times), NaN where data are missing."""
        traces = (source.n_epochs or 1, n_channels)
        result = np.full((*traces, N_FREQS, math.ceil(n_times / self.decim)), np.nan)
        chosen = self.best_kernels(source, traces) if self._search_windows else {}

        def fill(stretch: Stretch) -> None:
            trace = (stretch.epoch, stretch.channel)
            first = math.ceil(stretch.start / self.decim)
            last = math.ceil(stretch.stop / self.decim)
            if last > first:
                result[trace][:, first:last] = stretch.columns(
                    self._transform(chosen.get(trace, self._kernels)),
                    first * self.decim,
                    (last - 1) * self.decim + 1,
                    self.decim,
                )

        for _ in self._map(fill, source, traces, self._method):
            pass
        return result

    def _transform(self, kernels: Sequence[Kernel]) -> Transform:
        if self._method == "est":
            return partial(est, half_bandwidth=self._half_bandwidth)
        if self._method in _FIXED:
            return _FIXED[self._method]
        return partial(_ADAPTIVE[self._method][0], kernels=kernels)

    def best_kernels(
        self, source: Source, traces: tuple[int, int]
    ) -> dict[tuple[int, ...], list[Kernel]]:
        """Give each trace the window lengths that concentrate it best.

        One choice for a whole trace leaves no seams. One candidate is tried on all
        the data before the next, so its filters are built only once.
        """
        chosen: dict[tuple[int, ...], list[Kernel]] = {
            trace: [] for trace in np.ndindex(traces)
        }
        for kernel in self._kernels:
            candidates = [
                kernel._replace(length=kernel.length + n) for n in _EXTENSIONS
            ]
            spreads = np.zeros((*traces, len(candidates)))
            for index, candidate in enumerate(candidates):
                measure = partial(_spread, kernel=candidate)
                label = f"Trying kernel {tuple(candidate)}"
                for epoch, channel, spread in self._map(measure, source, traces, label):
                    spreads[epoch, channel, index] += spread
            for trace, kernels in chosen.items():
                kernels.append(candidates[spreads[trace].argmin()])
        return chosen

    def _map(
        self,
        function: Callable[[Stretch], _Result],
        source: Source,
        traces: tuple[int, int],
        description: str,
    ) -> Iterator[_Result]:
        each = sum(math.ceil((stop - start) / WIDTH) for start, stop in source.spans)
        return map_threads(
            function,
            stretches(
                source, continued=self._continued, differentiate=self._differentiate
            ),
            total=math.prod(traces) * each,
            description=description,
            n_jobs=self._n_jobs,
        )


def _spread(stretch: Stretch, kernel: Kernel) -> tuple[int, int, float]:
    """Return a stretch's trace, and its part of that trace's sum of sqrt|ADTFD|."""
    image = adtfd(stretch, stretch.start, stretch.stop, [kernel])
    total = np.sqrt(np.abs(image)).sum(dtype=float)
    return stretch.epoch, stretch.channel, stretch.scale * total


def _check_kernels(method: str, kernels: ArrayLike | None) -> Sequence[Kernel]:
    if kernels is None:
        return _ADAPTIVE[method][1]
    rows = np.atleast_2d(np.array(kernels, object))
    if rows.shape[1:] != (3,) or not len(rows) or (method == "adtfd" and len(rows) > 1):
        raise ValueError(
            'kernels must be one (a, b, length) for "adtfd", and a list of them for '
            f'"lo-adtfd"; got {kernels!r}.'
        )
    checked = []
    for along, across, length in rows:
        if length not in range(2, LONGEST_WINDOW + 1, 2):
            raise ValueError(
                "A kernel's length must be an even number of samples from 2 to "
                f"{LONGEST_WINDOW}, got {length!r}."
            )
        along = check_float("A kernel's a", along)
        checked.append(Kernel(along, check_float("A kernel's b", across), int(length)))
    return checked
