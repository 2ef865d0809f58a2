"""Annotate the rhythms and the spikes of a recording."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import (
    TooLittleDataError,
    check_float,
    check_frequency,
    check_inst,
    name_some,
)
from .._core.log import logger, warn
from .._core.parallel import map_threads
from .._core.traces import Traces
from .._core.types import Picks, Verbose
from ..ridges._level import CYCLES
from ..ridges._marks import FALSE_ALARMS
from ..time_frequency._background import FRAME_SECONDS
from ._channels import check_one_unit
from ._rhythms import Rhythm, find_rhythms, merge_overlapping
from ._sections import Piece, Section, Sections, prepare
from ._spikes import CENTRE, Spike, find_spikes

_Event = TypeVar("_Event", Rhythm, Spike)

# The least rate that is read, as a multiple of fmax and in Hz. It leaves room for the
# frequencies around the band, against which a rhythm is judged.
_RHYTHM_OVERSAMPLING, _RHYTHM_RATE = 3.75, 30.0
_RHYTHM_MARGIN = 20 * CYCLES  # cycles at fmin that a section sees of its neighbours
_SPIKE_RATE, _SPIKE_MARGIN = 110.0, 2.0  # Hz and seconds


@mne.verbose
def annotate_rhythms(
    raw: mne.io.BaseRaw,
    fmin: float,
    fmax: float,
    *,
    picks: Picks = None,
    false_alarms: float = FALSE_ALARMS,
    description: str = "rhythm",
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.Annotations:
    """Mark each burst or run of a rhythm, once for all the channels that show it.

    Parameters
    ----------
    raw : instance of Raw
        The recording, of any length. It need not be loaded, and is not changed.
    fmin, fmax : float
        The band in Hz, such as 11 and 16 for sleep spindles.
    picks : str | array-like | slice | None
        The channels, of one unit. None takes the good data channels.
    false_alarms : float
        The most events that a minute of Gaussian noise may give, over all channels.
        Lower it to keep only clearer events.
    description : str
        The description of every annotation.
    reject_by_annotation : bool
        Whether to skip the "bad" spans, and to end events there and at "edge"
        annotations. NaN samples are always skipped.
    n_jobs : int | None
        The number of threads. None is one, and -1 is every core.
    %(verbose)s

    Returns
    -------
    annotations : instance of Annotations
        Ready for ``raw.set_annotations``, and empty if nothing stands out.
        ``ch_names`` lists the channels that show an event, strongest first. The
        ``extras`` hold:

        ``channel``
            The strongest channel, in which the next four are measured.
        ``freq``, ``fmin``, ``fmax``
            The median frequency in Hz, and the range that holds 90%% of the energy.
        ``amplitude``
            The highest amplitude over about four cycles, from zero to peak, in the
            unit of the data.
        ``snr``
            The highest power in any channel, as a multiple of the background.
        ``false_alarms``
            The significance: the least ``false_alarms`` that would keep the event.

    See Also
    --------
    annotate_spikes
    estimate_ridges : The course of each component, channel by channel.

    Notes
    -----
    The background is the aperiodic part of each channel's spectrum over about four
    minutes. A rhythmic artifact is marked like any rhythm, and no mark is a diagnosis.
    See :doc:`/events`.

    Examples
    --------
    >>> times = np.arange(6000) / 100
    >>> data = np.random.default_rng(0).standard_normal((3, 6000))
    >>> data[:2] += 3 * np.sin(2 * np.pi * 13 * times) * (abs(times - 21) < 1)
    >>> raw = mne.io.RawArray(data, mne.create_info(3, 100.0, "eeg"), verbose=False)
    >>> (burst,) = annotate_rhythms(raw, 11, 16, verbose=False)
    >>> print(round(burst["onset"]), round(burst["duration"]), len(burst["ch_names"]))
    20 2 2
    """
    check_inst(raw, "Raw", name="raw")
    fmax = check_frequency("fmax", fmax, raw.info["sfreq"])
    fmin = check_float("fmin", fmin, 0, fmax)
    if fmax > raw.info["lowpass"]:
        raise ValueError(
            f"fmax={fmax:g} Hz is above the recording's low-pass of "
            f"{raw.info['lowpass']:g} Hz. Lower the band, or pass data that are "
            "filtered less."
        )
    find = partial(
        find_rhythms,
        band=(fmin, fmax),
        false_alarms=check_float("false_alarms", false_alarms),
        highpass=raw.info["highpass"],
    )
    rate = max(_RHYTHM_OVERSAMPLING * fmax, _RHYTHM_RATE)
    traces = _traces(raw, picks, rate, reject_by_annotation)
    frame = max(FRAME_SECONDS, 2 / fmin)  # a frame tells nothing below two cycles
    found = _search(traces, find, _RHYTHM_MARGIN / fmin, frame, n_jobs)
    rhythms = merge_overlapping(found)
    starts, stops = np.reshape([each[:2] for each in rhythms], (-1, 2)).T / traces.sfreq
    stops = np.minimum(stops, raw.n_times / raw.info["sfreq"])
    return _annotations(traces, starts, stops - starts, description, rhythms)


@mne.verbose
def annotate_spikes(
    raw: mne.io.BaseRaw,
    *,
    picks: Picks = None,
    false_alarms: float = FALSE_ALARMS,
    description: str = "spike",
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.Annotations:
    """Mark the peak of each sharp transient, once for all the channels that show it.

    Parameters
    ----------
    raw : instance of Raw
        The recording, of any length. It need not be loaded, and is not changed.
    picks : str | array-like | slice | None
        The channels, of one unit. None takes the good data channels.
    false_alarms : float
        The most events that a minute of Gaussian noise may give, over all channels.
        Lower it to keep only clearer events.
    description : str
        The description of every annotation.
    reject_by_annotation : bool
        Whether to skip the "bad" spans, and to look across neither them nor "edge"
        annotations. NaN samples are always skipped.
    n_jobs : int | None
        The number of threads. None is one, and -1 is every core.
    %(verbose)s

    Returns
    -------
    annotations : instance of Annotations
        Ready for ``raw.set_annotations``, and empty if nothing stands out. Each
        starts at its peak and has no duration, so :class:`mne.Epochs` have the peak at
        zero. ``ch_names`` lists the channels with at least half of the largest
        amplitude, strongest first. The ``extras`` hold:

        ``channel``
            The strongest channel.
        ``amplitude``
            Its signed peak over the surrounding half second, in the unit of the data.
        ``width``, ``freq``
            The seconds above half the peak, and the frequency in Hz of a wave as wide.
        ``snr``
            The power over all channels, as a multiple of the background.
        ``false_alarms``
            The significance: the least ``false_alarms`` that would keep the event.

    See Also
    --------
    annotate_rhythms

    Notes
    -----
    Peaks within 0.2 s of a larger one, or of the end of good data, are not marked.
    Electrode pops, heartbeats and the edges of eye movements are sharp too, so clean
    the recording first. No mark is a diagnosis. See :doc:`/events`.

    Examples
    --------
    >>> times = np.arange(12000) / 200
    >>> data = np.random.default_rng(0).standard_normal((3, 12000))
    >>> data[1] -= 9 * np.exp(-0.5 * ((times - 21) / 0.012) ** 2)
    >>> raw = mne.io.RawArray(data, mne.create_info(3, 200.0, "eeg"), verbose=False)
    >>> (spike,) = annotate_spikes(raw, verbose=False)
    >>> print(round(spike["onset"], 2), spike["extras"]["channel"])
    21.0 1
    """
    check_inst(raw, "Raw", name="raw")
    if raw.info["lowpass"] < CENTRE:
        raise ValueError(
            f"Spikes lie around {CENTRE:g} Hz, above the recording's low-pass of "
            f"{raw.info['lowpass']:g} Hz. Pass data that are filtered less."
        )
    find = partial(find_spikes, false_alarms=check_float("false_alarms", false_alarms))
    traces = _traces(raw, picks, _SPIKE_RATE, reject_by_annotation)
    spikes = _search(traces, find, _SPIKE_MARGIN, FRAME_SECONDS, n_jobs)
    peaks = np.array([spike.peak for spike in spikes]) / traces.sfreq
    return _annotations(traces, peaks, 0.0, description, spikes)


def _traces(
    raw: mne.io.BaseRaw, picks: Picks, rate: float, reject_by_annotation: bool
) -> Traces:
    """Read at the lowest whole fraction of the recording's rate that is enough."""
    sfreq = raw.info["sfreq"]
    fmax = sfreq / max(1, int(sfreq / rate)) / 2
    traces = Traces(raw, picks, fmax=fmax, reject_by_annotation=reject_by_annotation)
    check_one_unit(traces.info)
    return traces


def _search(
    traces: Traces,
    find: Callable[[Section], list[_Event]],
    margin: float,
    frame: float,
    n_jobs: int | None,
) -> list[_Event]:
    def search(pieces: list[Piece]) -> tuple[list[int], list[_Event]]:
        section = prepare(pieces, traces.sfreq, frame)
        return ([], []) if section is None else (list(section.channels), find(section))

    sections = Sections(traces, margin)
    judged, events = np.zeros(traces.info["nchan"], bool), []
    for channels, found in map_threads(
        search, sections, total=len(sections), description="Events", n_jobs=n_jobs
    ):
        judged[channels] = True
        events += found
    if not judged.any():
        raise TooLittleDataError(
            "No channel has a background to judge events by: all are flat, missing or "
            "annotated as bad, or the recording is too short. Pass some seconds of "
            "signal or more, and check picks and raw.annotations."
        )
    if not judged.all():
        names = name_some(np.array(traces.info["ch_names"])[~judged])
        warn(f'Left out as flat or missing: {names}. Add them to info["bads"].')
    return events


def _annotations(
    traces: Traces,
    onsets: ArrayLike,
    durations: ArrayLike,
    description: str,
    events: Sequence[Rhythm | Spike],
) -> mne.Annotations:
    raw, names = traces.inst, traces.info["ch_names"]
    logger.info(f"Found {len(events)} events in {len(names)} channels")
    extras = []
    for event in events:
        measures = event._fields[event._fields.index("channels") + 1 :]
        values = {name: float(getattr(event, name)) for name in measures}
        extras.append({"channel": names[event.channels[0]], **values})
    # MNE counts from the date if there is one, else from the first sample.
    date = raw.info["meas_date"]
    return mne.Annotations(
        np.add(onsets, raw.first_time if date else 0.0),
        durations,
        description,
        orig_time=date,
        ch_names=[[names[index] for index in event.channels] for event in events],
        extras=extras,
    )
