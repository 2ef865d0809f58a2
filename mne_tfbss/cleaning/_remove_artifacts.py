"""Fit, label and remove artifacts in one call."""

from typing import TypeVar

import mne
from mne.preprocessing import ICA

from .._core.checks import check_inst, check_option
from .._core.types import Picks, Verbose
from ._pipeline import Pipeline
from ._reading import is_fitted
from ._step import Options
from .components._fitting import check_estimator, has_choice
from .components._labels import check_threshold
from .components._step import Components
from .components._subtraction import REMOVALS
from .people._pipeline import fit_pipeline

_Inst = TypeVar("_Inst", mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked)


@mne.verbose
def remove_artifacts(
    inst: _Inst,
    estimator: ICA | None = None,
    *,
    picks: Picks = None,
    removal: str = "masked",
    threshold: float = 0.5,
    verbose: Verbose = None,
) -> tuple[_Inst, ICA]:
    """Remove eye, heart, muscle, line and channel artifacts from a recording.

    The estimator is fitted on a copy high-passed at 1 Hz, its components are
    labelled by :func:`label_artifacts`, and the artifacts are subtracted from a
    copy of ``inst``. Its filter band, reference, annotations, bad channels and
    other channels stay as they were. So do channels that are typed as EEG but hold
    no brain signal, such as an ECG lead or a counter, and grossly bad channels.

    Parameters
    ----------
    inst : instance of Raw, Epochs or Evoked
        The recording, loaded or not. It is not changed. An Evoked needs an
        estimator that is fitted and labelled, and is always cleaned whole.
    estimator : instance of ICA | None
        Any ICA; None is ``TFBSS()``. It is copied, not changed. A fitted one is
        not fitted again. If it also has ``labels_`` or an ``exclude``, as one
        returned from here has, exactly its ``exclude`` is removed. Beyond 140
        channels, an ``n_components`` of None means 96.
    picks : str | array-like | slice | None
        The channels to fit and clean. None picks the good data channels.
    removal : "masked" | "whole"
        "masked" subtracts only the part of each labelled component that stands
        out from the brain signal in it. It is more accurate and keeps the rank,
        but is not linear. "whole" is the linear ``ICA.apply``: prefer it when one
        operator must hold for all data, as for source localisation. Components
        that are excluded without a label are always removed whole.
    threshold : float
        The confidence, between 0 and 1, from which a component is removed.
    %(verbose)s

    Returns
    -------
    cleaned : instance of Raw, Epochs or Evoked
        The cleaned copy, loaded.
    estimator : instance of ICA
        The fitted estimator, with ``exclude`` and ``labels_`` set.

    Examples
    --------
    Clean, overrule the choice, and clean again without refitting:

    >>> from mne_tfbss.simulation import make_eeg
    >>> raw = make_eeg(16, 60.0, rng=0).raw
    >>> cleaned, bss = remove_artifacts(raw)
    >>> bss.exclude = bss.labels_["eog"]
    >>> cleaned, bss = remove_artifacts(raw, bss)
    """
    check_inst(inst)
    check_option("removal", removal, REMOVALS)
    threshold = check_threshold(threshold)
    check_estimator(estimator)
    fitted = estimator is not None and is_fitted(estimator)
    chosen = estimator is not None and has_choice(estimator)
    if isinstance(inst, mne.Evoked):
        if not chosen:
            raise ValueError(
                "An average is too short to find artifacts in. Call remove_artifacts "
                "on the Raw or Epochs, and pass the estimator that it returns."
            )
        removal = "whole"
    if fitted and picks is not None:
        raise ValueError("A fitted estimator has its channels already. Omit picks.")

    cleaned = inst.copy()
    if not isinstance(cleaned, mne.Evoked):
        with mne.use_log_level("warning"):
            cleaned.load_data()
    options = Options((Components.name,), estimator, picks, threshold, like_ica=True)
    if estimator is not None and chosen and removal == "whole":
        pipeline = Pipeline.linear(cleaned, options, estimator.copy())
    else:
        pipeline = fit_pipeline(cleaned, options, removal)
    ica = pipeline.choices.ica
    assert ica is not None  # else the fit has raised an error
    if not fitted and isinstance(inst, mne.BaseEpochs):
        ica.current_fit = "epochs"
    if fitted and removal == "whole":  # as ICA.apply, also what is no brain signal
        pipeline.channels.cleaned = pipeline.channels.info["ch_names"][
            : len(ica.ch_names)
        ]
    pipeline.stream(cleaned).overwrite()
    return cleaned, ica
