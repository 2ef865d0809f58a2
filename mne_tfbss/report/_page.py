"""The account of one cleaning, as a section of an MNE report."""

import io
import warnings
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from ..cleaning._interface import Stream
from . import _plot, _thumbnails
from ._choices import COLUMNS, SWITCHES, tabulate
from ._concerns import find_concerns
from ._methods import describe_methods
from ._review import Review
from ._tables import format_line
from ._templates import printable, render

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INTERPOLATED = 12
_MOST_SPANS = 30


def write_report(
    path: Path,
    stream: Stream,
    *,
    title: str,
    tables: Mapping[str, str],
    notes: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> None:
    """Write the report of a file. ``tables`` names the files that users may edit."""
    report = mne.Report(title=printable(title))
    for heading, html in _sections(Review(stream), tables, notes):
        report.add_html(html, heading, tags="cleaning")
    facts = {**settings, "MNE version": mne.__version__}
    report.add_html(render("facts", facts=facts), "Settings", tags="cleaning")
    report.save(path, open_browser=False)


def add_cleaning(report: mne.Report, stream: Stream, *, title: str) -> None:
    """Add the same account to a user's own report."""
    # All are drawn first, so that an error leaves the report as it was.
    for heading, html in list(_sections(Review(stream), {}, {})):
        report.add_html(html, heading, section=escape(title), tags="cleaning")


def _sections(
    review: Review, tables: Mapping[str, str], notes: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    shared = {
        "summary": review.summary,
        "decisions": review.decisions,
        "tables": tables,
    }
    yield (
        "Timeline",
        render(
            "timeline",
            **shared,
            concerns=[text for _, text in find_concerns(review.summary)],
            picture=_picture(_plot.plot_timeline(review)),
            facts=_facts(review) | dict(notes),
            spans=_spans_left(review),
        ),
    )
    if figures := _stretches(review):
        yield "Before and after", render("figures", figures=figures)
    if review.spectra:
        caption = "The mean over the good channels, in stretches from all over the "
        caption += "recording that are not marked as bad."
        figures = {caption: _picture(_plot.plot_spectra(review))}
        yield "Spectra", render("figures", figures=figures)
    yield (
        "Bad channels",
        render(
            "electrodes",
            **shared,
            interpolated=review.interpolated,
            impossible=review.decisions.bad_channels.impossible,
            picture=_repairs(review),
            lines=_lines(review, "repairs"),
        ),
    )
    if review.components:
        lines = _lines(review, "components")
        yield (
            "Components",
            render("components", **shared, cards=_cards(review), lines=lines),
        )
    text, references = describe_methods(review)
    yield "Methods", render("methods", text=text, references=references)


def _picture(figure: "Figure") -> str:
    png = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        quickly = {"compress_level": 3}
        figure.savefig(png, format="png", dpi="figure", pil_kwargs=quickly)
    return _thumbnails.data_address(png.getvalue())


def _facts(review: Review) -> dict[str, Any]:
    steps = review.descriptions.values()
    return {
        "Not brain signal, left alone": [
            f"{name} ({what})"
            for name, what in review.decisions.channels.not_brain.items()
        ],
        "Came marked bad, left alone": review.stream.inst.info["bads"],
        **{
            f"No {step} step": reason
            for step, reason in review.decisions.left_out.items()
        },
        **{fact.capitalize(): v for step in steps for fact, v in step.summary.items()},
        **{fact: value for step in steps for fact, value in step.notes.items()},
        **{
            f"Your choice: {sort}".replace("_", " ").replace(
                "rebuilt", "interpolated"
            ): [
                "{:g} to {:g} s".format(*one) if isinstance(one, list) else str(one)
                for one in members
            ]
            for sort, members in review.decisions.by_user().items()
        },
    }


def _spans_left(review: Review) -> list[tuple[float, float, str]]:
    """List the longest spans that are left marked, by time."""
    sfreq = review.record.sfreq
    spans = [
        (start / sfreq, (stop - start) / sfreq, description)
        for description, own in review.record.spans.items()
        if description.startswith(("BAD_", "kept_"))
        for start, stop in own
    ]
    return sorted(sorted(spans, key=lambda span: -span[1])[:_MOST_SPANS])


def _stretches(review: Review) -> dict[str, str]:
    ranks = ("most", "second most", "third most")
    excerpts = {
        f"The stretch that changed {rank}.": excerpt
        for rank, excerpt in zip(ranks, review.changed, strict=False)
    }
    for excerpt in review.excerpts.largest_kept(review.good):
        excerpts["The largest of what was kept, since it may be brain signal."] = (
            excerpt
        )
    figures: dict[str, str] = {}
    for caption, excerpt in excerpts.items():
        rows = review.traced_rows(excerpt)
        if not figures:
            if len(rows) < len(review.good):
                caption += " Half of the channels shown are those that changed most."
            caption += " Drifts are not shown, and the largest peaks are cut off."
        figures[caption] = _picture(_plot.plot_traces(review, excerpt, rows))
    return figures


def _repairs(review: Review) -> str | None:
    rows = np.flatnonzero(np.isin(review.names, review.interpolated))[
        :_MOST_INTERPOLATED
    ]
    if not len(rows):
        return None
    excerpt = review.excerpts.usual()
    return _picture(_plot.plot_traces(review, excerpt, rows))


def _cards(review: Review) -> list[dict[str, Any]]:
    courses, spectra = review.sources()
    return [
        {
            "row": row,
            "map": _thumbnails.sketch_map(review.maps, row.component),
            "course": _thumbnails.sketch_course(
                courses[row.component], review.record.sfreq
            ),
            "spectrum": spectra
            and _thumbnails.sketch_spectrum(spectra[0], spectra[1][row.component]),
        }
        for row in review.components
    ]


def _lines(review: Review, role: str) -> dict[str, Any]:
    """Write each line of a table both ways, so that the page's script only picks."""
    columns, (_, switch) = COLUMNS[role], SWITCHES[role]
    return {
        "header": format_line(columns),
        "rows": [
            [
                format_line((row | {switch: on})[key] for key in columns)
                for on in (False, True)
            ]
            for row in tabulate(review.decisions)[role]
        ],
    }
