"""The paper's two-channel mixtures under sensor noise, and what BTV gains."""

import numpy as np

from benchmarks._common import publish
from mne_tfbss import denoise_btv
from mne_tfbss.metrics import signal_to_interference
from mne_tfbss.simulation import make_ecg, sample_copula

from ._mixtures import FIRST_SEED, PAPER_MIXING, as_raw, fit_copula, mix, peer_sirs, sir

N_DRAWS, N_TIMES = 10, 2500


def ecg(rng):
    mother, _ = make_ecg(N_TIMES, 250.0, rng=rng)
    fetus, _ = make_ecg(N_TIMES, 250.0, heart_rate=140, width=0.55, rng=rng)
    return np.array([mother, fetus])


SOURCES = {
    "ECG": ecg,
    "amh, 0.75": lambda rng: sample_copula("amh", N_TIMES, theta=0.75, rng=rng),
    "clayton, 1.03": lambda rng: sample_copula("clayton", N_TIMES, theta=1.03, rng=rng),
}


def draws(name, noise_std):
    for seed in range(FIRST_SEED, FIRST_SEED + N_DRAWS):
        rng = np.random.default_rng(seed)
        sources = SOURCES[name](rng)
        mixture = mix(sources, PAPER_MIXING)
        yield sources, mixture, mixture + rng.normal(0, noise_std, mixture.shape)


def medians(scores):
    return [f"{value:.1f}" for value in np.median(scores, axis=0)]


rows = []
for name, noise_std, options, published in [
    ("ECG", 0, {}, ""),
    ("ECG", 0.1, {}, "27"),
    ("ECG", 0.1, {"noise_std": 0.1}, ""),
    ("ECG", 0.1, {"compensate_noise": False}, ""),
    ("ECG", 0.1, {"compensate_noise": False, "copula": "independence"}, ""),
    (
        "ECG",
        0.1,
        {"compensate_noise": False, "copula": "independence", "btv": True},
        "",
    ),
    ("amh, 0.75", 0.03, {}, ""),
    ("amh, 0.75", 0.1, {}, ""),
    ("amh, 0.75", 0.1, {"noise_std": 0.1}, ""),
    ("clayton, 1.03", 0.03, {}, ""),
    ("clayton, 1.03", 0.1, {}, ""),
    ("clayton, 1.03", 0.1, {"noise_std": 0.1}, ""),
]:
    scores = [
        [
            sir(fit_copula(noisy, **options), clean, true),
            *peer_sirs(noisy, clean, true, seed),
        ]
        for seed, (true, clean, noisy) in enumerate(draws(name, noise_std))
    ]
    listed = ", ".join(f"``{key}={value!r}``" for key, value in options.items())
    rows.append([name, noise_std, listed or "defaults", *medians(scores), published])
header = ["Sources", "Noise", "Options", "CopulaBSS", "FastICA", "Picard"]
publish("copula_noise", [*header, "Published"], rows)

scores = []
for true, clean, noisy in draws("ECG", 0.1):
    raw, bss = as_raw(noisy), fit_copula(noisy, btv=True)
    outputs = {
        "The true inverse": as_raw(true @ np.linalg.pinv(clean) @ noisy),
        "Separated": bss.get_sources(raw),
        "Denoised, then separated": bss.get_sources(denoise_btv(raw)),
        "Separated, then denoised": denoise_btv(bss.get_sources(raw)),
    }
    scores.append(
        [signal_to_interference(o.get_data(), true) for o in outputs.values()]
    )
publish(
    "copula_btv", ["Waveforms", "SNR (dB)"], zip(outputs, medians(scores), strict=True)
)
