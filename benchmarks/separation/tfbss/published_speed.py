"""The time and working memory of the published TF-BSS on minutes of data."""

from benchmarks._common import peak_memory, publish, timed
from mne_tfbss import TFBSS
from mne_tfbss.simulation import make_eeg

MINUTES = (2, 10)
VARIANTS = ("est", "est-literal", "mst", "swvd", "slepian")


def main():
    TFBSS(tfd="est").fit(make_eeg(16, 10.0, rng=0).raw)  # compiles
    TFBSS().fit(make_eeg(16, 10.0, rng=0).raw)
    recordings = [make_eeg(32, 60.0 * minutes, rng=0).raw for minutes in MINUTES]
    rows = []
    for tfd in VARIANTS:
        rows.append([tfd])
        for raw in recordings:
            (_, peak), seconds = timed(peak_memory, TFBSS(tfd=tfd).fit, raw)
            rows[-1] += [f"{seconds:.1f}", f"{peak / 1e6:.0f}"]
    header = [f"{m} min: {unit}" for m in MINUTES for unit in ("seconds", "MB")]
    publish("published_tfbss_speed", ["tfd", *header], rows)


if __name__ == "__main__":
    main()
