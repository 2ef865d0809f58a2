"""Tell the user how a run is going."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm.auto import tqdm

from .._core.checks import name_some
from .._core.log import logger, progress_bar
from .._core.words import count
from ..report._templates import printable
from ._job import Job, Outcome
from .ledger._records import Ledger


@contextmanager
def ticking_bar(total: int, activity: str, unit: str) -> Iterator[tqdm]:
    """Yield a progress bar whose clock runs even during one long recording."""
    finished = threading.Event()
    with progress_bar(total, activity, unit=unit) as bar:
        bar.miniters = bar.smoothing = bar.dynamic_miniters = 0

        def tick() -> None:
            while not finished.wait(1.0):
                with bar.get_lock():
                    bar.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            finished.set()
            clock.join()


def announce(bar: tqdm, job: Job, outcome: Outcome) -> None:
    """Log one line about a recording or session, above the bar."""
    name = job.name
    if job.runs and not outcome.cause:
        name = name_some(run.name for run in job.runs)
        line = "fitted" if outcome.status == "cleaned" else "already fitted"
    elif outcome.status == "cleaned":
        summary = Ledger(job.out, job.name).read().get("summary")
        line = "cleaned"
        if summary:  # a network file system may show it late
            changed = summary.get("seconds_changed", 0) / summary["duration"]
            line = (
                f"changed {changed:.0%} of the time; removed "
                f"{summary['variance_removed']:.0%} of the variance, "
                f"{count(summary['n_removed'], 'component')} of "
                f"{summary['n_components']} and {summary['seconds_repaired']:.0f} s of "
                f"bursts; interpolated {count(summary['n_rebuilt'], 'channel')}"
            )
            if summary["warnings"]:
                line += f"\n    Warning: {summary['warnings']}"
    elif outcome.status == "skipped":
        line = "already cleaned"
    else:
        line = f"FAILED. {outcome.cause}"
    with bar.get_lock():
        bar.clear()
        bar.set_postfix_str("", refresh=False)
        logger.info(printable(f"{name}: {line}"))
        bar.update()
