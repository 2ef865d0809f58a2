"""The whole cleaning, as one object that learns and then applies."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Self, TypeVar

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.checks import check_float, check_inst, check_option, name_some
from .._core.display import Summarised
from .._core.log import logger, warn
from .._core.types import PathLike, Picks, Span, Verbose
from ..separation._base import fitted_picks
from . import _io
from ._checks import STEPS, check_same_cap, check_steps
from ._decisions import Decisions
from ._pipeline import Model, learn
from ._record import Record, add_bad_spans
from ._stream import Chain
from .components._fitting import check_estimator
from .components._labels import ArtifactLabels, check_threshold
from .components._removal import REMOVALS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
    steps : collection of str | None
        Any of "channels" (rebuild broken electrodes, and leave alone the spans that
        are lost), "hum", "components" and "bursts". None is all of them, or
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
        The broken electrodes, which are rebuilt from their neighbours. Edit it to
        overrule the choice.
    annotations_ : instance of Annotations
        What the last :meth:`apply` repaired (``repaired_channel``,
        ``repaired_burst``), kept although it is large (``kept_large``), and could
        not repair (``BAD_``), ready for that recording's ``set_annotations``. Before
        the first, it has only the channels.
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
        steps: Collection[str] | None = None,
        picks: Picks = None,
        removal: str = "masked",
        threshold: float = 0.5,
        annotate: bool = False,
    ) -> None:
        check_estimator(estimator)
        check_option("removal", removal, REMOVALS)
        if steps is None:
            steps = ("components",) if removal == "whole" else STEPS
        self.estimator = estimator
        self.steps = check_steps(steps)
        self.picks = picks
        self.removal = str(removal)
        self.threshold = check_threshold(threshold)
        self.annotate = bool(annotate)
        self.spared: list[tuple[float, float]] = []
        self._model: Model | None = None
        self._record: Record | None = None

    @property
    def labels_(self) -> ArtifactLabels | None:
        """Each component's kind and the reason, unless they came labelled."""
        return self._fitted().labels

    @mne.verbose
    def fit(
        self, inst: mne.io.BaseRaw | mne.BaseEpochs, *, verbose: Verbose = None
    ) -> Self:
        """Learn the artifacts of a recording, and its quiet background.

        Parameters
        ----------
        inst : instance of Raw or Epochs
            The recording, loaded or not, filtered or not. It is not changed. Spans
            that are annotated as bad are not learned from.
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
        check_inst(inst, "Raw", "Epochs")
        model, self.estimator_ = learn(
            inst, self.estimator, self.steps, self.picks, self.threshold
        )
        self._model, self._record = model, None
        self.bad_channels_ = list(model.broken) if "channels" in self.steps else []
        self.annotations_ = self._chain(inst).annotations()
        return self

    @mne.verbose
    def apply(
        self, inst: _Inst, *, n_jobs: int | None = None, verbose: Verbose = None
    ) -> _Inst:
        """Clean a recording in place, and set ``annotations_``.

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
        """
        check_inst(inst, "Raw", "Epochs")
        self._check_cap(inst)
        with mne.use_log_level("warning"):
            inst.load_data()
        chain = self._chain(inst)
        chain.overwrite(n_jobs)
        self._adopt(chain)
        if self.annotate:
            add_bad_spans(inst, self.annotations_)
        chain.record.origin["output"] = chain.checksum()
        return inst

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

        return plot_cleaning(self._surveyed(inst), self._decisions(), axes, show)

    @mne.verbose
    def add_to_report(
        self,
        report: "mne.Report",
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        *,
        title: str = "Cleaning",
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
        add_cleaning(report, self._surveyed(inst), self._decisions(), title=title)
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
        options = ("steps", "removal", "threshold", "annotate")
        state = _io.State(
            {name: getattr(self, name) for name in options},
            self._fitted(),
            self.estimator_,
            self.bad_channels_,
            self.spared,
            self.annotations_,
            self._record,
        )
        _io.write(fname, state, overwrite=overwrite)
        return self

    def _fitted(self) -> Model:
        if self._model is None:
            raise RuntimeError("This Cleaner is not fitted. Call fit first.")
        return self._model

    def _check_cap(self, inst: mne.io.BaseRaw | mne.BaseEpochs) -> None:
        model = self._fitted()
        check_same_cap(inst.info, model.ch_names, model.seen, model.info["sfreq"])
        if self.estimator_ is not None:
            fitted_picks(self.estimator_, inst)  # refuses another MEG compensation

    def _chain(self, inst: mne.io.BaseRaw | mne.BaseEpochs) -> Chain:
        """Bind the steps, with the user's present choices, to a recording."""
        self._check_cap(inst)
        model = self._fitted()
        if unknown := [
            name for name in self.bad_channels_ if name not in model.ch_names
        ]:
            raise ValueError(
                f"bad_channels_ names {name_some(unknown)}, but only cleaned channels "
                f"can be rebuilt: {name_some(model.ch_names)}. Remove it from there."
            )
        rebuilt = [name for name in self.bad_channels_ if name not in inst.info["bads"]]
        steps, electrodes = model.build_steps(self.estimator_, self.removal, rebuilt)
        chain = Chain(inst, model, steps, self._spared_samples(), electrodes)
        chain.record.origin["choices"] = self._decisions().signature()
        return chain

    def _decisions(self) -> Decisions:
        choices = (self.estimator_, list(self.bad_channels_), list(self.spared))
        options = (tuple(self.steps), self.removal, self.threshold)
        return Decisions(self._fitted(), *choices, *options)

    def _surveyed(self, inst: mne.io.BaseRaw | mne.BaseEpochs) -> Chain:
        """Return a chain with a full record: the last one, if that is still true."""
        check_inst(inst, "Raw", "Epochs")
        with mne.use_log_level("warning"):
            chain = self._chain(inst)
        wanted = chain.record.origin | {"input": chain.checksum()}
        last = self._record
        if last is not None and wanted.items() <= last.origin.items():
            chain.record = last
            return chain
        if (
            last
            and wanted["input"] == last.origin.get("output") != last.origin["input"]
        ):
            warn(
                "This recording has been cleaned already, so what is shown is a second "
                "cleaning. Pass it as it was before: apply works in place."
            )
        chain.survey()
        return chain

    def _spared_samples(self) -> list[Span]:
        sfreq, spans = self._fitted().info["sfreq"], []
        for start, stop in self.spared:
            start = check_float("The start of a spared span", start, ends="[)")
            stop = check_float("The stop of a spared span", stop, start)
            spans.append((round(start * sfreq), round(stop * sfreq)))
        return spans

    def _adopt(self, chain: Chain) -> None:
        """Keep the record of a chain that has run, and log it."""
        self._record, self.annotations_ = chain.record, chain.annotations()
        for description, spans in chain.record.spans.items():
            seconds = np.diff(spans).sum() / chain.record.sfreq
            logger.info(
                f"    {description}: {len(spans)} spans, {seconds:.1f} s in all"
            )

    def _summary(self) -> dict[str, object]:
        if (model := self._model) is None:
            return {"steps": " ".join(self.steps) or "none", "fitted": "no"}
        facts: dict[str, object] = {"channels": len(model.ch_names)}
        if self.bad_channels_:
            facts["broken"] = " ".join(self.bad_channels_)
        if model.hum is not None:
            facts["hum"] = (
                " ".join(f"{freq:.4g}" for freq in model.hum.frequencies) + " Hz"
            )
        if (ica := self.estimator_) is not None:
            facts["components removed"] = f"{len(ica.exclude)} of {ica.n_components_}"
        if self._record is not None and "bursts" in self._record.energy:
            facts["bursts"] = len(self._record.spans.get("repaired_burst", ()))
        if model.left_out:
            facts["left out"] = " ".join(model.left_out)
        return facts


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
    state = _io.read(fname)
    cleaner = Cleaner(**state.options)
    cleaner._model, cleaner._record = state.model, state.record
    cleaner.estimator_, cleaner.annotations_ = state.estimator, state.annotations
    cleaner.bad_channels_, cleaner.spared = state.bad_channels, state.spared
    return cleaner
