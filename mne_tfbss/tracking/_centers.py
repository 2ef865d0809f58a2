"""The result of the search for centre frequencies."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import check_float, import_extra
from .._core.display import Summarised
from .._core.files import read_hdf5, write_hdf5
from .._core.types import Array, PathLike
from . import _plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_FORMAT_VERSION = 1


@dataclass(repr=False, eq=False, kw_only=True)
class CenterFrequencies(Summarised):
    """The distribution of dominant frequencies, and its tested peaks.

    Made by :func:`find_center_frequencies` and :func:`read_center_frequencies`, not
    directly.

    Attributes
    ----------
    edges : ndarray, shape (n_bins + 1,)
        The edges of the bins in Hz: 0.5 Hz apart up to 15 Hz, then 1 Hz up to 50.
    distribution : ndarray, shape (n_bins,)
        The share of the estimates in each bin. It sums to 1.
    surrogate : ndarray, shape (n_bins,)
        What as many windows of peak-free noise put into each bin, on the same scale.
    centers : ndarray, shape (n_centers,)
        The clear peaks of the distribution below 15 Hz, in Hz, real or not.
    p_values : ndarray, shape (n_centers,)
        Of each centre against the surrogate, corrected for the search.
    alpha : float
        The level of the test.
    slope : float
        The mean slope of the surrogates' spectra in log-log axes: -1 for pink noise.
    n_windows : int
        The number of windows that were pooled, over all channels.
    n_channels : list of int
        The number of channels that were picked in each recording.
    kept_channels : list of list of str
        The channels of each recording that passed the screening.
    """

    edges: Array
    distribution: Array
    surrogate: Array
    centers: Array
    p_values: Array
    alpha: float
    slope: float
    n_windows: int
    n_channels: list[int]
    kept_channels: list[list[str]]

    @property
    def significant(self) -> Array:
        """Whether each centre stands against the surrogate."""
        return self.p_values < self.alpha

    def plot(
        self, *, fmax: float = 30.0, axes: "Axes | None" = None, show: bool = True
    ) -> "Figure":
        """Plot the distribution as a density, with its surrogate and its centres.

        Parameters
        ----------
        fmax : float
            The highest frequency to show, in Hz.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        fig : matplotlib.figure.Figure
            The figure.
        """
        return _plot.plot_centers(
            self.edges,
            self.distribution,
            self.surrogate,
            self.centers,
            self.significant,
            fmax=check_float("fmax", fmax),
            axes=axes,
            show=show,
        )

    def to_data_frame(self) -> "DataFrame":
        """List the centres, one per row.

        Returns
        -------
        table : pandas.DataFrame
            With the columns ``frequency`` (Hz), the ``share`` and the ``surrogate``
            of its bin, ``p_value`` and ``significant``.
        """
        pandas = import_extra("pandas", "pandas", "to_data_frame")
        bins = np.searchsorted(self.edges, self.centers) - 1
        return pandas.DataFrame(
            {
                "frequency": self.centers,
                "share": self.distribution[bins],
                "surrogate": self.surrogate[bins],
                "p_value": self.p_values,
                "significant": self.significant,
            }
        )

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write an HDF5 file that :func:`read_center_frequencies` reads.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-centers.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_hdf5(
            fname,
            asdict(self),
            kind="CenterFrequencies",
            version=_FORMAT_VERSION,
            overwrite=overwrite,
        )

    def _summary(self) -> dict[str, object]:
        n_kept = sum(map(len, self.kept_channels))
        return {
            "standing": _list_hertz(self.centers[self.significant]),
            "explained by noise": _list_hertz(self.centers[~self.significant]),
            "recordings": len(self.n_channels),
            "channels kept": f"{n_kept} of {sum(self.n_channels)}",
            "windows": self.n_windows,
        }


def _list_hertz(frequencies: Array) -> str:
    listed = " ".join(f"{frequency:g}" for frequency in frequencies)
    return f"{listed} Hz" if listed else "none"


def read_center_frequencies(fname: PathLike) -> CenterFrequencies:
    """Read the file that :meth:`CenterFrequencies.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    centers : CenterFrequencies
        The result.
    """
    content = read_hdf5(fname, kind="CenterFrequencies", version=_FORMAT_VERSION)
    return CenterFrequencies(**content)
