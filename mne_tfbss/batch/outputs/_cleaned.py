"""Apply a fitted Cleaner from file to file."""

import shutil
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path

import mne

from ..._core.channels import find_others
from ..._core.checks import loaded_bytes, name_some
from ..._core.log import warn
from ..._core.provenance import warn_if_cleaned
from ..._core.types import Array
from ...cleaning import Cleaner
from ...cleaning._interface import pipeline_of
from .._job import Job
from .._source import Source
from ..bids._new_sidecars import list_marks, listed_units, write_sidecars
from ..inputs._channels import set_types
from . import _brainvision, _exported, _fif
from ._units import stored_units


def write_cleaned(
    folder: Path,
    job: Job,
    source: Source,
    cleaner: Cleaner,
    on_step: Callable[[str], None],
    tap: Callable[[Iterable[Array]], Iterator[Array]] = iter,
) -> Path:
    """Write the cleaned recording and any sidecars, and return its main file.

    The cleaned blocks or epochs pass through ``tap``.
    Afterwards ``cleaner`` has its record, and ``source`` is as it was.
    """
    inst = source.inst
    types = _recognised_types(source, cleaner)
    mark = pipeline_of(cleaner).decisions().mark()
    bad_spans = []
    if isinstance(inst, mne.BaseEpochs):
        path = folder / job.epochs_file
        on_step("cleaning")
        epochs = cleaner.apply(inst.copy(), n_jobs=job.n_threads)
        for _ in tap(epochs.get_data(copy=False)):
            pass
        if job.format == "eeglab":
            set_types(epochs, types)
            _exported.write_eeglab(path, epochs, mark)
        else:
            _fif.write_epochs(path, epochs, types)
    else:
        warn_if_cleaned(inst)
        path = folder / job.files["cleaned"]
        # Closed here, so that its threads end and BLAS gets its own back in order.
        with closing(_stream(cleaner, inst, job.n_threads, on_step)) as blocks:
            path = _write_raw(path, job, source, tap(blocks), types, mark)
        found = cleaner.annotations_
        marks = list_marks(found, inst.first_time if found.orig_time else 0.0)
        bad_spans = [span for span in marks if span[2].startswith("BAD_")]
        if path.suffix == ".edf" and _exported.edf_padding(inst):
            bad_spans.append(_exported.padding_mark(inst))
        if path.suffix == ".vhdr":
            marks = list_marks(inst.annotations, inst.first_time) + bad_spans
            _brainvision.write_markers(path, marks, inst.info["sfreq"], source.date)
    if source.sidecars is not None:
        bad = _describe_bad_channels(cleaner, inst.info["bads"])
        write_sidecars(folder, job, source.sidecars, inst, bad=bad, bad_spans=bad_spans)
    elif path.suffix != ".fif":
        _say_what_is_lost(job, inst, types)
    return path


def _write_raw(
    path: Path,
    job: Job,
    source: Source,
    blocks: Iterator[Array],
    types: dict[str, str],
    mark: str,
) -> Path:
    raw, sidecars = source.inst, source.sidecars
    if path.suffix == ".fif":
        return _fif.write_raw(
            path, raw, blocks, types, bids=sidecars is not None, mark=mark
        )
    listed = listed_units(sidecars, raw.ch_names) if sidecars else {}
    if job.format == "edf":
        loaded = _exported.gather(raw, blocks, types, _exported.edf_padding(raw))
        units = stored_units(raw, listed)
        _exported.write_edf(path, loaded, units, mark, typed=sidecars is None)
        return path
    if job.format == "eeglab":
        _exported.write_eeglab(path, _exported.gather(raw, blocks, types), mark)
        return path
    has_table = sidecars is not None and bool(sidecars.find("electrodes.tsv"))
    _brainvision.write_samples(
        path,
        raw,
        blocks,
        listed_units=listed,
        with_positions=job.settings.montage is not None or not has_table,
        mark=mark,
    )
    return path


def _say_what_is_lost(
    job: Job, inst: mne.io.BaseRaw | mne.BaseEpochs, types: dict[str, str]
) -> None:
    """Name what FIF would hold, and no sidecar holds in the format's place."""
    lost = []
    if bads := inst.info["bads"]:
        lost.append(f"that {name_some(bads)} are marked bad")
    kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True)) | types
    others = [name for name, kind in kinds.items() if kind != "eeg"]
    if others and job.format == "brainvision":
        lost.append(f"the types of {name_some(others)}")
    if job.format == "edf" and inst.info["dig"]:
        lost.append("the positions of the electrodes")
    if job.format != "edf" and inst.annotations and any(inst.annotations.ch_names):
        lost.append("which channels an annotation is of")
    if lost:
        warn(f"The format {job.format} cannot hold {', nor '.join(lost)}.")


def check_room(folder: Path, inst: mne.io.BaseRaw | mne.BaseEpochs) -> None:
    """Refuse at once what would fill the disk after an hour's work."""
    needed, free = loaded_bytes(inst) // 2, shutil.disk_usage(folder).free
    if 0 < free < needed:  # some network drives say 0
        raise OSError(
            f"The cleaned file needs {needed / 1e6:,.0f} MB, and the disk has "
            f"{free / 1e6:,.0f} MB free. Free some space, or choose another folder."
        )


def _stream(
    cleaner: Cleaner,
    raw: mne.io.BaseRaw,
    n_threads: int,
    on_step: Callable[[str], None],
) -> Generator[Array, None, None]:
    pipeline = pipeline_of(cleaner)
    stream, done = pipeline.stream(raw), 0
    for block in stream.blocks(n_threads):
        done += block.shape[1]
        on_step(f"cleaning, {done / raw.n_times:.0%}")
        yield block
    cleaner.annotations_ = pipeline.adopt(stream)


def _recognised_types(source: Source, cleaner: Cleaner) -> dict[str, str]:
    """FIF and BIDS state their types. The readers of other formats assume EEG."""
    if source.sidecars or isinstance(source.inst, mne.io.Raw | mne.epochs.EpochsFIF):
        return {}
    spared = pipeline_of(cleaner).channels.not_brain
    others = find_others(source.inst) if spared else {}
    return {name: kind for name, (kind, _) in others.items() if name in spared}


def _describe_bad_channels(
    cleaner: Cleaner, marked: list[str]
) -> dict[str, tuple[bool, str]]:
    step = pipeline_of(cleaner).decisions(marked).bad_channels
    return {
        name: (name in step.interpolated, step.found.get(name, "the user's choice"))
        for name in (*step.interpolated, *step.left)
    }
