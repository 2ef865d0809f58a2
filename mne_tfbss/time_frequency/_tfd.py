"""Time-frequency distributions of recordings and of arrays."""

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray, EpochsTFRArray, RawTFRArray
from numpy.typing import ArrayLike

from .._core.checks import check_float, check_option
from .._core.log import logger
from .._core.traces import Traces
from .._core.types import Array, Picks, Verbose
from ._band import advise_on_band
from ._containers import make_tfr
from ._distribution import Distribution
from ._stretches import Rows
from ._wigner import FREQUENCIES


@mne.verbose
def compute_tfd(
    inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
    method: str = "lo-adtfd",
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmax: float | None = None,
    decim: int = 1,
    differentiate: bool = False,
    kernels: ArrayLike | None = None,
    search_windows: bool = False,
    bandwidth: float | None = None,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> RawTFRArray | EpochsTFRArray | AverageTFRArray:
    """Compute a high-resolution time-frequency distribution of a recording.

    Parameters
    ----------
    inst : instance of Raw, Epochs or Evoked
        The data, loaded or not. High-pass them, or pass ``differentiate=True``:
        an offset or a drift outweighs everything else.
    method : "lo-adtfd" | "adtfd" | "embd" | "swvd" | "wvd" | "mst" | "est"
        The distribution; see :func:`~mne_tfbss.time_frequency.tfd_array`.
    picks : str | array-like | slice | None
        The channels, by name, type or index. None picks the good data channels.
    tmin, tmax : float | None
        The first and last time in seconds. The data are cropped before the
        transform.
    fmax : float | None
        The top of the band of interest in Hz. The data are resampled to twice
        this rate first. Every window is a number of samples, so this also sets the
        resolution. None keeps the rate, with a warning if that is over 160 Hz.
    decim : int
        Keep every ``decim``-th time point of the result. This saves memory, not
        time.
    differentiate : bool
        Whether to take first differences after resampling, which flattens the 1/f
        background of EEG and brings out spikes.
    kernels : array-like, shape (n_kernels, 3) | None
        The directional filters; see :func:`~mne_tfbss.time_frequency.tfd_array`.
    search_windows : bool
        Whether to choose their lengths anew for each channel of each epoch.
    bandwidth : float | None
        For "est", the top of the Slepian sequences' band in Hz. None is 0.9 ``fmax``.
    reject_by_annotation : bool
        Whether annotations that start with "bad" or "edge" cut a Raw into parts
        that are transformed separately.
    n_jobs : int | None
        The number of threads. None is one, and -1 is every core.
    %(verbose)s

    Returns
    -------
    tfr : instance of RawTFRArray, EpochsTFRArray or AverageTFRArray
        The distribution of a Raw, of each epoch, or of an Evoked, in the squared
        units of the data. It is NaN at bad spans and at samples that are not
        finite, and nowhere else. If it reaches above 80 Hz, its ``plot`` shows the
        band that holds the signal unless given an ``fmax``.

    See Also
    --------
    mne_tfbss.estimate_ridges : The rhythms and spikes in the default distribution.
    mne.io.Raw.compute_tfr : Multitaper and Morlet power.

    Notes
    -----
    Each epoch or unbroken span is continued by prediction, so that the distribution
    does not fade towards its ends: ``edges="continued"`` of
    :func:`~mne_tfbss.time_frequency.tfd_array`.

    Examples
    --------
    >>> times = np.arange(4000) / 500
    >>> info = mne.create_info(["Oz"], 500.0, "eeg")
    >>> raw = mne.io.RawArray([np.sin(2 * np.pi * 10 * times)], info, verbose=False)
    >>> tfr = compute_tfd(raw, fmax=16, verbose=False)
    >>> tfr.shape
    (1, 256, 256)
    >>> float(tfr.freqs[tfr.data[0, :, 128].argmax()])
    10.0
    """
    traces = Traces(
        inst,
        picks,
        tmin=tmin,
        tmax=tmax,
        fmax=fmax,
        reject_by_annotation=reject_by_annotation,
        continued=True,
    )
    distribution = Distribution(
        method,
        sfreq=traces.sfreq,
        continued=True,
        bandwidth=bandwidth,
        decim=decim,
        differentiate=differentiate,
        kernels=kernels,
        search_windows=search_windows,
        n_jobs=n_jobs,
    )
    n_channels = traces.info["nchan"]
    remedy = "Lower fmax, raise decim, or select less with picks, tmin and tmax."
    distribution.check_size(traces, n_channels, traces.n_times, remedy)
    advise_on_band(traces, fmax)
    logger.info(
        f"Computing the {method} of {n_channels} channels at {traces.sfreq:g} Hz"
    )
    data = distribution.compute(traces, n_channels, traces.n_times)
    inst, details = traces.inst, {}
    if isinstance(inst, mne.Evoked):
        details = {"nave": inst.nave, "comment": inst.comment}
    elif isinstance(inst, mne.BaseEpochs):
        details = {
            "events": inst.events.copy(),
            "event_id": dict(inst.event_id),
            "selection": inst.selection.copy(),
            "drop_log": inst.drop_log,
            "metadata": None if inst.metadata is None else inst.metadata.copy(),
        }
    return make_tfr(
        data, traces.info, traces.tmin, distribution.decim, method=method, **details
    )


@mne.verbose
def tfd_array(
    x: ArrayLike,
    sfreq: float,
    method: str = "lo-adtfd",
    *,
    decim: int = 1,
    differentiate: bool = False,
    kernels: ArrayLike | None = None,
    search_windows: bool = False,
    bandwidth: float | None = None,
    edges: str = "zeros",
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> tuple[Array, Array]:
    """Compute a high-resolution time-frequency distribution of an array.

    Parameters
    ----------
    x : array-like, shape (..., n_times)
        Real signals of any length. Nothing is resampled or filtered. A sample that
        is not finite cuts its signal in two.
    sfreq : float
        The sampling rate in Hz. Nothing but frequencies depends on it.
    method : "lo-adtfd" | "adtfd" | "embd" | "swvd" | "wvd" | "mst" | "est"
        The distribution:

        - ``"lo-adtfd"``: the least of four ADTFDs, smoothed and never negative.
        - ``"adtfd"``: the EMBD, filtered at each point along its best direction.
        - ``"embd"``: the extended modified B distribution.
        - ``"swvd"``: the smoothed pseudo Wigner-Ville distribution.
        - ``"wvd"``: the Wigner-Ville distribution, over lags up to 127 samples.
        - ``"mst"``: the power of the modified S-transform.
        - ``"est"``: the power of the sliding evolutionary Slepian transform.
    decim : int
        Keep every ``decim``-th time point of the result.
    differentiate : bool
        Whether to take first differences, which flattens the 1/f background of
        EEG and brings out spikes.
    kernels : array-like, shape (n_kernels, 3) | None
        One ``(a, b, length)`` for "adtfd", or several for "lo-adtfd". The filter
        is ``length / (2 a)`` bins wide along a ridge and ``length / (2 b)`` across
        it; ``length`` is even and at most 192. None is (3, 8, 64) for "adtfd", and
        (3, 6, 32), (3, 8, 64), (2, 20, 32), (2, 30, 64) for "lo-adtfd".
    search_windows : bool
        Whether to try each kernel 0, 4, ..., 32 samples longer, and keep for each
        signal the length with the least sum of ``sqrt(abs(adtfd))``. That is over
        ten times the work, and mostly chooses the shortest.
    bandwidth : float | None
        For "est", the top of the Slepian sequences' band in Hz. None is
        ``0.45 * sfreq``.
    edges : "zeros" | "continued"
        What lies beyond a signal's ends. With zeros, as published, the distribution
        fades over up to 127 samples. "continued" predicts a signal like its own.
    n_jobs : int | None
        The number of threads. None is one, and -1 is every core.
    %(verbose)s

    Returns
    -------
    tfd : ndarray, shape (..., 256, n_kept_times)
        The distribution, in the squared units of ``x``; NaN where ``x`` is not
        finite. Column ``n`` belongs to sample ``n * decim``.
    freqs : ndarray, shape (256,)
        The frequencies in Hz, in steps of ``sfreq / 512`` from 0.

    See Also
    --------
    mne_tfbss.compute_tfd : The same for Raw, Epochs and Evoked.

    Notes
    -----
    The values show where the ridges are. They are not a power density, and those of
    "adtfd", "embd", "swvd" and "wvd" can be negative.

    The LO-ADTFD is from Mohammadi, Pouyan, Khan and Abolghasemi, Circuits, Systems,
    and Signal Processing 37:3154, 2018, with the settings of Jurdana, Vrankić,
    Lopac and Madhale Jadav, Sensors 23:4680, 2023. The last two methods and "swvd"
    are those of Senay, Healthcare Technology Letters, 2018.

    Examples
    --------
    >>> chirp = np.cos(np.pi * np.arange(256) ** 2 / 512)  # from 0 to 16 Hz
    >>> tfd, freqs = tfd_array(chirp, 32.0)
    >>> freqs[tfd[:, [64, 128, 192]].argmax(axis=0)]
    array([ 4.,  8., 12.])
    """
    sfreq = check_float("sfreq", sfreq)
    check_option("edges", edges, ("zeros", "continued"))
    distribution = Distribution(
        method,
        sfreq=sfreq,
        continued=edges == "continued",
        bandwidth=bandwidth,
        decim=decim,
        differentiate=differentiate,
        kernels=kernels,
        search_windows=search_windows,
        n_jobs=n_jobs,
    )
    signals = check_signals(x)
    n_times = signals.shape[-1]
    remedy = "Raise decim, resample x, or pass fewer or shorter signals at a time."
    rows = Rows(signals.reshape(-1, n_times))
    distribution.check_size(rows, 1, n_times, remedy)
    tfd = distribution.compute(rows, 1, n_times)
    shape = (*signals.shape[:-1], *tfd.shape[2:])
    return tfd.reshape(shape), FREQUENCIES * sfreq


def check_signals(x: ArrayLike) -> Array:
    """Return an array of real signals that is not empty."""
    if isinstance(x, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        raise TypeError(
            f"x must be an array. Pass a {type(x).__name__} to compute_tfd."
        )
    signals = np.asarray(x)
    if signals.dtype.kind not in "biuf":
        raise TypeError(
            f"x must hold real numbers, got {signals.dtype}. Of an analytic signal, "
            "pass the real part."
        )
    if not signals.ndim or not signals.size:
        raise ValueError(
            f"x must have shape (..., n_times) and not be empty, got {signals.shape}."
        )
    return signals
