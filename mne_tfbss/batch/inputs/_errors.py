"""Say what is wrong with a file that does not open."""

import re
from pathlib import Path

from .._job import explain

_IMPOSTORS = {
    b"version https://git-lfs": "a pointer of Git LFS. Run git lfs pull",
    b"/annex/objects/": "a pointer of git-annex. Run datalad get",
    b"<!doctype html": "a web page. Download it again",
    b"<html": "a web page. Download it again",
    b"pk\x03\x04": "a ZIP archive. Unpack it",
}
# How MNE's readers say that a whole file is beyond them, or that they need something.
_LIMIT_OF_READER = re.compile(
    r"unsupported file|not (yet |currently )?(supported|implemented)|cannot read nk"
    r"|pip install|is required|required \w+ argument|wrong reader|password"
    r"|epoched|segmented|averaged|evoked",
    re.IGNORECASE,
)


class FileError(ValueError):
    """A fault of a file that has been put into words already."""


class TruncatedError(FileError):
    """The end of a file is missing, as the ``evidence`` shows."""

    def __init__(self, evidence: str) -> None:
        super().__init__(
            f"The file is truncated: {evidence}. Copy it again, or read what is left "
            "with MNE and save that as FIF."
        )


def check_present(source: Path) -> None:
    """Refuse a file that is missing, or stands in for a recording."""
    if source.is_symlink() and not source.exists():
        raise FileNotFoundError(
            "The file is a link to content that is not here. Fetch that, as with "
            "datalad get."
        )
    if not source.exists():
        raise FileNotFoundError("The file does not exist. Check its path.")
    if source.is_file():
        with source.open("rb") as file:
            start = file.read(64)
        if not start:
            raise FileError("The file is empty. Copy or export it again.")
        for sign, what in _IMPOSTORS.items():
            if start.lstrip().lower().startswith(sign):
                raise FileError(f"The file is not a recording but {what}.")


def diagnose(error: Exception) -> Exception:
    """Turn a reader's error into one that blames the file only if it is at fault."""
    text = explain(error)
    if isinstance(error, FileError | MemoryError | PermissionError | ImportError):
        return error
    if "Incorrect number of samples" in text:
        return TruncatedError("it has fewer samples than its header says")
    if isinstance(error, FileNotFoundError) or text.startswith(
        ("Split raw file detected", "Could not find", "Standard file")
    ):
        missing = getattr(error, "filename", None) or text.partition(". ")[0]
        return FileError(
            f"A file that belongs to this recording is missing: {missing}. Put it "
            "beside the others, under the name that it was written with."
        )
    words = re.sub(r"\S*[/\\]\S*", "", text)  # without paths, which may say anything
    if isinstance(error, NotImplementedError) or _LIMIT_OF_READER.search(words):
        remedy = (
            "" if "pip install" in text else " Export it as EDF, or save it as FIF."
        )
        return FileError(
            f"MNE cannot read this file as it is: {text.removesuffix('.')}.{remedy}"
        )
    return FileError(
        f"The file is damaged, or is not in the format that its name says: {text}"
    )
