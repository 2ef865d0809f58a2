"""Estimate the ridges of a recording."""

from dataclasses import replace

import mne
import numpy as np

from .._core.checks import check_float, check_int, check_memory, check_option
from .._core.log import logger
from .._core.spans import true_runs
from .._core.traces import Traces
from .._core.types import Array, Picks, Verbose
from ..time_frequency._band import advise_on_band
from ..time_frequency._distribution import Distribution
from ..time_frequency._stretches import WIDTH
from ..time_frequency._wigner import N_FREQS
from ._components import concatenate, link_run
from ._origin import describe_origin
from ._result import Ridges
from ._signals import Signals
from ._windows import MIN_SAMPLES, WINDOW_WIDTH, Settings, mark_stretch

# The mask's column, the signal, its count, and a generous share of points.
_BYTES_PER_SAMPLE = N_FREQS + 256


@mne.verbose
def estimate_ridges(
    inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
    method: str = "shrinkage",
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmax: float | None = None,
    differentiate: bool = False,
    search_windows: bool = False,
    joint: bool = True,
    alignment: str = "gradient",
    n_slices: int = 11,
    floor: float = 0.05,
    smoothing: float = 1.5,
    min_weight: float = 11.0,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Ridges:
    """Trace rhythms and spikes as ridges of the LO-ADTFD.

    A rhythm has one instantaneous frequency (IF) at each time, and a spike has one
    group delay (GD) at each frequency. Each part of the distribution is read in
    the direction that suits it, and the number of components is estimated.

    Parameters
    ----------
    inst : instance of Raw, Epochs or Evoked
        The data, of any length. High-pass filter them, or use ``differentiate``:
        a drift can hide everything else.
    method : "shrinkage" | "extraction" | "linking"
        Mark the heaviest lobes of each slice; peel off one component after
        another; or keep every chain of peaks that is long enough.
    picks : str | array-like | slice | None
        The channels, as in MNE. None takes the good data channels.
    tmin, tmax : float | None
        The first and last time in seconds. None is the end of the data.
    fmax : float | None
        The top of the band of interest in Hz. The data are resampled to twice
        this rate, which sets the cost and the time scale. The method was made for
        16 Hz. None keeps the data's rate, with a warning if that is over 160 Hz.
    differentiate : bool
        Whether to take first differences, which flattens the 1/f background of
        EEG and brings out spikes.
    search_windows : bool
        Whether to choose the lengths of the distribution's filters anew for each
        channel of each epoch, as published. That is over ten times the work; see
        :func:`~mne_tfbss.time_frequency.tfd_array`.
    joint : bool
        Whether to estimate both IF and GD, or IF only.
    alignment : "gradient" | "entropy"
        How to choose between IF and GD: point by point from the distribution's
        slope, or block by block from the counts, as published.
    n_slices : int
        The odd number of slices that each count is taken over.
    floor : float
        Ignore what lies below this share of the highest power nearby (within 256
        samples).
    smoothing : float
        The standard deviation, in samples and bins, of a Gaussian blur that keeps
        ridges from forking. 0 turns it off.
    min_weight : float
        Drop a component whose points, each as a share of the highest power nearby,
        add up to less than this. 0 keeps all.
    reject_by_annotation : bool
        Whether to leave out the "bad" spans of a Raw, and to end ridges there and
        at "edge" annotations. NaN samples are always left out.
    n_jobs : int | None
        The number of threads. None is one, and -1 is every core.
    %(verbose)s

    Returns
    -------
    ridges : instance of Ridges
        The marked points, their components and the counts.

    See Also
    --------
    mne_tfbss.compute_tfd : The distribution itself.

    Notes
    -----
    The method is that of Jurdana, Vrankić, Lopac and Madhale Jadav, Sensors
    23:4680, 2023. The defaults add three steps that find the true ridges more
    often; ``alignment="entropy", floor=0.1, smoothing=0, min_weight=0`` follows the
    paper. The mean of each unbroken run of samples is removed first.

    All thresholds are relative, so noise alone has ridges too.
    :meth:`Ridges.significant` keeps those that stand out from the channel's background.

    Examples
    --------
    >>> times = np.arange(256) / 32
    >>> info = mne.create_info(["Cz"], 32.0, "eeg")
    >>> raw = mne.io.RawArray([np.sin(2 * np.pi * 5 * times)], info, verbose=False)
    >>> (rhythm,) = estimate_ridges(raw, verbose=False).components
    >>> print(rhythm["kind"], round(rhythm["freq"], 1))
    IF 5.0
    """
    check_option("method", method, ("shrinkage", "extraction", "linking"))
    check_option("alignment", alignment, ("gradient", "entropy"))
    if check_int("n_slices", n_slices) % 2 == 0:
        raise ValueError(f"n_slices must be odd, got {n_slices}.")
    settings = Settings(
        str(method),
        bool(joint),
        bool(differentiate),
        str(alignment),
        int(n_slices),
        check_float("floor", floor, 0, 1, ends="[)"),
        check_float("smoothing", smoothing, 0, 16, ends="[]"),
        check_float("min_weight", min_weight, ends="[)"),
    )
    traces = Traces(
        inst,
        picks,
        tmin=tmin,
        tmax=tmax,
        fmax=fmax,
        reject_by_annotation=reject_by_annotation,
        continued=True,
    )
    _check_size(traces)
    advise_on_band(traces, fmax)
    logger.info(
        f"Estimating ridges up to {traces.sfreq / 2:g} Hz, in windows of "
        f"{min(WINDOW_WIDTH, traces.n_times) / traces.sfreq:.3g} s"
    )
    data = _read_centred(traces)
    signals = Signals(data.reshape(-1, traces.n_times), traces.spans, settings)
    if search_windows:
        signals = replace(signals, lengths=_best_lengths(signals, n_jobs))
    points, time_counts, freq_counts = _find_ridges(signals, n_jobs)
    shape = data.shape[:-1] if traces.n_epochs else data.shape[1:-1]
    return Ridges(
        traces.info,
        traces.tmin,
        signals=data.reshape(*shape, -1),
        spans=traces.spans,
        points=points,
        time_counts=time_counts.reshape(*shape, -1),
        freq_counts=freq_counts.reshape(*shape, -1),
        params=settings._asdict() | {"search_windows": bool(search_windows)},
        lengths=signals.lengths,
        **describe_origin(traces),
    )


def _check_size(traces: Traces) -> None:
    if traces.n_times < MIN_SAMPLES:
        raise ValueError(
            f"Ridges need at least {MIN_SAMPLES} samples, and there are "
            f"{traces.n_times} at {traces.sfreq:g} Hz. Use longer data or a higher "
            "fmax."
        )
    n_samples = (traces.n_epochs or 1) * traces.info["nchan"] * traces.n_times
    check_memory(
        n_samples * _BYTES_PER_SAMPLE,
        "Pass a lower fmax, fewer picks, or a shorter time from tmin to tmax.",
    )


def _read_centred(traces: Traces) -> Array:
    """Read (epochs, channels, samples) less each run's mean, the ridge at 0 Hz."""
    signals = np.empty((traces.n_epochs or 1, traces.info["nchan"], traces.n_times))
    for epoch, channels in enumerate(signals):
        for start in range(0, traces.n_times, WIDTH):
            stop = min(start + WIDTH, traces.n_times)
            channels[:, start:stop] = traces.read(start, stop, epoch=epoch)
        for start, stop in traces.spans:
            for span in channels[:, start:stop]:
                for first, last in true_runs(np.isfinite(span)):
                    span[first:last] -= span[first:last].mean()
    return signals


def _best_lengths(signals: Signals, n_jobs: int | None) -> Array:
    """Search for the window lengths of each row, as `compute_tfd` does."""
    distribution = Distribution(
        "lo-adtfd",
        sfreq=1.0,
        continued=True,
        decim=1,
        differentiate=signals.settings.differentiate,
        kernels=None,
        search_windows=True,
        n_jobs=n_jobs,
    )
    chosen = distribution.best_kernels(signals.source(), (len(signals.rows), 1))
    return np.array([[kernel.length for kernel in row] for row in chosen.values()])


def _find_ridges(
    signals: Signals, n_jobs: int | None
) -> tuple[list[Array], Array, Array]:
    """Return the points, the time counts and the frequency counts of each row."""
    time_counts = np.full(signals.rows.shape, np.nan)
    freq_counts = np.zeros((len(signals.rows), N_FREQS))
    runs: list[list[Array]] = [[] for _ in signals.rows]
    pieces, starts = [], []
    for part, points, by_time, by_freq in signals.map_stretches(
        mark_stretch, "Ridges", n_jobs
    ):
        time_counts[part.epoch, part.start : part.stop] = by_time
        freq_counts[part.epoch] += by_freq
        pieces.append(points)
        starts.append(part.start)
        if part.stop == part.last:
            run = link_run(pieces, np.array(starts), signals.settings.min_weight)
            runs[part.epoch].append(run)
            pieces, starts = [], []
    return [concatenate(row) for row in runs], time_counts, freq_counts
