"""The HTML report of one recording."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..cleaning import Cleaner
from ..report._templates import printable, render
from ._figures import plot_components, plot_spectra, plot_traces
from ._job import KINDS, Job
from ._measures import LOWEST_FREQUENCY, compare_spectra

_MOST_VALUES = 2**22


def write_report(
    path: Path,
    job: Job,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    cleaner: Cleaner,
    components: Sequence[Mapping[str, Any]],
    summary: Mapping[str, Any],
) -> None:
    """Write what was removed and why, and how the start of the recording changed."""
    estimator, model = cleaner.estimator_, cleaner._fitted()
    chain = cleaner._chain(inst)
    stop = min(chain.record.n_samples, _MOST_VALUES // len(model.ch_names))
    info = mne.pick_info(model.info, np.arange(len(model.ch_names)))
    before, after = (
        mne.io.RawArray(np.nan_to_num(data), info) for data in chain.excerpt(0, stop)
    )
    spectra = compare_spectra(before, after, model.ch_names)
    removed = [row for row in components if row["removed"]]
    counts = ", ".join(
        f"{label.lower()} {summary[kind]}"
        for kind, label in KINDS.items()
        if summary[kind]
    )
    facts = {
        "Recording": job.source,
        "Cleaned": f"{summary['n_channels']} of {len(inst.ch_names)} channels, "
        f"{summary['duration']:.0f} s at {before.info['sfreq']:g} Hz",
        "Components removed": f"{len(removed)} of {len(components)}"
        + (f" ({counts})" if counts else ""),
        "Variance removed": f"{summary['variance_removed']:.1%} "
        f"(above {LOWEST_FREQUENCY:g} Hz)",
        "Bad channels, left alone": ", ".join(inst.info["bads"]),
        "Not brain signal": ", ".join(
            f"{name} is {what}" for name, what in model.not_brain.items()
        ),
        "Warnings": summary["warnings"],
    }
    settings = job.settings.describe() | {"MNE version": mne.__version__}
    report = mne.Report(title=printable(job.source.name), image_format="png")
    report.add_html(render("facts", facts=facts), "Summary", tags="summary")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        report.add_figure(
            plot_traces(before, after, model.ch_names, spectra),
            "Traces before and after",
            caption="The stretch that changed most, in channels from the most to the "
            "least changed. Offsets and slopes are not shown.",
            tags="summary",
        )
        report.add_figure(
            plot_spectra(spectra),
            "Spectra before and after",
            caption="The mean over the cleaned channels, without bad spans.",
            tags="summary",
        )
        indices = [row["component"] for row in removed]
        figures = plot_components(estimator, indices, before) if removed else []
        for row, figure in zip(removed, figures, strict=True):
            report.add_figure(
                figure,
                f"Component {row['component']}: {KINDS[row['kind']].lower()}",
                caption=f"Reason: {row['reason'].removesuffix('.')}. Confidence "
                f"{row['confidence']:.2f}; {row['variance']:.1%} of the variance.",
                section="Removed components",
                tags=row["kind"],
            )
    table = render("components", components=components, kinds=KINDS)
    report.add_html(table, "All components", tags="details")
    report.add_html(render("facts", facts=settings), "Settings", tags="details")
    report.save(path, open_browser=False)
