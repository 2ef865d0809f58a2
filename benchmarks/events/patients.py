"""Events in the ten seconds of intensive-care EEG that experts voted on."""

import numpy as np

from mne_tfbss import annotate_rhythms, annotate_spikes

from .._common import publish
from ._scenes import patient, spans_of

VOTED = (20, 30)  # seconds
PATTERNS = {
    "Rhythmic delta, 0.5-4 Hz": (("LRDA1", "GRDA2"), (0.5, 4)),
    "Seizure, 1-20 Hz": (("SZ1", "SZ2"), (1, 20)),
    "Periodic discharges": (("LPD1", "GPD1"), None),
    "Periodic discharges, set apart": (("LPD2", "GPD2"), None),
}


def find(name, band):
    if band is None:
        peaks = annotate_spikes(patient(name)).onset
        return f"{np.sum((VOTED[0] <= peaks) & (peaks < VOTED[1]))} spikes"
    spans = spans_of(annotate_rhythms(patient(name), *band))
    return f"{np.diff(spans.clip(*VOTED)).sum():.1f} s"


def main():
    rows = [
        [pattern, ", ".join(f"{name}: {find(name, band)}" for name in names)]
        for pattern, (names, band) in PATTERNS.items()
    ]
    publish("events_patients", ["Vote", "Found in the ten seconds"], rows)


if __name__ == "__main__":
    main()
