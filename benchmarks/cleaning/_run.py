"""The options that every cleaning benchmark takes, and its tables."""

import argparse
import sys

import numpy as np

from benchmarks._common import publish, show

from ._methods import OURS, PEERS
from ._recordings import NAMES, SET_APART, read


class Run:
    """What was asked for. Only a complete run writes the manual's tables."""

    def __init__(self, ours=OURS, peers=PEERS):
        parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
        parser.add_argument(
            "--quick",
            action="store_true",
            help="for tuning: no peers, and no recording or seed that is set apart",
        )
        parser.add_argument("--methods", nargs="+", choices=[*ours, *peers])
        parser.add_argument("--recordings", nargs="+", choices=NAMES, metavar="NAME")
        parser.add_argument(
            "--draw", metavar="FOLDER", help="where the scorecard draws its traces"
        )
        options = parser.parse_args()
        self.quick, self.draw = options.quick, options.draw
        self.methods = options.methods or [*ours, *(() if self.quick else peers)]
        self.ours = [method for method in self.methods if method in ours]
        self._only = options.recordings
        self._complete = not (self.quick or options.methods or options.recordings)

    def recordings(self, names):
        """Keep the names that were asked for, may be seen and are at hand."""
        return [
            name
            for name in names
            if name in (self._only or NAMES)
            and not (self.quick and name in SET_APART)
            and self._at_hand(name)
        ]

    def _at_hand(self, name):
        try:
            read(name)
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

    def table(self, name, header, rows, digits=2):
        rows = [[_text(value, digits) for value in row] for row in rows]
        (publish if self._complete else show)(name, header, rows)


def _text(value, digits):
    """Show a method that was not run as an empty cell, and a failure as n/a."""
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
