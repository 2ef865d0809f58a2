"""Turn a user's edited tables into the choices of a Cleaner."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

import mne
import numpy as np

from .._core.checks import name_some
from .._core.log import warn
from .._core.spelling import ascii_spellings
from .._core.tables import read_table
from ..cleaning import ArtifactLabels, Cleaner, read_cleaner
from ..cleaning._interface import Components, Decisions, pipeline_of
from ..report._choices import read_spans, read_switches, tabulate
from ..report._saved import read_saved
from ..separation import read_bss
from ._job import Job
from ._undoing import check_copies, proposals_of, take_saved
from .ledger._edits import Earlier

_Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
_REMEDY = (
    "Run it as before, or choose another output folder. To give those choices up, "
    "delete that table."
)


class Overruled(NamedTuple):
    """A fitted cleaner with the user's choices."""

    cleaner: Cleaner
    edits: dict[str, dict[str, bool]]  # for each edited table, the switches set
    tables: dict[str, bytes]  # those of them that still fit, as the user wrote them
    saved_at: str | None = None  # when a report saved the choices, if one did


def overrule(
    job: Job, inst: _Inst, earlier: Earlier, fit: Callable[[], Cleaner]
) -> Overruled:
    """Apply the edits to the saved cleaner, or to a new one if that will not do."""
    if not earlier.edits:
        return Overruled(fit(), {}, {})
    fit = cache(fit)
    saved = _read_saved(job, inst, earlier) or fit()
    # Read first, so that a bad table is refused before a long fit.
    edits: dict[str, dict[str, bool]] = {
        role: _read_choices(role, earlier, saved)
        for role in ("components", "repairs")
        if role in earlier.edits
    }
    n_samples = len(inst) * (1 if isinstance(inst, mne.io.BaseRaw) else len(inst.times))
    seconds, spared = n_samples / inst.info["sfreq"], []
    if "spared" in earlier.edits:
        spared = read_spans(earlier.edits["spared"].path, seconds)
        edits["spared"] = {}
    proposals = proposals_of(_decisions(saved))
    check_copies(job, earlier, proposals, edits)
    _choose(saved, edits, spared)
    stated, saved_at = tabulate(_decisions(saved)), None  # what the tables say
    if "saved" in earlier.edits:
        wanted = read_saved(earlier.edits["saved"].path, _decisions(saved), seconds)
        edits, spared = take_saved(wanted, earlier, proposals, edits, spared)
        saved_at = wanted.time.isoformat()
    cleaner = saved if earlier.same_fit else fit()
    if earlier.same_job and edits.get("components") and _differ(saved, cleaner):
        warn(
            "This version finds other components, to which your choices cannot be "
            "carried over, so the saved fit is used. For a new one, delete "
            f"{_holder(earlier, 'components').name} and pass overwrite."
        )
        cleaner = saved
    _check_carried_over(earlier, edits, saved, cleaner)
    _choose(cleaner, edits, spared)
    now = tabulate(_decisions(cleaner))
    tables = {
        role: earlier.edits[role].content
        for role in earlier.edits.keys() & edits.keys()
        if stated[role] == now[role]
    }
    return Overruled(cleaner, edits, tables, saved_at)


def follow(cleaner: Cleaner, overruled: list[int]) -> dict[str, bool]:
    """Go against the labeller on just these components, and return their switches."""
    rows = _decisions(cleaner).components
    if cleaner.estimator_ is not None:
        cleaner.estimator_.exclude = [
            row.component
            for row in rows
            if row.proposed != (row.component in overruled)
        ]
    return {str(r.component): not r.proposed for r in rows if r.component in overruled}


def _holder(earlier: Earlier, role: str) -> Path:
    """Return the file that the choices of one sort come from."""
    return (earlier.edits.get("saved") or earlier.edits[role]).path


def _decisions(cleaner: Cleaner) -> Decisions:
    return pipeline_of(cleaner).decisions()


def _differ(one: Cleaner, other: Cleaner) -> bool:
    return _decisions(one).fit != _decisions(other).fit


def _read_saved(job: Job, inst: _Inst, earlier: Earlier) -> Cleaner | None:
    """Read the cleaner that the tables were written from, if it is still there."""
    with suppress(FileNotFoundError, ValueError):
        if "cleaner" in earlier.record.get("files", ["cleaner"]):
            return read_cleaner(job.out / job.files["cleaner"])
        return _from_ica(job, inst, earlier.record["settings"])
    return None


def _from_ica(job: Job, inst: _Inst, settings: dict[str, Any]) -> Cleaner:
    """Make a Cleaner of the ICA, which is all that the first release saved."""
    ica = read_bss(job.out / job.files["ica"])
    original = {new: old for old, new in ascii_spellings(inst.ch_names).items()}
    ica.ch_names = [original.get(name, name) for name in ica.ch_names]
    mne.rename_channels(ica.info, lambda name: original.get(name, name))
    options = {key: settings[key] for key in ("removal", "threshold")}
    cleaner = Cleaner(ica, steps=["components"], **options).fit(inst)
    kinds = [row.kind for row in _decisions(cleaner).components]
    steps = pipeline_of(cleaner).steps
    steps[Components.name] = replace(
        cast(Components, steps[Components.name]),
        labels=_read_labels(job.out / job.files["components"], kinds),
    )
    return cleaner


def _read_labels(path: Path, kinds: list[str]) -> ArtifactLabels:
    """Take the confidences and reasons from the table, as far as it has them."""
    labels = ArtifactLabels(kinds, np.ones(len(kinds)), ["not recorded"] * len(kinds))
    with suppress(FileNotFoundError, ValueError):  # its faults are reported later
        table = read_table(path, ("component", "confidence", "reason"))
        columns = (table.numbers("component"), table.numbers("confidence"))
        for index, confidence, row in zip(*columns, table.rows.values(), strict=True):
            if index in range(len(kinds)) and 0 <= confidence <= 1:
                labels.confidences[int(index)] = confidence
                labels.reasons[int(index)] = row["reason"]
    return labels


def _read_choices(role: str, earlier: Earlier, saved: Cleaner) -> dict[str, bool]:
    """Return the switches that are the user's, by component or channel name."""
    decisions = _decisions(saved)
    statuses = read_switches(earlier.edits[role].path, role, decisions)
    proposals = proposals_of(decisions)[role]
    # A choice stays the user's even while some settings agree with it.
    recorded = earlier.record.get("edits", {}).get(role, {})
    return {
        key: status
        for (key, proposed), status in zip(proposals.items(), statuses, strict=True)
        if status != proposed or status == recorded.get(key)
    }


def _check_carried_over(
    earlier: Earlier, edits: dict[str, dict[str, bool]], saved: Cleaner, new: Cleaner
) -> None:
    changed = "but the recording or the settings have changed since, and"
    if edits.get("components") and _differ(saved, new):
        raise ValueError(
            f"{_holder(earlier, 'components')} has your choice for component "
            f"{name_some(edits['components'])}, {changed} give other components. "
            f"{_REMEDY}"
        )
    if gone := edits.get("repairs", {}).keys() - set(pipeline_of(new).channels.cleaned):
        raise ValueError(
            f"{_holder(earlier, 'repairs')} has your choice for "
            f"{name_some(sorted(gone))}, {changed} leave that out. {_REMEDY}"
        )


def _choose(
    cleaner: Cleaner,
    edits: dict[str, dict[str, bool]],
    spared: list[tuple[float, float]],
) -> None:
    """Set every choice anew, so that those of a deleted table are gone."""
    decisions = _decisions(cleaner)
    removed, interpolated = edits.get("components", {}), edits.get("repairs", {})
    if cleaner.estimator_ is not None:
        cleaner.estimator_.exclude = [
            row.component
            for row in decisions.components
            if removed.get(str(row.component), row.proposed)
        ]
    cleaner.bad_channels_ = [
        row.name
        for row in decisions.channel_table
        if interpolated.get(row.name, row.proposed)
    ]
    cleaner.spared = spared
