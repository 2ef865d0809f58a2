"""Take in the choices that come from outside, unless they would undo newer ones."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

from .._core.checks import name_some
from .._core.log import warn
from ..cleaning._interface import Decisions
from ..report._saved import Saved
from ._job import Job
from .ledger._edits import Earlier

Switches: TypeAlias = dict[str, dict[str, bool]]  # by table, and by component or name
Spans: TypeAlias = list[tuple[float, float]]


def proposals_of(decisions: Decisions) -> Switches:
    """Return the switches as the cleaning would set them."""
    return {
        "components": {str(r.component): r.proposed for r in decisions.components},
        "repairs": {row.name: row.proposed for row in decisions.channel_table},
    }


def take_saved(
    saved: Saved, earlier: Earlier, proposals: Switches, edits: Switches, spared: Spans
) -> tuple[Switches, Spans]:
    """Return a report's choices, in place of the present ``edits`` and ``spared``."""
    switches = {role: _own(saved.switches[role], proposals[role]) for role in proposals}
    spans = sorted(span for span, chosen in saved.spans.items() if chosen)
    present = _in_words(
        {role: _own(edits.get(role, {}), proposals[role]) for role in proposals}, spared
    )
    # A report lists every choice that it knows of, also to take it back.
    undone = present - _in_words(saved.switches, list(saved.spans))
    last = earlier.record.get("choices_saved")
    if last and saved.time < datetime.fromisoformat(last):
        undone = present ^ _in_words(switches, spans)
    if undone:
        raise _refusal(earlier.edits["saved"].path, undone)
    if spans:
        switches["spared"] = {}
    return {
        role: own for role, own in switches.items() if own or role == "spared"
    }, spans


def check_copies(
    job: Job, earlier: Earlier, proposals: Switches, edits: Switches
) -> None:
    """Say what a copy of a table takes back, and refuse one that is out of date."""
    for role in proposals.keys() & job.choices.keys():
        given, ours = job.choices[role], job.out / job.files[role]
        present = _own(earlier.record.get("edits", {}).get(role, {}), proposals[role])
        undone = _in_words({role: present}, [])
        undone -= _in_words({role: _own(edits.get(role, {}), proposals[role])}, [])
        if undone and ours.exists():
            if given.stat().st_mtime < ours.stat().st_mtime:
                raise _refusal(given, undone)
            warn(f"{given.name} undid your choice for {name_some(sorted(undone))}.")


def _own(switches: Mapping[str, bool], proposed: Mapping[str, bool]) -> dict[str, bool]:
    return {key: on for key, on in switches.items() if on != proposed.get(key, on)}


def _in_words(switches: Switches, spans: Spans) -> set[str]:
    return {
        *(f"component {key}" for key in switches.get("components", ())),
        *(f"channel {name}" for name in switches.get("repairs", ())),
        *(f"{start:.3f} to {stop:.3f} s" for start, stop in spans),
    }


def _refusal(path: Path, undone: set[str]) -> ValueError:
    return ValueError(
        f"{path} would undo your newer choice for {name_some(sorted(undone))}. Leave "
        "it out. To undo a choice, reload the report, undo it there and save again."
    )
