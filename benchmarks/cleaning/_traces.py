"""A recording's traces before and after cleaning, for a person to look at."""

import numpy as np
from matplotlib.figure import Figure

from ._scores import above_1_hz, rms_by_second

MOST_CHANNELS = 24
STRETCH = 10  # s


def draw_traces(raw, cleaned, fname):
    """Draw all of it, the stretch that changed most, and a typical one."""
    names = raw.copy().pick("data").ch_names
    rows = np.unique(np.linspace(0, len(names) - 1, MOST_CHANNELS).astype(int))
    before, after, sfreq = above_1_hz(raw), above_1_hz(cleaned), raw.info["sfreq"]
    changes = rms_by_second(before - after, sfreq).mean(axis=0)
    order = np.argsort(np.convolve(changes, np.ones(STRETCH), "valid"))
    spans = {
        "All": (0, raw.duration),
        "Changed most": order[-1] + np.array([0, STRETCH]),
        "Typical": order[len(order) // 2] + np.array([0, STRETCH]),
    }
    spacing = 8 * np.median(rms_by_second(after, sfreq))
    figure = Figure((20, 11), layout="constrained")
    figure.suptitle(
        f"{fname.stem} above 1 Hz, before (red) and after (black); "
        f"{spacing * 1e6:.0f} µV between traces"
    )
    panels = figure.subplots(1, len(spans), sharey=True)
    for axes, (title, span) in zip(panels, spans.items(), strict=True):
        shown = slice(*raw.time_as_index(span))
        for data, color in ((before, "tab:red"), (after, "black")):
            traces = data[rows, shown].T / spacing - np.arange(len(rows))
            axes.plot(raw.times[shown], traces, color=color, linewidth=0.5)
        axes.set(title=title, xlabel="Time (s)", xlim=span, ylim=(-len(rows) - 1, 2))
    panels[0].set_yticks(-np.arange(len(rows)), [names[row] for row in rows])
    fname.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(fname, dpi=90)
