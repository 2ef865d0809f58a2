"""Time-frequency blind source separation."""

import mne
import numpy as np

from ..._core.checks import check_float, check_option
from ..._core.types import Array, Seed, Verbose
from ...time_frequency._linear import check_bandwidth
from .._base import BaseBSS, Separation
from .._whitening import WhiteData
from ._published import fit_published
from ._published_planes import PLANES, est_planes
from ._tile_likelihood import distinctness, fit_tiles
from ._tiles import make_tiles, with_brief_tiles

_WELL_SEPARATED = 0.1


class TFBSS(BaseBSS):
    """Separate sources by how their power is laid out over time and frequency.

    A drop-in replacement for :class:`mne.preprocessing.ICA`, whose methods it
    inherits. ICA tells sources apart by their amplitude distributions. This uses
    their spectra and their bursts, which is where EEG artifacts differ from brain
    activity, and so it needs far fewer iterations.

    Parameters
    ----------
    n_components : int | float | None
        The number of components, or the share of variance that they must explain.
        None, the most accurate choice, uses the rank of the data.
    tfd : "slepian" | "est" | "mst" | "swvd" | "est-literal"
        The time-frequency representation. ``"slepian"``, the one for EEG, fits a
        likelihood to tiles of a cosine transform with a Slepian window. The others
        are the published method, which suits a few sources; see Notes.
    bandwidth : float | None
        For ``"est"`` and ``"est-literal"``, the top of the Slepian sequences' band in
        Hz. None is 0.45 times the sampling rate.
    tol : float
        The fit stops when no entry of the relative gradient, scaled by its
        curvature, exceeds this. The published method stops when no rotation of a
        sweep does, in radians.
    noise_cov : instance of Covariance | None
        A noise covariance to pre-whiten with. None scales each channel type to
        unit variance.
    rng, random_state : int | instance of numpy.random.Generator | None
        Accepted so that a call written for ICA works. The fit draws no random
        numbers.
    max_iter : int | "auto"
        The most iterations to run; "auto" is 300.
    allow_ref_meg : bool
        Whether the default picks include MEG reference channels.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Attributes
    ----------
    distinctness_ : ndarray, shape (n_components,)
        How far each component's time-frequency profile is from that of the most
        similar one. Near 0, the two are interchangeable mixtures, as noise
        components are. Artifacts tend to score highest.
    n_distinct_ : int
        The number of well-separated components: those with a distinctness above
        0.1. It describes the fit, and is not a good value for ``n_components``.
    converged_ : bool
        Whether the fit reached ``tol``.
    residual_ : float
        The value that was compared with ``tol`` at the end.

    See Also
    --------
    mne.preprocessing.ICA : The other attributes and methods.
    mne_tfbss.remove_artifacts : Fit, label and remove in one call.

    Notes
    -----
    The published method (Senay, Healthcare Technology Letters, 2018) picks the
    time-frequency points where one source dominates, and diagonalises their spatial
    matrices by Jacobi rotations. It takes the principal components beyond
    ``n_components`` for white sensor noise, and compensates for that noise. Its
    distributions are the evolutionary Slepian transform in sliding frames
    (``"est"``), the modified S-transform (``"mst"``) and the smoothed Wigner-Ville
    distribution (``"swvd"``). ``"est-literal"`` follows the paper's formula to the
    letter, which discards the timing of the sources and separates much less well.

    Examples
    --------
    >>> from mne_tfbss.simulation import make_eeg
    >>> raw = make_eeg(16, 30.0, rng=0).raw
    >>> TFBSS().fit(raw).n_components_  # the average reference costs one
    15
    """

    _method = "tfbss"
    _options = ("tfd", "bandwidth", "tol")
    _fitted = ("distinctness_", "n_distinct_")
    distinctness_: Array
    n_distinct_: int

    def __init__(
        self,
        n_components: float | None = None,
        *,
        tfd: str = "slepian",
        bandwidth: float | None = None,
        tol: float = 3e-3,
        noise_cov: mne.Covariance | None = None,
        rng: Seed = None,
        random_state: Seed = None,
        max_iter: int | str = "auto",
        allow_ref_meg: bool = False,
        verbose: Verbose = None,
    ) -> None:
        check_option("tfd", tfd, ("slepian", *PLANES))
        self.tfd = str(tfd)
        if bandwidth is not None:
            if not tfd.startswith("est"):
                raise ValueError(
                    'bandwidth applies only to "est" and "est-literal". Leave it out '
                    f'for tfd="{tfd}".'
                )
            bandwidth = check_float("bandwidth", bandwidth)
        self.bandwidth = bandwidth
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

    def _separate(self, data: WhiteData) -> Separation:
        tiles = make_tiles(data)
        if self.tfd == "slepian":
            unmixing, outcome = fit_tiles(
                with_brief_tiles(tiles, data), tol=self.tol, max_iter=self.max_iter
            )
        else:
            band = check_bandwidth(self.bandwidth, data.segments.sfreq)
            plane = (PLANES | est_planes(band))[self.tfd]
            unmixing, outcome = fit_published(
                data, plane, tol=self.tol, max_iter=self.max_iter
            )
        scores = distinctness(tiles, unmixing)
        return Separation(
            unmixing,
            outcome.n_iter,
            outcome.residual,
            converged=outcome.residual < self.tol,
            attributes={"n_distinct_": int(np.sum(scores > _WELL_SEPARATED))},
            per_component={"distinctness_": scores},
        )
