"""Track the dominant frequencies of a recording."""

import math

import mne
import numpy as np

from .._core.checks import check_memory
from .._core.log import logger, warn
from .._core.parallel import map_threads
from .._core.traces import Traces
from .._core.types import Picks, Verbose
from ..time_frequency._background import FRAME_SECONDS
from ._lpcpp import Estimator, default_order
from ._snr import SnrMeter
from ._spectra import measure_epochs, measure_spectra
from ._tracks import ORDINARY_RATE, FrequencyTracks
from ._windows import Block, Windows

# Windows times the order squared: about half a minute of one core.
_LONG_WORK = 4e9


@mne.verbose
def track_frequencies(
    inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
    picks: Picks = None,
    *,
    method: str = "lpcpp",
    window: float = 1.0,
    step: float | None = None,
    order: int | None = None,
    beta: float = 0.4,
    radius: float = 5.0,
    polish: bool = False,
    taper: str | None = None,
    max_peaks: int | None = None,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> FrequencyTracks:
    """Find the dominant frequencies of each channel in a sliding window.

    Each window, less its mean, is fitted with a linear predictor, whose strongest
    poles give the frequencies (linear predictive coding pole processing, LPCPP).

    Parameters
    ----------
    inst : Raw | Epochs | Evoked
        The recording. It need not be loaded, and is not changed.
    picks : str | list | slice | None
        The channels, by name, index or type. None means the good data channels.
    method : "lpcpp" | "lpc" | "auto"
        ``"lpcpp"`` reports the dominant poles and ``"lpc"`` every complex pole.
        ``"auto"`` reports as many sinusoids as stand out from white or coloured
        noise, but at least one; it always polishes, and is much slower. Only
        ``"lpcpp"`` uses ``beta`` and ``radius``.
    window : float
        The length of the window in seconds.
    step : float | None
        The time between windows in seconds, rounded to whole samples. None means
        one sample.
    order : int | None
        The order of the predictor. None means a quarter of the samples in one
        second, or in the window if that is shorter: 40 at 160 Hz. For ``"auto"`` it
        means 0.4 of them.
    beta : float
        The share of all the poles' weight, in (0, 1], that the dominant poles must
        hold. Raise it for more frequencies.
    radius : float
        The distance in Hz within which weaker poles help to place a dominant one.
    polish : bool
        Whether to refine the frequencies by a least-squares fit of sinusoids, which
        also gives their amplitudes.
    taper : "hamming" | "hann" | "blackman" | None
        What each window is multiplied by before the predictor is fitted. Against noise
        none is best; one helps to see a weak rhythm beside a far stronger one.
    max_peaks : int | None
        The most frequencies to keep per window. None means all, or 8 for ``"auto"``.
    fmax : float | None
        If given, resample to twice this frequency in Hz first. Time per second of
        data grows with the cube of the sampling rate, so set this above 250 Hz; a long
        run without it warns before it starts.
    tmin : float | None
        The first time to use, in seconds. None means the beginning.
    tmax : float | None
        The last time to use, in seconds. None means the end.
    reject_by_annotation : bool
        Whether windows that touch a bad or edge annotation of a Raw give NaN.
    n_jobs : int | None
        The number of threads. None means one, and -1 every core.
    verbose : bool | str | int | None
        The log level, as in :func:`mne.set_log_level`.

    Returns
    -------
    tracks : FrequencyTracks
        The estimates of every complete window.

    See Also
    --------
    mne_tfbss.tracking.lpcpp_array : The method on one window.
    mne_tfbss.tracking.find_center_frequencies : Where the estimates gather.

    Notes
    -----
    A window gives NaN if it holds a sample that is not finite, is constant for a
    quarter of its length, or is clipped: a twentieth of its samples sit at its
    highest or lowest value, in runs of three or more.

    Noise has dominant poles too. :meth:`FrequencyTracks.significant` keeps the
    estimates that stand out from their channel's background, and
    :meth:`FrequencyTracks.peak_frequency` gives one tested frequency per channel.

    The method is that of J. Xu, "Time-Resolved Method for Spectral Analysis based on
    Linear Predictive Coding, with Application to EEG Analysis", PhD thesis, TU
    Dublin, 2022, doi:10.21427/AT49-C012, except that the mean is removed, so that an
    offset changes nothing.

    Examples
    --------
    >>> import mne
    >>> from mne_tfbss.simulation import make_tones
    >>> x, _ = make_tones(duration=10, fmin=10.5, fmax=10.5, snr=10, rng=0)
    >>> raw = mne.io.RawArray(x, mne.create_info(["Oz"], 100, "eeg"), verbose=False)
    >>> tracks = track_frequencies(raw, verbose=False)
    >>> tracks.frequencies.shape
    (1, 901, 5)
    >>> print(tracks.band_frequency(8, 13).mean().round(1))
    10.5
    """
    traces = Traces(
        inst,
        picks,
        tmin=tmin,
        tmax=tmax,
        fmax=fmax,
        reject_by_annotation=reject_by_annotation,
    )
    windows = Windows(traces, window, step)
    sfreq, length = traces.sfreq, windows.length
    estimator = Estimator(
        sfreq,
        length,
        default_order(sfreq, length, method) if order is None else order,
        method,
        beta,
        radius,
        polish,
        demean=True,
        max_peaks=max_peaks,
        taper=taper,
    )
    shape = (traces.n_epochs or 1, traces.info["nchan"], windows.count)
    check_memory(
        math.prod(shape) * estimator.n_peaks * (28 if estimator.polish else 20),
        f"Raise step (now {windows.hop / sfreq:g} s), or pick fewer channels.",
    )
    logger.info(
        f"Tracking {math.prod(shape)} windows of {length} samples at {sfreq:g} Hz, "
        f"with order {estimator.order}"
    )
    if fmax is None and sfreq > ORDINARY_RATE:
        _advise_lower_rate(traces.info, math.prod(shape) * estimator.order**2)
    frame = max(FRAME_SECONDS, length / sfreq)
    spectra = measure_spectra(traces, frame)
    measure_snr = SnrMeter(spectra.background(sfreq), length)
    found = estimator.allocate(*shape)
    snr = np.full(found.frequencies.shape, np.nan, np.float32)

    def analyse(block: Block) -> bool:
        estimates = estimator(block.signal, block.starts)
        place = (block.epoch, block.channels, block.windows)
        found.assign(place, estimates)
        snr[place] = measure_snr(block, estimates.frequencies)
        return bool((estimates.frequencies[:, 0] >= 0).any())

    successes = map_threads(
        analyse,
        windows.blocks(),
        total=windows.n_blocks,
        description="Tracking",
        n_jobs=n_jobs,
    )
    if not sum(successes):
        warn(
            "No window gave a frequency. Check for flat, clipped or missing data, "
            "and that the good spans are longer than the window."
        )
    epochs = None if traces.n_epochs is None else traces.inst
    index = 0 if epochs is None else slice(None)
    return FrequencyTracks(
        info=traces.info,
        times=windows.times,
        frequencies=found.frequencies[index],
        radii=found.radii[index],
        amplitudes=None if found.amplitudes is None else found.amplitudes[index],
        method=method,
        params={
            "window": length / sfreq,
            "step": windows.hop / sfreq,
            "order": estimator.order,
            "beta": estimator.beta,
            "radius": estimator.radius,
            "polish": estimator.polish,
            **({"taper": taper} if taper else {}),
        },
        events=None if epochs is None else epochs.events.copy(),
        event_id=None if epochs is None else dict(epochs.event_id),
        selection=None if epochs is None else epochs.selection.copy(),
        snr=snr[index],
        spectra=spectra._asdict(),
        epoch_spectra=None if epochs is None else measure_epochs(traces, frame),
    )


def _advise_lower_rate(info: mne.Info, work: float) -> None:
    """Name the ``fmax`` to pass; it changes the estimates, so it is not assumed."""
    sfreq, lowpass = info["sfreq"], info["lowpass"]
    # Resampling dims the top fifth of the range.
    fmax = math.ceil(lowpass / 0.8) if lowpass <= 0.4 * ORDINARY_RATE else 50
    say = warn if work > _LONG_WORK else logger.info
    say(
        f"Tracking up to {sfreq / 2:g} Hz is slow. For rhythms below {0.8 * fmax:.0f} "
        f"Hz pass fmax={fmax}, and step=0.1 if ten windows a second will do. To keep "
        f"the whole range without this message, pass fmax={sfreq / 2!r}."
    )
