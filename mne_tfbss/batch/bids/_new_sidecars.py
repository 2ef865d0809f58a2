"""Write the sidecars of a cleaned recording: the originals, brought up to date."""

import filecmp
import math
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import mne

from ..._core.spelling import ascii_spellings
from ..._core.tables import MISSING, parse_number
from ...report._tables import write_json
from .._job import Job
from ..outputs._units import MICROVOLTS, stored_units
from ._dataset import entities_of
from ._describing import (
    CHANNEL_TYPES,
    OTHER_TYPES,
    describe_event,
    read_events,
    rows_by_channel,
)
from ._sidecars import SHARED, Sidecars, link_name, read_json

_Row = dict[str, str]
_Mark = tuple[float, float, str]

_BIDS_TYPES = {kind: name for name, kind in reversed(CHANNEL_TYPES.items())}
_JOINS = ("BAD boundary", "EDGE boundary")
_LINKS = ("AssociatedEmptyRoom", "DigitizedHeadPoints", "IntendedFor")


def write_sidecars(
    folder: Path,
    job: Job,
    sidecars: Sidecars,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    *,
    bad: Mapping[str, tuple[bool, str]],
    bad_spans: list[_Mark],
) -> None:
    """Write them under ``folder``.

    ``bad`` says of each bad channel whether it was interpolated, and its fault.
    ``bad_spans`` has the spans that could not be repaired.
    """
    stem = folder / job.name
    _write_channels(Path(f"{stem}_channels.tsv"), job, sidecars, inst, bad)
    if isinstance(inst, mne.BaseEpochs):  # BIDS has no data file for these to describe
        return
    source = job.source.relative_to(sidecars.root).as_posix()
    original = sidecars.merged(f"{sidecars.datatype}.json")
    description = _relinked(original, sidecars) | {
        "PowerLineFrequency": inst.info["line_freq"] or MISSING,
        "SamplingFrequency": inst.info["sfreq"],
        "Description": "Cleaned of artifacts by mne-tfbss.",
        "Sources": [f"bids:{link_name(sidecars.root)}:{source}"],
        "CleaningSettings": job.settings.describe(),
    }
    write_json(Path(f"{stem}_{sidecars.datatype}.json"), description)
    if meanings := sidecars.merged("channels.json"):
        write_json(Path(f"{stem}_channels.json"), meanings)
    _write_events(Path(f"{stem}_events.tsv"), sidecars, inst, bad_spans)
    for path in (path for ending in SHARED for path in sidecars.find(ending)):
        name = path.relative_to(sidecars.root)
        shutil.copyfile(path, folder / name)
        # Unless version 0.1 has put a plain copy there, for another recording.
        copied = (job.out / name).is_file() and filecmp.cmp(path, job.out / name, False)
        if path.suffix == ".json" and not copied:
            write_json(folder / name, _relinked(read_json(path), sidecars))
    _add_spatial_reference(folder, job.out, sidecars)


def list_marks(annotations: mne.Annotations, origin: float) -> list[_Mark]:
    """List each onset after ``origin``, duration and description."""
    onsets = annotations.onset - origin
    columns = (onsets, annotations.duration, annotations.description)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def listed_units(sidecars: Sidecars, ch_names: list[str]) -> dict[str, str]:
    """Return the units that the table of channels states."""
    table = sidecars.table("channels.tsv")
    rows = rows_by_channel(table, ch_names) if table else {}
    return {name: row.get("units", MISSING) for name, row in rows.items()}


def _add_spatial_reference(folder: Path, out: Path, sidecars: Sidecars) -> None:
    """State what BIDS requires of a derivative's positions, though not of raw ones."""
    for table in sidecars.find("electrodes.tsv"):
        name = table.relative_to(sidecars.root).with_suffix(".json")
        new, shared = folder / name, out / name
        # One that another recording has put there must stay as it is.
        if shared.is_file() and "SpatialReference" not in read_json(shared):
            continue
        content = read_json(new) if new.is_file() else {}
        if "space" in entities_of(table) and "SpatialReference" not in content:
            given = sidecars.merged("electrodes.json").get("SpatialReference", "orig")
            write_json(new, content | {"SpatialReference": given})


def _relinked(content: dict[str, Any], sidecars: Sidecars) -> dict[str, Any]:
    """Make the paths in a sidecar point back into the original dataset."""
    root, source = sidecars.root, sidecars.source
    bases = [root, root / source.relative_to(root).parts[0], source.parent]
    start = f"bids:{link_name(root)}:"

    def relink(link: Any) -> Any:
        if isinstance(link, list):
            return [relink(each) for each in link]
        if not isinstance(link, str) or link == MISSING:
            return link
        if link.startswith("bids:"):
            return link.replace("bids::", start, 1)
        link = link.lstrip("/")
        base = next((base for base in bases if (base / link).exists()), root)
        return start + (base / link).relative_to(root).as_posix()

    return content | {key: relink(content[key]) for key in _LINKS if key in content}


def _write_channels(
    path: Path,
    job: Job,
    sidecars: Sidecars,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    bad: Mapping[str, tuple[bool, str]],
) -> None:
    table = sidecars.table("channels.tsv")
    listed = rows_by_channel(table, inst.ch_names) if table else {}
    in_fif = job.format == "fif" or (
        isinstance(inst, mne.BaseEpochs) and job.format != "eeglab"
    )
    spelt = ascii_spellings(inst.ch_names) if job.format == "edf" else {}
    rows = []
    units = stored_units(inst, listed_units(sidecars, inst.ch_names))
    for name, kind, unit in zip(
        inst.ch_names, inst.get_channel_types(), units, strict=True
    ):
        row = listed.get(name, {}) | {"name": spelt.get(name, name)}
        row["type"] = _channel_type(row.get("type", MISSING).upper(), kind)
        if in_fif:
            row["units"] = "V" if unit == MICROVOLTS else row.get("units", MISSING)
        else:
            row["units"] = unit.name
        if "sampling_frequency" in row:
            row["sampling_frequency"] = str(inst.info["sfreq"])
        row["status"] = "bad" if name in inst.info["bads"] else "good"
        if name in bad:
            interpolated, fault = bad[name]
            done = "Interpolated" if interpolated else "Left as it was"
            row["status"] = "good" if interpolated else "bad"
            row["status_description"] = f"{done} by mne-tfbss: {fault}"
        rows.append(row)
    first = ["name", "type", "units"]
    if sidecars.datatype == "ieeg":
        first += ["low_cutoff", "high_cutoff"]
    _write_rows(path, first, rows)


def _channel_type(listed: str, kind: str) -> str:
    """Keep the type in the table, unless the user has stated another."""
    stored = "misc" if listed in OTHER_TYPES else CHANNEL_TYPES.get(listed)
    if listed.startswith(("MEG", "HLU")) or (stored == kind and listed != "EKG"):
        return listed
    others = {"mag": "MEGMAG", "grad": "MEGGRADPLANAR", "ref_meg": "MEGREFMAG"}
    return (_BIDS_TYPES | others).get(kind, "MISC")


def _write_events(
    path: Path, sidecars: Sidecars, raw: mne.io.BaseRaw, bad_spans: list[_Mark]
) -> None:
    sfreq, stimuli = raw.info["sfreq"], f"bids:{link_name(sidecars.root)}:stimuli"
    table, meanings = read_events(sidecars, sfreq), sidecars.merged("events.json")
    rows = [_tidy_event(row, stimuli) for row in table.rows.values()] if table else []
    # What the table lacks came from the data file: all events, or only its joins.
    listed: dict[str, list[float]] = {}
    for row in rows:
        onset = float(row["onset"].replace(MISSING, "inf"))
        listed.setdefault(describe_event(row), []).append(onset)
    added = [
        (onset, duration, kind)
        for onset, duration, kind in list_marks(raw.annotations, raw.first_time)
        if kind not in listed
        or (kind in _JOINS and all(abs(t - onset) > 1 / sfreq for t in listed[kind]))
    ] + bad_spans
    if added and all(row.get("trial_type", MISSING) == MISSING for row in rows):
        # MNE-BIDS falls back on the codes only as long as no row has a kind.
        rows = [row | {"trial_type": describe_event(row)} for row in rows]
    for onset, duration, kind in added:
        times = {"onset": f"{onset:.10g}", "duration": f"{duration:.10g}"}
        rows.append(times | {"trial_type": kind})
        if isinstance(levels := meanings.get("trial_type", {}).get("Levels"), dict):
            levels.setdefault(kind, "Marked in the data file, or by mne-tfbss.")
    if added:
        rows.sort(key=lambda row: float(row["onset"].replace(MISSING, "inf")))
    if any("source_stim_file" in row for row in rows):
        meanings.pop("stim_file", None)
        meanings["source_stim_file"] = {"Description": "The stimulus, as a BIDS URI."}
    if rows:
        _write_rows(path, ["onset", "duration"], rows)
        if meanings:
            write_json(path.with_suffix(".json"), meanings)


def _tidy_event(row: _Row, stimuli: str) -> _Row:
    row = dict(row)
    for column in ("onset", "duration"):
        number = parse_number(row[column])
        row[column] = (
            MISSING if number is None or math.isnan(number) else f"{number:.15g}"
        )
    # Under its own name it would need a copy of every picture and film.
    if (stimulus := row.pop("stim_file", MISSING)) != MISSING:
        row["source_stim_file"] = f"{stimuli}/{stimulus}"
    return row


def _write_rows(path: Path, first: Iterable[str], rows: list[_Row]) -> None:
    columns = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
    lines = [columns, *([row.get(key, MISSING) for key in columns] for row in rows)]
    text = "".join("\t".join(map(_cell, line)) + "\n" for line in lines)
    path.write_text(text, encoding="utf-8", errors="replace", newline="")


def _cell(text: str) -> str:
    """In BIDS each line is a row, and quotes serve only to escape a tab."""
    text = " ".join(text.splitlines())
    return '"{}"'.format(text.replace('"', '""')) if "\t" in text else text
