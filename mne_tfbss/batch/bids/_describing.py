"""Give a recording the channel types, events and positions of its sidecars.

MNE-BIDS does this too, but only while it opens the file itself, and it stops at
tables from spreadsheets and at faults in other subjects' rows.
"""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import TypeAlias

import mne
import numpy as np

from ..._core import edf
from ..._core.checks import name_some
from ..._core.log import warn
from ..._core.spans import list_joins, mark_joins
from ..._core.tables import MISSING, Table, parse_number, read_table
from ..inputs._channels import ELECTRODE_TYPES, match_names, set_positions, set_types
from ..outputs._events import is_skip
from ._sidecars import Sidecars, read_json

_Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

# Any other is "misc", but for those of MEG, of which its own file knows more.
CHANNEL_TYPES = {
    **{kind.upper(): kind for kind in ("eeg", "ecog", "seeg", "dbs", "ecg", "emg")},
    **{"EOG": "eog", "HEOG": "eog", "VEOG": "eog", "EKG": "ecg", "TRIG": "stim"},
    **{"RESP": "resp", "GSR": "gsr", "TEMP": "temperature", "MISC": "misc"},
}
OTHER_TYPES = (
    *("ADC", "AUDIO", "DAC", "EYEGAZE", "FITERR", "OTHER", "PD", "PPG", "PUPIL"),
    *("REF", "SYSCLOCK"),
)
_FIRST_YEAR = 1970  # of the system's clock
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_NOSE_ALONG_X = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")


def apply_sidecars(inst: _Inst, sidecars: Sidecars) -> None:
    """Change a recording in place, and refuse a sidecar that is unclear."""
    for ending in ("channels.json", "events.json", "coordsystem.json"):
        sidecars.merged(ending)  # now, rather than after the cleaning
    _set_mains(inst.info, sidecars)
    if table := sidecars.table("channels.tsv"):
        _set_channels(inst, table)
    if sidecars.datatype != "meg" and (table := sidecars.table("electrodes.tsv")):
        _set_electrodes(inst, table, sidecars)
    if isinstance(inst, mne.io.BaseRaw):
        _set_date(inst, sidecars)
        if table := read_events(sidecars, inst.info["sfreq"]):
            _set_events(inst, table)
            if len(_read_pauses(sidecars).onsets):  # which only the EDF itself tells
                mark_joins(inst)


def read_events(sidecars: Sidecars, sfreq: float) -> Table | None:
    """Read the events, and move them from the clock to the samples if those differ."""
    table = sidecars.table("events.tsv")
    if table and len((pauses := _read_pauses(sidecars)).onsets):
        clock, lengths = (np.array(table.numbers(key)) for key in ("onset", "duration"))
        starts, stops = map(pauses.along_samples, (clock, clock + lengths))
        for row, start, stop in zip(table.rows.values(), starts, stops, strict=True):
            moved = {"onset": start, "duration": stop - start}
            if "sample" in row:
                moved["sample"] = np.round(start * sfreq)
            row.update({k: f"{x:.12g}" for k, x in moved.items() if np.isfinite(x)})
    return table


def _read_pauses(sidecars: Sidecars) -> edf.Pauses:
    if sidecars.source.suffix.lower() in edf.SUFFIXES:
        return edf.read_pauses(sidecars.source)
    return edf.Pauses(np.empty(0), np.empty(0))


def rows_by_channel(table: Table, ch_names: list[str]) -> dict[str, dict[str, str]]:
    """Find each channel's row, however that spells its name."""
    rows = list(table.rows.values())
    names = [row["name"] for row in rows]
    # MNE numbers channels that share a name, and EDF cuts names at 16 characters.
    if len(rows) == len(ch_names) and all(
        own == name[:16].strip() or re.fullmatch(rf"{re.escape(name)}(-\w+)?", own)
        for own, name in zip(ch_names, names, strict=True)
    ):
        return dict(zip(ch_names, rows, strict=True))
    matches = match_names(ch_names, names)
    return {own: rows[names.index(name)] for own, name in matches.items()}


def describe_event(row: dict[str, str]) -> str:
    """Return a row's kind, or failing that its code."""
    kind = row.get("trial_type", MISSING)
    return row.get("value", MISSING) if kind == MISSING else kind


def _set_mains(info: mne.Info, sidecars: Sidecars) -> None:
    for path in sidecars.find(f"{sidecars.datatype}.json"):
        stated = read_json(path).get("PowerLineFrequency")
        if stated is None or str(stated).lower() in ("", MISSING):
            continue
        mains = parse_number(str(stated))
        if mains is None or not mains >= 0:
            raise ValueError(
                f"The PowerLineFrequency in {path} is {stated!r}. Give it as a number "
                'without quotes, such as 50, or as "n/a".'
            )
        info["line_freq"] = mains or info["line_freq"]


def _set_channels(inst: _Inst, table: Table) -> None:
    if not (rows := rows_by_channel(table, inst.ch_names)):
        raise ValueError(
            f"{table.path} lists no channel of the recording, which has "
            f"{name_some(inst.ch_names)}. Add a line for each, or remove it."
        )
    used = {row["name"] for row in rows.values()}
    if unknown := [r["name"] for r in table.rows.values() if r["name"] not in used]:
        warn(f"{table.path.name} lists {name_some(unknown)}, which the file lacks.")
    kinds = {name: row["type"].upper() for name, row in rows.items()}
    types = {
        name: CHANNEL_TYPES.get(kind, "misc")
        for name, kind in kinds.items()
        if not kind.startswith(("MEG", "HLU", MISSING.upper()))
    }
    if odd := [n for n in types if kinds[n] not in (*CHANNEL_TYPES, *OTHER_TYPES)]:
        warn(
            f"{table.path.name} gives {name_some(odd)} a type that BIDS does not have, "
            f"such as {kinds[odd[0]]!r}, so they are left as they are."
        )
    set_types(inst, types)
    if "status" in table.columns:
        states = {name: row["status"].lower() for name, row in rows.items()}
        inst.info["bads"] = [name for name in states if states[name].startswith("bad")]
        known = ("good", "bad", MISSING)
        if odd := [name for name in states if not states[name].startswith(known)]:
            warn(
                f"{table.path.name} has a status other than good or bad for "
                f"{name_some(odd)}, which is taken as good."
            )


def _set_electrodes(inst: _Inst, table: Table, sidecars: Sidecars) -> None:
    if "z" not in table.columns:  # points on a photograph
        return
    positions = np.transpose([table.numbers(axis) for axis in "xyz"])
    stem = table.path.name.removesuffix("electrodes.tsv")
    systems = sidecars.find("coordsystem.json")
    own = [path for path in systems if path.name.startswith(stem)] or systems
    system = read_json(own[-1]) if own else {}
    prefix = "EEG" if sidecars.datatype == "eeg" else "iEEG"
    positions *= _METRES.get(str(system.get(f"{prefix}CoordinateUnits")).lower(), 1.0)
    if str(system.get(f"{prefix}CoordinateSystem")).lower() in _NOSE_ALONG_X:
        positions = positions[:, [1, 0, 2]] * [-1, 1, 1]
    measured = {
        row["name"]: position
        for row, position in zip(table.rows.values(), positions, strict=True)
        if np.isfinite(position).all() and position.any()
    }
    types = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    names = [name for name, kind in types if kind in ELECTRODE_TYPES]
    if match_names(names, list(measured)):  # bipolar channels have none
        set_positions(inst, mne.channels.make_dig_montage(measured), table.path.name)


def _set_date(raw: mne.io.BaseRaw, sidecars: Sidecars) -> None:
    """Prefer the time in scans.tsv, which may be shifted to hide the true one."""
    for path in sidecars.source.parents[1].glob("sub-*_scans.tsv"):
        with suppress(ValueError):  # the cleaning does not depend on it
            for row in read_table(path, ("filename", "acq_time")).rows.values():
                if row["filename"].endswith(sidecars.source.name):
                    time = datetime.fromisoformat(row["acq_time"])
                    # Anonymised dates are early, and Windows has no zone for those.
                    if time.tzinfo is None and time.year <= _FIRST_YEAR:
                        time = time.replace(tzinfo=datetime.now().astimezone().tzinfo)
                    raw.set_meas_date(time.astimezone(UTC))


def _set_events(raw: mne.io.BaseRaw, table: Table) -> None:
    """Replace the file's events, but keep its joins and the skips in its samples."""
    joins, earlier = list_joins(raw), raw.annotations
    skips = earlier[np.flatnonzero([is_skip(t) for t in earlier.description.tolist()])]
    onsets, durations = table.numbers("onset"), table.numbers("duration")
    events = [
        (onset, duration if duration > 0 else 0.0, describe_event(row))
        for onset, duration, row in zip(
            onsets, durations, table.rows.values(), strict=True
        )
        if not math.isnan(onset)
    ]
    if n_untimed := len(onsets) - len(events):
        warn(f"{table.path.name} has {n_untimed} events without an onset.")
    raw.set_annotations(mne.Annotations(*zip(*events, strict=True)) if events else None)
    if not any(map(is_skip, raw.annotations.description.tolist())):
        raw.annotations.append(skips.onset, skips.duration, skips.description)
    mark_joins(raw, sorted(set(joins) - set(list_joins(raw))))
