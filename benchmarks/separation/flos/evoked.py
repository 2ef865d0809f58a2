"""The error and the bias of estimate_evoked, beside MNE's averages and autoreject."""

import warnings
from functools import partial

import numpy as np
from autoreject import AutoReject
from scipy.stats import trim_mean

from benchmarks._common import publish, timed
from mne_tfbss import estimate_evoked

from ._trials import (
    EVENTS,
    as_epochs,
    harvest_pops,
    made_up_response,
    read_filtered,
    sham_epochs,
    stable_trials,
    stimulus_epochs,
    with_pops,
)

# Nothing was tuned on these seeds, nor on the recordings that are marked True.
SEEDS = range(1500, 1510)
SET_APART = {
    **dict.fromkeys([*EVENTS, "guinea_bissau_50"], False),
    **dict.fromkeys([f"child_v{number}" for number in (116, 215, 227, 231, 234)], True),
}
POP_SHARE = 0.05


def averaged(method):
    return lambda epochs: epochs.average(method=method)


def autorejected(epochs):
    with warnings.catch_warnings(action="ignore"):
        return AutoReject(random_state=0, verbose=False).fit_transform(epochs).average()


METHODS = {
    "estimate_evoked": estimate_evoked,
    "Mean": averaged("mean"),
    "Median": averaged("median"),
    "Trimmed 10%": averaged(partial(trim_mean, proportiontocut=0.1)),
    "Trimmed 25%": averaged(partial(trim_mean, proportiontocut=0.25)),
    "autoreject": autorejected,
}


def compare(draws):
    """Return each method's root mean square error in µV, and ours over the best."""
    errors, seconds = np.zeros((2, len(draws), len(METHODS)))
    for row, (epochs, truth) in enumerate(draws):
        for column, method in enumerate(METHODS.values()):
            evoked, seconds[row, column] = timed(method, epochs)
            error = evoked.apply_baseline(epochs.baseline).data - truth
            errors[row, column] = 1e6 * np.sqrt(np.mean(error**2))
    errors, seconds = np.median(errors, axis=0), np.median(seconds, axis=0)
    return [
        *(f"{error:.2f}" for error in errors),
        f"{errors[0] / errors[1:].min():.2f}",
        f"{seconds[0]:.2f} / {seconds[-1]:.1f}",
    ]


def simulated():
    cases = {
        **{f"Alpha {alpha}": {"alpha": alpha} for alpha in (1.2, 1.6, 2)},
        "Alpha 1.6, 4 channels": {"alpha": 1.6, "n_channels": 4},
        "Alpha 1.6, each sensor its own": {"alpha": 1.6, "mixed": False},
    }
    for label, options in cases.items():
        draws = [
            stable_trials(rng=np.random.default_rng(seed), **options) for seed in SEEDS
        ]
        yield [label, *compare([(as_epochs(data), truth) for data, truth in draws])]


def real():
    for name, apart in SET_APART.items():
        raw, pops = read_filtered(name), harvest_pops(set_apart=apart)
        rngs = [np.random.default_rng(seed) for seed in SEEDS]
        label = f"{name}{' (set apart)' if apart else ''}"
        kinds = {}
        if name in EVENTS:
            clean = stimulus_epochs(raw, name)
            truth = clean.average().apply_baseline().data
            kinds["Stimuli"] = [clean] * len(rngs)
        else:
            truth = made_up_response(raw)
        kinds["Random times"] = [sham_epochs(raw, truth, rng) for rng in rngs]
        for kind, sources in kinds.items():
            draws = [
                (with_pops(epochs, pops, POP_SHARE, rng).apply_baseline(), truth)
                for epochs, rng in zip(sources, rngs, strict=True)
            ]
            yield [label, kind, *compare(draws)]


def varying_responses(response, rng, n_trials):
    """Yield single-trial responses that differ from each other in several ways."""
    sizes = rng.lognormal(0, 0.8, (2, n_trials, 1, 1))
    yield "Size is lognormal", sizes[0] * response
    early = np.arange(response.shape[1]) < 52
    yield "Early and late size, separately", np.where(early, *sizes) * response
    shifts = rng.exponential(6, n_trials).astype(int)
    yield "Latency is skewed", np.array([np.roll(response, s, axis=1) for s in shifts])
    for share in (0.3, 0.1):
        present = np.arange(n_trials)[:, None, None] < share * n_trials
        yield f"In {share:.0%} of the trials", present * response


def bias():
    """Yield the share of the mean response that is kept, at three sizes."""
    kept = {}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data, response = stable_trials(2, rng, n_trials=100)
        noise = data - response
        for size in (0.3, 1, 5):
            for label, trials in varying_responses(size * response, rng, len(data)):
                epochs, truth = as_epochs(noise + trials), trials.mean(axis=0)
                for name in ("estimate_evoked", "Trimmed 10%", "Median"):
                    found = METHODS[name](epochs).data - noise.mean(axis=0)
                    shares = kept.setdefault(label, {}).setdefault(name, [])
                    shares.append(np.sum(found * truth) / np.sum(truth**2))
    for label, methods in kept.items():
        means = np.reshape(list(methods.values()), (3, len(SEEDS), 3)).mean(axis=1)
        yield [label, *(" / ".join(f"{x:.2f}" for x in row) for row in means)]


def counts():
    """Yield nave, and the count that the error implies for the unspoilt noise."""
    for label, share, length in (
        ("None", 0, 0),
        ("One sample in every trial", 1, 1),
        ("A quarter of the trials, throughout", 0.25, 128),
        ("Half of the trials, for half of their length", 0.5, 64),
    ):
        naves, ratios = [], []
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            data, response = stable_trials(2, rng)
            variance = np.var(data - response)
            for trial in data[: round(share * len(data))]:
                times = (rng.integers(128) + np.arange(length)) % 128
                trial[:, times] += rng.normal(0, 1e-3, (len(trial), length))
            evoked = estimate_evoked(as_epochs(data))
            naves.append(evoked.nave)
            ratios.append(variance / np.var(evoked.data - response))
        yield [label, f"{np.mean(naves):.0f}", f"{np.mean(ratios):.0f}"]


if __name__ == "__main__":
    header = ["Response", "estimate_evoked", "Trimmed 10%", "Median"]
    publish("flos_evoked_bias", header, list(bias()))
    header = ["Spoilt, of 40 trials", "nave", "Implied by the error"]
    publish("flos_evoked_nave", header, list(counts()))
    header = [*METHODS, "Ours / best peer", "CPU s, ours / autoreject"]
    publish("flos_evoked", ["Noise", *header], list(simulated()))
    rows = sorted(real(), key=lambda row: row[1])
    publish("flos_evoked_real", ["Recording", "Epochs", *header], rows)
