"""The time and memory of FLOS and of pop repair, and the time of Picard."""

import numpy as np

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import FLOS, repair_pops

from ._mixtures import add_pops, as_raw, make_mixture, run_picard


def against_picard():
    """Time Picard-O: without the constraint, Picard is several times slower here."""
    rows = []
    for name, kind in (("alpha 1.5", 1.5), ("light", "light")):
        seconds = []
        for seed in range(1000, 1005):
            data, _ = make_mixture(kind, np.random.default_rng(seed), 64, 30_000)
            ours = timed(FLOS().fit, as_raw(data))[1]
            seconds.append((ours, timed(run_picard, data, ortho=True)[1]))
        ours, ortho = np.median(seconds, axis=0)
        cells = [f"{value:.2f}" for value in (ours, ortho)]
        rows.append([name, *cells, f"{ortho / ours:.1f}"])
    header = ["Sources", "FLOS (s)", "Picard-O (s)", "Speed-up"]
    publish("flos_speed", header, rows)


def growth():
    rows = []
    for n_times in (30_000, 300_000):
        rng = np.random.default_rng(1000)
        data, _ = make_mixture(1.5, rng, 64, n_times)
        row = [f"{n_times:,}", f"{data.nbytes / 2**20:.0f}"]
        spoilt = add_pops(data, 0.0001, (10, 50), rng)
        for function, raw in (
            (FLOS().fit, as_raw(data)),
            (repair_pops, as_raw(spoilt)),
        ):
            (_, peak), seconds = timed(peak_memory, function, raw)
            row += [f"{seconds:.1f}", f"{peak / 2**20:.0f}"]
        rows.append(row)
    header = ["Samples", "Data (MiB)", "FLOS (s)", "FLOS (MiB)"]
    publish("flos_growth", [*header, "Repair (s)", "Repair (MiB)"], rows)


if __name__ == "__main__":
    FLOS().fit(as_raw(make_mixture(1.5, np.random.default_rng(0))[0]))  # compiles
    against_picard()
    growth()
