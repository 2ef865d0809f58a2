"""Events a minute in Gaussian noise, at stated rates of 0.5 and 10."""

from functools import partial

import numpy as np

from mne_tfbss import annotate_rhythms, annotate_spikes

from .._common import publish
from ._scenes import noise

STATED = (0.5, 10)
FINDERS = {
    "11-16 Hz": partial(annotate_rhythms, fmin=11, fmax=16),
    "0.5-4 Hz": partial(annotate_rhythms, fmin=0.5, fmax=4),
    "1-20 Hz": partial(annotate_rhythms, fmin=1, fmax=20),
    "Spikes": annotate_spikes,
}


def rates(raws, find):
    minutes = sum(raw.duration for raw in raws) / 60
    counts = [sum(len(find(raw, false_alarms=x)) for raw in raws) for x in STATED]
    return " / ".join(f"{count / minutes:.2f}" for count in counts)


def main():
    rng = np.random.default_rng(1)
    iir = {"order": 2, "ftype": "butter"}
    noises = {
        "1/f^1.3, an hour": lambda: [noise(3600, rng)],
        "White, 10 minutes": lambda: [noise(600, rng, exponent=0)],
        "1/f^2.5, 10 minutes": lambda: [noise(600, rng, exponent=2.5)],
        "1/f^1.3 at 1-40 Hz, 10 minutes": lambda: [
            noise(600, rng).filter(1, 40, method="iir", iir_params=iir)
        ],
        "1/f^1.3, 30 times 20 s": lambda: [noise(20, rng) for _ in range(30)],
        "1/f^4 with a knee at 3 Hz, 10 minutes": lambda: [
            noise(600, rng, exponent=4, knee=3)
        ],
    }
    rows = []
    for name, make in noises.items():
        raws = make()
        rows.append([name, *(rates(raws, find) for find in FINDERS.values())])
    publish("events_false_alarms", ["Noise", *FINDERS], rows)


if __name__ == "__main__":
    main()
