"""The speed of a fit on real and on dense recordings, against the fastest ICA."""

import signal

from benchmarks._common import publish, timed
from benchmarks.cleaning._recordings import prepared
from mne_tfbss import TFBSS, datasets
from mne_tfbss.simulation import make_eeg

from ._peers import PEERS, fit_peer, warm_up


def give_up(*_):
    raise TimeoutError


def fastest_peer(raw):
    """Return the fastest peer and its seconds, stopping any that has already lost."""
    signal.signal(signal.SIGPROF, give_up)
    best, limit = None, 0.0  # a timer of 0 is off
    for name in PEERS:
        signal.setitimer(signal.ITIMER_PROF, limit)
        try:
            best, limit = name, timed(fit_peer, name, raw)[1]
        except TimeoutError:
            continue
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return best, limit


warm_up()
recordings = [
    (f"Real, 64 channels, S{s:03}R{r:02}", prepared(datasets.eegmmidb.read_raw(s, r)))
    for s, r in ((1, 3), (1, 4), (88, 10))
]
recordings += [
    (f"Simulated, 128 channels, seed {seed}", make_eeg(128, h_freq=100, rng=seed).raw)
    for seed in (308, 309)
]
rows = []
for name, raw in recordings:
    ours = timed(TFBSS().fit, raw, repeats=2)[1]
    peer, theirs = fastest_peer(raw)
    rows.append(
        [
            name,
            f"{ours:.2f} s",
            f"{theirs:.1f} s ({peer})",
            f"{theirs / ours:.1f}x",
        ]
    )
publish(
    "cleaning_speed",
    ["Two minutes of", "TFBSS", "Fastest peer", "Ratio"],
    rows,
)
