"""What `extract_fetal_ecg` returns, and its file."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._core.checks import check_float, check_option, import_extra, name_some
from .._core.display import Summarised
from .._core.files import read_hdf5, write_hdf5
from .._core.types import Array, PathLike
from ._conditioning import BAND
from ._curves import grade_stretches
from ._hearts import FETUS
from ._measures import measure_rate
from ._plot import Heart, plot_fetal_ecg

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMAT_VERSION = 1


@dataclass(repr=False, eq=False, kw_only=True)
class FetalECG(Summarised):
    """The heartbeats of a fetus and its mother.

    Made by :func:`~mne_tfbss.extract_fetal_ecg` and
    :func:`~mne_tfbss.read_fetal_ecg`. All times are seconds from the first sample of
    the recording.

    Attributes
    ----------
    fetal_beats : ndarray, shape (n_fetal_beats,)
        The middle of each fetal QRS complex. Empty if no fetal heart was found.
    maternal_beats : ndarray, shape (n_maternal_beats,)
        The same for the mother.
    waveforms : instance of Raw
        The ECG channels "Fetal" and "Maternal", from 3 to 90 Hz, at the recording's
        rate or 500 Hz, whichever is lower. Each combines the leads, is upright, and
        is as large as on the lead that shows that heart most. It is zero during
        minutes without that heart, and NaN where no lead holds data.
    times : ndarray, shape (n_times,)
        The time axis of the three curves, at 4 Hz.
    fetal_heart_rate : ndarray, shape (n_times,)
        Beats per minute from the interval around each time, unsmoothed. NaN where
        there is no such interval.
    maternal_heart_rate : ndarray, shape (n_times,)
        The same for the mother.
    quality : ndarray, shape (n_times,)
        How clear and regular the fetal beats within 2.5 s are, from 0 (none found)
        to 1. NaN where no lead holds data.
    ch_names : list of str
        The leads that were picked.
    first_time : float
        The recording's ``first_time`` in seconds.
    """

    fetal_beats: Array
    maternal_beats: Array
    waveforms: mne.io.BaseRaw
    times: Array
    fetal_heart_rate: Array
    maternal_heart_rate: Array
    quality: Array
    ch_names: list[str]
    first_time: float

    def _summary(self) -> dict[str, object]:
        return {
            "fetal": _describe(self.fetal_beats, self.fetal_heart_rate),
            "maternal": _describe(self.maternal_beats, self.maternal_heart_rate),
            "duration": f"{self.waveforms.duration:.1f} s",
            "leads": name_some(self.ch_names),
        }

    def plot(
        self,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
        axes: "Sequence[Axes] | None" = None,
        show: bool = True,
    ) -> "Figure":
        """Plot both waveforms with their beats, the heart rates and the quality.

        Parameters
        ----------
        tmin, tmax : float | None
            The times to show, in seconds. None is that end of the recording.
        axes : list of Axes | None
            Four axes to draw in. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : instance of Figure
            The figure.
        """
        return plot_fetal_ecg(
            self.waveforms,
            Heart(self.fetal_beats, self.fetal_heart_rate),
            Heart(self.maternal_beats, self.maternal_heart_rate),
            self.times,
            self.quality,
            tmin=tmin,
            tmax=tmax,
            axes=axes,
            show=show,
        )

    def to_annotations(self) -> mne.Annotations:
        """Mark the beats for the recording that they came from.

        Returns
        -------
        annotations : instance of Annotations
            A "fetal" or "maternal" annotation without duration at each beat, ready
            for ``raw.set_annotations``.
        """
        onsets, hearts = self._all_beats()
        meas_date = self.waveforms.info["meas_date"]
        if meas_date is not None:  # MNE then counts from it, not from the first sample
            onsets += self.first_time
        return mne.Annotations(onsets, 0.0, hearts, orig_time=meas_date)

    def to_data_frame(self, *, per: str = "beat") -> "pd.DataFrame":
        """Put the beats, the curves or the stretches in a table.

        Parameters
        ----------
        per : "beat" | "time" | "stretch"
            "beat" gives a row per beat, with ``time`` (s), ``heart`` ("fetal" or
            "maternal"), ``heart_rate`` (bpm, since the beat before) and the fetal
            ``quality``. "time" gives a row per entry of ``times``, with ``time``,
            ``fetal_heart_rate``, ``maternal_heart_rate`` and ``quality``.
            "stretch" gives a row per 10 s or so, with ``onset`` and ``duration``
            (s), ``found`` ("fetus", "no fetus" or "no data"), the median
            ``fetal_heart_rate`` and the mean ``quality``. A stretch also ends
            wherever ``found`` changes.

        Returns
        -------
        frame : instance of pandas.DataFrame
            The table, in order of time.
        """
        check_option("per", per, ("beat", "time", "stretch"))
        pandas = import_extra("pandas", "pandas", "to_data_frame")
        if per == "time":
            names = ("fetal_heart_rate", "maternal_heart_rate", "quality")
            curves = {name: getattr(self, name) for name in names}
            return pandas.DataFrame({"time": self.times, **curves})
        if per == "stretch":
            rows = grade_stretches(
                self.fetal_beats, FETUS, self.times, self.fetal_heart_rate, self.quality
            )
            columns = ["onset", "duration", "found", "fetal_heart_rate", "quality"]
            return pandas.DataFrame(rows, columns=columns)
        times, hearts = self._all_beats()
        # Every interval is longer than a step of the curves, so holds this entry.
        before = np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)
        is_fetal = hearts == "fetal"
        rates = np.where(
            is_fetal, self.fetal_heart_rate[before], self.maternal_heart_rate[before]
        )
        return pandas.DataFrame(
            {
                "time": times,
                "heart": hearts,
                "heart_rate": rates,
                "quality": np.where(is_fetal, self.quality[before], np.nan),
            }
        )

    def summarize(self, *, segment: float | None = None) -> "pd.DataFrame":
        """Measure the fetal heart rate as in cardiotocography. It is no diagnosis.

        Parameters
        ----------
        segment : float | None
            The seconds that a row stands for. None gives one row for the recording.

        Returns
        -------
        frame : instance of pandas.DataFrame
            With ``onset`` and ``duration`` in seconds, and:

            ``readable``
                The share of that time which has a fetal heart rate.
            ``baseline``
                The mean rate in bpm outside accelerations and decelerations.
            ``variability``
                Its range from peak to trough within a minute in bpm, on average.
            ``accelerations``, ``decelerations``
                How many rises and falls begin that pass 15 bpm from the baseline of
                their ten minutes, and last over 15 s.

            A measure is NaN where under 15 s could be read.

        Notes
        -----
        The definitions are FIGO's (Ayres-de-Campos, Spong and Chandraharan, Int. J.
        Gynecol. Obstet. 131:13, 2015), which are meant for ten minutes or more. We add
        what they leave to the eye: the rate is smoothed by a median over 2 s, and an
        episode ends within 2 bpm of the baseline, or at a gap of over 10 s.
        """
        pandas = import_extra("pandas", "pandas", "summarize")
        if segment is not None:
            segment = check_float("segment", segment)
        return pandas.DataFrame(measure_rate(self.fetal_heart_rate, segment))

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write an HDF5 file for :func:`~mne_tfbss.read_fetal_ecg`.

        Parameters
        ----------
        fname : path-like
            The file name, by convention ending in ``-fecg.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        meas_date = self.waveforms.info["meas_date"]
        content["waveforms"] = {
            "data": self.waveforms.get_data(),
            "ch_names": self.waveforms.ch_names,
            "sfreq": self.waveforms.info["sfreq"],
            "first_time": self.waveforms.first_time,
            "meas_date": meas_date and meas_date.isoformat(),
        }
        write_hdf5(
            fname,
            content,
            kind="FetalECG",
            version=_FORMAT_VERSION,
            overwrite=overwrite,
        )

    def _all_beats(self) -> tuple[Array, Array]:
        times = np.r_[self.fetal_beats, self.maternal_beats]
        counts = [len(self.fetal_beats), len(self.maternal_beats)]
        order = np.argsort(times, kind="stable")
        return times[order], np.repeat(["fetal", "maternal"], counts)[order]


def read_fetal_ecg(fname: PathLike) -> FetalECG:
    """Read what :meth:`FetalECG.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file name.

    Returns
    -------
    result : instance of FetalECG
        The beats, waveforms and curves.
    """
    content = read_hdf5(fname, kind="FetalECG", version=_FORMAT_VERSION)
    stored = content.pop("waveforms")
    stored["meas_date"] = stored["meas_date"] and datetime.fromisoformat(
        stored["meas_date"]
    )
    return FetalECG(waveforms=make_waveforms(**stored), **content)


def make_waveforms(
    data: Array,
    sfreq: float,
    first_time: float,
    meas_date: datetime | None,
    ch_names: Sequence[str] = ("Fetal", "Maternal"),
) -> mne.io.BaseRaw:
    """Wrap the two waveforms in a Raw on the recording's clock."""
    info = mne.create_info(list(ch_names), sfreq, "ecg")
    info = mne.Info({**info, "highpass": BAND[0], "lowpass": min(BAND[1], sfreq / 2)})
    raw = mne.io.RawArray(data, info, round(first_time * sfreq), verbose=False)
    return raw.set_meas_date(meas_date)


def _describe(beats: Array, rates: Array) -> str:
    if not np.isfinite(rates).any():
        return "no heart found"
    return f"{len(beats)} beats at {np.nanmedian(rates):.0f} bpm"
