"""Components that significant() keeps in noise and of signals, and what it costs."""

import numpy as np
from scipy.spatial import KDTree

from benchmarks._common import publish, timed
from benchmarks.ridges import _scenes as scenes
from mne_tfbss import estimate_ridges

MINUTE, N_MINUTES, SNR = 1920, 12, 3
NOISES = {
    "White": (0, 0),
    "1/f": (1, 0),
    "1/f²": (2, 0),
    "1/f³": (3, 0),
    "1/f⁴": (4, 0),
    "1/f² with a knee at 3 Hz": (2, 3),
    "1/f⁴ with a knee at 3 Hz": (4, 3),
}


def in_noise(exponent, knee, rng):
    def draw(seconds, sfreq=scenes.SFREQ):
        noise = [
            scenes.coloured_noise(int(seconds * sfreq), exponent, rng, knee, sfreq)
            for _ in range(60 * N_MINUTES // min(seconds, 60))
        ]
        return scenes.as_raw(noise, sfreq)

    # The filter's transients at the ends are real events, and are cut off.
    filtered = draw(64, 500).filter(1, 30).crop(2, 62)
    for ridges in (
        estimate_ridges(draw(60)),
        estimate_ridges(draw(60), differentiate=True),
        estimate_ridges(filtered, fmax=40),
        estimate_ridges(draw(8)),
    ):
        counts = len(ridges.significant().components), len(ridges.components)
        yield "{:.2f} of {:.0f}".format(*np.divide(counts, N_MINUTES))


def kept(draws):
    """Match components to the laws that most of their points lie within 3 of."""
    signals, laws = zip(*draws, strict=True)
    frame = estimate_ridges(scenes.as_raw(signals)).to_data_frame()
    traced, points, n_others = {}, [], 0
    for (channel, _), own in frame.groupby(["channel", "component"]):
        where = own[["time", "freq"]].to_numpy() * (scenes.SFREQ, 512 / scenes.SFREQ)
        shares = [
            np.mean(KDTree(law * (1, 512)).query(where)[0] <= 3)
            for law in laws[int(channel)]
        ]
        significant = own["significant"].all()
        if max(shares) > 0.5:
            law = channel, np.argmax(shares)
            traced[law] = traced.get(law, False) or significant
            points += [significant] * len(own)
        else:
            n_others += significant
    return (
        f"{len(traced)} of {sum(map(len, laws))}",
        f"{np.mean(list(traced.values())):.0%}",
        f"{np.mean(points):.0%}",
        f"{n_others * MINUTE / np.size(signals):.1f}",
    )


def draws(name, set_apart=True):
    for index in range(20 if name in scenes.KINDS else N_MINUTES):
        rng = np.random.default_rng(scenes.SEEDS[set_apart] + index)
        if name in scenes.KINDS:
            (parts, laws), noise = scenes.ridge_signal(name), "white noise"
        else:
            (parts, laws), noise = scenes.discharge(MINUTE, rng), name
        noise = scenes.background(noise, parts.shape[1], set_apart, rng)
        yield scenes.add_noise(parts.sum(axis=0), noise, SNR), laws


def costs(data):
    """Time each step against the analysis of the same data."""
    seconds = []
    for _ in range(3):
        ridges, analysis = timed(
            estimate_ridges, scenes.as_raw(data), differentiate=True
        )
        steps = ridges.significant, ridges.to_waveforms
        seconds.append([analysis, *(timed(step)[1] for step in steps)])
    analysis, *others = np.min(seconds, axis=0)
    return [f"{each / analysis:.0%}" for each in others]


if __name__ == "__main__":
    rng = np.random.default_rng(scenes.SEEDS[True])
    publish(
        "ridges_false_alarms",
        ["Noise", "A minute", "Differentiated", "1 to 30 Hz, fmax=40", "8 s alone"],
        [[name, *in_noise(*shape, rng)] for name, shape in NOISES.items()],
    )
    rows = [[f"8 s of {kind}", *kept(draws(kind))] for kind in scenes.KINDS]
    rows += [[f"A minute in {name}", *kept(draws(name))] for name in scenes.BACKGROUNDS]
    for label, name in (("8 s of", "mixed"), ("A minute in", "real EEG")):
        rows.append([f"{label} {name}, as tuned on", *kept(draws(name, False))])
    header = ["Signal", "True ones traced", "Of those, kept", "Their points kept"]
    publish("ridges_kept", [*header, "Others kept, per minute"], rows)
    eeg = scenes.recording("child_v112")
    cases = {
        "A minute of EEG, 4 channels": eeg[:4, :MINUTE],
        "8 s of EEG, 1 channel": eeg[0, :256],
        "A minute of white noise": rng.standard_normal(MINUTE),
    }
    rows = [[name, *costs(data)] for name, data in cases.items()]
    publish("ridges_costs", ["Data", "significant", "to_waveforms"], rows)
