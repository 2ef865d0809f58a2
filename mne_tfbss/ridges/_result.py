"""The ridges of a recording, what can be computed from them, and their file."""

import json
from copy import deepcopy
from typing import TYPE_CHECKING, Any, TypeAlias

import mne
import numpy as np

from .._core.checks import TooLittleDataError, check_float, check_int, name_some
from .._core.files import read_hdf5, write_hdf5
from .._core.log import warn
from .._core.picks import pick_indices
from .._core.types import Array, PathLike, Picks
from ..time_frequency._background import MIN_FRAME_SAMPLES, MIN_FRAMES
from ..time_frequency._containers import make_tfr
from ._marks import FALSE_ALARMS, Marks
from ._origin import epochs_arguments, make_raw, write_origin
from ._parts import alignment_map, split_distribution
from ._plot import plot_ridges
from ._waveforms import split_signals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from mne.time_frequency import BaseTFR

_Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked
# Version 2 added the origin, the lengths and the rates.
_FORMAT_VERSION = 2


class Ridges(Marks):
    """Rhythms and spikes, as ridges in time and frequency.

    Made by :func:`estimate_ridges` or :func:`read_ridges`. The arrays have an axis
    of epochs only if the data had one.

    Attributes
    ----------
    info : instance of Info
        The channels, at the sampling rate of ``times``.
    times : ndarray, shape (n_times,)
        Seconds, on the axis of the data's own ``times``.
    freqs : ndarray, shape (n_freqs,)
        Hertz.
    time_counts : ndarray, shape ([n_epochs,] n_channels, n_times)
        The short-time Rényi count: how many tones would spread as widely as the
        distribution does at each time. NaN where the data were left out.
    freq_counts : ndarray, shape ([n_epochs,] n_channels, n_freqs)
        The narrow-band Rényi count: how many impulses would spread as widely at
        each frequency, over the whole duration.
    params : dict
        The method and its options.
    events, event_id, selection : ndarray, dict, ndarray | None
        Those of the epochs, if any.
    """

    def significant(self, *, false_alarms: float = FALSE_ALARMS) -> "Ridges":
        """Keep the components that stand out from their channel's own background.

        Parameters
        ----------
        false_alarms : float
            The most components that a minute of Gaussian noise may give on average,
            in one channel, whatever the slope or knee of its spectrum. With only
            seconds of data to judge the background by, expect about twice as many.

        Returns
        -------
        ridges : instance of Ridges
            A copy with only those components, which keep their numbers. The counts
            still describe the whole distribution.

        Notes
        -----
        The background is the aperiodic part of the spectrum, over all of a channel's
        analysed time and epochs. A channel with too little data for that loses its
        components, with a warning. Artifacts are significant too.
        """
        most = check_float("false_alarms", false_alarms)
        self._check_backgrounds()
        content = deepcopy(self._content())
        content["params"]["false_alarms"] = most
        content["rates"] = [rates[rates <= most] for rates in content["rates"]]
        content["points"] = [
            points[self._false_alarms(trace, per_point=True) <= most]
            for trace, points in enumerate(self._points)
        ]
        return Ridges(**content)

    def to_waveforms(
        self, *, hidden_spikes: bool = True, n_jobs: int | None = None
    ) -> tuple[_Inst, _Inst]:
        """Estimate the rhythms and the spikes, each as a signal.

        Parameters
        ----------
        hidden_spikes : bool
            Whether to add spikes that have no ridge, but stand out once the
            components are taken away. A strong rhythm hides many.
        n_jobs : int | None
            The number of threads. None is one, and -1 is every core.

        Returns
        -------
        rhythms, spikes : instance of Raw, Epochs or Evoked
            Like the data, at the analysed rate and in their units, even after
            ``differentiate=True``. NaN where the data were left out. The background
            is in neither, so they do not add up to the data.

        Notes
        -----
        Every component is used. Call :meth:`significant` first to leave out those
        that noise would give.
        """
        origin = self._known_origin()
        parts = split_signals(self._signals, self._points, hidden_spikes, n_jobs)
        rhythms, spikes = parts.reshape(2, *self.time_counts.shape)
        return self._like_data(rhythms, origin), self._like_data(spikes, origin)

    def compute_alignment(self, *, n_jobs: int | None = None) -> Array:
        """Compute the map that chose between rhythm and spike at each point.

        Parameters
        ----------
        n_jobs : int | None
            The number of threads. None is one, and -1 is every core.

        Returns
        -------
        use_if : ndarray of bool, shape ([n_epochs,] n_channels, n_freqs, n_times)
            True where the distribution was read as instantaneous frequency, and False
            where as group delay or not at all. It means little far from any ridge.
        """
        use_if = alignment_map(self._signals, n_jobs)
        return use_if.reshape(self.time_counts.shape[:-1] + use_if.shape[1:])

    def compute_distributions(
        self, *, decim: int = 1, n_jobs: int | None = None
    ) -> "tuple[BaseTFR, BaseTFR]":
        """Split the distribution by the map of :meth:`compute_alignment`.

        Parameters
        ----------
        decim : int
            Keep every ``decim``-th time point.
        n_jobs : int | None
            The number of threads. None is one, and -1 is every core.

        Returns
        -------
        rhythms, spikes : instance of RawTFRArray, EpochsTFRArray or AverageTFRArray
            Two parts that add up to the whole LO-ADTFD, background included, as
            :func:`compute_tfd` gives it for data without an offset.
        """
        decim = check_int("decim", decim)
        details = {}
        if self.events is not None:
            details = self._epochs_arguments(self._known_origin())
        elif self._first_time is None:
            origin = self._known_origin()
            details = {"nave": origin.get("nave", 1), "comment": origin.get("comment")}
        parts = split_distribution(self._signals, decim, n_jobs)
        rhythms, spikes = (
            make_tfr(
                part,
                self.info,
                self.times[0],
                decim,
                method="lo-adtfd",
                **deepcopy(details),
            )
            for part in parts.reshape(2, self._n_epochs, -1, *parts.shape[2:])
        )
        return rhythms, spikes

    def plot(
        self,
        picks: Picks = None,
        *,
        epoch: int = 0,
        tmin: float | None = None,
        tmax: float | None = None,
        fmax: float | None = None,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw one channel's ridges over its distribution.

        Components that :meth:`significant` would drop are thin and pale. With too
        little data to judge the background, none is, and the legend says so.

        Parameters
        ----------
        picks : str | int | None
            One channel. None takes the first.
        epoch : int
            The index of the epoch.
        tmin : float | None
            The first time in seconds. None is the start of the data.
        tmax : float | None
            The last time in seconds. None shows up to 2048 samples.
        fmax : float | None
            The highest frequency in Hz. None shows all, or if that is over 80 Hz,
            the band that holds the signal.
        axes : instance of Axes | None
            Where to draw. None makes a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : instance of Figure
            The figure.
        """
        channels = [0] if picks is None else pick_indices(self.info, picks)
        if len(channels) != 1:
            raise ValueError(
                "picks must select one channel to plot, got "
                f"{name_some(self.ch_names[index] for index in channels)}."
            )
        trace = self._check_epoch(epoch) * len(self.ch_names) + channels[0]
        title = self.ch_names[channels[0]]
        if labels := self._epoch_labels():
            title += f", epoch {labels['epoch'][epoch]} ({labels['condition'][epoch]})"
        return plot_ridges(
            self._signals.only(trace),
            self._points[trace],
            self._false_alarms(trace, per_point=True) / self._most_false_alarms,
            self.times,
            self.freqs,
            title=title,
            tmin=tmin,
            tmax=tmax,
            fmax=fmax,
            axes=axes,
            show=show,
        )

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write the ridges to an HDF5 file, for :func:`read_ridges`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-ridges.h5``. It includes the
            analysed signals, from which the distribution and the waveforms come.
        overwrite : bool
            Whether to replace an existing file.
        """
        content = self._content()
        content |= {
            "spans": np.array(content["spans"], int).reshape(-1, 2),
            "points": np.concatenate(self._points),
            "n_points": np.array([len(points) for points in self._points]),
            "origin": write_origin(self._origin),
            "rates": np.concatenate(content["rates"]),
        }
        write_hdf5(
            fname, content, kind="Ridges", version=_FORMAT_VERSION, overwrite=overwrite
        )

    def _content(self) -> dict[str, Any]:
        """Return the arguments that would make these ridges."""
        return {
            "info": self.info,
            "tmin": float(self.times[0]),
            "signals": self._signals.rows.reshape(self.time_counts.shape),
            "spans": self._signals.spans,
            "points": self._points,
            "time_counts": self.time_counts,
            "freq_counts": self.freq_counts,
            "params": self.params,
            "first_time": self._first_time,
            "events": self.events,
            "event_id": self.event_id,
            "selection": self.selection,
            "origin": self._origin,
            "lengths": self._signals.lengths,
            "rates": [self._false_alarms(trace) for trace in range(len(self._points))],
        }

    def _check_backgrounds(self) -> None:
        """Warn of components that cannot be judged, and refuse if none can."""
        unknown = np.isnan(self.components["false_alarms"])
        if not unknown.any():
            return
        channels = np.unique(self.components["channel"][unknown])
        message = (
            "There is too little data to judge the background of "
            f"{name_some(self.ch_names[index] for index in channels)}. Run "
            "estimate_ridges again on longer data, more epochs or with a higher fmax: "
            f"it takes at least {(MIN_FRAMES + 1) * MIN_FRAME_SAMPLES // 2} samples "
            f"that are not flat, in runs of {MIN_FRAME_SAMPLES} or more."
        )
        if unknown.all():
            raise TooLittleDataError(message)
        warn(message)

    def _known_origin(self) -> dict[str, Any]:
        if self._origin is None:
            warn(
                "These ridges were saved without the annotations, metadata or nave of "
                "their data, so the result lacks them too. To have them, run "
                "estimate_ridges on the data again."
            )
        return self._origin or {}

    def _epochs_arguments(self, origin: dict[str, Any]) -> dict[str, Any]:
        names = ("events", "event_id", "selection")
        own = {name: deepcopy(getattr(self, name)) for name in names}
        return own | epochs_arguments(origin)

    def _like_data(self, data: Array, origin: dict[str, Any]) -> _Inst:
        info, tmin = self.info.copy(), float(self.times[0])
        if self._first_time is not None:
            return make_raw(data, info, self._first_time + tmin, origin)
        if self.events is None:
            inst = mne.EvokedArray(data, info, **origin, verbose=False)
        else:
            inst = mne.EpochsArray(
                data,
                info,
                **self._epochs_arguments(origin),
                raw_sfreq=origin.get("raw_sfreq"),
                proj=False,
                on_missing="ignore",
                verbose=False,
            )
        # The constructors would round tmin to a multiple of the new sampling period.
        return inst.shift_time(tmin, relative=False)


def read_ridges(fname: PathLike) -> Ridges:
    """Read the ridges that :meth:`Ridges.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    ridges : instance of Ridges
        The ridges.
    """
    content = read_hdf5(fname, kind="Ridges", version=_FORMAT_VERSION)
    content["info"] = mne.Info(content["info"])
    content["spans"] = [tuple(span) for span in content["spans"].tolist()]
    ends = np.cumsum(content.pop("n_points"))
    content["points"] = np.split(content["points"], ends[:-1])
    content["params"].setdefault("search_windows", False)
    content["origin"] = json.loads(content.get("origin", "null"))
    if "rates" in content:
        counts = [len(np.unique(points["component"])) for points in content["points"]]
        content["rates"] = np.split(content["rates"], np.cumsum(counts)[:-1])
    return Ridges(**content)
