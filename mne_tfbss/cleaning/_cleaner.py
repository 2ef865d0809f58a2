"""The whole cleaning, as one object that learns and then applies."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar, cast

import mne
from mne.preprocessing import ICA

from .._core.checks import check_inst, check_option, import_extra
from .._core.display import Summarised
from .._core.provenance import warn_if_cleaned, with_mark
from .._core.types import Array, PathLike, Picks, Verbose
from . import _io
from ._pipeline import Pipeline, check_steps
from ._record import add_bad_spans
from ._session import join_runs
from ._step import PRESETS, Choices, Options
from ._trials import check_events
from .components._fitting import check_estimator
from .components._labels import ArtifactLabels, check_threshold
from .components._step import Components
from .components._subtraction import REMOVALS
from .live._cleaner import LiveCleaner
from .people._pipeline import fit_pipeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_Run: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
_Inst = TypeVar("_Inst", mne.io.BaseRaw, mne.BaseEpochs)


class Cleaner(Summarised):
    """Remove every kind of artifact from a recording, and keep its brain signal.

    :meth:`fit` learns from at most a quarter of an hour, taken from all over the
    recording, and :meth:`apply` works in blocks. Channels that hold no brain signal
    or are in ``info["bads"]`` stay bit for bit, and so do the filter band, the
    reference and the annotations.

    Parameters
    ----------
    estimator : instance of ICA | None
        Any ICA, for the component step; None is a ``TFBSS``. It is copied, not
        changed. A fitted one is not fitted again, and decides the channels.
    preset : "general" | "awake"
        "general" assumes nothing about the person, who may sleep or seize: it removes
        only what it has evidence against, and marks what it leaves. "awake" is your
        word that they were awake and had no seizure, and also removes held gaze,
        steady muscle and large slow waves. Choose it for ERP and resting studies.
    steps : collection of str | None
        Any of "bad_channels", "bad_spans", "line_noise", "components" and "bursts".
        "channels" names the first two, and "hum" the third. None is all of them, or
        "components" alone if ``removal`` is "whole".
    picks : str | array-like | slice | None
        The channels to clean. None picks the good ones that hold brain signal.
    removal : "masked" | "whole"
        How components are removed; see :func:`remove_artifacts`.
    threshold : float
        The confidence, between 0 and 1, from which a component is removed.
    annotate : bool
        Whether :meth:`apply` adds what it could not repair to the recording's
        annotations, as ``BAD_`` spans.

    Attributes
    ----------
    estimator_ : instance of ICA | None
        The components, or None if that step was left out. Edit its ``exclude`` to
        overrule the choice.
    bad_channels_ : list of str
        The channels that were found bad throughout, and are interpolated. Edit it to
        overrule the choice.
    annotations_ : instance of Annotations
        What the last :meth:`apply` repaired (``repaired_channel``,
        ``repaired_burst``), kept although it is large (``kept_large``,
        ``kept_burst``), doubts (``slow_waves``), and could
        not repair (``BAD_``, ``flat_channel``, ``bridged_channels``), ready for that
        recording's ``set_annotations``. Before the first, it has only the channels.
    spared : list of tuple
        Spans to leave as they are, as ``(start, stop)`` in seconds from the first
        sample, with epochs laid end to end. It is empty until you add some.

    See Also
    --------
    clean : Fit and apply in one call.
    read_cleaner : Read a saved one.
    """

    estimator_: ICA | None
    bad_channels_: list[str]
    annotations_: mne.Annotations

    def __init__(
        self,
        estimator: ICA | None = None,
        *,
        preset: str = "general",
        steps: Collection[str] | None = None,
        picks: Picks = None,
        removal: str = "masked",
        threshold: float = 0.5,
        annotate: bool = False,
    ) -> None:
        check_estimator(estimator)
        check_option("preset", preset, PRESETS)
        check_option("removal", removal, REMOVALS)
        if steps is None and removal == "whole":
            steps = (Components.name,)
        self.estimator = estimator
        self.preset = str(preset)
        self.steps = check_steps(steps)
        self.picks = picks
        self.removal = str(removal)
        self.threshold = check_threshold(threshold)
        self.annotate = bool(annotate)
        self.spared: list[tuple[float, float]] = []
        self._pipeline: Pipeline | None = None

    @property
    def labels_(self) -> ArtifactLabels | None:
        """Each component's kind and the reason, unless they came labelled."""
        return pipeline_of(self).labels

    @mne.verbose
    def fit(self, inst: _Run | Sequence[_Run], *, verbose: Verbose = None) -> Self:
        """Learn the artifacts of a recording, and its quiet background.

        Parameters
        ----------
        inst : instance of Raw or Epochs | list
            The recording, loaded or not, filtered or not. It is not changed. Spans
            that are annotated as bad are not learned from, unless the mark is
            of a blink, saccade or muscle. A list has the runs of a session, of one
            cap, rate and reference; they may differ in their bad channels.
        %(verbose)s

        Returns
        -------
        self : instance of Cleaner
            The cleaner. After an error it is as it was.

        Warns
        -----
        RuntimeWarning
            If the recording is too short or too damaged for a step, which is then
            left out.
        """
        runs = list(inst) if isinstance(inst, list | tuple) else [cast(_Run, inst)]
        joined = join_runs(runs)
        options = Options(
            check_steps(self.steps),
            self.estimator,
            self.picks,
            self.threshold,
            preset=self.preset,
        )
        pipeline = fit_pipeline(joined, options, self.removal)
        self._take(pipeline, pipeline.stream(runs[0]).annotations())
        return self

    @mne.verbose
    def apply(
        self, inst: _Inst, *, n_jobs: int | None = None, verbose: Verbose = None
    ) -> _Inst:
        """Clean a recording in place, and set ``annotations_``.

        A line in ``info["description"]`` then says by which version and how.

        Parameters
        ----------
        inst : instance of Raw or Epochs
            The fitted recording, or another from the same cap, at the same rate and
            with the same reference. It is loaded if need be.
        n_jobs : int | None
            The number of threads. None is one, and -1 is one per core.
        %(verbose)s

        Returns
        -------
        inst : instance of Raw or Epochs
            The same object, cleaned.

        Warns
        -----
        RuntimeWarning
            If the recording says that it has been cleaned already.
        """
        check_inst(inst, "Raw", "Epochs")
        pipeline = pipeline_of(self)
        pipeline.check(inst)
        warn_if_cleaned(inst)
        with mne.use_log_level("warning"):
            inst.load_data()
        stream = pipeline.stream(inst)
        stream.overwrite(n_jobs)
        self.annotations_ = pipeline.adopt(stream)
        if self.annotate:
            add_bad_spans(inst, self.annotations_)
        inst.info["description"] = with_mark(inst.info, stream.decisions.mark())
        stream.record.origin["output"] = stream.checksum()
        return inst

    def make_metadata(self, events: Array, tmin: float, tmax: float) -> "DataFrame":
        """Tell for each trial what the last :meth:`apply` found and removed.

        Parameters
        ----------
        events : array of int, shape (n_events, 3)
            The events of that recording, at its rate.
        tmin, tmax : float
            The start and end of a trial, in seconds from its event.

        Returns
        -------
        metadata : instance of pandas.DataFrame
            One row for each event, as :class:`mne.Epochs` takes it. A row is NaN if
            the recording, or the epochs, have nothing of its trial.

            ``n_blinks``
                The blinks that peak in the trial; NaN without the component step.
            ``gaze``, ``gaze_after``
                F8 less F7 in volts, before and after cleaning: its mean after the
                event, less that before. Positive is to the right. If the trial does
                not span the event, its baseline is the 0.2 s before it. The nearest
                good pair stands in for those two; without one, this is NaN.
            ``removed_components``, and so on for each step
                The RMS of what it removed, to half a second and without offsets. It
                is over the EEG in volts, or else over the commonest type of channel.
            ``beyond_repair``
                The share of the trial that lies in a bad span of ``annotations_``.
        """
        pandas = import_extra("pandas", "pandas", "make_metadata")
        samples, record = check_events(events), pipeline_of(self).record
        if record is None or record.trials is None:
            raise RuntimeError(
                "make_metadata tells of the last apply. Call that first."
            )
        metadata = pandas.DataFrame(record.measure(samples, tmin, tmax))
        if len(metadata) and metadata["beyond_repair"].isna().all():
            raise ValueError(
                "None of these events lies in the recording of the last apply. Pass "
                "that recording's own, from before any resampling."
            )
        return metadata

    def live(self, delay: float = 0.1, *, info: mne.Info | None = None) -> LiveCleaner:
        """Prepare to clean a stream as it arrives, by what was learned.

        Parameters
        ----------
        delay : float
            The seconds by which the output is late, from 0 to 1. That is all that
            the steps look ahead.
        info : instance of Info | None
            The channels of the chunks that :meth:`LiveCleaner.process` will get. None
            is those of the fitted recording, in its order.

        Returns
        -------
        live : instance of LiveCleaner
            It keeps the present choices, whatever becomes of this cleaner.
        """
        return LiveCleaner(pipeline_of(self), delay, info)

    @mne.verbose
    def plot(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        *,
        axes: "Axes | None" = None,
        show: bool = True,
        verbose: Verbose = None,
    ) -> "Figure":
        """Show what the cleaning does to a recording, where and why.

        Parameters
        ----------
        inst : instance of Raw or Epochs
            The recording before cleaning, which is not changed. Unless the last
            :meth:`apply` was to the same data with the same choices, it is taken
            through the steps once, block by block.
        axes : instance of Axes | None
            Where to draw the timeline alone. None makes a figure that also has the
            stretch that changes most, the spectra and the components.
        show : bool
            Whether to show the figure.
        %(verbose)s

        Returns
        -------
        figure : instance of Figure
            The figure.

        See Also
        --------
        add_to_report : The full account.
        """
        from ..report._plot import plot_cleaning

        return plot_cleaning(pipeline_of(self).surveyed(inst), axes, show)

    @mne.verbose
    def add_to_report(
        self,
        report: "mne.Report",
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        *,
        title: str = "Cleaning",
        traces: PathLike | None = None,
        verbose: Verbose = None,
    ) -> "mne.Report":
        """Add the full account of the cleaning, with every component, to a report.

        Parameters
        ----------
        report : instance of mne.Report
            The report, which is changed in place.
        inst : instance of Raw or Epochs
            The recording before cleaning, as for :meth:`plot`.
        title : str
            The title of the new section. Give each recording its own.
        traces : path-like | None
            A new folder, beside where you will save the report, for the viewer's
            traces. Without one, they are left out above 20 million samples of all
            channels together. Up to 4 million are in the page itself anyway.
        %(verbose)s

        Returns
        -------
        report : instance of mne.Report
            The same report.
        """
        from ..report._page import add_cleaning

        if not isinstance(report, mne.Report):
            raise TypeError(
                f"report must be an mne.Report, got {type(report).__name__}. Call "
                "add_to_report(mne.Report(), raw)."
            )
        stream = pipeline_of(self).surveyed(inst)
        add_cleaning(report, stream, title=title, folder=traces)
        return report

    @mne.verbose
    def save(
        self, fname: PathLike, *, overwrite: bool = False, verbose: Verbose = None
    ) -> Self:
        """Write the fitted cleaner, with its ICA and your choices, to one file.

        Parameters
        ----------
        fname : path-like
            The file name, which by convention ends in ``-cleaner.h5``.
        overwrite : bool
            Whether to replace an existing file.
        %(verbose)s

        Returns
        -------
        self : instance of Cleaner
            The cleaner, unchanged.
        """
        saved = _io.Saved(pipeline_of(self), self.annotations_, self.annotate)
        _io.write(fname, saved, overwrite=overwrite)
        return self

    def _take(self, pipeline: Pipeline, annotations: mne.Annotations) -> None:
        self._pipeline, self.annotations_ = pipeline, annotations
        self.estimator_ = pipeline.choices.ica
        self.bad_channels_ = pipeline.choices.bad_channels

    def _summary(self) -> dict[str, object]:
        if self._pipeline is None:
            steps = " ".join(self.steps) or "none"
            return {"preset": self.preset, "steps": steps, "fitted": "no"}
        pipeline = pipeline_of(self)
        facts: dict[str, object] = {
            "preset": pipeline.options.preset,
            "channels": len(pipeline.channels.cleaned),
        }
        for description in pipeline.decisions().describe(pipeline.record).values():
            facts |= description.summary
        if pipeline.left_out:
            facts["left out"] = " ".join(pipeline.left_out)
        return facts


def is_fitted(cleaner: Cleaner) -> bool:
    """Tell whether a cleaner has learned anything."""
    return cleaner._pipeline is not None


def pipeline_of(cleaner: Cleaner) -> Pipeline:
    """Return a cleaner's fitted steps, with the choices that its attributes hold."""
    if cleaner._pipeline is None:
        raise RuntimeError("This Cleaner is not fitted. Call fit first.")
    cleaner._pipeline.choices = Choices(
        cleaner.estimator_,
        list(cleaner.bad_channels_),
        list(cleaner.spared),
        cleaner.removal,
    )
    return cleaner._pipeline


@mne.verbose
def read_cleaner(fname: PathLike, *, verbose: Verbose = None) -> Cleaner:
    """Read what :meth:`Cleaner.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.
    %(verbose)s

    Returns
    -------
    cleaner : instance of Cleaner
        The fitted cleaner, with the choices that it was saved with.
    """
    pipeline, annotations, annotate = _io.read(fname)
    cleaner = Cleaner(
        preset=pipeline.options.preset,
        steps=pipeline.options.steps,
        removal=pipeline.choices.removal,
        threshold=pipeline.options.threshold,
        annotate=annotate,
    )
    cleaner.spared = pipeline.choices.spared
    cleaner._take(pipeline, annotations)
    return cleaner
