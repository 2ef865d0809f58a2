"""What every benchmark shares: one thread, timing, and the manual's tables."""

import csv
import time
import tracemalloc
from pathlib import Path

import mne
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before it is limited)
from threadpoolctl import threadpool_limits

RESULTS = Path(__file__).parents[1] / "doc" / "results"

mne.set_log_level("error")
threadpool_limits(1)


def timed(function, *args, repeats=1, clock=time.process_time, **kwargs):
    """Return the result of a call, and the least CPU seconds over ``repeats``."""
    seconds = []
    for _ in range(repeats):
        began = clock()
        result = function(*args, **kwargs)
        seconds.append(clock() - began)
    return result, min(seconds)


def peak_memory(function, *args, **kwargs):
    """Return the result of a call, and the most bytes that it held at once."""
    tracemalloc.start()
    try:
        return function(*args, **kwargs), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def show(name, header, rows):
    """Print a table, and return its cells as text."""
    table = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    print(f"\n{name}")
    for row in table:
        print("  ".join(map(str.ljust, row, widths)).rstrip(), flush=True)
    return table


def publish(name, header, rows):
    """Print a table, and write it where the manual includes it from."""
    table = show(name, header, rows)
    with (RESULTS / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(table)
