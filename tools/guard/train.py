"""Rebuild the weights of the burst step's guard: ``python tools/guard/train.py``.

It needs the "bench" extra and the recordings, and takes a quarter of an hour.
"""

import warnings
from pathlib import Path

import mne
import numpy as np
from _scenes import KINDS, draw_scene, study
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from mne_tfbss.cleaning import bursts

N_SCENES = 4000
N_NETWORKS = 4  # whose odds are averaged
# How much worse it is to lose brain signal than to leave an artifact.
CAUTION = {"placed": 4.0, "unplaced": 12.0}


def collect(seeds):
    """Return each scene's kind, origin, signs and weight."""
    lessons = []
    for seed in seeds:
        rng = np.random.default_rng([seed, 1])
        kind = rng.choice(list(KINDS), p=list(KINDS.values()))
        scene = draw_scene(kind, rng)
        if (studied := study(scene, rng)) is not None:
            lessons.append((scene.artifact is not None, scene.origin, *studied))
    return lessons


def train(lessons, name, caution):
    """Fit one guard, and return its arrays with the scaling folded in."""
    choose = max if name == "placed" else min
    signs = list(choose((lesson[2] for lesson in lessons), key=len))
    lessons = [lesson for lesson in lessons if set(signs) <= lesson[2].keys()]
    inputs = np.vstack([np.column_stack([x[2][s] for s in signs]) for x in lessons])
    count = len(inputs) // len(lessons)
    labels = np.repeat([lesson[0] for lesson in lessons], count)
    weights = np.repeat([lesson[3] for lesson in lessons], count)
    weights *= np.where(labels, 1, caution)
    mean, scale = inputs.mean(axis=0), inputs.std(axis=0)
    scaled = ((inputs - mean) / scale).astype(np.float32)
    networks = [
        MLPClassifier(
            (32, 16),
            alpha=0.5,
            batch_size=512,
            learning_rate_init=3e-3,
            max_iter=8,
            random_state=seed,
        ).fit(scaled, labels, weights / weights.mean())
        for seed in range(N_NETWORKS)
    ]
    arrays = {"lowest": inputs.min(axis=0), "highest": inputs.max(axis=0)}
    for index, layer in enumerate(("first", "second", "last")):
        arrays[layer] = np.array([network.coefs_[index] for network in networks])
        biases = [[network.intercepts_[index]] for network in networks]
        arrays[f"{layer} bias"] = np.array(biases)
    arrays["first bias"] -= (mean / scale)[None] @ arrays["first"]
    arrays["first"] /= scale[:, None]
    return {"signs": signs} | {k: v.astype(np.float32) for k, v in arrays.items()}


def main():
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        lessons = collect(range(N_SCENES))
        for name, caution in CAUTION.items():
            path = Path(bursts.__file__).with_name(f"{name}.npz")
            np.savez(path, format_version=1, **train(lessons, name, caution))


if __name__ == "__main__":
    main()
