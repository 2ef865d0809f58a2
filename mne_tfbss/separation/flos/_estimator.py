"""Separation by fractional lower-order statistics, for impulsive data."""

import math
from typing import Self

import mne
import numpy as np
from scipy.linalg import polar
from scipy.stats import ortho_group

from ..._core.checks import (
    check_finite,
    check_float,
    check_inst,
    check_option,
    name_some,
)
from ..._core.picks import pick_indices
from ..._core.segments import Segments
from ..._core.types import Array, Picks, Seed, Verbose
from ...preprocessing._alpha import stable_exponents
from .._base import BaseBSS, Separation, fitted_picks
from .._whitening import WhiteData, Whitening
from ._batch import ALPHA_SAMPLES, minimise_dispersion
from ._online import Learner

# A longer recording is thinned to this many samples, or to this many values (128 MiB).
_MAX_SAMPLES, _MAX_VALUES = 500_000, 2**25
_DEFAULT_TOL = {"batch": 0.1, "online": 0.01}
_DEFAULT_MAX_ITER = {"batch": 500, "online": 1_000_000}
_ONLINE_ORDER = 1.2


class FLOS(BaseBSS):
    """Separate impulsive sources by minimising their dispersion.

    A drop-in replacement for :class:`mne.preprocessing.ICA`, whose methods it
    inherits. Heavy-tailed noise has no variance to speak of, so FLOS (fractional
    lower-order statistics) measures each component by the mean of ``|y| ** p``
    instead. Electrode pops are not sources: remove those first, with
    :func:`~mne_tfbss.repair_pops`.

    Parameters
    ----------
    n_components : int | float | None
        The number of components, or the share of variance that they must explain.
        None, the most accurate choice, uses the rank of the data.
    algorithm : "batch" | "online"
        ``"batch"`` fits all samples at once, and is the accurate one. ``"online"``
        is the published rule, which learns one sample at a time and offers
        :meth:`partial_fit`. It suits a few sources, all but one of them impulsive.
    p : float | None
        The order of the dispersion. In batch it runs from 0 to 8: below 2 for
        impulsive sources, and above 2 for rhythms and evoked potentials. None
        chooses it for each component. Online it runs from 1 to below 2, and should
        be less than the noise's alpha; None takes 1.2, or down to 1 if alpha is low.
    nonlinearity : "power" | "tanh"
        Online only. ``"tanh"`` is the paper's baseline, which has no ``p``.
    learning_rate : float
        Online only. The first step; after ``t`` updates, the step is
        ``learning_rate / (1 + t / 500)``.
    tol : float | "auto"
        In batch, the fit stops when its next step would be below this many standard
        errors; "auto" is 0.1. Online, it stops when a pass over the data turns the
        components by less than this many radians; "auto" is 0.01.
    noise_cov : instance of Covariance | None
        A noise covariance to pre-whiten with. None scales each channel type to
        unit variance.
    rng, random_state : int | instance of numpy.random.Generator | None
        The seed of a random starting rotation; pass only one. With None the start
        is the same every time.
    max_iter : int | "auto"
        The most iterations of :meth:`fit`; "auto" is 500. Online it counts updates,
        one for each sample as the data are cycled, and "auto" is a million.
    allow_ref_meg : bool
        Whether the default picks include MEG reference channels.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Attributes
    ----------
    alpha_ : ndarray, shape (n_components,)
        How impulsive each component is, from 2 (not at all) downwards; see
        :func:`~mne_tfbss.estimate_alpha`.
    p_ : ndarray, shape (n_components,)
        The order that each component was fitted with; NaN with ``"tanh"``.
    converged_ : bool
        Whether the fit reached ``tol``.
    residual_ : float
        The value that was compared with ``tol`` at the end.

    See Also
    --------
    mne.preprocessing.ICA : The other attributes and methods.
    mne_tfbss.repair_pops : Remove impulses that belong to one electrode.
    mne_tfbss.estimate_alpha : Tell whether data are impulsive at all.

    Notes
    -----
    The online rule is from D. Zha, "New blind estimation method of evoked potentials
    based on minimum dispersion criterion and fractional lower order statistics". As
    printed it diverges, or with the other sign maximises the dispersion. We descend,
    restore orthogonality after each update, and limit the step that one impulse can
    cause. The batch algorithm minimises a smoothed dispersion by preconditioned
    L-BFGS, without an orthogonality constraint.

    :meth:`fit` holds at most 500,000 samples and 128 MiB of them, drawn from all
    over the recording.

    Examples
    --------
    >>> from mne_tfbss.simulation import make_alpha_stable, make_evoked_potential
    >>> sources = [make_evoked_potential(5120), make_alpha_stable(1.5, 5120, rng=0)]
    >>> info = mne.create_info(["Cz", "Pz"], 128.0, "eeg")
    >>> data = 1e-6 * np.array([[1, 2], [1, -3]]) @ sources
    >>> raw = mne.io.RawArray(data, info, verbose=False)
    >>> FLOS().fit(raw, verbose="error").alpha_.round(1)
    array([1.5, 2. ])
    """

    _method = "flos"
    _options = ("algorithm", "p", "nonlinearity", "learning_rate", "tol")
    _fitted = ("alpha_", "p_")
    # True only while the first call of partial_fit borrows fit.
    _single_pass = False
    alpha_: Array
    p_: Array

    def __init__(
        self,
        n_components: float | None = None,
        *,
        algorithm: str = "batch",
        p: float | None = None,
        nonlinearity: str = "power",
        learning_rate: float = 0.05,
        tol: float | str = "auto",
        noise_cov: mne.Covariance | None = None,
        rng: Seed = None,
        random_state: Seed = None,
        max_iter: int | str = "auto",
        allow_ref_meg: bool = False,
        verbose: Verbose = None,
    ) -> None:
        check_option("algorithm", algorithm, ("batch", "online"))
        check_option("nonlinearity", nonlinearity, ("power", "tanh"))
        if nonlinearity == "tanh" and (algorithm != "online" or p is not None):
            raise ValueError('nonlinearity="tanh" needs algorithm="online" and p=None.')
        self.algorithm = str(algorithm)
        self.p = None if p is None else _check_order(p, algorithm)
        self.nonlinearity = str(nonlinearity)
        self.learning_rate = check_float("learning_rate", learning_rate, 0, 1)
        self.tol = check_float("tol", _DEFAULT_TOL[algorithm] if tol == "auto" else tol)
        super().__init__(
            n_components,
            noise_cov=noise_cov,
            rng=rng,
            random_state=random_state,
            max_iter=_DEFAULT_MAX_ITER[algorithm] if max_iter == "auto" else max_iter,
            allow_ref_meg=allow_ref_meg,
            verbose=verbose,
        )

    @mne.verbose
    def partial_fit(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        picks: Picks = None,
        *,
        reject_by_annotation: bool = True,
        verbose: Verbose = None,
    ) -> Self:
        """Learn from new data, with one update for each sample.

        Needs ``algorithm="online"``. It continues from an earlier call, from
        :meth:`fit`, or from a saved estimator. Components keep their order and sign,
        and ``exclude`` and ``labels_`` are kept.

        Parameters
        ----------
        inst : instance of Raw or Epochs
            The new trials or samples. The first call fixes the rank and the
            principal components, so it needs many more samples than channels.
        picks : str | array-like | slice | None
            The channels, which must be the same in every call, in any order. None
            picks the good data channels.
        reject_by_annotation : bool
            Whether to skip annotations that start with "bad" or "edge". Raw only.
        %(verbose)s

        Returns
        -------
        self : instance of FLOS
            The estimator; after an error it is as it was. ``n_iter_`` counts all
            updates so far, and ``alpha_`` is averaged over all data. ``residual_``
            and ``converged_`` describe the latest data.
        """
        if self.algorithm != "online":
            raise ValueError('partial_fit needs FLOS(algorithm="online"). Or call fit.')
        check_inst(inst, "Raw", "Epochs")
        if self.current_fit == "unfitted":
            self._single_pass = True
            try:
                self.fit(inst, picks, reject_by_annotation=reject_by_annotation)
            finally:
                del self._single_pass
        else:
            self._check_channels(inst.info, picks)
            rows = fitted_picks(self, inst)
            self._resume(
                Segments(inst, rows, reject_by_annotation=reject_by_annotation)
            )
        self.converged_ = self.residual_ < self.tol
        return self

    def _separate(self, data: WhiteData) -> Separation:
        most = min(_MAX_SAMPLES, _MAX_VALUES // data.n_components)
        white = data.samples(most, np.float32)
        if self.algorithm == "online":
            return self._separate_online(data, white)
        unmixing, orders, alpha, outcome = minimise_dispersion(
            white, self._start(data), p=self.p, tol=self.tol, max_iter=self.max_iter
        )
        return Separation(
            unmixing,
            outcome.n_iter,
            outcome.residual,
            converged=outcome.residual < self.tol,
            per_component={"alpha_": alpha, "p_": orders},
        )

    def _start(self, data: WhiteData) -> Array:
        """Return the first rotation: random if seeded, or else nearest the sensors.

        A start tied to the sensors hardly moves when the data change a little, as
        principal components do, so similar recordings give similar components.
        """
        size = data.n_components
        if self.rng is not None or self.random_state is not None:
            return ortho_group.rvs(size, random_state=self._generator())
        axes = data.whitening.components[:size].T
        return polar(axes[np.arange(size) * len(axes) // size])[0]

    def _separate_online(self, data: WhiteData, white: Array) -> Separation:
        some = white[:, :: math.ceil(white.shape[1] / ALPHA_SAMPLES)]
        start = np.ascontiguousarray(self._start(data))
        learner = Learner(start, self._online_order(some), self.learning_rate)
        if self._single_pass:
            *_, residual = map(learner.learn, data.pieces())
        else:
            n_samples, residual = white.shape[1], math.inf
            while residual >= self.tol and learner.n_updates < self.max_iter:
                count = min(n_samples, self.max_iter - learner.n_updates)
                residual = learner.learn(white[:, :count]) * n_samples / count
        return Separation(
            learner.unmixing,
            learner.n_updates,
            residual,
            # More data are expected after a single pass, so that needs no warning.
            converged=residual < self.tol or self._single_pass,
            per_component={
                "alpha_": stable_exponents(learner.unmixing @ some),
                "p_": np.full(len(white), learner.p),
            },
        )

    def _online_order(self, white: Array) -> float:
        if self.nonlinearity == "tanh":
            return math.nan
        if self.p is not None:
            return self.p
        # Moments exist only below alpha, and a mixture has its worst source's alpha.
        alpha = np.nanmin(stable_exponents(white), initial=2)
        return float(np.clip(alpha - 0.1, 1, _ONLINE_ORDER))

    def _check_channels(self, info: mne.Info, picks: Picks) -> None:
        indices = pick_indices(info, picks, ref_meg=self.allow_ref_meg)
        names = [info["ch_names"][index] for index in indices]
        missing = [name for name in self.ch_names if name not in names]
        added = [name for name in names if name not in self.ch_names]
        if missing or added:
            raise ValueError(
                "partial_fit needs the channels of the earlier data. Missing or bad: "
                f"{name_some(missing) or 'none'}. New: {name_some(added) or 'none'}. "
                "Pass picks=estimator.ch_names, or call fit to start again."
            )

    def _resume(self, segments: Segments) -> None:
        """Go on learning; MNE's own attributes hold the whole state."""
        whitening = Whitening(
            self.pre_whitener_,
            self.pca_mean_,
            self.pca_components_,
            self.pca_explained_variance_,
            self.n_components_,
        )
        sphere, offset = whitening.affine()
        unmixing = self.unmixing_matrix_ * whitening.scales
        learner = Learner(unmixing, self.p_[0], self.learning_rate, self.n_iter_)
        centre = np.zeros((self.n_components_, 1))
        n_samples, alpha, residual = self.n_samples_, self.alpha_, self.residual_
        for piece in segments.pieces():
            check_finite(piece, self.ch_names)
            white = sphere @ piece - offset
            centre += learner.rewhiten(white - centre, n_samples)[:, None]
            white -= centre
            n_samples += white.shape[1]
            residual = learner.learn(white)
            latest = stable_exponents(learner.unmixing @ white)
            blend = alpha + (latest - alpha) * white.shape[1] / n_samples
            alpha = np.where(np.isnan(blend), np.fmin(alpha, latest), blend)

        axes = self.pca_components_[: self.n_components_].T * whitening.scales
        self.pca_mean_ = self.pca_mean_ + axes @ centre[:, 0]
        self.unmixing_matrix_ = learner.unmixing / whitening.scales
        self.mixing_matrix_ = np.linalg.inv(self.unmixing_matrix_)
        self.n_samples_, self.n_iter_ = n_samples, learner.n_updates
        self.alpha_, self.residual_ = alpha, residual


def _check_order(p: float, algorithm: str) -> float:
    if algorithm == "online":
        return check_float("For the online algorithm, p", p, 1, 2, ends="[)")
    p = check_float("p", p, 0, 8, ends="[]")
    if p == 2:
        raise ValueError(
            "p=2 measures variance, which cannot separate sources. Pass less for "
            "impulsive sources, more for sub-Gaussian ones, or None."
        )
    return p
