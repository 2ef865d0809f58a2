"""The base estimator: an MNE ICA whose fit streams, and keeps time intact."""

import copy
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar, Self, TypeVar

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.checks import check_float, check_inst, check_int, name_some
from .._core.files import atomic_write
from .._core.log import ConvergenceWarning, logger, warn
from .._core.mne_private import name_components
from .._core.picks import pick_indices
from .._core.segments import Segments
from .._core.spelling import ascii_spellings
from .._core.types import Array, PathLike, Picks, Seed, Verbose
from ._whitening import WhiteData, Whitening, fit_whitening, peak_signs

_Inst = TypeVar("_Inst", mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked)

FORMAT_VERSION = 1
# The entry of fit_params that carries, in a file, whatever MNE does not save.
RECORD_KEY = "mne_tfbss"


@dataclass
class Separation:
    """What a method found in whitened data."""

    unmixing: Array  # (k, k); rows in any order and of any scale
    n_iter: int
    residual: float
    converged: bool
    # Fitted attributes, by name. Every axis of a per-component array runs over the
    # rows of unmixing, and is reordered with them.
    attributes: dict[str, Any] = field(default_factory=dict)
    per_component: dict[str, Array] = field(default_factory=dict)
    # Whether the rows' signs are part of the model, and so must stay.
    keep_signs: bool = False


class BaseBSS(ICA):
    """An ICA with its own ``fit``; subclasses supply ``_separate``.

    A subclass keeps each constructor option under its own name, and lists it in
    ``_options``. It lists the attributes that it fits in ``_fitted``.
    """

    _method: ClassVar[str]
    _options: ClassVar[tuple[str, ...]] = ()
    _fitted: ClassVar[tuple[str, ...]] = ()
    _default_max_iter: ClassVar[int] = 300

    def __init__(
        self,
        n_components: float | None = None,
        *,
        noise_cov: mne.Covariance | None = None,
        rng: Seed = None,
        random_state: Seed = None,
        max_iter: int | str = "auto",
        allow_ref_meg: bool = False,
        verbose: Verbose = None,
    ) -> None:
        if isinstance(n_components, Integral):
            n_components = check_int("n_components", n_components, minimum=2)
        elif n_components is not None:
            n_components = check_float("A fractional n_components", n_components, 0, 1)
        if rng is not None and random_state is not None:
            raise TypeError("Pass only one of rng and random_state.")
        if max_iter == "auto":
            max_iter = self._default_max_iter
        super().__init__(
            n_components,
            noise_cov=noise_cov,
            max_iter=check_int("max_iter", max_iter),
            allow_ref_meg=bool(allow_ref_meg),
            verbose=verbose,
        )
        # Not passed up: the ICA of MNE 1.11 has no rng.
        self.rng = rng
        self.random_state = random_state
        self.method = self._method
        self.fit_params = self._settings()

    def _separate(self, data: WhiteData) -> Separation:
        """Unmix whitened data, without changing the estimator."""
        raise NotImplementedError

    @mne.verbose
    def fit(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        picks: Picks = None,
        start: float | None = None,
        stop: float | None = None,
        decim: int | None = None,
        reject: Mapping[str, float] | None = None,
        flat: Mapping[str, float] | None = None,
        tstep: float = 2.0,
        reject_by_annotation: bool = True,
        verbose: Verbose = None,
    ) -> Self:
        """Separate a recording into components.

        Parameters
        ----------
        inst : instance of Raw or Epochs
            The data, loaded or not, high-passed at about 1 Hz. They are used as
            they stand: projectors that are not yet applied stay unapplied. Those
            that are applied will be applied to other data too, as in MNE.
        picks : str | array-like | slice | None
            The channels to fit, by name, type or index. None picks the good data
            channels. ECG, EOG, EMG and misc channels are fitted when picked.
        start, stop : int | float | None
            The first sample to use, and the first not to use. Integers are sample
            numbers and floats are seconds. Raw only.
        decim : int | None
            Use every ``decim``-th sample. Nothing is filtered, as in MNE.
        reject, flat : dict | None
            The largest and smallest peak-to-peak amplitude per channel type, in
            SI units. Windows outside these limits are skipped. Raw only.
        tstep : float
            The length of those windows in seconds.
        reject_by_annotation : bool
            Whether to skip, and never bridge, annotations that start with "bad"
            or "edge". Raw only.
        %(verbose)s

        Returns
        -------
        self : instance of ICA
            The estimator. Components have unit variance, come in order of
            explained variance, and ``exclude`` and ``labels_`` are empty. After
            an error the estimator is as it was.
        """
        check_inst(inst, "Raw", "Epochs")
        began = perf_counter()
        is_raw = isinstance(inst, mne.io.BaseRaw)
        indices = pick_indices(inst.info, picks, ref_meg=self.allow_ref_meg)
        _warn_of_pitfalls(inst, start=start, stop=stop, reject=reject, flat=flat)
        info = mne.pick_info(inst.info, indices)
        logger.info(f"Fitting {type(self).__name__} to {len(indices)} channels")
        segments = Segments(
            inst,
            indices,
            start=start,
            stop=stop,
            decim=decim,
            reject=reject,
            flat=flat,
            tstep=tstep,
            reject_by_annotation=reject_by_annotation,
        )
        whitening = fit_whitening(segments, info, self.n_components, self.noise_cov)
        info["projs"][:] = whitening.projs  # MNE applies these in every transform
        whitening = self._within_pca_limit(whitening)
        separation = self._separate(WhiteData(segments, whitening, info))
        if not separation.converged:
            warn(
                f"{type(self).__name__} did not converge: the residual is "
                f"{separation.residual:.2g} after {separation.n_iter} iterations. The "
                "components are usable. To refine them raise max_iter, annotate "
                "glitches as BAD, or fit more data or fewer components.",
                ConvergenceWarning,
            )

        self._adopt(whitening, separation)
        self.info = info
        self.ch_names = info["ch_names"]
        self.n_samples_ = segments.n_samples
        self.current_fit = "raw" if is_raw else "epochs"
        limits = reject if is_raw else inst.reject
        self.reject_ = limits and {kind: float(limits[kind]) for kind in limits}
        if is_raw and (reject is not None or flat is not None):
            self.drop_inds_ = segments.dropped
        elif hasattr(self, "drop_inds_"):
            del self.drop_inds_
        self.exclude: list[int] = []
        self.labels_: dict[str, list[int]] = {}
        self.fit_params = self._settings()
        logger.info(
            f"    Found {self.n_components_} components in {self.n_iter_} iterations "
            f"({perf_counter() - began:.1f} s)"
        )
        return self

    def _within_pca_limit(self, whitening: Whitening) -> Whitening:
        """Respect a count that was assigned to MNE's ``n_pca_components``."""
        most, count = self.n_pca_components, whitening.n_components
        if not isinstance(most, Integral) or count <= int(most):
            return whitening
        if self.n_components is not None:
            raise RuntimeError(
                f"n_components={self.n_components} requires {count} PCA values, but "
                f"n_pca_components is {most}. Set that to None."
            )
        return replace(whitening, n_components=int(most))

    def _adopt(self, whitening: Whitening, separation: Separation) -> None:
        """Store a solution in MNE's attributes, in a fixed order and sign."""
        unmixing = separation.unmixing.astype(np.float64)
        unmixing /= np.linalg.norm(unmixing, axis=1, keepdims=True)
        mixing = whitening.scales[:, None] * np.linalg.inv(unmixing)
        order = np.argsort(-np.linalg.norm(mixing, axis=0), kind="stable")
        signs = np.ones(len(order))
        if not separation.keep_signs:
            signs = peak_signs(whitening.components[: len(order)].T @ mixing)

        self.pre_whitener_ = whitening.pre_whitener
        self.pca_mean_ = whitening.mean
        self.pca_components_ = whitening.components
        self.pca_explained_variance_ = whitening.variances
        self.n_components_ = whitening.n_components
        self.unmixing_matrix_ = (signs[:, None] * unmixing / whitening.scales)[order]
        self.mixing_matrix_ = (mixing * signs)[:, order]
        self.n_iter_ = int(separation.n_iter)
        self.residual_ = float(separation.residual)
        self.converged_ = bool(separation.converged)
        for name, value in separation.attributes.items():
            setattr(self, name, value)
        for name, value in separation.per_component.items():
            setattr(self, name, value[np.ix_(*[order] * value.ndim)])
        name_components(self)

    @mne.verbose
    def apply(
        self,
        inst: _Inst,
        include: Sequence[int] | None = None,
        exclude: Sequence[int] | None = None,
        n_pca_components: float | None = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        on_baseline: str = "warn",
        verbose: Verbose = None,
    ) -> _Inst:
        """Remove components from a recording, in place.

        Parameters
        ----------
        inst : instance of Raw, Epochs or Evoked
            Loaded data that hold every fitted channel, in any order.
        include : array-like of int | None
            The only components to keep.
        exclude : array-like of int | None
            Components to remove, besides those in ``self.exclude``.
        n_pca_components : int | float | None
            The number of principal components to keep. None keeps all.
        start, stop : int | float | None
            The part of a Raw to clean, as in :meth:`fit`.
        on_baseline : "warn" | "raise" | "ignore" | "reapply"
            What to do if ``inst`` was baseline-corrected.
        %(verbose)s

        Returns
        -------
        inst : instance of Raw, Epochs or Evoked
            The same object, cleaned.
        """
        check_inst(inst)
        # MNE takes the channels in the recording's order, so permute a copy to match.
        order = np.argsort(fitted_picks(self, inst))
        matched = copy.copy(self)
        if self.noise_cov is None:
            if self.info["projs"]:
                matched.info = mne.pick_info(self.info, order)
            matched.pre_whitener_ = self.pre_whitener_[order]
            matched.pca_mean_ = self.pca_mean_[order]
            matched.pca_components_ = self.pca_components_[:, order]
        else:
            matched.pre_whitener_ = self.pre_whitener_[:, order]
        return ICA.apply(
            matched,
            inst,
            include,
            exclude,
            n_pca_components,
            start,
            stop,
            on_baseline=on_baseline,
        )

    @mne.verbose
    def save(
        self, fname: PathLike, *, overwrite: bool = False, verbose: Verbose = None
    ) -> Self:
        """Write the estimator to a FIF file.

        :func:`~mne_tfbss.read_bss` restores all of it, and
        :func:`mne.preprocessing.read_ica` opens it as a plain ICA. The latter
        sees channel names in ASCII, as FIF holds them: "Réf" becomes "Ref".

        Parameters
        ----------
        fname : path-like
            The file name, ending in ``-ica.fif`` or ``_ica.fif``.
        overwrite : bool
            Whether to replace an existing file.
        %(verbose)s

        Returns
        -------
        self : instance of ICA
            The estimator, unchanged.
        """
        check_fitted(self)
        names = ("residual_", "converged_", "drop_inds_", *self._fitted)
        seed = self.rng if self.random_state is None else self.random_state
        record = {
            "format_version": FORMAT_VERSION,
            "options": self._settings(),
            "seed": seed if isinstance(seed, Integral) else None,
            "ch_names": self.ch_names,  # MNE splits its own copy at colons
            "fitted": {
                name: getattr(self, name) for name in names if hasattr(self, name)
            },
        }
        stored = copy.copy(self)
        if spellings := ascii_spellings(self.ch_names):
            stored.info = self.info.copy()
            mne.rename_channels(stored.info, spellings)
            stored.ch_names = stored.info["ch_names"]
        stored.labels_ = {
            label: [int(i) for i in members] for label, members in self.labels_.items()
        }
        # As one string without a semicolon: MNE rounds lists, and splits at those.
        text = json.dumps(record, default=_encode).replace(";", "\\u003b")
        stored.fit_params = {RECORD_KEY: text}
        logger.info(f"Writing {type(self).__name__} to {Path(fname)}")
        with atomic_write(fname, overwrite=overwrite) as path:
            ICA.save(stored, path, verbose=False)
        return self

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*self._options, "max_iter")}

    def _generator(self) -> np.random.Generator:
        """Return the source of randomness; without a seed, a fixed one."""
        seed = self.rng if self.random_state is None else self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**31 - 1)
        return np.random.default_rng(0 if seed is None else seed)


def check_fitted(ica: ICA) -> None:
    """Require a fitted ICA, ours or MNE's."""
    if not isinstance(ica, ICA):
        raise TypeError(f"Expected an ICA, such as TFBSS(), got {type(ica).__name__}.")
    if ica.current_fit == "unfitted":
        raise RuntimeError(
            f"No fit available: this {type(ica).__name__} is not fitted. Call fit."
        )


def fitted_picks(ica: ICA, inst: _Inst) -> Array:
    """Find the fitted channels in a recording, in the fitted order."""
    check_fitted(ica)
    index = {name: position for position, name in enumerate(inst.ch_names)}
    if missing := [name for name in ica.ch_names if name not in index]:
        raise ValueError(
            f"The recording lacks channels that were fitted: {name_some(missing)}. "
            "Keep them in the recording, or fit again without them."
        )
    grade = None if ica.info is None else ica.info.compensation_grade
    if grade is not None and grade != inst.compensation_grade:
        raise RuntimeError(
            f"Compensation grade of ICA ({grade}) and the recording "
            f"({inst.compensation_grade}) do not match. Call "
            f"apply_gradient_compensation({grade}) on the recording, or fit again."
        )
    return np.array([index[name] for name in ica.ch_names])


def _encode(value: Any) -> Any:
    """Put NumPy's types into JSON; `read_bss` restores the arrays."""
    if isinstance(value, np.ndarray):
        return {"array": value.tolist(), "dtype": value.dtype.name}
    return value.item()


def _warn_of_pitfalls(inst: mne.io.BaseRaw | mne.BaseEpochs, **raw_only: Any) -> None:
    if np.isclose(inst.info["highpass"], 0):
        warn(
            "The data have not been high-pass filtered, and drifts spoil a "
            "separation. The copy that is fitted should be high-pass filtered at about "
            "1 Hz; the result applies to the original."
        )
    if isinstance(inst, mne.BaseEpochs):
        if inst.baseline is not None:
            warn(
                "The epochs were baseline-corrected, which adds a different offset to "
                "each. Fit on high-pass filtered epochs made with baseline=None."
            )
        if ignored := [name for name, value in raw_only.items() if value is not None]:
            warn(f"For Epochs these parameters will be ignored: {', '.join(ignored)}.")
