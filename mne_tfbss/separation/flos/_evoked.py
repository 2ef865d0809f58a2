"""An evoked response that impulsive noise does not spoil."""

import mne
import numpy as np

from ..._core.checks import TooLittleDataError, check_finite, check_inst
from ..._core.log import logger
from ..._core.picks import pick_indices
from ..._core.spans import in_baseline
from ..._core.types import Array, Picks, Verbose
from ._averaging import robust_average

_FEWEST_EPOCHS, _FEWEST_TIMES = 3, 8
_ZERO = 1e-5  # of a channel's peak: above the rounding of a FIF file


@mne.verbose
def estimate_evoked(
    epochs: mne.BaseEpochs,
    picks: Picks = None,
    *,
    by_event_type: bool = False,
    verbose: Verbose = None,
) -> mne.Evoked | list[mne.Evoked]:
    """Average epochs so that impulses and electrode pops do not count.

    Use it in place of :meth:`mne.Epochs.average`. In Gaussian noise the two agree.

    Parameters
    ----------
    epochs : instance of Epochs
        At least three epochs of one condition, loaded or not. They stay unchanged.
    picks : str | array-like | slice | None
        The channels, as in :meth:`mne.Epochs.average`. None picks all data channels,
        good and bad. The good data channels are estimated together. Each other
        channel is estimated alone, and stim channels get their mean.
    by_event_type : bool
        Whether to estimate each condition of ``epochs.event_id`` apart.
    %(verbose)s

    Returns
    -------
    evoked : instance of Evoked | list of Evoked
        The response, or one for each condition, named by its ``comment``. It has
        the projectors, reference and baseline of the epochs.
        ``nave`` is the effective number of epochs: all of them in Gaussian noise,
        and fewer as more is set aside. It scales a noise covariance that is free of
        the impulses.

    See Also
    --------
    FLOS, repair_pops

    Notes
    -----
    What differs between epochs is cleared of pops and separated by
    :class:`~mne_tfbss.FLOS`. Each component is averaged with weights that fall for
    outlying values, as sharply as its tails make worthwhile, and for stretches that are
    noisy throughout. Nothing is smoothed.

    The estimate is not linear. A response whose size or latency varies keeps its
    mean, but a large one that only a few epochs hold can be taken for an artifact.
    So estimate each condition apart; :doc:`/flos` gives the measured bias.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(1e-6, 1e-6, (30, 4, 100))
    >>> data[7, 2, 50] = 3e-3
    >>> epochs = mne.EpochsArray(data, mne.create_info(4, 100.0, "eeg"), verbose=False)
    >>> robust = estimate_evoked(epochs, verbose=False)
    >>> [round(1e6 * each.data[2, 50]) for each in (epochs.average(), robust)]
    [101, 1]
    """
    check_inst(epochs, "Epochs", name="epochs")
    if not epochs.preload:  # loading drops bad epochs, in place
        epochs = epochs.copy().load_data()
    if not by_event_type:
        return _estimate(epochs, picks)
    evokeds = []
    for name, code in epochs.event_id.items():
        # By code, since a name such as "left" would select "left/loud" too.
        evokeds.append(_estimate(epochs[epochs.events[:, 2] == code], picks, name))
        evokeds[-1].comment = name
    return evokeds


def _estimate(epochs: mne.BaseEpochs, picks: Picks, name: str = "") -> mne.Evoked:
    _check_size(epochs, f" of {name!r}" if name else "")
    evoked = epochs.average(picks)
    if np.iscomplexobj(evoked.data):
        raise TypeError("The epochs are complex. Estimate before apply_hilbert.")

    counts, mean = [], evoked.data.copy()
    for rows in _groups(evoked.info):
        names = [evoked.ch_names[row] for row in rows]
        if names[0] in evoked.info["bads"] and not np.isfinite(evoked.data[rows]).all():
            continue
        check_finite(evoked.data[rows], names)
        indices = [epochs.ch_names.index(name) for name in names]
        evoked.data[rows], count = robust_average(epochs.get_data(indices))
        counts.append(count)
    if counts:
        evoked.nave = round(counts[0])
    _restore_baseline(evoked, mean)
    logger.info(f"Averaged {len(epochs)} epochs, which count as {evoked.nave}")
    return evoked


def _check_size(epochs: mne.BaseEpochs, which: str) -> None:
    if len(epochs) < _FEWEST_EPOCHS:
        raise TooLittleDataError(
            f"Telling an outlier from the response takes {_FEWEST_EPOCHS} epochs, got "
            f"{len(epochs)}{which}. Check epochs.drop_log, or use epochs.average()."
        )
    if len(epochs.times) < _FEWEST_TIMES:
        raise TooLittleDataError(
            f"Epochs need {_FEWEST_TIMES} samples to show what the noise is like, got "
            f"{len(epochs.times)}. Estimate first, and crop the result."
        )


def _restore_baseline(evoked: mne.Evoked, mean: Array) -> None:
    """Correct again, since the impulses had a share in each epoch's baseline.

    Only where the plain mean still has it: a shift, crop or filter since undoes it.
    """
    if evoked.baseline is None:
        return
    if (inside := in_baseline(evoked.times, evoked.baseline)).any():
        for robust, plain in zip(evoked.data, mean, strict=True):
            if abs(plain[inside].mean()) <= _ZERO * np.abs(plain).max():
                robust -= robust[inside].mean()


def _groups(info: mne.Info) -> list[list[int]]:
    """Return the rows that are estimated together, the good data channels first."""
    try:
        together = pick_indices(info, None).tolist()
    except ValueError:
        together = []
    alone = [
        [row]
        for row, kind in enumerate(info.get_channel_types())
        if row not in together and kind != "stim"
    ]
    return [together, *alone] if together else alone
