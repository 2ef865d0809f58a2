"""The sentence by which a recording says that it was cleaned, and where it stands."""

import re
from contextlib import suppress
from pathlib import Path

import mne

from .log import warn
from .text import read_text

OPENING = "Cleaned by mne-tfbss"
_MARK = re.compile(rf"{OPENING} [^\r\n]*?(?=\.\s|\.?$)", re.MULTILINE)
_EDF_FIELD = 80  # characters of a signal's transducer


def with_mark(info: mne.Info, mark: str) -> str:
    """Return a recording's description, with a line added."""
    return "\n".join(filter(None, (info["description"], mark)))


def warn_if_cleaned(inst: mne.io.BaseRaw | mne.BaseEpochs) -> None:
    """Warn of a second cleaning, if a recording or its file has the mark."""
    text = inst.info["description"] or ""
    files = getattr(inst, "filenames", None) or [getattr(inst, "filename", None)]
    if OPENING not in text and files[0]:
        with suppress(Exception):  # the file may have gone or changed since it was read
            text = _read_comments(Path(files[0]))
    if marks := _MARK.findall(text):
        warn(
            f"This recording has been cleaned already ({marks[-1]}). A second cleaning "
            "takes more of its brain signal. Start from the original."
        )


def _read_comments(path: Path) -> str:
    """Read the free text that MNE's readers pass over."""
    match path.suffix.lower():
        case ".eeg":
            return read_text(path.with_suffix(".vhdr"))
        case ".edf":
            with path.open("rb") as file:
                file.seek(256 + 16 * int(file.read(256)[-4:]))
                return file.read(_EDF_FIELD).decode("latin-1").strip()
        case ".set":
            from scipy.io import loadmat

            with path.open("rb") as file:
                return "\n".join(loadmat(file, variable_names=["comments"])["comments"])
    return ""
