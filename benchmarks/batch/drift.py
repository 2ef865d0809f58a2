"""How much of the blinks is left through a night in which the cap slips."""

import tempfile
from pathlib import Path

import mne
import numpy as np

from benchmarks._common import publish
from mne_tfbss import clean_files

from ._long_files import BLOCK_SECONDS, LongRecording

HOURS = 8
BLOCKS_AN_HOUR = 3600 // BLOCK_SECONDS
SLIPS = {
    "Stays in place": lambda share: 0.0,
    "Slips steadily, by 10° in all": lambda share: 10 * share,
    "Slips by 5° before the last hour": lambda share: 5.0 * (share > 1 - 1 / HOURS),
}


def blink_left(recording, cleaned, slip, hour):
    """Relate the error that follows the blinks' course to the blinks themselves."""
    left = whole = 0.0
    for index in range(hour * BLOCKS_AN_HOUR, (hour + 1) * BLOCKS_AN_HOUR):
        degrees = slip((index + 0.5) / (HOURS * BLOCKS_AN_HOUR))
        brain, maps, (blinks, *_) = recording.parts(index, degrees)
        start = index * len(blinks)
        left += (cleaned.get_data(None, start, start + len(blinks)) - brain) @ blinks
        whole += maps[:, 0] * (blinks @ blinks)
    return np.linalg.norm(left) / np.linalg.norm(whole)


def main(folder):
    recording, rows = LongRecording(32, 128.0), []
    for name, slip in SLIPS.items():
        source = recording.write(folder / "a_raw.fif", 60 * HOURS, slip)
        (row,) = clean_files(source, folder / "out", report=False)
        cleaned = mne.io.read_raw(row["cleaned"])
        left = [
            blink_left(recording, cleaned, slip, hour) for hour in (0, 3, HOURS - 1)
        ]
        rows.append((name, *(f"{x:.3f}" for x in left), f"{left[-1] / left[0]:.2f}x"))
        source.unlink()
    header = ("The cap", "First hour", "Fourth", "Last", "Last against first")
    publish("studies_drift", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
