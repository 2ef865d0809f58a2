"""What in a set of tracks stands out from each channel's background."""

from typing import NamedTuple

import numpy as np

from .._core.checks import name_some
from .._core.log import warn
from .._core.types import Array
from ._peaks import find_peaks
from ._snr import least_snr
from ._spectra import Spectra, pool_epochs

ALPHA = 0.05  # the accepted chance of a false find, where the user is not asked


class Statistics(NamedTuple):
    """The tests of single estimates and of each channel's mean spectrum."""

    snr: Array
    spectra: Spectra
    epoch_spectra: dict[str, Array] | None
    sfreq: float
    window: float  # in seconds
    ch_names: list[str]

    def stands_out(self, alpha: float = ALPHA) -> Array:
        """Mark the estimates that noise reaches in at most ``alpha`` of the windows."""
        spectra = self.spectra
        least = least_snr(spectra.passband, spectra.n_frames, self.window, alpha)
        return self.snr > least[:, None, None]

    def peaks(self, band: tuple[float, float], alpha: float) -> Array:
        """Return each channel's significant peak in a band that can be judged."""
        spectra = self.own_spectra()
        if spectra.known.any() and band[1] <= (lowest := spectra.freqs[1]):
            raise ValueError(
                f"Peaks can be judged only above {lowest:.3g} Hz in these tracks. "
                "Raise fmax, or track longer stretches of data with a window of at "
                f"least {4 / band[1]:.3g} s."
            )
        self._replace(spectra=spectra).warn_of_unknown()
        return find_peaks(spectra, band, alpha)

    def own_spectra(self) -> Spectra:
        """Return the spectra of the epochs that a selection has left, or of all."""
        epochs = self.epoch_spectra
        if epochs is None or len(self.snr) == epochs["n_tracked"]:
            return self.spectra
        if "power" not in epochs:
            raise ValueError(
                "These tracks were saved with one spectrum for all epochs, so a "
                "selection has no peaks. Run track_frequencies on the epochs again."
            )
        return pool_epochs(epochs, self.spectra.freqs, self.sfreq)

    def signal_power(
        self, frequencies: Array, index: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """Return the frequency and density of one trace's significant estimates.

        Without any, it is those of all that could be judged.
        """
        chosen = self.stands_out()[index]
        if not chosen.any():
            chosen = np.isfinite(self.snr[index])
        found, spectra = frequencies[index][chosen], self.spectra
        background = np.interp(found, spectra.freqs, spectra.aperiodic[index[-1]])
        return found, self.snr[index][chosen] * background

    def warn_of_unknown(self) -> None:
        """Name the channels that have no background, if there are any."""
        if not self.spectra.known.all():
            names = name_some(np.array(self.ch_names)[~self.spectra.known])
            warn(
                f"The background of {names} cannot be judged, which gives NaN. Leave "
                "out flat channels, and track a few seconds or more that are not bad, "
                "clipped or missing."
            )
