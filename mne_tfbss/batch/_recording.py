"""Clean one recording and write its files."""

import tempfile
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .._core.electrodes import with_positions
from .._core.parallel import meanwhile
from ..cleaning import Cleaner
from ..cleaning._interface import pipeline_of
from ..report._choices import COLUMNS, tabulate
from ..report._conditions import find_differences, in_words
from ..report._measures import summarise
from ..report._page import Place, write_report
from ..report._tables import write_table
from ..report._traces import Traces
from ._command import spell_command, title_of
from ._fitting import fit_for
from ._job import Job
from ._overruling import follow, overrule
from ._source import open_source
from .inputs._finding import describe_source
from .ledger._edits import Earlier
from .ledger._fingerprints import seal
from .ledger._records import Record
from .outputs._cleaned import check_room, write_cleaned


def clean_into(
    folder: Path, job: Job, earlier: Earlier, on_step: Callable[[str], None]
) -> Record:
    """Write a recording's files under ``folder``, and return its record."""
    (folder / job.name).parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=folder) as scratch,
        warnings.catch_warnings(record=True) as caught,
        ExitStack() as stack,
    ):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        on_step("reading")
        source = stack.enter_context(open_source(job, Path(scratch)))
        check_room(folder, source.inst)

        on_step("learning")
        with meanwhile(partial(source.fingerprint, job), n_jobs=job.n_threads) as read:
            cleaner, edits, tables, choices_saved = overrule(
                job, source.inst, earlier, partial(fit_for, job, source.inst)
            )
            if job.overruled is not None:
                edits["components"] = follow(cleaner, job.overruled)
                tables.pop("components", None)
            inputs = read()

        traces = Traces(
            source.inst, pipeline_of(cleaner).decisions(), folder / job.traces_folder
        )
        tap = traces.tap if job.report else iter
        cleaned = write_cleaned(folder, job, source, cleaner, on_step, tap)
        samples = [path for path in cleaned.parent.iterdir() if path.is_file()]
        sealed = stack.enter_context(
            meanwhile(partial(seal, folder, samples), n_jobs=job.n_threads)
        )
        files = job.files | {"cleaned": cleaned.relative_to(folder).as_posix()}
        _write_decisions(folder, job, cleaner, tables)
        if cleaner.estimator_ is None:
            del files["ica"]
        stream = pipeline_of(cleaner).surveyed(source.inst)
        decisions = stream.decisions
        messages = [_sentence(warning.message) for warning in caught]
        if earlier.same_fit:  # whose warnings still hold
            said = earlier.record["summary"]["warnings"]
            messages = [said, *(text for text in messages if text not in said)]
        summary = summarise(stream)
        differences = find_differences(traces.conditions.measure(stream))
        summary["conditions_differ"] = in_words(differences) or None
        summary["warnings"] = " ".join(dict.fromkeys(messages)).strip()
        if job.report:
            on_step("drawing the report")
            write_report(
                folder / files["report"],
                stream,
                traces,
                Place(job.out, job.name, spell_command(job)),
                title=title_of(job),
                notes={
                    "Recording": job.source,
                    "One fit for": job.shared and job.shared.runs,
                    "Warnings": summary["warnings"],
                },
                settings=job.settings.describe(),
            )
    return describe_source(job.source, job.out) | {
        "name": job.name,
        "settings": job.settings.describe(),
        "inputs": inputs,
        "outputs": sealed(),
        "files": files,
        "summary": summary,
        "fit": decisions.fit,
        "shared_fit": job.shared and job.shared.key,
        "edits": edits,
        "choices_saved": choices_saved or earlier.record.get("choices_saved"),
        "user_choices": decisions.by_user(),
        "cause": "",
    }


def _write_decisions(
    folder: Path, job: Job, cleaner: Cleaner, users_tables: dict[str, bytes]
) -> None:
    paths = {role: folder / name for role, name in job.files.items()}
    cleaner.save(paths["cleaner"])
    cleaner.annotations_.save(paths["annotations"])
    if cleaner.estimator_ is not None:
        estimator = cleaner.estimator_.copy()
        estimator.info = with_positions(estimator.info)  # so that its maps plot
        estimator.save(paths["ica"])
    decisions = pipeline_of(cleaner).decisions()
    about = {
        "Source": str(job.source),
        "CleaningSettings": job.settings.describe(),
        "UserChoices": decisions.by_user(),
    }
    for role, rows in tabulate(decisions).items():
        write_table(paths[role], COLUMNS[role], rows, **about)
        if role in users_tables:  # with any notes, and in the spreadsheet's own form
            paths[role].write_bytes(users_tables[role])


def _sentence(message: object) -> str:
    return " ".join(str(message).split()).removesuffix(".") + "."
