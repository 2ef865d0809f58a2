"""The account of one cleaning, as a section of an MNE report."""

from __future__ import annotations  # naming mne.Report would import matplotlib

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

import mne
import numpy as np

from .._core.types import Array, PathLike
from ..cleaning._interface import Stream, find_obstacles
from . import _plot, _saved, _thumbnails
from ._concerns import find_concerns
from ._conditions import Conditions, find_differences, in_words
from ._measures import unit_of
from ._methods import describe_methods
from ._review import Review
from ._templates import link, printable, render
from ._traces import Traces
from ._viewer import describe_viewer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INTERPOLATED = 12
_MOST_SPANS = 30
_NO_ICON = '<link rel="icon" href="data:,">'  # or a browser asks a server for one


class Place(NamedTuple):
    """Where a report stands in a study."""

    out: Path
    name: str  # how the paths of its files start, relative to out
    command: str | None  # which cleans it again, unless only Python can

    @property
    def study(self) -> str:
        """The way from the report to the overview's folder."""
        return "../" * self.name.count("/")

    @property
    def key(self) -> str:
        """What the overview and a file of choices know it by."""
        return _saved.key_of(self.name)


def write_report(
    path: Path,
    stream: Stream,
    traces: Traces,
    place: Place,
    *,
    title: str,
    notes: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> None:
    """Write the report of a file, beside the folder of its traces if it has one."""
    report = mne.Report(title=printable(title))
    report.include += _NO_ICON
    key = _saved.storage_key(place.out / place.name)
    for heading, html in _sections(Review(stream), traces, key, place, notes):
        report.add_html(html, heading, tags="cleaning")
    facts = {**settings, "MNE version": mne.__version__}
    report.add_html(render("facts", facts=facts), "Settings", tags="cleaning")
    report.save(path, open_browser=False)


def add_cleaning(
    report: mne.Report, stream: Stream, *, title: str, folder: PathLike | None
) -> None:
    """Add the same account to a user's own report."""
    path = None if folder is None else Path(folder).expanduser()
    if path is not None and path.exists() and any(path.iterdir()):
        raise FileExistsError(f"{path} is not empty. Name a new folder as traces.")
    key = _saved.storage_key(repr((stream.record.origin["input"], title, len(report))))
    # All are drawn first, so that an error leaves the report as it was.
    sections = list(_sections(Review(stream), Traces.of(stream, path), key, None, {}))
    for heading, html in sections:
        report.add_html(html, heading, section=escape(title), tags="cleaning")
    if _NO_ICON not in report.include:
        report.include += _NO_ICON


def _sections(
    review: Review,
    traces: Traces,
    key: str,
    place: Place | None,
    notes: Mapping[str, Any],
) -> Iterator[tuple[str, str]]:
    decisions = review.decisions

    def section(template: str, **values: Any) -> str:
        return render(template, id=key, place=place, decisions=decisions, **values)

    measures = traces.conditions.measure(review.stream)
    differences = find_differences(measures)
    summary = review.summary | {"conditions_differ": in_words(differences)}
    concerns = [text for _, text in find_concerns(summary)]
    yield "Summary", section("summary", summary=review.summary, concerns=concerns)
    folder = traces.folder.name if traces.folder else ""
    yield (
        "Viewer",
        section(
            "viewer",
            recording=describe_viewer(review, traces, link(folder)),
            tiles=traces.in_page,
            folder=folder,
            epochs=isinstance(review.stream.inst, mne.BaseEpochs),
        ),
    )
    yield "Your choices", section("choices", about=_about_choices(review, key, place))
    yield (
        "Timeline",
        section(
            "timeline",
            picture=_picture(_plot.plot_timeline(review)),
            axis=_plot.TIME_AXIS,
            facts=_facts(review) | dict(notes),
            spans=_spans_left(review),
        ),
    )
    if figures := _stretches(review):
        yield "Before and after", section("figures", figures=figures)
    if measures:
        about = _about_conditions(review, traces.conditions, measures)
        yield "Conditions", section("conditions", differences=differences, **about)
    if review.spectra:
        caption = "The mean over the good channels, in stretches from all over the "
        caption += "recording that are not marked as bad."
        figures = [(caption, _picture(_plot.plot_spectra(review)), None)]
        yield "Spectra", section("figures", figures=figures)
    yield (
        "Bad channels",
        section(
            "electrodes",
            interpolated=review.interpolated,
            impossible=decisions.bad_channels.impossible,
            picture=_repairs(review),
            **_channel_switches(review),
        ),
    )
    if review.components:
        yield "Components", section("components", cards=_cards(review))
    text, references = describe_methods(review)
    yield "Methods", section("methods", text=text, references=references)


def _about_choices(review: Review, key: str, place: Place | None) -> dict[str, Any]:
    """Tell the script of the choices what the switches do not."""
    decisions = review.decisions
    about = {
        "key": key,
        "fit": decisions.fit,
        "duration": review.summary["duration"],
        "spared": decisions.by_user().get("spans_spared", []),
    }
    if place is None:
        return about | {"file": None}
    # A name that no browser changes, and no shell needs quoted.
    stem = re.sub(r"[^A-Za-z0-9-]+", "_", PurePosixPath(place.name).name)[:100]
    command = ['choices="~/Downloads/', '"']
    if place.command:
        command = [f"{place.command} --choices ~/Downloads/", ""]
    return about | {
        "file": f"{stem}_choices".lstrip("_-"),
        "command": command,
        "columns": _saved.COLUMNS,
        "constants": {
            "recording": place.key,
            "fit": decisions.fit,
            "format": _saved.FORMAT_VERSION,
        },
    }


def _about_conditions(
    review: Review, conditions: Conditions, measures: dict[str, dict[str, Array]]
) -> dict[str, Any]:
    trials = review.record.trials
    assert trials is not None  # or there would be no measures
    unit, factor = unit_of(review.types[trials.rows[0]])

    def mean(values: Array) -> str:
        if len(known := values[np.isfinite(values)]) < 2:
            return "n/a"
        return f"{known.mean():z.1f} ± {known.std(ddof=1) / len(known) ** 0.5:.1f}"

    def cells(own: dict[str, Array]) -> list[object]:
        blinks = own["n_blinks"]
        share = "n/a" if np.isnan(blinks).all() else f"{np.mean(blinks > 0):.0%}"
        sizes = 1e6 * own["gaze"], 1e6 * own["gaze_after"], factor * own["removed"]
        return [len(blinks), share, *map(mean, sizes)]

    rows = np.intersect1d(trials.rows, review.good)
    drawn = len(rows) and conditions.averages
    return {
        "rows": {name: cells(own) for name, own in measures.items()},
        "unit": unit,
        "times": conditions.times,
        "look": conditions.look,
        "gaze_channels": review.names[trials.gaze_rows].tolist(),
        "n_left_out": conditions.n_left_out + len(conditions.events) - len(measures),
        "picture": drawn
        and _picture(_plot.plot_averages(review, conditions, rows, trials.gaze_rows)),
    }


def _channel_switches(review: Review) -> dict[str, Any]:
    """Give a switch to each channel that can be interpolated, and else a reason."""
    marked = dict.fromkeys(review.stream.inst.info["bads"], "it came marked as bad")
    reasons = find_obstacles(review.decisions.channels.info) | marked
    switches, obstacles = [], dict[str, list[str]]()
    for row in review.decisions.channel_table:
        # A choice that was made in a table has to be listed, whatever came of it.
        if row.overruled or row.name not in reasons:
            switches.append(row)
        else:
            obstacles.setdefault(reasons[row.name], []).append(row.name)
    return {"switches": switches, "obstacles": obstacles}


def _picture(figure: Figure) -> str:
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


def _stretches(review: Review) -> list[tuple[str, str, float | None]]:
    ranks = ("most", "second most", "third most")
    excerpts = {
        f"The stretch that changed {rank}.": excerpt
        for rank, excerpt in zip(ranks, review.changed, strict=False)
    }
    for excerpt in review.excerpts.largest_kept(review.good):
        excerpts["The largest of what was kept, since it may be brain signal."] = (
            excerpt
        )
    figures: list[tuple[str, str, float | None]] = []
    for caption, excerpt in excerpts.items():
        rows = review.traced_rows(excerpt)
        if not figures:
            if len(rows) < len(review.good):
                caption += " Half of the channels shown are those that changed most."
            caption += " Drifts are not shown, and the largest peaks are cut off."
        picture = _picture(_plot.plot_traces(review, excerpt, rows))
        figures.append((caption, picture, float(excerpt.times.mean())))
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
