"""Recordings of any length, simulated once and written block by block."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from mne_tfbss._core.electrodes import electrode_positions, scalp_directions
from mne_tfbss.batch.outputs._fif import write_raw
from mne_tfbss.simulation import make_eeg

BLOCK_SECONDS = 120

# Unlike getrusage, this peak is not inherited from the process that starts the run.
_MEASURED_RUN = """
import pathlib, re, sys
from mne_tfbss.cli import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


class Cost(NamedTuple):
    megabytes: float  # at the peak, in the main process
    cpu: float  # seconds
    wall: float


def run_command(sources, out, *options):
    """Clean in a new process, whose start is counted too. Needs Linux."""
    command = [sys.executable, "-c", _MEASURED_RUN, "clean", *sources, "--out", out]
    before, began = os.times(), time.perf_counter()
    kibibytes = int(subprocess.check_output([*command, "--quiet", *options]))
    wall, after = time.perf_counter() - began, os.times()
    return Cost(kibibytes * 1024 / 1e6, sum(after[2:4]) - sum(before[2:4]), wall)


class LongRecording:
    """Two minutes of brain signal on a loop, under artifacts that shift against it."""

    def __init__(self, n_channels, sfreq):
        self._base = make_eeg(min(n_channels, 256), BLOCK_SECONDS, sfreq=sfreq, rng=700)
        self._brain, self.info = self._base.clean.get_data(), self._base.raw.info
        self._sites = scalp_directions(electrode_positions(self.info))
        self._electrodes = self._sites
        if n_channels > 256:  # on a spiral down to the level of the ears
            turns = np.arange(n_channels)
            height, angle = 1 - 1.2 * (turns + 0.5) / n_channels, 2.39996 * turns
            ring = np.sqrt(1 - height**2)
            self._electrodes = np.c_[ring * np.cos(angle), ring * np.sin(angle), height]
            self.info = mne.create_info([f"S{i}" for i in turns], sfreq, "eeg")
            places = zip(self.info.ch_names, 0.095 * self._electrodes, strict=True)
            montage = mne.channels.make_dig_montage(dict(places), coord_frame="head")
            self.info.set_montage(montage)

    def parts(self, index, degrees=0.0):
        """Return a block's brain signal, artifact maps and courses; the blink first.

        ``degrees`` is how far the cap has slipped, backwards and to one side.
        """
        rng = np.random.default_rng(index)
        shifts = rng.integers(self._brain.shape[1], size=len(self._base.sources))
        shifts[np.isin(self._base.kinds, ("ecg", "line_noise"))] = 0  # keep their beat
        courses = np.array(list(map(np.roll, self._base.sources, shifts)))
        if not degrees and self._electrodes is self._sites:
            return self._brain, self._base.patterns, courses
        slip = Rotation.from_rotvec(np.array([0.8, 0, 0.6]) * degrees, degrees=True)
        weights = self._interpolation(slip.apply(self._electrodes))
        brain = weights @ self._brain
        if len(brain) > len(
            self._brain
        ):  # or its rank would be that of the smaller cap
            brain += 1e-6 * rng.standard_normal(brain.shape, np.float32)
        return brain, weights @ self._base.patterns, courses

    def write(self, path, minutes, slip=lambda share: 0.0):
        """Write a FIF file; ``slip`` gives the degrees at each share of its length."""
        n_blocks = minutes * 60 // BLOCK_SECONDS
        shape = (self.info["nchan"], n_blocks * self._brain.shape[1])
        blank = mne.io.RawArray(np.broadcast_to(0.0, shape), self.info)
        parts = (self.parts(i, slip((i + 0.5) / n_blocks)) for i in range(n_blocks))
        blocks = (brain + maps @ courses for brain, maps, courses in parts)
        return write_raw(path, blank, blocks, {}, bids=False)

    def _interpolation(self, targets):
        def kernel(points):
            return np.exp(-3 * np.linalg.norm(points[:, None] - self._sites, axis=2))

        return np.linalg.solve(kernel(self._sites), kernel(targets).T).T
