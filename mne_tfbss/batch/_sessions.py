"""Give the runs of a session one fit, and one choice of components.

A session's fit is a job of its own, which the runs' jobs then read. The user overrules
one run's table, and once that is carried out the other runs follow.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .._core.checks import name_some
from .._core.log import logger, warn
from ._job import Job, Outcome, SharedFit
from .bids._dataset import entities_of
from .inputs._finding import locate_source
from .ledger._records import Ledger, Record, read_recordings
from .ledger._resuming import record_failure

_Run = Callable[[Sequence[Job]], list[Outcome]]


def run_by_session(jobs: Sequence[Job], run: _Run) -> Iterator[Outcome]:
    """Yield the outcomes of the jobs; a later one of a name replaces the earlier."""
    sessions = _plan_fits(jobs)
    fitted = {outcome.name: outcome for outcome in run(sessions)}
    ready = {job.name: job for job in jobs}
    for session in sessions:
        fits = Ledger(session.out, session.name).read().get("fits", {})
        for job in session.runs:
            if cause := fitted[session.name].cause:
                yield record_failure(
                    ready.pop(job.name), f"Its session failed: {cause}"
                )
            elif job.name in fits:  # else it is at fault, as its own job will tell
                ready[job.name] = _sharing(job, SharedFit(**fits[job.name]), session)
    groups, done = defaultdict(list), set()
    for outcome in run(list(ready.values())):
        yield outcome
        if outcome.status != "failed":
            done.add(outcome.name)
    for job in ready.values():
        if job.shared and job.name in done:
            groups[job.shared.file].append(job)
    if followers := [job for group in groups.values() for job in _followers(group)]:
        names = name_some(job.name for job in followers)
        logger.info(f"Carrying your choice of components over to {names}")
        yield from run(followers)
    for group in groups.values():
        _settle(group)


def _session_of(source: Path) -> tuple[object, ...]:
    """Go by the folder, and by the subject and session where names tell them."""
    entities = entities_of(source)
    return source.parent, entities.get("sub"), entities.get("ses")


def _plan_fits(jobs: Sequence[Job]) -> list[Job]:
    """Make a job for each session that has several runs."""
    sessions = defaultdict(list)
    for job in sorted(jobs, key=lambda job: job.name):
        sessions[_session_of(job.source)].append(job)
    out, names = jobs[0].out, {job.name for job in jobs}
    if left_out := [
        record["name"]
        for record in read_recordings(out)
        if record.get("shared_fit")
        and record["name"] not in names
        and _session_of(locate_source(record, out)) in sessions
    ]:
        warn(
            f"{out} also has results of these sessions, which are not among the "
            f"inputs and get no part in the fit: {name_some(left_out)}. Name them too."
        )
    return [
        replace(runs[0], name=f"/session/{runs[0].name}", runs=tuple(runs))
        for runs in sessions.values()
        if len(runs) > 1
    ]


def _sharing(job: Job, fit: SharedFit, session: Job) -> Job:
    return replace(job, shared=fit, session=tuple(run.source for run in session.runs))


def _overruled(record: Record) -> set[int]:
    choices = record.get("user_choices", {})
    return {*choices.get("components_kept", ()), *choices.get("components_removed", ())}


def _pending(group: Sequence[Job]) -> Ledger:
    """Keep a choice that not all runs have yet, in case this is interrupted."""
    fit = Ledger(group[0].out, group[0].name).read().get("fit")
    return Ledger(group[0].out, f"/choice/{group[0].session[0].name}/{fit}")


def _followers(group: Sequence[Job]) -> Iterable[Job]:
    """Merge what each run has changed since all agreed, and list those that lag."""
    records = [Ledger(job.out, job.name).read() for job in group]
    agreed = [set(record.get("agreed", ())) for record in records]
    with (ledger := _pending(group)).locked():
        pending = ledger.read().get("overruled")
        merged = set().union(*agreed) if pending is None else set(pending)
        for own, before in zip(map(_overruled, records), agreed, strict=True):
            merged = (merged | (own - before)) - (before - own)
        ledger.update(overruled=sorted(merged))
    return [
        replace(job, overruled=sorted(merged))
        for job, record in zip(group, records, strict=True)
        if _overruled(record) != merged
    ]


def _settle(group: Sequence[Job]) -> None:
    """Note what the runs have now, and forget the choice once all have it."""
    with (pending := _pending(group)).locked():
        merged, lagging = pending.read().get("overruled"), False
        for job in group:
            with (ledger := Ledger(job.out, job.name)).locked():
                ledger.update(agreed=(own := sorted(_overruled(ledger.read()))))
                lagging |= own != merged
        if not lagging and group[0].shared and len(group) == len(group[0].shared.runs):
            pending.update(overruled=None)
