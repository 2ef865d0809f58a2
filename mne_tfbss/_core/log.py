"""Messages, warnings and progress bars that follow MNE's log level."""

import logging

import mne
from tqdm.auto import tqdm

logger = logging.getLogger("mne")


class ConvergenceWarning(RuntimeWarning, UserWarning):
    """Also a UserWarning, as which scripts written for MNE's ICA filter it."""


def warn(message: str, category: type[RuntimeWarning] = RuntimeWarning) -> None:
    """Emit a RuntimeWarning that points at the user's own line."""
    mne.utils.warn(
        message, category, module="mne_tfbss", ignore_namespaces=("mne", "mne_tfbss")
    )


def progress_bar(total: int | None, description: str, *, unit: str = "it") -> tqdm:
    """Make a bar that appears only once the work has proved long."""
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        delay=2.0,
        leave=False,
        disable=not logger.isEnabledFor(logging.INFO),
    )
