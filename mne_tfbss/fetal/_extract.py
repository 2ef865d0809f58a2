"""From a Raw of abdominal leads to the beats of both hearts."""

from collections.abc import Iterator
from functools import partial
from itertools import compress, pairwise
from typing import Literal, NamedTuple

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.checks import check_inst
from .._core.log import logger, warn
from .._core.parallel import map_threads
from .._core.spans import true_runs
from .._core.traces import Traces
from .._core.types import Array, Picks, Span, Verbose
from ..separation import CopulaBSS
from ._conditioning import BAND, condition
from ._curves import CURVE_RATE, heart_rate, quality
from ._hearts import FETUS, MOTHER, Separator, find_hearts
from ._result import FetalECG, make_waveforms
from ._rhythm import Train, join
from ._waveform import heart_waveforms

_LOWEST_RATE, _HIGHEST_RATE = 100.0, 500.0  # Hz; faster recordings are resampled
_SHORTEST_SPAN = 5.0  # seconds
_BLOCK, _MARGIN = 60.0, 5.0  # seconds analysed at once, and added on each side
_SAME_BEAT = 0.1  # seconds; two blocks can place one beat either side of their join


class _Block(NamedTuple):
    """Samples that are reported, and the wider ones that are analysed for them."""

    core: Span
    padded: Span


class _Findings(NamedTuple):
    """One block's beats in seconds of the recording, and its (2, core) waveforms."""

    fetal: Train
    maternal: Train
    waveforms: Array


@mne.verbose
def extract_fetal_ecg(
    raw: mne.io.BaseRaw,
    picks: Picks = None,
    *,
    separation: Literal["copula"] | ICA | None = "copula",
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> FetalECG:
    """Find the fetal and maternal heartbeats in abdominal ECG.

    For research, not for diagnosis or for monitoring a patient.

    Parameters
    ----------
    raw : instance of Raw
        The recording, loaded or not, at 100 Hz or more, in any unit and polarity.
        It needs no filtering. Missing samples (NaN), saturation and flat leads are
        passed over.
    picks : str | array-like | slice | None
        The leads; one is enough, and three or more are better. None picks the good
        channels of type ecg, eeg and misc.
    separation : "copula" | instance of ICA | None
        What separates the leads once the mother is cancelled. "copula" is
        :class:`~mne_tfbss.CopulaBSS` with the independence copula. Of any other
        ICA, a copy is fitted to each window; leave its ``n_components`` at None.
        None starts the search from the leads alone.
    reject_by_annotation : bool
        Whether to skip, and never bridge, annotations that start with "bad" or
        "edge". Good stretches shorter than 5 s are skipped too.
    n_jobs : int | None
        The number of threads, each working on another minute. None is one, and -1
        is every core.
    %(verbose)s

    Returns
    -------
    result : instance of FetalECG
        Beats, waveforms, heart rates and quality. Where no fetal heart can be told
        from noise there are no fetal beats; if there are none at all, a warning
        says so.

    See Also
    --------
    read_fetal_ecg, mne_tfbss.metrics.beat_f1

    Notes
    -----
    Each minute is filtered, and its maternal complexes are found and subtracted.
    The rest is separated every 15 s. The most rhythmic components start a matched
    filter over all leads, in whose output dynamic programming tracks fetal rates
    from 55 to 230 bpm. A heart that is alone is taken for the mother's, and so is a
    second rhythm that her beats follow, as they do in atrial flutter.

    Ghazdali et al., Theor. Biol. Med. Model. 12:25, 2015, proposed copula separation
    for this job. Cancellation, matching and tracking are our additions, and give
    most of the accuracy.

    Examples
    --------
    >>> from mne_tfbss.simulation import make_ecg
    >>> mother, _ = make_ecg(5000, 250.0, heart_rate=80, rng=0)
    >>> fetus, beats = make_ecg(5000, 250.0, heart_rate=140, width=0.55, rng=1)
    >>> leads = np.array([[1.0, 0.1], [0.7, -0.2]]) @ [mother, fetus]
    >>> leads += np.random.default_rng(0).normal(0, 0.01, leads.shape)
    >>> info = mne.create_info(2, 250.0, "ecg")
    >>> raw = mne.io.RawArray(leads, info, verbose=False)
    >>> result = extract_fetal_ecg(raw, verbose=False)
    >>> len(result.fetal_beats) == len(beats)
    True
    """
    check_inst(raw, "Raw", name="raw")
    separate = _separator(separation)
    traces = _open(raw, picks, reject_by_annotation)
    spans = _long_spans(traces)
    blocks = [block for span in spans for block in _blocks(span, traces.sfreq)]
    logger.info(f"Looking for two hearts in {traces.info['nchan']} leads")

    data = np.full((2, traces.n_times), np.nan)
    fetal_parts, maternal_parts = [], []
    findings = map_threads(
        partial(_analyse, sfreq=traces.sfreq, separate=separate),
        ((block, traces.read(*block.padded)) for block in blocks),
        total=len(blocks),
        description="Fetal ECG",
        n_jobs=n_jobs,
    )
    # A window's separation is only a candidate, so its convergence is no news.
    with mne.use_log_level("error"):
        for block, found in zip(blocks, findings, strict=True):
            fetal_parts.append(found.fetal)
            maternal_parts.append(found.maternal)
            data[:, slice(*block.core)] = found.waveforms
    if np.isnan(data).all():
        raise ValueError(
            "Every picked lead is flat or missing. Pick leads that hold a signal."
        )
    fetal, maternal = _merge(fetal_parts), _merge(maternal_parts)
    logger.info(f"    Found {len(fetal)} fetal and {len(maternal)} maternal beats")
    if not len(fetal):
        _warn_of_no_fetus(len(maternal))

    times = np.arange(0, traces.n_times / traces.sfreq, 1 / CURVE_RATE)
    recorded = np.isfinite(data[0])
    stretches = [
        (np.array(run) + start) / traces.sfreq
        for start, stop in spans
        for run in true_runs(recorded[start:stop])
    ]
    return FetalECG(
        fetal_beats=fetal.times,
        maternal_beats=maternal.times,
        waveforms=make_waveforms(
            data, traces.sfreq, raw.first_time, raw.info["meas_date"]
        ),
        times=times,
        fetal_heart_rate=heart_rate(fetal, FETUS, stretches, times),
        maternal_heart_rate=heart_rate(maternal, MOTHER, stretches, times),
        quality=quality(fetal, FETUS, stretches, times),
        ch_names=traces.info["ch_names"],
        first_time=float(raw.first_time),
    )


def _open(raw: mne.io.BaseRaw, picks: Picks, reject_by_annotation: bool) -> Traces:
    sfreq = raw.info["sfreq"]
    if sfreq < _LOWEST_RATE:
        raise ValueError(
            f"A fetal QRS cannot be resolved at {sfreq:g} Hz. Use a recording sampled "
            f"at {_LOWEST_RATE:g} Hz or more."
        )
    if picks is None:
        picks = mne.pick_types(raw.info, ecg=True, eeg=True, misc=True).tolist()
        if not picks:
            raise ValueError(
                "The recording has no good channel of type ecg, eeg or misc. Pass the "
                'abdominal leads as picks, or check info["bads"].'
            )
    fmax = min(sfreq, _HIGHEST_RATE) / 2
    return Traces(raw, picks, fmax=fmax, reject_by_annotation=reject_by_annotation)


def _long_spans(traces: Traces) -> list[Span]:
    seconds = [(stop - start) / traces.sfreq for start, stop in traces.spans]
    if max(seconds, default=0) < _SHORTEST_SPAN:
        raise ValueError(
            "The recording is too short for a rhythm: its longest good stretch lasts "
            f"{max(seconds, default=0):.3g} s, and {_SHORTEST_SPAN:g} s are needed. "
            "Use a longer recording, or check its BAD annotations."
        )
    return list(compress(traces.spans, np.array(seconds) >= _SHORTEST_SPAN))


def _blocks(span: Span, sfreq: float) -> Iterator[_Block]:
    first, last = span
    count = max(1, round((last - first) / (_BLOCK * sfreq)))
    margin = round(_MARGIN * sfreq)
    edges = [first + index * (last - first) // count for index in range(count + 1)]
    for start, stop in pairwise(edges):
        padded = (max(first, start - margin), min(last, stop + margin))
        yield _Block((start, stop), padded)


def _analyse(
    task: tuple[_Block, Array], sfreq: float, separate: Separator | None
) -> _Findings:
    block, data = task
    start, stop = (edge - block.padded[0] for edge in block.core)
    leads = condition(data, sfreq)
    if not len(leads.data):
        return _Findings(Train(), Train(), np.full((2, stop - start), np.nan))
    hearts = find_hearts(leads, separate)
    waveforms = heart_waveforms(leads, hearts)
    recorded = leads.known.sum(axis=0) > 0
    waveforms[:, ~recorded] = np.nan

    def place(train: Train) -> Train:
        train = train[recorded[np.rint(train.times * leads.sfreq).astype(int)]]
        train = train.between(start / sfreq - _SAME_BEAT, stop / sfreq + _SAME_BEAT)
        return train.shifted(block.padded[0] / sfreq)

    waveforms = waveforms[:, :: leads.upsampling][:, start:stop]
    return _Findings(place(hearts.fetal), place(hearts.maternal), waveforms)


def _merge(parts: list[Train]) -> Train:
    """Join the blocks' beats, and keep one of each that two blocks found."""
    train = join(parts)
    train = train[np.argsort(train.times, kind="stable")]
    return train[np.diff(train.times, prepend=-np.inf) > 2 * _SAME_BEAT]


def _separator(separation: object) -> Separator | None:
    if separation is None:
        return None
    if isinstance(separation, ICA):
        return partial(_components, separation)
    if isinstance(separation, str) and separation == "copula":
        return partial(_components, CopulaBSS(copula="independence"))
    raise ValueError(
        f'separation must be "copula", an MNE ICA or None, got {separation!r}.'
    )


def _components(ica: ICA, data: Array, sfreq: float) -> Array:
    """Separate one window inside its rank, which a dead or doubled lead lowers."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(data)))
    kept = variances > 1e-6 * variances[-1]
    if kept.sum() < 2:
        return data[:0]
    info = mne.create_info(int(kept.sum()), sfreq, "eeg")
    info = mne.Info({**info, "highpass": BAND[0]})
    window = mne.io.RawArray(axes[:, kept].T @ data, info)
    return ica.copy().fit(window).get_sources(window).get_data()


def _warn_of_no_fetus(n_maternal: int) -> None:
    seen = (
        f"The {n_maternal} beats of the only heart are taken for the mother's."
        if n_maternal
        else "Nor was a maternal heart."
    )
    warn(
        f"No fetal heart was found. {seen} Check that picks are abdominal leads; more "
        "leads or a longer recording can reveal a weak one."
    )
