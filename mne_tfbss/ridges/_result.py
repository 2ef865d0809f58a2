"""The ridges of a recording, and their file."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._core.checks import check_int, check_option, import_extra, name_some
from .._core.display import Summarised
from .._core.files import read_hdf5, write_hdf5
from .._core.picks import pick_indices
from .._core.types import Array, PathLike, Picks, Span
from ..time_frequency._stretches import Rows
from ._plot import plot_ridges
from ._tables import features, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_FORMAT_VERSION = 1


class Ridges(Summarised):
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

    def __init__(
        self,
        info: mne.Info,
        tmin: float,
        *,
        signals: Array,
        spans: list[Span],
        points: list[Array],
        time_counts: Array,
        freq_counts: Array,
        params: dict[str, Any],
        first_time: float | None = None,
        events: Array | None = None,
        event_id: dict[str, int] | None = None,
        selection: Array | None = None,
    ) -> None:
        self.info, self.params = info, params
        self.time_counts, self.freq_counts = time_counts, freq_counts
        self.events, self.event_id, self.selection = events, event_id, selection
        n_times, n_freqs = time_counts.shape[-1], freq_counts.shape[-1]
        self.times = tmin + np.arange(n_times) / info["sfreq"]
        self.freqs = np.arange(n_freqs) * info["sfreq"] / (2 * n_freqs)
        # The distribution is 256 times larger than the signal, so plots recompute it.
        self._signals, self._spans = signals, spans
        self._points = points  # an array for each trace, channels within epochs
        self._first_time = first_time

    @property
    def ch_names(self) -> list[str]:
        """The names of the channels."""
        return self.info["ch_names"]

    @cached_property
    def mask(self) -> Array:
        """True on every ridge; shape ([n_epochs,] n_channels, n_freqs, n_times)."""
        return self._mask_of(True, False)

    @cached_property
    def if_mask(self) -> Array:
        """The part of ``mask`` that is instantaneous frequency: the rhythms."""
        return self._mask_of(True)

    @cached_property
    def gd_mask(self) -> Array:
        """The part of ``mask`` that is group delay: the spikes."""
        return self._mask_of(False)

    @cached_property
    def components(self) -> Array:
        """The linked ridges, as a structured array in order of trace and onset.

        ``epoch`` and ``channel`` index the masks, and ``component`` counts from 0
        within them. ``kind`` is "IF" or "GD". ``time``, ``tmin`` and ``tmax`` are
        the centre and the ends in seconds; ``freq``, ``fmin`` and ``fmax`` those in
        hertz. ``power`` is the distribution's mean over the ``n_points`` points.
        """
        tables = [summarise(each, self.times, self.freqs) for each in self._points]
        for trace, table in enumerate(tables):
            table["epoch"], table["channel"] = divmod(trace, len(self.ch_names))
        return np.concatenate(tables)

    def to_data_frame(self, *, per: str = "point") -> "DataFrame":
        """Tabulate the ridges in seconds and hertz.

        Parameters
        ----------
        per : "point" | "component"
            What a row stands for.

        Returns
        -------
        frame : instance of DataFrame
            The columns ``channel``, ``component``, ``kind``, ``time``, ``freq`` and
            ``power``; per component, the other fields of ``components`` too. Epochs
            add ``condition`` and ``epoch``, the number in ``selection`` as in MNE.
        """
        check_option("per", per, ("point", "component"))
        pandas = import_extra("pandas", "pandas", "Ridges.to_data_frame")
        frame = pandas.DataFrame(
            self.components if per == "component" else self._point_columns()
        )
        frame["channel"] = np.array(self.ch_names, object)[frame["channel"]]
        epochs = frame.pop("epoch").to_numpy()
        for position, (name, labels) in enumerate(self._epoch_labels().items()):
            frame.insert(position, name, labels[epochs])
        return frame

    def compute_features(self) -> "DataFrame":
        """Describe each epoch's ridges by a row of numbers, for scikit-learn.

        Returns
        -------
        features : instance of DataFrame, shape (n_epochs, 17 * n_channels)
            Columns are named like ``"Cz if_rate"``, and the index is ``selection``.
            Raw and Evoked give one row. No value depends on the data's amplitude
            or on another epoch, and what is undefined is 0.

        Notes
        -----
        These exist for rhythms (``if_``) and for spikes (``gd_``):

        ``rate``
            Components per second.
        ``density``
            Points per sample.
        ``extent``
            The duration of rhythms in seconds, or the bandwidth of spikes in
            hertz, averaged with their energies as weights.
        ``height``
            The points' mean power as a share of the highest nearby.
        ``freq``, ``freq_std``
            The power-weighted mean and standard deviation in hertz.

        ``gd_share`` and ``top_share`` are the shares of all ridge energy in spikes
        and in the strongest component. ``gd_interval_std`` is the standard
        deviation of the seconds between spikes. ``count_mean`` and ``count_std``
        summarise ``time_counts``.
        """
        pandas = import_extra("pandas", "pandas", "Ridges.compute_features")
        counts = self.time_counts.reshape(len(self._points), -1)
        rows = [
            features(points, count, self.times, self.freqs)
            for points, count in zip(self._points, counts, strict=True)
        ]
        columns = [f"{channel} {name}" for channel in self.ch_names for name in rows[0]]
        values = np.reshape([list(row.values()) for row in rows], (-1, len(columns)))
        frame = pandas.DataFrame(values, self.selection, columns)
        return frame.rename_axis("epoch")

    def to_annotations(self, *, epoch: int | None = None) -> mne.Annotations:
        """Turn each component into a "rhythm" or "spike" annotation on its channel.

        Parameters
        ----------
        epoch : int | None
            The index of an epoch. Needed if there are several, since each has a
            time axis of its own.

        Returns
        -------
        annotations : instance of Annotations
            For a Raw, ready for its ``set_annotations``; otherwise with onsets on
            the axis of ``times``. The ``extras`` hold ``freq``, ``fmin`` and
            ``fmax`` in hertz.
        """
        if epoch is None and self._n_epochs > 1:
            raise ValueError(
                f"These are the ridges of {self._n_epochs} epochs, each on its own "
                'time axis. Pass epoch, or use to_data_frame(per="component").'
            )
        table = self.components
        table = table[table["epoch"] == self._check_epoch(epoch or 0)]
        # MNE counts from the date if there is one, else from the first sample.
        date = None if self._first_time is None else self.info["meas_date"]
        return mne.Annotations(
            table["tmin"] + (self._first_time if date else 0.0),
            table["tmax"] - table["tmin"] + 1 / self.info["sfreq"],
            np.where(table["kind"] == "IF", "rhythm", "spike"),
            orig_time=date,
            ch_names=[(self.ch_names[index],) for index in table["channel"]],
            extras=[
                {name: float(row[name]) for name in ("freq", "fmin", "fmax")}
                for row in table
            ],
        )

    def plot(
        self,
        picks: Picks = None,
        *,
        epoch: int = 0,
        tmin: float | None = None,
        tmax: float | None = None,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Draw one channel's ridges over its distribution.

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
        source = Rows(self._signals.reshape(-1, len(self.times))[trace : trace + 1])
        source.spans = self._spans
        return plot_ridges(
            source,
            self._points[trace],
            self.times,
            self.freqs,
            differentiate=self.params["differentiate"],
            title=title,
            tmin=tmin,
            tmax=tmax,
            axes=axes,
            show=show,
        )

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write the ridges to an HDF5 file, for :func:`read_ridges`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-ridges.h5``. It includes the
            analysed signals, from which ``plot`` draws the distribution.
        overwrite : bool
            Whether to replace an existing file.
        """
        content = {
            "info": self.info,
            "tmin": float(self.times[0]),
            "signals": self._signals,
            "spans": np.array(self._spans, int).reshape(-1, 2),
            "points": np.concatenate(self._points),
            "n_points": np.array([len(points) for points in self._points]),
            "time_counts": self.time_counts,
            "freq_counts": self.freq_counts,
            "params": self.params,
            "first_time": self._first_time,
            "events": self.events,
            "event_id": self.event_id,
            "selection": self.selection,
        }
        write_hdf5(
            fname, content, kind="Ridges", version=_FORMAT_VERSION, overwrite=overwrite
        )

    @property
    def _n_epochs(self) -> int:
        return len(self._points) // len(self.ch_names)

    def _check_epoch(self, epoch: int) -> int:
        if check_int("epoch", epoch, minimum=-self._n_epochs) >= self._n_epochs:
            raise ValueError(f"epoch must be below {self._n_epochs}, got {epoch}.")
        return int(epoch) % self._n_epochs

    def _epoch_labels(self) -> dict[str, Array]:
        if self.events is None or self.event_id is None or self.selection is None:
            return {}
        names = {code: name for name, code in self.event_id.items()}
        conditions = np.array([names[code] for code in self.events[:, 2]], object)
        return {"condition": conditions, "epoch": self.selection}

    def _mask_of(self, *is_if: bool) -> Array:
        mask = np.zeros((len(self._points), len(self.freqs), len(self.times)), bool)
        for image, points in zip(mask, self._points, strict=True):
            image[points["bin"], points["sample"]] = np.isin(points["is_if"], is_if)
        return mask.reshape(self.time_counts.shape[:-1] + mask.shape[1:])

    def _point_columns(self) -> dict[str, Array]:
        points = np.concatenate(self._points)
        traces = np.repeat(np.arange(len(self._points)), list(map(len, self._points)))
        epochs, channels = np.divmod(traces, len(self.ch_names))
        return {
            "epoch": epochs,
            "channel": channels,
            "component": points["component"],
            "kind": np.where(points["is_if"], "IF", "GD"),
            "time": self.times[points["sample"]],
            "freq": self.freqs[points["bin"]],
            "power": points["power"],
        }

    def _summary(self) -> dict[str, object]:
        n_rhythms = int(np.sum(self.components["kind"] == "IF"))
        return {
            "method": self.params["method"],
            **({} if self.events is None else {"epochs": self._n_epochs}),
            "channels": len(self.ch_names),
            "time": f"{self.times[0]:g} to {self.times[-1]:g} s",
            "band": f"0 to {self.info['sfreq'] / 2:g} Hz",
            "rhythms": n_rhythms,
            "spikes": len(self.components) - n_rhythms,
        }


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
    return Ridges(**content)
