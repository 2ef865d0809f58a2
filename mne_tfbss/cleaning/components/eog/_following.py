"""Measure a slip of the cap on every blink, once a sample has shown that there is one.

The sample holds too few of the blinks after a late slip to tell their map well.
"""

from collections.abc import Iterator
from dataclasses import replace

import mne
from mne.preprocessing import ICA

from ...._core.blocks import Blocks, known_samples
from ...._core.log import logger
from ...._core.sample import Sample
from ...._core.types import Array
from .._cells import Cells
from .._linear import LinearModel
from .._stats import ComponentStats
from ._slip import learn_slip

_WORTH_READING = 1.5  # times the sample's length


def follow_slip(
    stats: ComponentStats,
    ica: ICA,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    sample: Sample,
) -> ComponentStats:
    """Return ``stats`` with the slip of the whole recording, read block by block."""
    if stats.slip is None or stats.blinks is None:
        return stats
    picks = mne.pick_channels(inst.ch_names, ica.ch_names, ordered=True)
    blocks = Blocks(inst, picks, 0)
    if blocks.n_samples < _WORTH_READING * sample.seconds * stats.sfreq:
        return stats
    logger.info("The map of the blinks changes over time, so all blinks are measured")
    model, grid = LinearModel.from_ica(ica), Cells(stats.sfreq)
    weights = stats.blinks["weights"]

    def pieces() -> Iterator[tuple[Array, Array]]:
        for block in blocks:
            if block.good and known_samples(block.data).all():
                course = weights @ model.unmixing @ block.data - weights @ model.offset
                slow = model.sources(grid.decimate(block.data, 0))
                if stats.drifts:
                    drift = grid.drift(slow, 0)
                    slow = grid.slow.without(slow, drift, 0)
                    course = grid.without(course[None], weights[None] @ drift, 0)[0]
                yield course, slow

    blinks, slip = learn_slip(pieces(), grid, stats.blinks, ica.get_components())
    return replace(stats, blinks=blinks, slip=slip)
