"""Separation of dependent sources, as an MNE ICA."""

from dataclasses import replace

import mne
import numpy as np

from ..._core.checks import check_float, check_int, check_option
from ..._core.copulas import FAMILIES as FAMILY_NAMES
from ..._core.copulas import check_copula
from ..._core.log import logger, warn
from ..._core.types import Array, Seed, Verbose
from ...preprocessing._btv import check_amplitude
from ...preprocessing._btv_solver import estimate_noise, excerpt
from .._base import BaseBSS, Separation
from .._whitening import WhiteData, peak_signs
from ._criterion import Mixture
from ._diagnostics import count_gaussian, mean_kendall_tau
from ._families import FAMILIES
from ._noise import DenoisedData, compensate, is_rough, is_sensor_noise
from ._search import Fit, Search

# Standard deviations beyond the usual radius of white data at which a sample is a
# glitch. A single one would set the scale of a source, and so its bandwidth.
_GLITCH = 30.0
# Compensation adds noise, which pays only among a few components, and only if noise
# already makes up this share of the variance in some direction.
_FEW, _HEAVY_NOISE = 8, 0.1


class CopulaBSS(BaseBSS):
    """Separate sources that may depend on each other.

    ICA looks for independent sources, and mixes dependent ones to make them so.
    This estimator looks for sources whose ranks follow a copula. It is an
    :class:`mne.preprocessing.ICA`, with all of its methods.

    Parameters
    ----------
    n_components : int | float | None
        The number of components, or the fraction of the variance that they must
        explain. None uses the rank of the data.
    copula : str
        ``"independence"``, ``"gaussian"`` or ``"clayton"``; for two components also
        ``"fgm"``, ``"amh"``, ``"frank"`` or ``"gumbel"``. ``"auto"`` chooses among
        those available, by the Bayesian information criterion.
    theta : float | None
        The parameter of a named family; see :ref:`copula-families`. For
        ``"gaussian"`` it is the correlation of every pair. None estimates it.
    btv : bool
        Whether to fit on channels denoised as by :func:`denoise_btv`. The fitted
        matrices still apply to the data as they are, so pass the result of
        ``get_sources`` to :func:`denoise_btv` for clean waveforms.
    compensate_noise : bool | "auto"
        Whether to undo the bias that white sensor noise gives the unmixing matrix,
        at some cost in precision. ``"auto"`` does so for up to eight components,
        if such noise makes up a tenth of the variance in some direction.
    noise_std : float | None
        The standard deviation of that noise for ``btv`` and ``compensate_noise``,
        in the unit of the data (such as volts). None estimates it for each channel,
        which needs sources that are smooth, and data that are not low-passed.
    max_samples : int
        The most samples to fit, drawn evenly from all over the recording. Time and
        memory grow in proportion.
    tol : float
        The fit has converged when ``residual_`` is below this.
    noise_cov : instance of mne.Covariance | None
        The covariance to pre-whiten with. None scales each channel type instead.
    rng : int | numpy.random.Generator | None
        The seed of the starting point, and of the noise that ``compensate_noise``
        adds. None is a fixed seed, so fits repeat.
    random_state : int | numpy.random.Generator | None
        MNE's older name for ``rng``.
    max_iter : int | "auto"
        The most iterations on the way to any one candidate. ``"auto"`` is 500.
    allow_ref_meg : bool
        Whether the default picks include MEG reference channels.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Attributes
    ----------
    copula_ : str
        The family that was fitted.
    theta_ : float | ndarray, shape (n_components, n_components) | None
        Its parameter, for the sources in the order and with the signs that
        ``get_sources`` gives. It is a correlation matrix for ``"gaussian"`` with
        more than two components, and None for ``"independence"``.
    criterion_ : ndarray, shape (n_iterations + 1,)
        The criterion in nats, at the start and after each iteration. It falls
        within each stage of the fit, and can jump between stages.
    kendall_tau_ : ndarray, shape (n_iterations + 1,)
        Kendall's tau at the same points, as the mean absolute value over the pairs
        of components, to within about 0.01.
    compensated_ : bool
        Whether sensor noise was compensated for.
    n_gaussian_ : int
        The number of jointly Gaussian components. Two or more cannot be told from
        each other, and ``fit`` warns. With over eight components a few such are
        usual, and it warns only if they are at least half.
    n_iter_ : int
        The iterations that led to the result, through all stages.
    converged_ : bool
        Whether ``residual_`` is below ``tol``. If not, ``fit`` warns.
    residual_ : float
        The largest slope of the criterion, in units of its spread over the samples.

    Notes
    -----
    The criterion is the Kullback-Leibler divergence of the sources' copula from the
    family (Keziou et al., Signal Process. 104:319, 2014; Ghazdali et al., Theor.
    Biol. Med. Model. 12:25, 2015). It is computed here from one-dimensional
    estimates, in linear rather than quadratic time, and the family and ``theta``
    need not be known. See :doc:`/copula`.

    Examples
    --------
    >>> from mne_tfbss.simulation import sample_copula
    >>> sources = sample_copula("gumbel", 2500, theta=2.0, rng=0)
    >>> info = mne.create_info(2, 250.0, "eeg")
    >>> raw = mne.io.RawArray([[1, 0.8], [0.8, 1]] @ sources, info, verbose=False)
    >>> bss = CopulaBSS().fit(raw, verbose="error")
    >>> bss.copula_, round(bss.theta_)
    ('gumbel', 2)
    """

    _method = "copula"
    _options = (
        "copula",
        "theta",
        "btv",
        "compensate_noise",
        "noise_std",
        "max_samples",
        "tol",
    )
    _fitted = (
        "copula_",
        "theta_",
        "criterion_",
        "kendall_tau_",
        "compensated_",
        "n_gaussian_",
    )
    _default_max_iter = 500

    def __init__(
        self,
        n_components: float | None = None,
        *,
        copula: str = "auto",
        theta: float | None = None,
        btv: bool = False,
        compensate_noise: bool | str = "auto",
        noise_std: float | None = None,
        max_samples: int = 30_000,
        tol: float = 1e-3,
        noise_cov: mne.Covariance | None = None,
        rng: Seed = None,
        random_state: Seed = None,
        max_iter: int | str = "auto",
        allow_ref_meg: bool = False,
        verbose: Verbose = None,
    ) -> None:
        check_option("copula", copula, ("auto", *FAMILY_NAMES))
        check_option("btv", btv, (False, True))
        check_option("compensate_noise", compensate_noise, (False, True, "auto"))
        if noise_std is not None:
            noise_std = check_float("noise_std", noise_std, ends="[)")
            if not (btv or compensate_noise):
                raise ValueError(
                    "noise_std has no effect with btv and compensate_noise both off. "
                    "Turn one on, or leave noise_std as None."
                )
        self.copula = str(copula)
        self.theta = _check_model(copula, theta, n_sources=2)
        self.btv = bool(btv)
        self.compensate_noise = (
            "auto" if compensate_noise == "auto" else bool(compensate_noise)
        )
        self.noise_std = noise_std
        self.max_samples = check_int("max_samples", max_samples, minimum=100)
        self.tol = check_float("tol", tol)
        super().__init__(
            n_components,
            noise_cov=noise_cov,
            rng=rng,
            random_state=random_state,
            max_iter=max_iter,
            allow_ref_meg=allow_ref_meg,
            verbose=verbose,
        )
        if isinstance(self.n_components, int):
            _check_model(copula, theta, self.n_components)

    def _separate(self, data: WhiteData) -> Separation:
        _check_model(self.copula, self.theta, data.n_components)
        if self.max_samples <= data.n_components:
            raise ValueError(
                f"max_samples={self.max_samples} is too few for {data.n_components} "
                "components. Pass many more samples than components."
            )
        rng = self._generator()
        denoised, noise_cov = self._prepare_for_noise(data)
        search = self._search(denoised)
        start = search.start(rng)
        if noise_cov is None:
            fit = search.finish(start, self.copula, self.theta)
        else:
            logger.info("    Compensating for sensor noise")
            search = search if denoised is data else self._search(data)
            fit = compensate(search, start, noise_cov, self.copula, self.theta, rng)
        logger.info(f"    Fitted the {fit.copula} copula")

        # Gaussian margins alone are no obstacle: another copula can still tell the
        # sources apart, and then the most independent directions are not Gaussian.
        mixture = search.mixture
        n_gaussian = min(count_gaussian(mixture, f.unmixing) for f in (start, fit))
        if n_gaussian >= (2 if data.n_components <= _FEW else data.n_components / 2):
            warn(
                f"{n_gaussian} of the {data.n_components} components are as good as "
                "Gaussian, so they cannot be identified: any mixture of them fits as "
                "well. The others are not affected. Fit more data, or use TFBSS, "
                "which tells sources apart by their spectra."
            )
        separation = self._orient(search, fit, data)
        separation.attributes.update(
            copula_=fit.copula,
            criterion_=np.array(fit.losses),
            kendall_tau_=mean_kendall_tau(mixture, fit.path),
            compensated_=noise_cov is not None,
            n_gaussian_=n_gaussian,
        )
        return separation

    def _search(self, data: WhiteData) -> Search:
        samples = data.samples(self.max_samples)
        radii = np.linalg.norm(samples, axis=0)
        samples = samples[:, radii < np.sqrt(len(samples)) + _GLITCH]
        return Search(Mixture(samples), samples.shape[1], self.tol, self.max_iter)

    def _prepare_for_noise(self, data: WhiteData) -> tuple[WhiteData, Array | None]:
        """Return the data to start on, and the whitened noise to compensate for."""
        automatic = self.compensate_noise == "auto"
        wanted = data.n_components <= _FEW if automatic else self.compensate_noise
        if not (wanted or self.btv):
            return data, None
        channels = excerpt(data.segments.pieces(), data.segments.n_samples)
        if check_amplitude("noise_std", self.noise_std, data.info) is not None:
            levels = np.full(len(channels), self.noise_std)
        else:
            levels = np.array([estimate_noise(channel) for channel in channels])
            if is_rough(channels, levels):
                if self.btv or not automatic:
                    warn(
                        "The channels are as rough as white noise, so their noise "
                        "level cannot be estimated. Fitting without btv and "
                        "compensate_noise; pass noise_std to use them."
                    )
                return data, None
            if automatic:
                wanted = wanted and is_sensor_noise(channels, levels)
        factor = data.whitening.affine()[0] * levels
        if automatic:
            wanted = wanted and np.linalg.norm(factor, 2) ** 2 > _HEAVY_NOISE
        return (
            DenoisedData(data, channels, levels) if self.btv else data,
            factor @ factor.T if wanted else None,
        )

    def _orient(self, search: Search, fit: Fit, data: WhiteData) -> Separation:
        """Settle the signs that the model leaves open, and state theta for them."""
        signs = np.ones(data.n_components)
        theta = fit.theta
        if FAMILIES[fit.copula].symmetric:
            whitening = data.whitening
            axes = whitening.components[: data.n_components].T * whitening.scales
            patterns = axes @ np.linalg.inv(fit.unmixing)
            signs = peak_signs(patterns)
            if self.theta is not None:  # which only reversing them all preserves
                signs[:] = signs[np.linalg.norm(patterns, axis=0).argmax()]
            elif theta is not None:
                theta *= float(signs.prod())
        fit = replace(fit, unmixing=signs[:, None] * fit.unmixing)

        per_component = {}
        if fit.copula == "gaussian":
            correlation = search.correlation(fit)
            if theta is not None:
                correlation = np.where(np.eye(data.n_components), 1.0, theta)
            theta = float(correlation[0, 1])
            if data.n_components > 2:
                per_component["theta_"] = correlation
        return Separation(
            fit.unmixing,
            fit.n_iter,
            fit.residual,
            fit.residual < self.tol,
            {} if per_component else {"theta_": theta},
            per_component,
            keep_signs=True,
        )


def _check_model(copula: str, theta: float | None, n_sources: int) -> float | None:
    if copula != "auto":
        return check_copula(copula, theta, n_sources)
    if theta is not None:
        raise ValueError(
            "theta has another meaning in each family. Name the family in copula, or "
            "leave theta as None."
        )
    return None
