"""Choose the preset and steps, so that no study mixes two cleanings unawares."""

import re
from collections.abc import Sequence
from pathlib import Path

from .._core.checks import check_option, name_some
from .._core.log import logger, warn
from ..cleaning._names import order_steps
from ._job import VERSION
from .inputs._finding import locate_source
from .ledger._records import Record, read_recordings
from .ledger._resuming import predates_steps, settings_of


def choose_preset(wanted: str | None, out: Path, sources: Sequence[Path]) -> str:
    """Resolve the user's choice, which by default is the one that ``out`` has."""
    records = [record for record in read_recordings(out) if "settings" in record]
    if wanted is None:
        presets = {settings_of(record)["preset"] for record in records}
        if len(presets) > 1:
            raise ValueError(
                f"{out} has results of both presets. Name one: general or awake."
            )
        return str(presets.pop()) if presets else "general"
    check_option("preset", wanted, ("general", "awake"))
    if unlike := [
        record["name"]
        for record in records
        if settings_of(record)["preset"] != wanted
        and locate_source(record, out) not in sources
    ]:
        warn(
            f"{out} also has results of the other preset: {name_some(unlike)}. Clean "
            "those again too, so that the study does not mix two cleanings."
        )
    return wanted


def choose_steps(
    wanted: str | Sequence[str] | None,
    removal: str,
    out: Path,
    sources: Sequence[Path],
    *,
    overwrite: bool,
) -> list[str]:
    """Resolve the user's choice, in the light of the results that ``out`` has."""
    records = [record for record in read_recordings(out) if "settings" in record]
    named = set(sources)
    others = [record for record in records if locate_source(record, out) not in named]
    if wanted is not None:
        typed = wanted if isinstance(wanted, str) else " ".join(map(str, wanted))
        words = re.findall(r"\w+", typed.lower())
        steps = list(order_steps(None if words == ["all"] else words))
    elif removal == "whole":
        steps = ["components"]
    elif any(map(predates_steps, others if overwrite else records)):
        logger.info(
            f"{out} was begun when cleaning had only the component step, and goes "
            "on with that. For all steps, choose another folder or name them."
        )
        steps = ["components"]
    else:
        steps = list(order_steps())
    if unlike := [r["name"] for r in others if settings_of(r)["steps"] != steps]:
        warn(
            f"{out} also has results of other steps: {name_some(unlike)}. Clean those "
            "again too, so that the study does not mix two cleanings."
        )
    _announce_versions(out, records, others)
    return steps


def _announce_versions(out: Path, records: list[Record], others: list[Record]) -> None:
    outdated = [r for r in records if r["settings"]["version"] != VERSION]
    if again := [record["name"] for record in outdated if record not in others]:
        logger.warning(
            f"{out} has results of another version of mne-tfbss. They are cleaned "
            f"again with {VERSION}, and your choices are kept: {name_some(again)}."
        )
    if left := [record["name"] for record in outdated if record in others]:
        warn(
            f"{out} also has results of another version: {name_some(left)}. Clean "
            "those again too, so that the study does not mix two cleanings."
        )
