"""The time and memory of a live cleaning, and what its output depends on."""

import argparse
import pickle
import time

import numpy as np

from benchmarks._common import publish
from benchmarks.cleaning._recordings import TEN_TWENTY, first, read
from mne_tfbss import Cleaner

from ._methods import high_passed, meegkit

SFREQ, CHUNK = 500, 16  # 32 ms


def milliseconds(process, data, size):
    """Return the CPU time of each chunk."""
    times = []
    for start in range(0, data.shape[1] - size + 1, size):
        began = time.thread_time()
        process(data[:, start : start + size])
        times.append(time.thread_time() - began)
    return 1e3 * np.array(times)


def speeds(past, raw):
    cleaner, data = Cleaner().fit(past), raw.get_data()
    # ASR is slow, and gets the first ten seconds.
    asr = meegkit(high_passed(past).get_data(), SFREQ, CHUNK / SFREQ)
    ways = {
        "100 ms": (cleaner.live().process, data),
        "0 ms": (cleaner.live(0).process, data[:, : 10 * SFREQ]),
        "meegkit ASR": (asr, high_passed(raw).get_data()[:, : 10 * SFREQ]),
    }
    for name, (process, some) in ways.items():
        times = milliseconds(process, some, CHUNK)
        share, longest = times.mean() / 32, np.percentile(times, 99.9)
        yield (
            f"{name}: share of a core; 99.9% of chunks",
            f"{share:.0%}; {longest:.1f} ms",
        )


def dependence(live, data):
    whole, half = live.reset().process(data), data.shape[1] // 2 + 1
    cuts = np.sort(np.random.default_rng(0).integers(data.shape[1], size=300))
    parts = np.hstack([*map(live.reset().process, np.split(data, cuts, axis=1))])
    other = live.reset().process(np.hstack([data[:, :half], -data[:, half:]]))
    for label, change in (
        ("other chunks", parts - whole),
        ("other samples beyond the delay", (other - whole)[:, :half]),
    ):
        yield f"Change with {label}", f"{np.abs(change).max() / whole.std():.0g}"


def endurance(live, minute, count):
    """Play one minute many times; all that the cleaner holds is in its pickle."""
    live.reset()
    for index in range(count):
        times = milliseconds(live.process, minute, 5)
        if index in (0, count - 1):
            state = f"{len(pickle.dumps(live)) / 1e6:.3f} MB; {times.mean():.2f} ms"
            yield f"19 channels, minute {index + 1}: memory; time of a chunk", state


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=480, help="of the longest run")
    minutes = parser.parse_known_args()[0].minutes
    past, raw = (first(read(name), 60) for name in ("S001R04", "S001R03"))
    rows = [*speeds(past.copy().resample(SFREQ), raw.copy().resample(SFREQ))]
    live, data = Cleaner().fit(past.pick(TEN_TWENTY)).live(), raw.get_data(TEN_TWENTY)
    rows += [*dependence(live, data[:, :1600]), *endurance(live, data, minutes)]
    publish("live_cost", ["Measure", "Result"], rows)


if __name__ == "__main__":
    main()
