"""The options that every cleaning benchmark takes, and its tables."""

import argparse
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._common import publish, show

from . import _cache
from ._methods import OURS, PEERS, attempt
from ._recordings import NAMES, SET_APART, STUDY, SUBJECTS, read


class Measure(NamedTuple):
    """``function(method, recording)`` gives a value, or None, for each figure."""

    function: Callable
    recordings: Collection[str]
    figures: dict  # each one's label, and its summary, or several by their names
    peers: Collection[str] = ()


class Ratio(NamedTuple):
    """A share whose parts are summed over recordings before they are divided."""

    after: float
    before: float


def pooled(ratios):
    if not all(isinstance(ratio, Ratio) for ratio in ratios):
        return np.nan
    return np.divide(*np.sum(ratios, axis=0))


class Run:
    """What was asked for. Only a complete run writes the manual's tables."""

    def __init__(self, ours=OURS, peers=PEERS, measures=()):
        parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
        parser.add_argument(
            "--quick",
            action="store_true",
            help="for tuning: no peers, and no recording or seed that is set apart",
        )
        parser.add_argument("--methods", nargs="+", choices=[*ours, *peers])
        parser.add_argument(
            "--recordings", nargs="+", choices=[*NAMES, *STUDY], metavar="NAME"
        )
        if measures:
            parser.add_argument("--measures", nargs="+", choices=list(measures))
        parser.add_argument(
            "--cache",
            type=Path,
            metavar="FOLDER",
            help="where peers' outputs are kept between runs; never used for timings",
        )
        parser.add_argument(
            "--draw", metavar="FOLDER", help="where the scorecard draws its traces"
        )
        options = parser.parse_args()
        self.quick, self.draw = options.quick, options.draw
        self.methods = options.methods or [*ours, *(() if self.quick else peers)]
        self.ours = [method for method in self.methods if method in ours]
        self._only = options.recordings
        chosen = getattr(options, "measures", None)
        self.measures = chosen or list(measures)
        self._complete = not (self.quick or options.methods or self._only or chosen)
        _cache.folder = options.cache

    def recordings(self, names):
        """Keep the names that were asked for, may be seen and are at hand."""
        return [
            name
            for name in names
            if (not self._only or name in self._only)
            and not (self.quick and name in SET_APART)
            and self.at_hand(name)
        ]

    def at_hand(self, name):
        try:
            read(f"{name}R03" if name in SUBJECTS else name)
        except OSError as error:
            print(f"Without {name}, no table is written: {error}")
            self._complete = False
            return False
        return True

    def each(self, function, *, peers=True):
        """Return ``function(method)`` for each method; None for peers left out."""
        return [
            function(method) if peers or method in self.ours else None
            for method in self.methods
        ]

    def tabulate(self, table, measures, digits=2):
        """Show each recording's figures, then those of all and of the set apart."""
        details, summary = [], []
        for measure in map(measures.get, self.measures):
            scores = {
                name: [self._values(measure, method, name) for method in self.methods]
                for name in self.recordings(measure.recordings)
            }
            for index, (label, reducers) in enumerate(measure.figures.items()):
                rows = {
                    name: row
                    for name, by_method in scores.items()
                    if (row := [values[index] for values in by_method]).count(None)
                    < len(row)
                }
                details += [[label, marked(name), *row] for name, row in rows.items()]
                summary += _summaries(label, reducers, rows)
        header = ["Measure", "Recording", *self.methods]
        self.table(f"{table}_recordings", header, details, digits)
        self.table(table, ["Measure", "Recordings", *self.methods], summary, digits)

    def _values(self, measure, method, name):
        count = len(measure.figures)
        if method not in (*self.ours, *measure.peers):
            return [None] * count
        values = attempt(method, lambda: [measure.function(method, name)])
        if values is None:
            return [np.nan] * count
        return values if count == 1 else values[0]

    def table(self, name, header, rows, digits=2, *, published=True):
        rows = [[_text(value, digits) for value in row] for row in rows]
        (publish if self._complete and published else show)(name, header, rows)


def _summaries(label, reducers, rows):
    apart = [row for name, row in rows.items() if name in SET_APART]
    groups = {f"{len(rows)}": list(rows.values()), f"{len(apart)} set apart": apart}
    named = reducers if isinstance(reducers, dict) else {"": reducers}
    return [
        [f"{label}, {name}" if name else label, group, *summarise(reducer, members)]
        for name, reducer in named.items()
        for group, members in groups.items()
        if members
    ]


def _text(value, digits):
    """Show a method that was not run as an empty cell, and a failure as n/a."""
    if isinstance(value, Ratio):
        return f"{value.after:.1f} of {value.before:.1f}"
    if isinstance(value, float):
        return "n/a" if np.isnan(value) else f"{value:.{digits}f}"
    return "" if value is None else value


def summarise(function, rows):
    """Reduce each column; one with a gap gives None, and one with a failure NaN."""
    return [
        None if None in column else function(column)
        for column in zip(*rows, strict=True)
    ]


def marked(name):
    return f"{name} (set apart)" if name in SET_APART else name
