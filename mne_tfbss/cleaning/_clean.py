"""The whole cleaning, in one call."""

import copy

import mne

from .._core.checks import check_inst, check_memory, loaded_bytes
from .._core.types import Verbose
from ._cleaner import Cleaner, _Inst, is_fitted


@mne.verbose
def clean(
    inst: _Inst,
    cleaner: Cleaner | None = None,
    *,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> tuple[_Inst, Cleaner]:
    """Clean a recording as it was made.

    Bad channels are interpolated, and line noise, artifact components and bursts
    removed. Where brain signal cannot be told from an artifact, it stays.

    Parameters
    ----------
    inst : instance of Raw or Epochs
        The recording, loaded or not, filtered or not. It is not changed.
    cleaner : instance of Cleaner | None
        The options; None is ``Cleaner()``. It is copied, not changed. A fitted one
        is not fitted again.
    n_jobs : int | None
        The number of threads. None is one, and -1 is one per core.
    %(verbose)s

    Returns
    -------
    cleaned : instance of Raw or Epochs
        The cleaned copy, loaded.
    cleaner : instance of Cleaner
        The fitted cleaner, which knows what was done, where and why.

    Raises
    ------
    MemoryError
        Before the fit, if the copy is larger than the memory.

    See Also
    --------
    clean_files : The same for files, in memory that does not depend on length.
    remove_artifacts : The component step alone.

    Examples
    --------
    >>> from mne_tfbss.simulation import make_eeg
    >>> raw = make_eeg(16, 60.0, artifacts=["blink"], rng=0).raw
    >>> cleaned, cleaner = clean(raw)
    >>> cleaner.estimator_.exclude
    [0]
    """
    check_inst(inst, "Raw", "Epochs")
    if not isinstance(cleaner, Cleaner | None):
        raise TypeError(
            f"cleaner must be a Cleaner or None, got {type(cleaner).__name__}. To "
            "choose the ICA, pass Cleaner(estimator)."
        )
    check_memory(
        loaded_bytes(inst),
        "Clean its file with clean_files or the command, which do not load it.",
    )
    cleaner = Cleaner() if cleaner is None else copy.deepcopy(cleaner)
    if not is_fitted(cleaner):
        cleaner.fit(inst)
    return cleaner.apply(inst.copy(), n_jobs=n_jobs), cleaner
