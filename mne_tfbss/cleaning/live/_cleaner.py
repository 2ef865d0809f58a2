"""The cleaning of a stream, as the user meets it."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..._core.checks import check_float, check_inst
from ..._core.display import Summarised
from ..._core.types import Array, Verbose
from .._checks import check_same_cap
from .._pipeline import Pipeline
from ._flow import Delay, Flow
from ._lsl import Callback, check_names, unit_powers

if TYPE_CHECKING:
    from mne_lsl.stream import StreamLSL

_LONGEST_DELAY = 1.0  # s
_LONGEST_GAP = 0.5  # s, after which the past tells nothing
_BLOCK_SECONDS = 10.0  # of a recording that is replayed
_NOTICEABLE = 0.05  # of the usual amplitude, from which a step is said to be removing


def check_delay(delay: float) -> float:
    """Refuse what is no delay, or is one in milliseconds."""
    return check_float("delay, in seconds,", delay, 0, _LONGEST_DELAY, ends="[]")


class LiveCleaner(Summarised):
    """Clean a stream as it arrives. :meth:`Cleaner.live` makes one.

    The steps and their evidence are those of the :class:`Cleaner`, but they look no
    further ahead than the delay. The output does not depend on the size of the chunks,
    and nothing in the samples raises an error. See :doc:`/live`.

    Parameters
    ----------
    pipeline : object
        What a :class:`Cleaner` has learned.
    delay : float
        As for :meth:`Cleaner.live`.
    info : instance of Info | None
        As for :meth:`Cleaner.live`.

    Attributes
    ----------
    ch_names : list of str
        The rows of a chunk.
    """

    def __init__(
        self, pipeline: Pipeline, delay: float, info: mne.Info | None = None
    ) -> None:
        delay = check_delay(delay)
        self._pipeline = pipeline = deepcopy(pipeline)
        self._sfreq = pipeline.channels.info["sfreq"]
        self._delay = int(delay * self._sfreq + 1e-6)
        self._attached: Any = None
        self.ch_names, self._marked = list(pipeline.channels.seen), list[str]()
        if info is not None:
            self._check(info)
            self.ch_names, self._marked = list(info["ch_names"]), list(info["bads"])
        self._warm_up()
        self.reset()

    @property
    def delay(self) -> float:
        """The seconds by which the output is late: a whole number of samples."""
        return self._delay / self._sfreq

    @property
    def status(self) -> dict[str, Any]:
        """What the cleaning is doing now, and has met since the start.

        ``"removing"``
            The steps at work in the last second, with the root mean square in volts
            of what each takes.
        ``"bad_channels"``
            The channels that are bad now, and interpolated if the cap allows it.
        ``"calibration_fits"``
            False once the background has for ten seconds been over twice or under
            half as large as it was in the calibration, or a third of the cap is out.
        ``"n_samples"``, ``"n_missing"``, ``"n_bad"``
            The samples that came, those with a NaN or infinity, and those that were
            passed on as they were because too many channels were stuck or railed.
        ``"n_gaps"``
            How often an attached stream's timestamps have jumped.
        """
        flow, usual = self._flow, self._pipeline.limit.usual
        removing: dict[str, float] = {}
        bad = set(self._pipeline.choices.bad_channels)
        for person in flow.people:
            bad |= {person.names[row] for row in np.flatnonzero(person.failed)}
            for name, size in person.removed.items():
                if size > _NOTICEABLE**2 * np.median(usual):
                    removing[name] = max(removing.get(name, 0), size**0.5)
        return {
            "removing": removing,
            "bad_channels": [name for name in self.ch_names if name in bad],
            "calibration_fits": all(person.fits for person in flow.people),
            "n_samples": flow.n_samples,
            "n_missing": flow.n_missing,
            "n_bad": max(person.bad_samples for person in flow.people),
            "n_gaps": self._n_gaps,
        }

    def process(self, chunk: ArrayLike) -> Array:
        """Take the next samples, and return as many, cleaned and ``delay`` late.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_times)
            The channels of ``ch_names`` in volts, with any number of samples.

        Returns
        -------
        cleaned : ndarray, shape (n_channels, n_times)
            Channels that are not cleaned are only delayed. In the others, the last
            value or the neighbours stand in for a NaN. Until the delay has passed,
            the first sample is repeated.
        """
        with np.errstate(invalid="ignore"):  # a signalling NaN
            chunk = np.asarray(chunk, float)
        if chunk.ndim != 2 or len(chunk) != len(self.ch_names):
            raise ValueError(
                f"chunk must have the shape ({len(self.ch_names)}, n_times), with a "
                f"row for each of ch_names, got {chunk.shape}. Transpose it, or name "
                "its channels with Cleaner.live(info=...)."
            )
        flow = self._flow
        cleaned = self._late.push(chunk)
        cleaned[flow.changed] = flow.process(chunk)
        return cleaned

    @mne.verbose
    def apply(self, raw: mne.io.BaseRaw, *, verbose: Verbose = None) -> mne.io.BaseRaw:
        """Replay a recording as a stream, in place, and take the delay out again.

        Parameters
        ----------
        raw : instance of Raw
            A recording from the same cap. It is loaded if need be. A stream that is
            being cleaned is not disturbed.
        %(verbose)s

        Returns
        -------
        raw : instance of Raw
            The same object, cleaned.
        """
        check_inst(raw, "Raw", name="raw")
        self._check(raw.info)
        flow = self._start(raw.ch_names, raw.info["bads"])
        raw.load_data(verbose="warning")
        size, n_times = round(_BLOCK_SECONDS * self._sfreq), raw.n_times
        for start in range(0, n_times, size):
            chunk = raw.get_data(start=start, stop=start + size)
            if start + size >= n_times:
                chunk = np.pad(chunk, ((0, 0), (0, self._delay)), "reflect")
            cleaned = flow.process(chunk)[:, max(self._delay - start, 0) :]
            first = max(start - self._delay, 0)
            raw[flow.changed, first : first + cleaned.shape[1]] = cleaned
        return raw

    def attach(self, stream: "StreamLSL", *, unit: str | None = None) -> Self:
        """Clean whatever a connected stream of mne-lsl acquires from now on.

        The data keep their units. Timestamps and all channels are delayed alike, so
        an ``EpochsStream`` stays aligned.

        Parameters
        ----------
        stream : instance of StreamLSL
            The stream, with its picks, reference and filters as in the calibration.
            Its channels are matched by name, and become ``ch_names``.
        unit : "V" | "mV" | "uV" | "nV" | None
            The unit of its voltages. None is what the stream states.

        Returns
        -------
        self : instance of LiveCleaner
            The live cleaner, which has been reset.
        """
        if not getattr(stream, "connected", False):
            raise ValueError(
                "stream must be a connected StreamLSL. Call its connect first."
            )
        if self._attached is not None and self._attached.connected:
            raise RuntimeError(
                "This LiveCleaner is attached to a stream already. Disconnect that, or "
                "call Cleaner.live again for another."
            )
        info, needed = stream.info, self._pipeline.channels.cleaned
        check_names(info["ch_names"], needed, "Call its rename_channels first.")
        powers = unit_powers(info, stream.sinfo, unit, "unit")
        self._follow(info)
        stream.add_callback(self._callback(powers))
        self._attached = stream
        return self

    def reset(self) -> Self:
        """Forget the stream so far, as for a new one.

        Returns
        -------
        self : instance of LiveCleaner
            The live cleaner.
        """
        self._flow = self._start(self.ch_names, self._marked)
        self._late, self._n_gaps = Delay(self._delay), 0
        return self

    def _follow(self, info: mne.Info) -> None:
        self._check(info)
        self.ch_names, self._marked = list(info["ch_names"]), list(info["bads"])
        self.reset()

    def _callback(self, powers: Array) -> Callback:
        return Callback(self.process, self._note_gap, powers, self._delay, self._sfreq)

    def _note_gap(self, seconds: float) -> None:
        self._n_gaps += 1
        if seconds > _LONGEST_GAP:
            for person in self._flow.people:
                person.restart()

    def _check(self, info: mne.Info) -> None:
        if not isinstance(info, mne.Info):
            raise TypeError(f"info must be an mne.Info, got {type(info).__name__}.")
        empty = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
        check_same_cap(empty, self._pipeline.channels, self._pipeline.choices.ica)

    def _start(self, ch_names: list[str], marked: list[str]) -> Flow:
        decisions = self._pipeline.decisions(marked)
        people = getattr(decisions, "people", [decisions])
        return Flow(people, ch_names, marked, self._delay)

    def _warm_up(self) -> None:
        """Have every kernel compiled before the first chunk."""
        shape = len(self.ch_names), self._delay + round(0.1 * self._sfreq)
        # So faint that it is no bad span in any unit, and every step runs.
        noise = 1e-15 * np.random.default_rng(0).standard_normal(shape)
        self._start(self.ch_names, self._marked).process(noise)

    def _summary(self) -> dict[str, object]:
        status = self.status
        return {
            "preset": self._pipeline.options.preset,
            "delay": f"{1e3 * self.delay:.0f} ms",
            "cleaned": f"{status['n_samples'] / self._sfreq:.0f} s",
            "removing": " ".join(status["removing"]) or "nothing",
            "bad channels": " ".join(status["bad_channels"]) or "none",
            "calibration": "fits" if status["calibration_fits"] else "no longer fits",
        }
