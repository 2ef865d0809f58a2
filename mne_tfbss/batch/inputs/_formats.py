"""Tell formats apart, and know which files and folders make up a recording."""

import re
from contextlib import suppress
from pathlib import Path

from ..._core import edf

# Recordings that are folders.
FOLDER_FORMATS = (".ds", ".mefd", ".mff")
# What a search picks up by its name alone.
FORMATS = (
    *FOLDER_FORMATS,
    *(".ahdr", ".bdf", ".cdt", ".cnt", ".con", ".edf", ".eeg", ".fif", ".fif.gz"),
    *(".gdf", ".lay", ".nedf", ".ns1", ".ns2", ".ns3", ".ns4", ".nxe", ".raw", ".set"),
    *(".sqd", ".vhdr", "_meg.bin"),
)
_OTHER_FIF = re.compile(
    r"[-_](annot|ave|bem|cov|eve|fwd|ica|inv|proj|sol|src|trans)\.fif(\.gz)?$"
)
# The files beside the main one that belong to the same recording.
_COMPANIONS = {
    ".ahdr": (".amrk", ".eeg", ".dat"),
    ".cdt": (".cdt.cef", ".cdt.ceo", ".cdt.dpa", ".cdt.dpo"),
    ".dat": (".cef", ".ceo", ".dap", ".rs3"),
    ".data": (".head",),
    ".eeg": (".21E", ".LOG", ".PNT"),
    ".lay": (".dat",),
    ".set": (".fdt",),
    ".vhdr": (".vmrk", ".eeg", ".dat"),
}
# Endings too common to tell a format, and the header that does.
_HEADERS = {".dat": ".dap", ".data": ".head"}


def is_recording(path: Path) -> bool:
    """Tell whether a search should pick up a file or folder."""
    name, suffix = path.name.lower(), path.suffix.lower()
    if path.is_dir():
        return suffix in FOLDER_FORMATS or is_bti(path) or is_neuralynx(path)
    if suffix in edf.SUFFIXES:
        return not edf.holds_only_annotations(path)
    if name.endswith(FORMATS):
        return not _OTHER_FIF.search(name)
    if suffix == ".bin":
        return name.startswith("artemis") and path.with_suffix(".txt").is_file()
    has_header = suffix in _HEADERS and path.with_suffix(_HEADERS[suffix]).is_file()
    return has_header or (suffix == ".dat" and is_bci2000(path))


def is_bti(folder: Path) -> bool:
    """Tell whether a folder is a recording of a BTi or 4D system."""
    return (folder / "config").is_file() and bool(bti_runs(folder))


def bti_runs(folder: Path) -> list[Path]:
    """List the files of samples in such a folder."""
    return sorted(
        p for p in folder.iterdir() if re.fullmatch(r"0|(h?c|e),rf.*", p.name)
    )


def is_neuralynx(folder: Path) -> bool:
    """Tell whether a folder has Neuralynx's files, one for each channel."""
    return any(folder.glob("*.[nN]cs"))


def is_bci2000(path: Path) -> bool:
    """Tell BCI2000's ``.dat`` from Curry's and the others."""
    return starts_with(path, b"BCI2000V", b"HeaderLen")


def is_ant(path: Path) -> bool:
    """Tell ANT Neuro's ``.cnt`` from Neuroscan's."""
    return starts_with(path, b"RIFF", b"RF64")


def starts_with(path: Path, *signs: bytes) -> bool:
    """Tell whether a file can be read, and begins in one of some ways."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(max(map(len, signs))).startswith(signs)
    return False


def companions(path: Path) -> list[Path]:
    """List the files that may belong with one, whether or not they exist."""
    ends = _COMPANIONS.get(path.suffix.lower(), ())
    # Files from Windows may have them in capitals.
    return [path.with_suffix(e.upper() if path.suffix.isupper() else e) for e in ends]


def main_file(path: Path) -> Path | None:
    """Find the file whose companion this is."""
    stems = (path.with_suffix(""), path.with_suffix("").with_suffix(""))
    ends = (case for end in _COMPANIONS for case in (end, end.upper()))
    mains = (Path(f"{stem}{end}") for end in ends for stem in stems)
    return next((m for m in mains if path in companions(m) and m.is_file()), None)


def parts_of(source: Path) -> list[Path]:
    """List the files that make up a recording, as far as its name tells."""
    candidates = companions(source)
    if source.is_dir():  # the subfolders of BTi's and Neuralynx's are the user's
        is_nested = source.suffix.lower() in FOLDER_FORMATS
        candidates = sorted(source.glob("**/*" if is_nested else "*"))
    return [path for path in (source, *candidates) if path.is_file()]
