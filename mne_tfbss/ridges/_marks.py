"""The state of `Ridges`, and its views as masks and tables."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._core.checks import check_int, check_option, import_extra
from .._core.display import Summarised
from .._core.types import Array, Span
from ._signals import Signals
from ._significance import false_alarm_rates
from ._tables import features, spread_out, summarise
from ._windows import Settings

if TYPE_CHECKING:
    from pandas import DataFrame

FALSE_ALARMS = 0.5


class Marks(Summarised):
    """The points of some traces' ridges, with the signals that they came from."""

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
        origin: dict[str, Any] | None = None,
        lengths: Array | None = None,
        rates: list[Array] | None = None,
    ) -> None:
        self.info, self.params = info, params
        self.time_counts, self.freq_counts = time_counts, freq_counts
        self.events, self.event_id, self.selection = events, event_id, selection
        n_times, n_freqs = time_counts.shape[-1], freq_counts.shape[-1]
        self.times = tmin + np.arange(n_times) / info["sfreq"]
        self.freqs = np.arange(n_freqs) * info["sfreq"] / (2 * n_freqs)
        # The distribution is 256 times larger than the signal, so plots recompute it.
        settings = Settings(
            **{k: v for k, v in params.items() if k in Settings._fields}
        )
        self._signals = Signals(signals.reshape(-1, n_times), spans, settings, lengths)
        self._points = points  # an array for each trace, channels within epochs
        self._first_time, self._origin = first_time, origin
        self._rates = dict(enumerate(rates or []))  # of each trace's components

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

        ``false_alarms`` is how many components as strong the channel's background
        gives in a minute, or NaN if it cannot be judged. ``significant`` marks the
        components that :meth:`significant` keeps.
        """
        tables = [summarise(each, self.times, self.freqs) for each in self._points]
        for trace, table in enumerate(tables):
            table["epoch"], table["channel"] = divmod(trace, len(self.ch_names))
            table["false_alarms"] = self._false_alarms(trace)
            table["significant"] = table["false_alarms"] <= self._most_false_alarms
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
            The columns ``channel``, ``component``, ``kind``, ``time``, ``freq``,
            ``power`` and ``significant``; per component, the other fields of
            ``components`` too. Epochs add ``condition`` and ``epoch``, the number in
            ``selection`` as in MNE.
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
            ``fmax`` in hertz, and ``peak``: the seconds from the onset to a spike's
            peak, or to the centre of a rhythm.

        See Also
        --------
        annotate_rhythms, annotate_spikes : One annotation for all channels.

        Notes
        -----
        :class:`mne.Epochs` needs a sample of its own for each event. So where marks of
        a Raw would start together, they start at the nearest free samples.
        """
        if epoch is None and self._n_epochs > 1:
            raise ValueError(
                f"These are the ridges of {self._n_epochs} epochs, each on its own "
                'time axis. Pass epoch, or use to_data_frame(per="component").'
            )
        table = self.components
        table = table[table["epoch"] == self._check_epoch(epoch or 0)]
        sfreq, onsets = self.info["sfreq"], table["tmin"]
        if self._first_time is not None:
            rate = (self._origin or {}).get("raw_sfreq", sfreq)
            limits = round(self.times[0] * rate), round(self.times[-1] * rate)
            onsets = spread_out(np.rint(onsets * rate).astype(int), *limits) / rate
        # A first difference is half a sample late.
        peaks = table["time"] - self.params["differentiate"] / (2 * sfreq) - onsets
        # MNE counts from the date if there is one, else from the first sample.
        date = None if self._first_time is None else self.info["meas_date"]
        return mne.Annotations(
            onsets + (self._first_time if date else 0.0),
            np.maximum(table["tmax"] + 1 / sfreq - onsets, 0),
            np.where(table["kind"] == "IF", "rhythm", "spike"),
            orig_time=date,
            ch_names=[(self.ch_names[index],) for index in table["channel"]],
            extras=[
                {name: float(row[name]) for name in ("freq", "fmin", "fmax")}
                | {"peak": float(peak)}
                for row, peak in zip(table, peaks, strict=True)
            ],
        )

    @property
    def _n_epochs(self) -> int:
        return len(self._points) // len(self.ch_names)

    @property
    def _most_false_alarms(self) -> float:
        return self.params.get("false_alarms", FALSE_ALARMS)

    def _false_alarms(self, trace: int, *, per_point: bool = False) -> Array:
        """Rate a trace's components; its channel is judged when first asked for."""
        if trace not in self._rates:
            step = len(self.ch_names)
            traces = range(trace % step, len(self._points), step)
            sfreq = self.info["sfreq"]
            rates = false_alarm_rates(self._signals, self._points, traces, sfreq)
            self._rates.update(zip(traces, rates, strict=True))
        if not per_point:
            return self._rates[trace]
        owners = np.unique(self._points[trace]["component"], return_inverse=True)[1]
        return self._rates[trace][owners]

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
        rates = [
            self._false_alarms(t, per_point=True) for t in range(len(self._points))
        ]
        return {
            "epoch": epochs,
            "channel": channels,
            "component": points["component"],
            "kind": np.where(points["is_if"], "IF", "GD"),
            "time": self.times[points["sample"]],
            "freq": self.freqs[points["bin"]],
            "power": points["power"],
            "significant": np.concatenate(rates) <= self._most_false_alarms,
        }

    def _summary(self) -> dict[str, object]:
        n_rhythms = int(np.sum(self.components["kind"] == "IF"))
        significant = str(self.components["significant"].sum())
        if n_unknown := np.isnan(self.components["false_alarms"]).sum():
            significant += f" ({n_unknown} not judged)"
        return {
            "method": self.params["method"],
            **({} if self.events is None else {"epochs": self._n_epochs}),
            "channels": len(self.ch_names),
            "time": f"{self.times[0]:g} to {self.times[-1]:g} s",
            "band": f"0 to {self.info['sfreq'] / 2:g} Hz",
            "rhythms": n_rhythms,
            "spikes": len(self.components) - n_rhythms,
            "significant": significant,
        }
