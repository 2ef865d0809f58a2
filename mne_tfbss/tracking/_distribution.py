"""The distribution of dominant frequencies, and which of its peaks are real."""

from collections.abc import Iterable
from typing import NamedTuple

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

from .._core.checks import check_float, check_inst
from .._core.log import logger
from .._core.parallel import map_threads
from .._core.traces import Traces
from .._core.types import Array, Picks, Seed, Verbose
from ._centers import CenterFrequencies
from ._lpcpp import batches, check_order, default_order
from ._poles import dominant_angles, find_poles, most_dominant
from ._screening import lag_correlations
from ._spectra import Spectra, measure_spectra
from ._surrogate import make_noise, measure_drifts, remove_peaks
from ._windows import Block, Windows

_EDGES = np.r_[np.arange(0, 15, 0.5), np.arange(15, 51)]
_N_SEARCHED = 30  # the bins below 15 Hz
_BETAS = (0.2, 0.4, 0.6)
_RADIUS = 5.0
# A clear peak rises this share of the highest bin above its surroundings.
_PROMINENCE = 0.05
_SLOPE_FMAX = 30.0
# The least windows of noise per recording, and per channel.
_SURROGATE_WINDOWS = 4096
_CHANNEL_WINDOWS = 64
_MIN_WINDOWS = 10
# The surrogate's peaks shift and grow with small errors in its spectrum. So a
# centre must beat its highest bin this many bins around, by this factor.
_REACH = 2
_MARGIN = 1.1


class _Model(NamedTuple):
    sfreq: float
    length: int
    order: int
    demean: bool


class _Recording(NamedTuple):
    """One recording's counts, as (betas, bins), and those of its surrogate."""

    counts: Array  # one such table per window of time, summed over channels
    expected: Array  # summed over as many windows as the data have
    n_windows: int
    slope: float


@mne.verbose
def find_center_frequencies(
    inst: mne.io.BaseRaw | mne.BaseEpochs | Iterable[mne.io.BaseRaw | mne.BaseEpochs],
    picks: Picks = None,
    *,
    screen: float | None = None,
    window: float = 1.0,
    order: int | None = None,
    demean: bool = True,
    fmax: float | None = None,
    alpha: float = 0.05,
    reject_by_annotation: bool = True,
    rng: Seed = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> CenterFrequencies:
    """Find where dominant frequencies gather, in one recording or a group.

    The estimates of non-overlapping windows are pooled over channels and recordings
    into a histogram, whose clear peaks below 15 Hz are the centres. Noise without
    any spectral peak has such centres too, so each is tested against a surrogate.

    Parameters
    ----------
    inst : Raw | Epochs | iterable of these
        The recordings. They need not be loaded, and a generator may open one at a
        time.
    picks : str | list | slice | None
        The channels, by name, index or type. None means the good data channels.
    screen : float | None
        If given, use only the channels whose autocorrelation at a lag of one second
        exceeds this. The published value is 0.7, which few channels reach.
    window : float
        The length of the windows in seconds.
    order : int | None
        The order of the predictor, as in :func:`mne_tfbss.track_frequencies`.
    demean : bool
        Whether to remove each window's mean. The published method does not, and then
        depends on the channels' offsets.
    fmax : float | None
        If given, resample to twice this frequency in Hz first. Use it to give a
        group one rate.
    alpha : float
        The accepted chance that peak-free noise has any centre that stands.
    reject_by_annotation : bool
        Whether to skip the windows that touch a bad or edge annotation of a Raw.
    rng : int | numpy.random.Generator | None
        The seed or generator of the surrogates.
    n_jobs : int | None
        The number of threads. None means one, and -1 every core.
    verbose : bool | str | int | None
        The log level, as in :func:`mne.set_log_level`.

    Returns
    -------
    centers : CenterFrequencies
        The distribution, its centres, their test and the counts of the screening.

    Notes
    -----
    The histogram is the mean of those for ``beta`` of 0.2, 0.4 and 0.6 with a
    ``radius`` of 5 Hz, as in J. Xu's PhD thesis, TU Dublin, 2022,
    doi:10.21427/AT49-C012.

    The test is an addition. Each channel's surrogate is Gaussian noise with its
    drift and spectrum, in which all below 30 Hz is replaced by its aperiodic
    background. A centre stands if its bin and the higher neighbour hold over 1.1 times
    the surrogate's fullest such pair within 1 Hz, in a one-sided t-test over windows
    of time that is corrected for the 30 bins searched. The test speaks for these
    recordings, not for a population.
    """
    alpha = check_float("alpha", alpha, 0, 1)
    if screen is not None:
        screen = check_float("screen", screen, -1, 1, ends="[)")
    single = isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked | str)
    noise = np.random.default_rng(rng)
    recordings, n_channels, kept, highest = [], [], [], -1.0
    for one in [inst] if single or not isinstance(inst, Iterable) else inst:
        check_inst(one, "Raw", "Epochs")
        traces = Traces(
            one, picks, fmax=fmax, reject_by_annotation=reject_by_annotation
        )
        windows = Windows(traces, window, window)
        passed = np.ones(traces.info["nchan"], bool)
        if screen is not None:
            correlations = lag_correlations(traces)
            passed, highest = correlations > screen, max(highest, correlations.max())
            logger.info(f"Screening kept {passed.sum()} of {len(passed)} channels")
        n_channels.append(len(passed))
        kept.append([traces.info["ch_names"][k] for k in np.flatnonzero(passed)])
        sfreq, length = traces.sfreq, windows.length
        chosen = default_order(sfreq, length) if order is None else order
        model = _Model(sfreq, length, check_order(chosen, length), bool(demean))
        if passed.any() and (found := _analyse(windows, passed, model, noise, n_jobs)):
            recordings.append(found)
    if not n_channels:
        raise ValueError("inst holds no recording.")
    if not any(kept):
        raise ValueError(
            f"Screening kept 0 of {sum(n_channels)} channels: the highest correlation "
            f"is {highest:.2f}. Lower screen, or pass None."
        )
    n_times = max((len(recording.counts) for recording in recordings), default=0)
    if n_times < _MIN_WINDOWS:
        raise ValueError(
            f"The test needs {_MIN_WINDOWS} usable windows of {window:g} s in one "
            f"recording, and found {n_times}. Pass more data, or check for bad spans."
        )
    distribution, surrogate, peaks, p_values = _test_peaks(recordings)
    return CenterFrequencies(
        edges=_EDGES.copy(),
        distribution=distribution,
        surrogate=surrogate,
        centers=(_EDGES[peaks] + _EDGES[peaks + 1]) / 2,
        p_values=p_values,
        alpha=alpha,
        slope=float(np.mean([recording.slope for recording in recordings])),
        n_windows=sum(recording.n_windows for recording in recordings),
        n_channels=n_channels,
        kept_channels=kept,
    )


def _analyse(
    windows: Windows,
    passed: Array,
    model: _Model,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> _Recording | None:
    """Count a recording's estimates and its surrogate's, if it has any."""

    def count_block(block: Block) -> tuple[Array, Array, Array]:
        wanted = passed[block.channels]
        starts, channels = block.starts[wanted], block.channels[wanted]
        times = np.unique(block.windows[wanted], return_inverse=True)[1]
        counts, valid = _count(model, block.signal, starts, times)
        frames = sliding_window_view(block.signal, model.length)[starts[valid]]
        return counts[counts.any(axis=(1, 2))], channels[valid], measure_drifts(frames)

    def count_noise(task: tuple[Array, int]) -> Array:
        noise, n_windows = task
        starts = np.arange(0, noise.size, model.length)
        counts = _count(model, noise.ravel(), starts, np.zeros_like(starts))[0]
        return counts[0] * n_windows / len(noise)

    spectra = _longest_spectra(windows, passed)
    passed = passed & spectra.known
    counted = list(
        map_threads(
            count_block,
            windows.blocks(),
            total=windows.n_blocks,
            description="Counting",
            n_jobs=n_jobs,
        )
    )
    if not any(len(counts) for counts, _, _ in counted):
        return None
    counts, owners, drifts = map(np.concatenate, zip(*counted, strict=True))
    channels, used = np.unique(owners, return_counts=True)
    info, cycles = windows.traces.info, spectra.freqs / model.sfreq
    band = (info["highpass"], min(_SLOPE_FMAX, info["lowpass"], 0.4 * model.sfreq))
    fits = [
        remove_peaks(spectra.freqs, spectra.power[k], spectra.aperiodic[k], band)
        for k in channels
    ]
    shape = (max(_CHANNEL_WINDOWS, _SURROGATE_WINDOWS // len(channels)), model.length)
    tasks = (
        (
            make_noise(cycles, model.sfreq * power, drifts[owners == k], shape, rng),
            count,
        )
        for k, count, (power, _) in zip(channels, used, fits, strict=True)
    )
    expected = map_threads(
        count_noise, tasks, total=len(channels), description="Surrogates", n_jobs=n_jobs
    )
    return _Recording(
        counts=counts,
        expected=np.sum(list(expected), axis=0),
        n_windows=int(used.sum()),
        slope=float(np.mean([slope for _, slope in fits])),
    )


def _count(
    model: _Model, samples: Array, starts: Array, groups: Array
) -> tuple[Array, Array]:
    """Histogram the estimates as (groups, betas, bins); mark the windows with any."""
    sfreq, length, order, demean = model
    counts = np.zeros((groups.max(initial=-1) + 1, len(_BETAS), len(_EDGES) - 1))
    valid, to_hertz = np.zeros(len(starts), bool), sfreq / (2 * np.pi)
    for batch in batches(len(starts), order):
        poles = find_poles(samples, starts[batch], length, order, demean=demean)
        valid[batch] = np.isfinite(poles.radii[:, 0])
        for index, beta in enumerate(_BETAS):
            n_peaks = most_dominant(order, beta)
            found = to_hertz * dominant_angles(poles, beta, _RADIUS / to_hertz, n_peaks)
            rows, peaks = np.nonzero(found < _EDGES[-1])
            bins = np.searchsorted(_EDGES[1:], found[rows, peaks], "right")
            np.add.at(counts[:, index], (groups[batch][rows], bins), 1)
    return counts, valid


def _longest_spectra(windows: Windows, wanted: Array) -> Spectra:
    """Measure frames of four windows, or shorter ones if more channels have those."""
    tried = []
    for multiple in (4, 2, 1):
        seconds = multiple * windows.length / windows.traces.sfreq
        tried.append(measure_spectra(windows.traces, seconds))
        if tried[-1].known[wanted].all():
            break
    return max(tried, key=lambda spectra: spectra.known[wanted].sum())


def _test_peaks(recordings: list[_Recording]) -> tuple[Array, Array, Array, Array]:
    """Return the distribution, the surrogate's, the bins that peak and their p."""
    counts = np.concatenate([recording.counts for recording in recordings])
    totals = np.maximum(counts.sum(axis=(0, 2)), 1)[:, None]
    # What each window of time adds. Channels are correlated; times hardly are.
    shares = (counts / totals).mean(axis=1)
    distribution = shares.sum(axis=0)
    surrogate = (sum(recording.expected for recording in recordings) / totals).mean(0)
    density = distribution / np.diff(_EDGES)
    peaks = signal.find_peaks(np.r_[0, density], prominence=_PROMINENCE * density.max())
    peaks = peaks[0][peaks[0] <= _N_SEARCHED] - 1
    # A peak seldom sits in one bin, so each is tested with its higher neighbour.
    pairs = peaks - (np.r_[-1, density][peaks] > density[peaks + 1])
    observed = shares[:, pairs] + shares[:, pairs + 1]
    expected = np.pad((surrogate[:-1] + surrogate[1:])[:_N_SEARCHED], _REACH)
    ceiling = _MARGIN * sliding_window_view(expected, 2 * _REACH + 1).max(axis=1)
    # Differences between recordings are no sampling error of the pooled histogram.
    ends = np.cumsum([len(recording.counts) for recording in recordings])
    spread = sum(len(part) * part.var(axis=0) for part in np.split(observed, ends[:-1]))
    freedom = len(shares) - len(recordings)
    errors = np.sqrt(spread * len(shares) / freedom)
    scores = (observed.sum(axis=0) - ceiling[pairs]) / np.maximum(errors, 1e-12)
    p_values = np.minimum(1, _N_SEARCHED * stats.t.sf(scores, freedom))
    return distribution, surrogate, peaks, p_values
