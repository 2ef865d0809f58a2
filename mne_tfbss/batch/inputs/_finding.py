"""Find the recordings among files and folders, and give each a name of its own."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import mne

from ..._core.files import STATE_FOLDER
from ..._core.log import warn
from ..._core.types import PathLike
from .._job import Job
from ..bids._sidecars import list_sidecars
from ..ledger._fingerprints import all_match
from ..ledger._records import Record, read_recordings
from ._formats import FOLDER_FORMATS, FORMATS, companions, is_recording, parts_of


def absolute(path: PathLike) -> Path:
    """Resolve a path, but keep a link's own name, as git-annex needs."""
    path = Path(path).expanduser()
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def find_files(paths: Iterable[Path], out: Path) -> list[Path]:
    """List each recording once: those named, and those under the folders named."""
    found: list[Path] = []
    for path in paths:
        if path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS:
            if path == out:
                raise ValueError(
                    f"The output folder is the input folder, {out}, where results "
                    "could replace recordings. Choose another, such as a subfolder."
                )
            inside = _search(path, out)
            if not inside:
                raise ValueError(
                    f"Found no recording in {path}. Name the files themselves if "
                    f"they do not end in one of {', '.join(sorted(FORMATS))}."
                )
            found += inside
        else:
            found.append(path)
    named = set(found)
    parts = {file for path in found for file in companions(path)}
    return [
        path
        for path in dict.fromkeys(found)
        if path not in parts
        and not (path.is_symlink() and Path(os.path.realpath(path)) in named - {path})
        and not _continues(path, named)
    ]


def _search(root: Path, out: Path) -> list[Path]:
    """Enter each folder once, and through a link only if there is no other way."""
    found, seen, links = [], {out, *root.parents}, [root]

    def visit(path: Path) -> None:
        if not path.is_dir():
            found.extend([path] if is_recording(path) else [])
        elif path.resolve() not in seen:
            seen.add(path.resolve())
            if is_recording(path):
                found.append(path)
            has_results = path != root and (path / STATE_FOLDER).exists()
            if not has_results and path.suffix.lower() not in FOLDER_FORMATS:
                for inner in sorted(path.iterdir()):
                    if not inner.name.startswith("."):
                        (links.append if inner.is_symlink() else try_visit)(inner)

    def try_visit(path: Path) -> None:
        try:
            visit(path)
        except OSError as error:
            warn(f"{path} cannot be searched ({error.strerror}), and is left out.")

    while links:
        try_visit(links.pop(0))
    return sorted(found)


def _continues(path: Path, found: set[Path]) -> bool:
    """Tell whether a file is a later part of a split FIF whose first was found."""
    name = re.sub(r"-\d+(?=\.fif(\.gz)?$)", "", path.name)
    first = path.with_name(re.sub(r"_split-\d+(?=_.*\.fif$)", "_split-01", name))
    if first == path or first not in found:
        return False
    try:  # only the first can tell a part from a second session
        raw = mne.io.read_raw_fif(first, allow_maxshield="yes", verbose="error")
    except Exception:  # epochs, or damage that will be reported
        return True
    return path.resolve() in [Path(part).resolve() for part in raw.filenames]


def input_files(job: Job) -> dict[str, Path]:
    """Map the files that decide a job's result, by their names in its record."""
    sidecars = list_sidecars(job.source, job.bids_root) if job.bids_root else []
    return {input_name(job, path): path for path in parts_of(job.source) + sidecars}


def input_name(job: Job, path: Path) -> str:
    """Name a file relative to the recording, which may move with it."""
    return Path(os.path.relpath(path, job.source.parent)).as_posix()


def choose_names(sources: Sequence[Path], out: Path) -> list[str]:
    """Name the results of each file, apart from those of every other run too.

    A file keeps the name that it had in an earlier run. A new one gets its stem,
    with as many of its folders in front as it takes to be unique.
    """
    earlier: dict[Path, str] = {}
    taken = set()
    for record in read_recordings(out):
        taken.add(record["name"].casefold())
        if "/" not in record["name"]:  # else it was cleaned as part of a BIDS dataset
            earlier[locate_source(record, out)] = record["name"]
    names = {source: earlier[source] for source in sources if source in earlier}
    stems = Counter((source.parent, _stem(source)) for source in sources)
    waiting = {
        source: _candidates(source, stems[source.parent, _stem(source)] > 1)
        for source in sources
        if source not in names
    }
    while waiting:
        wanted = {source: next(candidates) for source, candidates in waiting.items()}
        demand = Counter(name.casefold() for name in wanted.values())
        for source, name in wanted.items():
            if demand[name.casefold()] == 1 and name.casefold() not in taken:
                names[source] = name
                taken.add(name.casefold())
                del waiting[source]
    return [names[source] for source in sources]


def _stem(source: Path) -> str:
    return re.sub(r"(?<=.)[-_]raw$", "", Path(source.name.removesuffix(".gz")).stem)


def _candidates(source: Path, has_twin: bool) -> Iterator[str]:
    stem = _stem(source)
    if has_twin:  # another format of the recording, which no folder tells apart
        stem += source.suffix.replace(".", "_")
    folders = source.parent.parts[1:]
    for depth in range(min(len(folders), 4) + 1):
        yield "_".join((*folders[len(folders) - depth :], stem))
    digest = hashlib.sha256(os.fsencode(source)).hexdigest()
    for length in range(6, len(digest)):
        yield f"{stem}_{digest[:length]}"


def describe_source(source: Path, out: Path) -> dict[str, str]:
    """Record where a file is, in a way that survives moving the whole project."""
    try:
        relative = os.path.relpath(source, out)
    except ValueError:  # another drive
        relative = str(source)
    return {"source": str(source), "source_from_here": Path(relative).as_posix()}


def locate_source(record: Record, out: Path) -> Path:
    """Find the file that `describe_source` recorded."""
    moved = Path(os.path.normpath(out / record["source_from_here"]))
    recorded = Path(record["source"])
    if moved == recorded or not moved.exists():
        return recorded
    # A copy of the project has both: the neighbour is the one, if it is the same.
    same = not recorded.exists() or all_match(moved.parent, record.get("inputs", {}))
    return moved if same else recorded
