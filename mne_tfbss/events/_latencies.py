"""The latency of an evoked response in each epoch."""

from typing import TYPE_CHECKING

import mne
import numpy as np

from .._core.checks import (
    TooLittleDataError,
    check_finite,
    check_float,
    check_inst,
    check_option,
    import_extra,
)
from .._core.log import logger, warn
from .._core.traces import Traces
from .._core.types import Array, Picks, Verbose
from ._alignment import ORDER, OVERSAMPLING, align, chance_of_no_response, find_peak
from ._channels import check_one_unit
from ._popped import replace_popped

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_EPOCHS = 10  # with fewer, random signs cannot show a response at alpha = 0.01
_FEWEST_SAMPLES = 3 * ORDER
_FLAT = 1e-10  # of a channel's largest value: what rounding leaves of a constant


@mne.verbose
def estimate_latencies(
    epochs: mne.BaseEpochs,
    tmin: float,
    tmax: float,
    *,
    picks: Picks = None,
    mode: str = "abs",
    fmax: float = 10.0,
    alpha: float = 0.01,
    verbose: Verbose = None,
) -> "DataFrame":
    """Time the peak of an evoked response in each epoch.

    Parameters
    ----------
    epochs : instance of Epochs
        At least ten epochs that share a response, loaded or not. They stay unchanged.
    tmin, tmax : float
        The seconds between which the response peaks.
    picks : str | array-like | slice | None
        The channels, of one unit. None takes the good data channels. Keep those
        without a response too: they help to cancel the background.
    mode : "abs" | "pos" | "neg"
        The sign of the peak that is timed, as in :meth:`mne.Evoked.get_peak`.
    fmax : float
        The highest frequency of the response in Hz. The default suits slow waves such
        as the P300; raise it for early, narrow ones.
    alpha : float
        The accepted chance that epochs without a response are timed; at least 0.001.
    %(verbose)s

    Returns
    -------
    latencies : instance of DataFrame
        One row for each epoch, indexed by ``epochs.selection`` like its metadata:

        ``condition``
            The name of its event.
        ``latency``, ``latency_error``
            The time of the peak in seconds, and its standard error.
        ``amplitude``
            The size of the peak at ``attrs["channel"]``, in the unit of the data.
        ``z``
            How far the response stands above this epoch's background, in standard
            deviations. Under about 2, the latency is little more than the average.
        ``n_pops``
            The channels that popped, and were predicted from the others.

        If the epochs share no response (``attrs["p_value"]`` is above ``alpha``), the
        four measures are NaN, with a warning. So are those of a flat epoch.

    See Also
    --------
    estimate_evoked

    Notes
    -----
    The whole response within the window is taken to shift as one. A latency is the
    mean of its posterior, so an unclear epoch is drawn towards the average of all.
    Differences between conditions are therefore a little too small, unless each is
    estimated apart. See :doc:`/events`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> times, peaks = np.arange(100) / 100, rng.uniform(0.3, 0.5, (40, 1, 1))
    >>> data = 3 * np.exp(-(((times - peaks) / 0.06) ** 2))
    >>> data = data + rng.standard_normal((40, 4, 100))
    >>> epochs = mne.EpochsArray(data, mne.create_info(4, 100.0, "eeg"), verbose=False)
    >>> found = estimate_latencies(epochs, 0.2, 0.6, verbose=False)
    >>> bool(np.abs(found["latency"] - peaks.ravel()).max() < 0.02)
    True
    """
    check_inst(epochs, "Epochs", name="epochs")
    check_option("mode", mode, ("abs", "pos", "neg"))
    alpha = check_float("alpha", alpha, 0.001, 1, ends="[]")
    pandas = import_extra("pandas", "pandas", "estimate_latencies")
    tmin, tmax = _checked_window(epochs, tmin, tmax)
    top = min(OVERSAMPLING * check_float("fmax", fmax), epochs.info["sfreq"]) / 2
    traces = Traces(epochs, picks, fmax=top)
    check_one_unit(traces.info)
    trials, live, names = _read(traces)
    window = (tmin - traces.tmin) * traces.sfreq, (tmax - traces.tmin) * traces.sfreq

    epochs = traces.inst
    conditions = {code: name for name, code in epochs.event_id.items()}
    table = pandas.DataFrame(
        {"condition": [conditions[code] for code in epochs.events[:, 2]]},
        pandas.Index(epochs.selection, name="epoch"),
    )
    measures = ["latency", "latency_error", "amplitude", "z"]
    table[measures], table["n_pops"] = np.nan, 0
    trials, popped = replace_popped(trials)
    trials = trials - trials.mean(axis=2, keepdims=True)
    table.loc[live, "n_pops"] = popped.sum(axis=1)
    table.attrs = {"channel": None, "p_value": chance_of_no_response(trials, window)}
    if table.attrs["p_value"] > alpha:
        warn(
            f"There is no response to time from {tmin:g} to {tmax:g} s (p = "
            f"{table.attrs['p_value']:.2g}), so the latencies are NaN. Look at "
            "epochs.average(), and check the window and the events."
        )
        return table

    alignment = align(trials, window)
    channel, peak, height = find_peak(trials, alignment, window, mode)
    table.attrs["channel"] = names[channel]
    table.loc[live, measures] = np.column_stack(
        [
            np.clip(traces.tmin + (peak + alignment.shifts) / traces.sfreq, tmin, tmax),
            alignment.errors / traces.sfreq,
            height * alignment.gains,
            alignment.z_scores,
        ]
    )
    logger.info(
        f"Timed the peak at {names[channel]} near {table['latency'].median():.3f} s in "
        f"{len(trials)} epochs, of which {popped.any(axis=1).sum()} had a pop"
    )
    return table


def _checked_window(
    epochs: mne.BaseEpochs, tmin: float, tmax: float
) -> tuple[float, float]:
    tmin = check_float("tmin", tmin, -np.inf)
    tmax = check_float("tmax", tmax, tmin)
    slack = 1.001 / epochs.info["sfreq"]
    if tmin < epochs.tmin - slack or tmax > epochs.tmax + slack:
        raise ValueError(
            f"The window from tmin={tmin:g} to tmax={tmax:g} s lies outside the "
            f"epochs, which run from {epochs.tmin:g} to {epochs.tmax:g} s. Pass a "
            "window inside them, in seconds, or cut longer epochs."
        )
    return tmin, tmax


def _read(traces: Traces) -> tuple[Array, Array, list[str]]:
    """Return the epochs and channels that are not flat, a mask and their names."""
    if traces.n_times < _FEWEST_SAMPLES:
        raise TooLittleDataError(
            f"At this fmax, epochs must last {_FEWEST_SAMPLES / traces.sfreq:.3g} s to "
            "show what the background is like. Cut longer epochs, or raise fmax."
        )
    names, count = np.array(traces.info["ch_names"]), traces.n_epochs or 0
    trials = np.array([traces.read(0, traces.n_times, epoch=n) for n in range(count)])
    check_finite(np.concatenate(trials, axis=1), names.tolist())
    varies = np.ptp(trials, axis=2) > _FLAT * np.abs(trials).max(axis=2)
    if not varies.any():
        raise TooLittleDataError(
            "Every channel is flat. Check picks, and the data with epochs.plot()."
        )
    live, channels = varies.any(axis=1), varies.any(axis=0)
    if live.sum() < _FEWEST_EPOCHS:
        raise TooLittleDataError(
            f"Learning the response takes at least {_FEWEST_EPOCHS} epochs, got "
            f"{live.sum()}. Pool conditions, or check epochs.drop_log."
        )
    return trials[live][:, channels], live, names[channels].tolist()
