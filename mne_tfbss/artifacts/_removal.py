"""Fit, label and remove artifacts in one call."""

import warnings
from itertools import pairwise
from typing import TypeVar

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.checks import check_inst, check_option
from .._core.log import logger
from .._core.picks import pick_indices
from .._core.spans import good_spans, true_runs
from .._core.types import Array, Picks, Span, Verbose
from ..separation._base import fitted_picks
from ..separation.tfbss import TFBSS
from ._components import HIGHPASS, LinearModel, needs_highpass
from ._evidence import Evidence
from ._labels import KINDS, ArtifactLabels, assign_labels, check_threshold
from ._masking import estimate_artifacts
from ._movements import without_movements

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
    other channels stay as they were.

    Parameters
    ----------
    inst : instance of Raw, Epochs or Evoked
        The recording, loaded or not. It is not changed. An Evoked needs an
        estimator that is fitted and labelled, and is always cleaned whole.
    estimator : instance of ICA | None
        Any ICA; None is ``TFBSS()``. It is copied, not changed. A fitted one is
        not fitted again. If it also has ``labels_`` or an ``exclude``, as one
        returned from here has, exactly its ``exclude`` is removed.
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
    cleaned, estimator, _ = clean(
        inst, estimator, picks=picks, removal=removal, threshold=threshold
    )
    return cleaned, estimator


def clean(
    inst: _Inst,
    estimator: ICA | None = None,
    *,
    picks: Picks = None,
    removal: str = "masked",
    threshold: float = 0.5,
) -> tuple[_Inst, ICA, ArtifactLabels | None]:
    """Do `remove_artifacts`, and return the labels too if it had to assign them."""
    check_inst(inst)
    check_option("removal", removal, ("masked", "whole"))
    threshold = check_threshold(threshold)
    if not isinstance(estimator, ICA | None):
        raise TypeError(
            f"estimator must be an ICA, such as TFBSS(), or None; got {estimator!r}."
        )
    ica = TFBSS() if estimator is None else estimator.copy()
    fitted = ica.current_fit != "unfitted"
    chosen = fitted and bool(ica.labels_ or len(ica.exclude))
    is_evoked = isinstance(inst, mne.Evoked)
    if is_evoked and not chosen:
        raise ValueError(
            "An average is too short to find artifacts in. Call remove_artifacts on "
            "the Raw or Epochs, and pass the estimator that it returns."
        )
    if fitted and picks is not None:
        raise ValueError("A fitted estimator has its channels already. Omit picks.")

    cleaned = inst.copy()
    if not is_evoked:
        with mne.use_log_level("warning"):
            cleaned.load_data()
    masked = removal == "masked" and not is_evoked
    evidence = labels = None
    if masked or not chosen:
        calm = (
            without_movements(ica, cleaned)
            if fitted
            else _fit_without_movements(ica, cleaned, picks)
        )
        evidence = Evidence(ica, calm)
        if not chosen:
            labels = assign_labels(ica, evidence, threshold)
            ica.exclude = labels.exclude
    _subtract(cleaned, ica, evidence if masked else None)
    return cleaned, ica, labels


def _fit_without_movements(
    ica: ICA, inst: mne.io.BaseRaw | mne.BaseEpochs, picks: Picks
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Fit, and once more if that shows gross movements. Return what was fitted."""
    # Held back, since they do not apply to a second fit.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _fit(ica, inst, picks)
    calm = without_movements(ica, inst)
    if calm is inst:
        for warning in caught:
            warnings.warn_explicit(
                warning.message,
                warning.category,
                warning.filename,
                warning.lineno,
                module="mne_tfbss",
            )
    else:
        _fit(ica, calm, picks)
    return calm


def _fit(ica: ICA, inst: mne.io.BaseRaw | mne.BaseEpochs, picks: Picks) -> None:
    indices = pick_indices(inst.info, picks, ref_meg=ica.allow_ref_meg)
    names = [inst.ch_names[index] for index in indices]
    baselined = getattr(inst, "baseline", None) is not None
    if needs_highpass(inst.info) or baselined:
        logger.info(f"Fitting on a copy high-passed at {HIGHPASS:g} Hz")
        edge = max(HIGHPASS, inst.info["highpass"])
        # An IIR filter copes with short spans. Its cut-off lies below the pass band's
        # edge, as that of MNE's default filter does; blinks have much power there.
        inst = inst.copy().filter(
            0.6 * edge,
            None,
            picks=names,
            method="iir",
            skip_by_annotation=("bad", "edge"),
            verbose="error",
        )
        # MNE records a filter only if it reached every channel, the bad ones too.
        inst.info = mne.Info({**inst.info, "highpass": edge})
        if baselined:
            inst.baseline = None  # the filter has removed those offsets
    ica.fit(inst, picks=names)


def _subtract(inst: _Inst, ica: ICA, evidence: Evidence | None) -> None:
    """Take the excluded components out in place; masked if there is evidence."""
    picks = fitted_picks(ica, inst)
    removed = sorted({int(index) for index in ica.exclude})
    if not all(0 <= index < ica.n_components_ for index in removed):
        raise ValueError(
            f"exclude must hold indices from 0 to {ica.n_components_ - 1}, got "
            f"{removed}."
        )
    if not removed:
        logger.info("The estimator's exclude is empty, so nothing is removed")
        return
    how = "whole" if evidence is None else "masked"
    logger.info(f"Removing {len(removed)} of {ica.n_components_} components ({how})")
    model = LinearModel.from_ica(ica)
    labels = {index: kind for kind in KINDS for index in ica.labels_.get(kind, ())}
    kinds = {index: labels.get(index) for index in removed}

    def subtract(data: Array) -> Array:
        with np.errstate(invalid="ignore"):
            courses = _end_to_end(model.unmixing[removed] @ data[..., picks, :])
        courses -= model.offset[removed]
        # Where one channel has a gap, the others are left as they are.
        known = np.asarray(np.isfinite(courses).all(axis=0))
        courses[:, ~known] = 0
        if evidence is not None:
            spans = _unbroken(inst, known)
            ecg = [inst.ch_names.index(name) for name in evidence.references["ecg"]]
            leads = np.nan_to_num(_end_to_end(data[..., ecg, :]), posinf=0, neginf=0)
            courses = estimate_artifacts(
                courses, kinds, spans, leads, evidence, inst.info
            )
        if data.ndim == 3:
            courses = courses.reshape(len(removed), len(data), -1).swapaxes(0, 1)
        data[..., picks, :] -= model.patterns[:, removed] @ _baselined(courses, inst)
        return data

    # All channels: for Epochs, MNE hands over every one whatever is picked.
    every = np.arange(inst.info["nchan"])
    inst.apply_function(subtract, picks=every, channel_wise=False, verbose=False)


def _end_to_end(data: Array) -> Array:
    """Lay epochs side by side, as (rows, samples)."""
    return data if data.ndim == 2 else np.hstack(list(data))


def _baselined(courses: Array, inst: _Inst) -> Array:
    """Correct what is to be subtracted as the data were, so that they stay so."""
    baseline = getattr(inst, "baseline", None)
    if baseline is None:
        return courses
    slack = 0.5 / inst.info["sfreq"]
    inside = (inst.times > baseline[0] - slack) & (inst.times < baseline[1] + slack)
    if not inside.any():  # cropped away since
        return courses
    return courses - courses[..., inside].mean(axis=-1, keepdims=True)


def _unbroken(inst: mne.io.BaseRaw | mne.BaseEpochs, known: Array) -> list[Span]:
    """Partition the samples at every join, bad span and gap."""
    if isinstance(inst, mne.BaseEpochs):
        cuts = set(range(0, len(known), len(inst.times)))
    else:
        cuts = {cut for span in good_spans(inst) for cut in span}
    cuts |= {cut for run in true_runs(known) for cut in run} | {0, len(known)}
    return [span for span in pairwise(sorted(cuts)) if known[span[0]]]
