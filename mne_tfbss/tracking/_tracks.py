"""The result of frequency tracking."""

import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._core.checks import (
    check_float,
    check_frequency,
    check_int,
    check_option,
    import_extra,
)
from .._core.display import Summarised
from .._core.files import read_hdf5, write_hdf5
from .._core.picks import pick_indices
from .._core.traces import Traces
from .._core.types import Array, PathLike, Picks
from . import _plot
from ._linking import link_estimates
from ._peaks import Peak, find_peaks
from ._spectra import Spectra
from ._statistics import ALPHA, Statistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

# Version 2 added the ratios and the spectra, and 3 each epoch's spectrum.
_FORMAT_VERSION = 3
# Above this rate in Hz, most of the range is a band where EEG has nothing.
ORDINARY_RATE = 250.0


@dataclass(repr=False, eq=False, kw_only=True)
class FrequencyTracks(Summarised):
    """The dominant frequencies of each channel over time.

    Made by :func:`track_frequencies` and :func:`read_tracks`, not directly. Those of
    Epochs are indexed like them, as in ``tracks["left"]``.

    Attributes
    ----------
    info : mne.Info
        The channels, at the sampling rate that was analysed.
    times : ndarray, shape (n_windows,)
        The centre of each window in seconds, on the recording's own axis.
    frequencies : ndarray, shape ([n_epochs,] n_channels, n_windows, n_peaks)
        The estimates in Hz, strongest first, padded with NaN. Strength is the pole's
        radius, or for ``method="auto"`` the amplitude.
    radii : ndarray
        The radius of each estimate's pole, in the same shape. The closer to 1, the
        narrower the spectral peak.
    amplitudes : ndarray | None
        The amplitude of each polished sinusoid, in the same shape and in the unit of
        its channel. None without polishing.
    method : str
        ``"lpcpp"``, ``"lpc"`` or ``"auto"``.
    params : dict
        The ``window``, ``step``, ``order``, ``beta``, ``radius`` and ``polish`` that
        were used, after defaults and rounding; and the ``taper``, if any.
    events : ndarray | None
        That of the Epochs, or None.
    event_id : dict | None
        That of the Epochs, or None.
    selection : ndarray | None
        That of the Epochs, or None.
    snr : ndarray | None
        The power at each estimate in its window, as a multiple of the channel's
        aperiodic background, in the shape of ``frequencies``. NaN where it cannot
        be judged: see :meth:`significant`. None in files of format version 1.
    spectra : dict | None
        At ``"freqs"`` in Hz, each channel's mean ``"power"`` and its ``"aperiodic"``
        background, as densities of shape (n_channels, n_freqs); also the
        ``"n_frames"`` that were averaged and the ``"passband"`` that filters left.
        They stay those of all that was tracked when epochs are selected. None in files
        of format version 1.
    epoch_spectra : dict | None
        For Epochs, the ``"power"`` and ``"n_frames"`` of each, and how many were
        tracked (``"n_tracked"``). None in files of format versions 1 and 2.
    """

    info: mne.Info
    times: Array
    frequencies: Array
    radii: Array
    amplitudes: Array | None
    method: str
    params: dict[str, Any]
    events: Array | None
    event_id: dict[str, int] | None
    selection: Array | None
    snr: Array | None = None
    spectra: dict[str, Array] | None = None
    epoch_spectra: dict[str, Array] | None = None

    def __getitem__(self, item: Any) -> "FrequencyTracks":
        """Select epochs by condition, tag, position or mask, as of Epochs."""
        if self.events is None or self.selection is None:
            raise TypeError(
                "Only the tracks of Epochs can be indexed. To select channels or "
                "times, index tracks.frequencies, or use to_data_frame."
            )
        count = len(self.events)
        stand_in = mne.EpochsArray(
            np.zeros((count, 1, 1)),
            mne.create_info(1, 1.0, "eeg"),
            np.column_stack([np.arange(count), self.events[:, 1:]]),
            event_id=self.event_id,
            on_missing="ignore",
            verbose="error",
        )[item]
        rows = stand_in.selection
        arrays = ("frequencies", "radii", "amplitudes", "snr", "events", "selection")
        selected = {
            name: values[rows]
            for name in arrays
            if (values := getattr(self, name)) is not None
        }
        epoch_spectra = {
            name: values if name == "n_tracked" else values[rows]
            for name, values in (
                self.epoch_spectra or {"n_tracked": np.array(count)}
            ).items()
        }
        return deepcopy(
            replace(
                self,
                **selected,
                event_id=stand_in.event_id,
                epoch_spectra=epoch_spectra,
            )
        )

    @property
    def ch_names(self) -> list[str]:
        """The names of the channels."""
        return self.info["ch_names"]

    @property
    def weights(self) -> Array:
        """The weight of each estimate's pole, ``1 / (1 - radii)``."""
        return 1 / (1 - self.radii)

    def band_frequency(self, fmin: float, fmax: float) -> Array:
        """Follow the strongest frequency inside a band.

        Parameters
        ----------
        fmin : float
            The lower edge of the band in Hz.
        fmax : float
            Its upper edge in Hz.

        Returns
        -------
        frequency : ndarray, shape ([n_epochs,] n_channels, n_windows)
            In Hz; NaN where the band holds no estimate.

        Notes
        -----
        Noise has estimates in every band. Call :meth:`significant` first to leave
        them out, or use :meth:`peak_frequency` for one frequency per channel.
        """
        fmin, fmax = self._checked_band(fmin, fmax)
        strongest = np.full(self.frequencies.shape[:-1], np.nan)
        for peak in np.moveaxis(self.frequencies, -1, 0)[::-1]:
            np.copyto(strongest, peak, where=(peak >= fmin) & (peak <= fmax))
        return strongest

    def peak_frequency(self, fmin: float, fmax: float, *, alpha: float = 0.05) -> Array:
        """Find each channel's peak inside a band, if it has one above its background.

        Parameters
        ----------
        fmin : float
            The lower edge of the band in Hz.
        fmax : float
            Its upper edge in Hz. From 8 to 13 Hz, the result is the individual alpha
            frequency.
        alpha : float
            The accepted chance that a channel of peak-free noise gets a frequency.

        Returns
        -------
        frequency : ndarray, shape (n_channels,)
            In Hz, over all that was tracked, with epochs pooled. NaN where the band
            has no significant peak; and, with a warning, where a channel is flat or
            has too little data to tell.

        Notes
        -----
        The peak is that of the mean spectrum (``spectra``), less the background, and
        its frequency is its centre of gravity. For a rhythm that drifts this is near
        its mean frequency. Of several peaks the most powerful is taken; the flank of
        one outside the band is none. See :doc:`/tracking` for the test.

        Examples
        --------
        >>> import mne
        >>> import numpy as np
        >>> from mne_tfbss import track_frequencies
        >>> x = np.random.default_rng(0).standard_normal((2, 3000)).cumsum(axis=1)
        >>> x[0] += np.sin(2 * np.pi * 10.3 * np.arange(3000) / 100)
        >>> raw = mne.io.RawArray(x, mne.create_info(2, 100, "eeg"), verbose=False)
        >>> tracks = track_frequencies(raw, step=1, verbose=False)
        >>> tracks.peak_frequency(8, 13).round(1)
        array([10.3,  nan])
        """
        band, alpha = self._checked_band(fmin, fmax), check_float("alpha", alpha, 0, 1)
        return self._statistics("peak_frequency").peaks(band, alpha)[:, 0]

    def summarize(
        self, fmin: float, fmax: float, *, alpha: float = 0.05
    ) -> "DataFrame":
        """Describe each channel's peak inside a band, as for the alpha rhythm.

        Parameters
        ----------
        fmin, fmax : float
            The band in Hz.
        alpha : float
            The accepted chance that a channel of peak-free noise gets a peak.

        Returns
        -------
        table : pandas.DataFrame
            One row for each ``channel``, with NaN where it has no significant peak:

            ``frequency``
                That of :meth:`peak_frequency`, in Hz.
            ``width``
                At half the peak's height above the background, in Hz. Frames of 2 s
                give a pure tone 0.7 to 1 Hz.
            ``power``
                The peak's area above the background, in the squared unit of the data.
            ``snr``
                The density at its top, as a multiple of the background.

        Notes
        -----
        Frames count for at most about six times the median power, so a rhythm that
        comes in rare bursts gets less than its mean power.
        """
        pandas = import_extra("pandas", "pandas", "summarize")
        band, alpha = self._checked_band(fmin, fmax), check_float("alpha", alpha, 0, 1)
        peaks = self._statistics("summarize").peaks(band, alpha)
        columns = dict(zip(Peak._fields, peaks.T, strict=True))
        return pandas.DataFrame({"channel": self.ch_names, **columns})

    def significant(self, *, alpha: float = 0.05) -> "FrequencyTracks":
        """Keep the estimates that stand out from their channel's own background.

        Parameters
        ----------
        alpha : float
            The accepted chance that a window of peak-free noise keeps any estimate.

        Returns
        -------
        tracks : FrequencyTracks
            A copy with those estimates, still strongest first and padded with NaN.

        Notes
        -----
        Each estimate is judged by the power in its own window (``snr``), so a short
        burst counts, and so does an artifact. Estimates that cannot be judged are
        dropped: those with under two cycles in a window or in a filter's stopband,
        and, with a warning, those of a channel with too little data.
        """
        alpha = check_float("alpha", alpha, 0, 1)
        statistics = self._statistics("significant")
        statistics.warn_of_unknown()
        kept = statistics.stands_out(alpha)
        first = np.arange(kept.shape[-1]) < kept.sum(axis=-1, keepdims=True)
        tracks = deepcopy(self)
        for values in (tracks.frequencies, tracks.radii, tracks.amplitudes, tracks.snr):
            if values is not None:
                standing = values[kept]
                values.fill(np.nan)
                values[first] = standing
        return tracks

    def link(
        self,
        *,
        max_jump: float = 1.0,
        max_gap: float = 0.1,
        min_duration: float = 0.5,
    ) -> Array:
        """Link the estimates of successive windows into continuous tracks.

        Each track is extended by the nearest free estimate. The tracks seen most
        recently choose first, and among them the closest pairs; where two tracks
        meet, each tends to keep its rank. No track crosses a window without
        estimates, such as one in a bad span.

        Parameters
        ----------
        max_jump : float
            The most that a track may move from one estimate to its next, in Hz.
        max_gap : float
            The longest that a track may go without an estimate, in seconds.
        min_duration : float
            Shorter tracks are dropped. In seconds.

        Returns
        -------
        labels : ndarray of int
            The track of each entry of ``frequencies``, in the same shape, or -1. In
            each channel and epoch, tracks are numbered from 0 in order of onset.
        """
        step = self.params["step"]
        gap = check_float("max_gap", max_gap, ends="[)") / step
        span = check_float("min_duration", min_duration, ends="[)") / step
        jump = check_float("max_jump", max_jump)
        # The margins keep a whole number of steps from being rounded away.
        gap, span = math.floor(gap + 1e-9), math.ceil(span - 1e-9)
        return link_estimates(self.frequencies, jump, gap, span)

    def plot(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked | None = None,
        picks: Picks = None,
        *,
        epoch: int = 0,
        labels: Array | None = None,
        fmin: float = 0.0,
        fmax: float | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot one channel's tracks as lines, and its unlinked estimates as dots.

        What :meth:`significant` would drop is drawn thin and pale.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | None
            The recording that was tracked. If given, its spectrogram is drawn behind.
        picks : str | int | list | None
            One channel. None means the first.
        epoch : int
            The position of the epoch to show, for tracks of Epochs.
        labels : ndarray | None
            The result of :meth:`link`. None links with its defaults.
        fmin : float
            The lowest frequency to show, in Hz.
        fmax : float | None
            The highest. None means the Nyquist frequency, but at rates above 250 Hz
            the top of the band that holds the signal.
        tmin : float | None
            The first time to show, in seconds. None means the beginning.
        tmax : float | None
            The last. None means the end.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        index = self._one_trace(picks, epoch)
        series, shown = self.frequencies[index], self._between(tmin, tmax)
        if labels is None:
            labels = replace(self, frequencies=series).link()
        else:
            labels = self._checked(labels)[index]
        significant = None
        if self.spectra is not None and Spectra(**self.spectra).known[index[-1]]:
            significant = self._statistics("plot").stands_out()[index][shown]
        if fmax is None:
            fmax = self._highest_shown(index, check_float("fmin", fmin, ends="[)"))
        return _plot.plot_tracks(
            self.times[shown],
            series[shown],
            labels[shown],
            significant,
            name=self.ch_names[index[-1]],
            band=self._checked_band(fmin, fmax),
            window=self.params["window"],
            inst=inst,
            epoch=epoch,
            axes=axes,
            show=show,
        )

    def plot_poles(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
        time: float,
        picks: Picks = None,
        *,
        epoch: int = 0,
        axes: "Sequence[Axes] | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot one window's poles beside its predictor's spectrum and its estimates.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording that was tracked; for selected tracks, the same selection.
        time : float
            In seconds. The window with the nearest centre is shown.
        picks : str | int | list | None
            One channel. None means the first.
        epoch : int
            The position of the epoch to show, for tracks of Epochs.
        axes : list of matplotlib.axes.Axes | None
            Two axes to draw in. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        index, sfreq = self._one_trace(picks, epoch), self.info["sfreq"]
        window, name = self.params["window"], self.ch_names[index[-1]]
        limits = self.times[0] - window, self.times[-1] + window
        column = np.abs(self.times - check_float("time", time, *limits)).argmin()
        first = self.times[0] - (window - 1 / sfreq) / 2
        traces = Traces(inst, [name], tmin=first, fmax=sfreq / 2)
        start = round((self.times[column] - self.times[0]) * sfreq)
        return _plot.plot_poles(
            traces.read(start, start + round(window * sfreq), epoch=epoch)[0],
            sfreq,
            self.frequencies[index][column],
            order=self.params["order"],
            taper=self.params.get("taper"),
            title=f"{name} at {self.times[column]:.2f} s",
            axes=axes,
            show=show,
        )

    def plot_topomap(
        self,
        fmin: float,
        fmax: float,
        *,
        kind: str = "median",
        ch_type: str | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        vlim: tuple[float | None, float | None] = (None, None),
        cmap: str = "viridis",
        axes: "Axes | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Map each channel's frequency in a band.

        Channels without one are left out. Those with a significant peak in the band
        (:meth:`peak_frequency`, whatever ``tmin`` and ``tmax``) are marked; the colour
        of the others may be that of noise.

        Parameters
        ----------
        fmin : float
            The lower edge of the band in Hz.
        fmax : float
            Its upper edge in Hz.
        kind : "median" | "peak"
            The median of :meth:`band_frequency` over time and epochs, or the figures of
            :meth:`peak_frequency` and :meth:`summarize`, which take no times.
        ch_type : str | None
            The type of the channels to map. None means that of the first. Planar
            gradiometers at one place are averaged.
        tmin : float | None
            The first time to use, in seconds. None means the beginning.
        tmax : float | None
            The last. None means the end.
        vlim : tuple of float or None
            The limits of the colours in Hz. None means the extreme of the data.
        cmap : str
            The name of a matplotlib colormap.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        check_option("kind", kind, ("median", "peak"))
        ch_type = ch_type or self.info.get_channel_types()[0]
        if kind == "median":
            band = self.band_frequency(fmin, fmax)[..., self._between(tmin, tmax)]
            band = np.moveaxis(band, -2, 0).reshape(len(self.ch_names), -1)
        elif tmin is None and tmax is None:
            band = self.peak_frequency(fmin, fmax)[:, None]
        else:
            raise ValueError(
                'kind="peak" covers all that was tracked. Pass tmin and tmax to '
                "track_frequencies instead."
            )
        picks = pick_indices(self.info, ch_type)
        picks = picks[np.isfinite(band[picks]).any(axis=1)]
        if len(picks) < 3:
            raise ValueError(
                f"A map needs three {ch_type} channels with estimates from {fmin:g} to "
                f"{fmax:g} Hz, and there are {len(picks)}. Widen the band, or track "
                "more channels."
            )
        peaked = None
        if self.spectra is not None:
            spectra = self._statistics("plot_topomap").own_spectra()
            peaked = np.isfinite(find_peaks(spectra, (fmin, fmax), ALPHA)[picks, 0])
        name = "Peak" if kind == "peak" else "Strongest"
        return _plot.plot_frequency_map(
            np.nanmedian(band[picks], axis=1),
            peaked,
            mne.pick_info(self.info, picks),
            title=f"{name} frequency in {fmin:g}-{fmax:g} Hz",
            vlim=vlim,
            cmap=cmap,
            axes=axes,
            show=show,
        )

    def to_data_frame(self, *, labels: Array | None = None) -> "DataFrame":
        """List the estimates, one per row.

        Parameters
        ----------
        labels : ndarray | None
            The result of :meth:`link`. None links with its defaults.

        Returns
        -------
        table : pandas.DataFrame
            With the columns ``channel``, ``time`` (s), ``peak`` (0 is the strongest),
            ``frequency`` (Hz), ``radius`` and ``track`` (-1 is none); ``amplitude``
            after polishing; and ``condition`` and ``epoch`` for Epochs. Unless
            read from format version 1, also ``snr``, and ``significant`` for the
            estimates that :meth:`significant` keeps.
        """
        pandas = import_extra("pandas", "pandas", "to_data_frame")
        labels = self.link() if labels is None else self._checked(labels)
        index = np.nonzero(np.isfinite(self.frequencies))
        columns = {}
        if self.events is not None and self.selection is not None:
            names = {code: name for name, code in (self.event_id or {}).items()}
            conditions = pandas.Categorical([names[code] for code in self.events[:, 2]])
            columns["condition"] = conditions[index[0]]
            columns["epoch"] = self.selection[index[0]]
        columns |= {
            "channel": pandas.Categorical.from_codes(index[-3], self.ch_names),
            "time": self.times[index[-2]],
            "peak": index[-1],
            "frequency": self.frequencies[index],
            "radius": self.radii[index],
            "track": labels[index],
        }
        if self.amplitudes is not None:
            columns["amplitude"] = self.amplitudes[index]
        if self.snr is not None:
            columns["snr"] = self.snr[index]
            columns["significant"] = self._statistics("to_data_frame").stands_out()[
                index
            ]
        return pandas.DataFrame(columns)

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write an HDF5 file that :func:`read_tracks` reads.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-tracks.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_hdf5(
            fname,
            {field.name: getattr(self, field.name) for field in fields(self)},
            kind="FrequencyTracks",
            version=_FORMAT_VERSION,
            overwrite=overwrite,
        )

    def _statistics(self, method: str) -> Statistics:
        if self.snr is None or self.spectra is None:
            raise ValueError(
                f"{method} needs each channel's background, and these tracks were made "
                "without it. Run track_frequencies on the recording again."
            )
        return Statistics(
            self.snr,
            Spectra(**self.spectra),
            self.epoch_spectra,
            self.info["sfreq"],
            self.params["window"],
            self.ch_names,
        )

    def _one_trace(self, picks: Picks, epoch: int) -> tuple[int, ...]:
        channels = [0] if picks is None else pick_indices(self.info, picks)
        if len(channels) != 1:
            raise ValueError(f"picks must select one channel, got {len(channels)}.")
        n_epochs = 1 if self.events is None else len(self.events)
        if check_int("epoch", epoch, minimum=0) >= n_epochs:
            raise ValueError(f"epoch must be below {n_epochs}, got {epoch}.")
        return (channels[0],) if self.events is None else (epoch, channels[0])

    def _highest_shown(self, index: tuple[int, ...], fmin: float) -> float:
        nyquist, top = self.info["sfreq"] / 2, self.info["lowpass"]
        if 2 * nyquist <= ORDINARY_RATE:
            return nyquist
        if self.snr is not None and np.isfinite(self.snr[index]).any():
            found = self._statistics("plot").signal_power(self.frequencies, index)
            top = _plot.top_of_signal(*found)
        return top if fmin < top < nyquist else nyquist

    def _checked_band(self, fmin: float, fmax: float) -> tuple[float, float]:
        fmax = check_frequency("fmax", fmax, self.info["sfreq"])
        return check_float("fmin", fmin, 0, fmax, ends="[)"), fmax

    def _checked(self, labels: Array) -> Array:
        if np.shape(labels) != self.frequencies.shape:
            raise ValueError(
                f"labels must be what link returns, of shape {self.frequencies.shape}; "
                f"got {np.shape(labels)}."
            )
        return np.asarray(labels)

    def _between(self, tmin: float | None, tmax: float | None) -> slice:
        first = 0 if tmin is None else np.searchsorted(self.times, tmin)
        last = None if tmax is None else np.searchsorted(self.times, tmax, "right")
        if not len(self.times[first:last]):
            raise ValueError(
                f"tmin={tmin} and tmax={tmax} select no window. Their centres run from "
                f"{self.times[0]:g} to {self.times[-1]:g} s."
            )
        return slice(first, last)

    def _summary(self) -> dict[str, object]:
        epochs = {} if self.events is None else {"epochs": len(self.events)}
        return {
            "method": self.method,
            "order": self.params["order"],
            **epochs,
            "channels": len(self.ch_names),
            "windows": f"{len(self.times)} of {self.params['window']:g} s",
            "times": f"{self.times[0]:.3f} to {self.times[-1]:.3f} s",
            "peaks": f"up to {self.frequencies.shape[-1]}",
        }


def read_tracks(fname: PathLike) -> FrequencyTracks:
    """Read the file that :meth:`FrequencyTracks.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    tracks : FrequencyTracks
        The tracks.
    """
    content = read_hdf5(fname, kind="FrequencyTracks", version=_FORMAT_VERSION)
    return FrequencyTracks(**{**content, "info": mne.Info(content["info"])})
