"""Find the electrodes and sensors that are bad for much of a recording.

A brain source, however focal, reaches several electrodes. So an electrode is not
bad for being large, but for carrying much that no other one does.
"""

import re
from dataclasses import dataclass

import numpy as np

from ..._core.channels import INTRACRANIAL_TYPES, Layout
from ..._core.electrodes import electrode_positions, scalp_directions, standard_name
from ..._core.picks import BRAIN_TYPES
from ..._core.reference import is_average
from ..._core.sample import Sample
from ..._core.types import Array
from ..._core.windows import hann_spectra, quantile, spread_windows, usual_length
from ._neighbours import beside_neighbours, contrasts, own_power, power

_BANDS = ((1.0, 4.5), (4.5, 12.5), (12.5, 24.5), (24.5, 44.5))  # Hz
_MOST_WINDOWS = 100
_LEAST_WINDOWS = 8
_SHARED = 0.03  # of the usual power: less is what is left of an average reference
_WIDEST = 0.8  # radians between the neighbours of a 10-20 cap
_EARS = ("A1", "A2", "M1", "M2")


@dataclass(frozen=True)
class Fault:
    """Why a channel is bad. A gross fault would spoil any fit that had it."""

    reason: str
    gross: bool


FLAT = Fault("it is flat", True)
REFERENCE = Fault("it is flat, and is the reference", True)
FLOATING = Fault("it is floating: far larger than all others", True)
VERY_NOISY = Fault("it is swamped by noise that no other electrode shows", True)
NOISY = Fault("it has noise that no other electrode shows", False)
TOO_LARGE = Fault("its gain is too high", False)
TOO_SMALL = Fault("its gain is too low", False)
INVERTED = Fault("its sign is inverted", False)


def find_bad_channels(sample: Sample) -> dict[str, Fault]:
    """Judge the brain channels that are not in ``info["bads"]``, type by type.

    The reference electrode is listed too if it is recorded, as `REFERENCE`: it has
    no place in a fit, but needs no repair.
    """
    info = sample.info
    faults: dict[str, Fault] = {}
    names, types = np.array(info["ch_names"]), np.array(info.get_channel_types())
    for kind in set(types) & set(BRAIN_TYPES):
        rows = np.flatnonzero((types == kind) & ~np.isin(names, info["bads"]))
        bands = _band_spectra(sample, rows)
        if not bands:
            continue
        found = dict.fromkeys(np.flatnonzero(_is_flat(bands)).tolist(), FLAT)
        if kind != "eeg":
            _judge_sizes(bands, found, 30 if kind in INTRACRANIAL_TYPES else 10)
        else:
            _judge_eeg(sample, rows, bands, found)
        faults |= {names[rows[row]]: fault for row, fault in found.items()}
    return {name: faults[name] for name in info["ch_names"] if name in faults}


def _band_spectra(
    sample: Sample,
    rows: Array,
    limits: tuple[tuple[float, float], ...] = _BANDS,
    seconds: float = 1.0,
) -> list[Array]:
    """Return real (channels, windows, coefficients) Fourier spectra, by band."""
    sfreq = sample.info["sfreq"]
    length = min(round(seconds * sfreq) + 1, usual_length(sample.lengths))
    if length < 8 or not len(rows):
        return []
    freqs = np.fft.rfftfreq(length - 1, 1 / sfreq)
    freqs = freqs[freqs < min(limits[-1][1], sfreq / 2)]
    # Taken of the differences, so that offsets and drift do not leak in.
    batches = spread_windows(sample.pieces, rows, length, length, _MOST_WINDOWS)
    spectra = np.hstack(
        [hann_spectra(np.diff(x))[..., 1 : len(freqs)].copy() for _, x in batches]
    )
    spectra = spectra[:, spectra.any(axis=(0, 2))]  # gaps that were filled with zeros
    if not spectra.size:
        return []
    spectra /= np.sin(np.pi * freqs[1:] / sfreq)
    inside = [(freqs[1:] >= 0.9 * low) & (freqs[1:] < high) for low, high in limits]
    return [
        np.ascontiguousarray(spectra[..., b]).view(float) for b in inside if b.any()
    ]


def _good(bands: list[Array], found: dict[int, Fault]) -> Array:
    return np.setdiff1d(np.arange(len(bands[0])), list(found))


def _is_flat(bands: list[Array]) -> Array:
    """Find the channels that are silent in 40% of the windows in which others live."""
    powers = sum(power(band) for band in bands)
    live = np.sort(quantile(powers, axis=1))
    live = live[live > 0]
    usual = live[(len(live) - 1) // 2] if len(live) > 2 else 0.0
    silent = np.asarray(powers <= 0.04**2 * usual)
    silent = silent[:, ~silent.all(axis=0)]
    return silent.sum(axis=1) > 0.4 * silent.shape[1]


def _judge_sizes(
    bands: list[Array], found: dict[int, Fault], limit: float, *, eeg: bool = False
) -> None:
    """Add the channels that are ``limit`` times the usual size in every band."""
    rows = _good(bands, found)
    if len(rows) < 3:
        return
    ratios = []
    for band in bands:
        powers = power(contrasts(band[rows]) if eeg else band[rows])
        usual = np.sort(powers, axis=0)[(len(rows) - 1) // 2]
        usual = np.maximum(usual, quantile(usual))
        ratios.append(np.sqrt(powers / np.maximum(usual, np.finfo(float).tiny)))
    huge = quantile(ratios, axis=2).min(axis=0) > limit
    # An electrode that loses contact now and then spoils a fit as much.
    at_times = np.sort(quantile(ratios, axis=0))[:, int(0.9 * (powers.shape[1] - 1))]
    huge |= at_times > (60 if eeg else 30 * limit)
    found |= dict.fromkeys(rows[huge].tolist(), FLOATING)


def _judge_eeg(
    sample: Sample, rows: Array, bands: list[Array], found: dict[int, Fault]
) -> None:
    names = [sample.info["ch_names"][row] for row in rows]
    layout = Layout.of(sample.info, names)
    few = len(_good(bands, found)) < 7 or bands[0].shape[1] < _LEAST_WINDOWS
    finer = not (layout.bipolar or few) and len(bands) == len(_BANDS)
    _judge_sizes(bands, found, 50 if finer else 20, eeg=not layout.bipolar)
    if layout.bipolar:
        return
    silent = [row for row, fault in found.items() if fault == FLAT]
    directions = scalp_directions(electrode_positions(sample.info)[rows])
    average = is_average(sample.pieces, rows)
    if finer:
        _judge_noise(bands, found, directions)
        ears = np.array([standard_name(name) in _EARS for name in names])
        # Between the spikes of a discharge, an electrode is of the usual size.
        brief = _band_spectra(sample, rows, _BANDS[-1:], 0.125) or bands[-1:]
        count = len(found)
        _judge_gains(bands + brief, found, directions, ears, average)
        if {FLAT, TOO_SMALL} & set(
            list(found.values())[count:]
        ):  # a faint electrode resembles one that has come off
            _judge_noise(bands, found, directions)
    fading = _fading(bands, found, directions)
    # Those beside the reference are faint, but only one electrode can be it.
    references = [row for row in fading if fading[row] < 1 and row not in silent]
    if (reference := _the_reference(sample, rows, silent, fading, average)) is not None:
        references.append(reference)
    found |= dict.fromkeys(references, REFERENCE)


def _judge_noise(
    bands: list[Array], found: dict[int, Fault], directions: Array
) -> None:
    """Add the electrodes whose own part, which no others predict, is large."""
    if len(rows := _good(bands, found)) < 6:
        return
    own, total = np.sqrt([own_power(band[rows]) for band in bands]).swapaxes(0, 1)
    tiny = np.finfo(float).tiny
    excess = own / np.maximum(quantile(own)[:, np.newaxis], tiny)
    usual = np.maximum(quantile(total)[:, np.newaxis], tiny)
    size, shares = own / usual, own / np.maximum(total, tiny)
    # Nearly all of what it has over the usual electrode must be its own.
    alone = (shares > 0.7) & (own**2 > 0.8 * (total**2 - usual**2))
    slow, middle, fast, fastest = np.where(alone & (size > 1.2), excess, 0)
    # Muscles and eyes lie under the rim of a cap, and reach few electrodes too.
    inner = directions[rows, 2] > 0.25
    # Unlike noise, a muscle has far less power at 8 Hz than at 35.
    level = own[1] ** 2 / bands[1].shape[2] > 0.7 * own[3] ** 2 / bands[3].shape[2]
    least = excess.min(axis=0)
    signs = [
        # Drift and pops
        slow > np.where(inner, 6, 10),
        np.minimum(slow, middle) > np.where(inner, 3.6, 5),
        (shares[1] > 0.95) & (np.minimum(excess[0], middle) > 6),
        # Broadband noise
        level & (excess[1] > 2.5) & (np.minimum(fast, fastest) > 4),
        inner & (fast > 2.5) & (fastest > 5),
        fastest > np.maximum(8, 4 * excess[2]),  # steeper than any muscle
        # No contact: little in common with the others, in any band
        inner & alone.all(axis=0) & (least > 2.5),
        level & (shares.min(axis=0) > 0.92) & (least > 2.5),
        level & (quantile(shares, axis=0) > 0.85) & (least > 4),
    ]
    for row in np.flatnonzero(np.any(signs, axis=0)):
        found[rows[row]] = VERY_NOISY if size[:2, row].max() > 10 else NOISY


def _judge_gains(
    bands: list[Array],
    found: dict[int, Fault],
    directions: Array,
    ears: Array,
    average: bool,
) -> None:
    """Add the electrodes that are their neighbours' signal, scaled, in all bands."""
    for _ in range(2):  # a wrong gain distorts the neighbours' ratios
        if len(rows := _good(bands, found)) < 6:
            return
        spectra = [band[rows] - average * band[rows].mean(axis=0) for band in bands]
        ratios, agreement = beside_neighbours(spectra, directions[rows])
        ratio = np.array([quantile(band, axis=1) for band in ratios[:-1]])
        least, most = ratio.min(axis=0), ratio.max(axis=0)
        always = quantile(ratios[-1], 0.25) > np.maximum(1.6, 0.4 * least)
        # A source that large would have raised the neighbours as well.
        sizes = np.array([quantile(power(band), axis=1) for band in spectra[:-1]])
        rises = np.sqrt(sizes / (quantile(sizes)[:, np.newaxis] + 1e-200))
        plain = (rises / (ratio + 1e-100)).max(axis=0) < np.maximum(1.8, least / 2)
        large = always & plain & (least > 2.2) & ((most < 2 * least) | (least > 5))
        for row in np.flatnonzero(large):
            found[rows[row]] = FLOATING if least[row] > 15 else TOO_LARGE
        if not large.any():
            break
    # Beside the reference an electrode is small too, but unlike its neighbours.
    follows = quantile(agreement[:-1], axis=0) > 0.6
    verdicts = {
        FLAT: (ratio[:2].max(axis=0) < 0.2) & (rises[1] < 0.3) & ~ears[rows],
        TOO_SMALL: (most < 0.42) & follows & (rises.max(axis=0) < 0.7) & ~ears[rows],
        INVERTED: agreement[:-1].max(axis=0) < -0.5,
    }
    for fault, holds in verdicts.items():
        found |= dict.fromkeys(rows[holds].tolist(), fault)


def _the_reference(
    sample: Sample,
    rows: Array,
    silent: list[int],
    fading: dict[int, float],
    average: bool,
) -> int | None:
    """Pick the reference among the silent electrodes, if one is."""
    info, ordered = sample.info, sorted(silent, key=lambda row: fading.get(row, np.inf))
    for row in ordered:
        if re.fullmatch(r"(?i)(eeg\W*)?v?ref(erence)?\W*", info["ch_names"][rows[row]]):
            return row
    # Among many, one lies where the EEG is weak by chance.
    if ordered and fading.get(ordered[0], np.inf) < (1 if len(silent) < 3 else 0.5):
        return ordered[0]
    # A change of reference makes the new one zero, and a dead electrode no longer.
    zero = [
        r for r in silent if not any(piece[rows[r]].any() for piece in sample.pieces)
    ]
    changed = info["custom_ref_applied"] and not average
    return (
        zero[0]
        if changed and len(zero) == 1 and not _is_centred(sample, rows)
        else None
    )


def _is_centred(sample: Sample, rows: Array) -> bool:
    """Tell whether the rows share as little as what is left of an average reference."""
    slopes = np.diff(max(sample.pieces, key=np.size)[rows, :2000])
    return bool(slopes.mean(axis=0).var() < _SHARED * quantile(slopes.var(axis=1)))


def _fading(
    bands: list[Array], found: dict[int, Fault], directions: Array
) -> dict[int, float]:
    """Measure the EEG around each flat electrode: under 1 it fades towards it."""
    rows = _good(bands, found)
    rows = rows[np.isfinite(directions[rows, 0])]
    silent = [row for row, fault in found.items() if fault == FLAT]
    if len(rows) < 6 or not silent:
        return {}
    # The bands that eyes and muscles disturb least.
    middle = [band[rows] for band in bands[1:3] or bands]
    sizes = np.array([quantile(power(band), axis=1) for band in middle]) + 1e-200
    shared = [quantile(power(band.mean(axis=0))) for band in middle]
    if np.mean(shared / quantile(sizes, axis=1)) < _SHARED:
        return {}
    fading = {}
    for row in silent:
        closeness = directions[rows] @ directions[row]
        if np.isnan(closeness[0]):
            continue
        nearest = np.argsort(-closeness)[:4]
        expected = [quantile(power(band[nearest].mean(axis=0))) for band in middle]
        spread = np.cov(closeness, np.log(sizes).mean(axis=0))
        # From far away, as over a part of the cap that is unplugged, all would fade.
        spacing = min(np.arccos(closeness[nearest].clip(-1, 1)).mean(), _WIDEST)
        if spread[0, 1] < -0.25 * np.sqrt(spread[0, 0] * spread[1, 1]):
            fading[row] = np.mean(expected / quantile(sizes, axis=1)) / (0.75 * spacing)
    return fading
