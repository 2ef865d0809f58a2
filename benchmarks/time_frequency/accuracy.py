"""How far the LO-ADTFD is from the output of its authors' implementation."""

from pathlib import Path

import numpy as np

from benchmarks._common import publish
from mne_tfbss.time_frequency import tfd_array
from mne_tfbss.time_frequency._adtfd import LO_KERNELS, least_adtfd, polish

REFERENCE = Path(__file__).parents[2] / "tests/time_frequency/data/adtfd.npz"


def error(found, true):
    return f"{np.linalg.norm(found - true) / np.linalg.norm(true):.0e}"


def main():
    reference = np.load(REFERENCE)
    from_wvd = polish(least_adtfd(reference["wvd"], LO_KERNELS, 0, 256))
    # The reference is one sample late.
    wvd, lo = (tfd_array(reference["x"], 32, m)[0][:, :-1] for m in ("wvd", "lo-adtfd"))
    rows = [
        ("WVD from the signal", error(wvd, reference["wvd"][:, 1:])),
        ("LO-ADTFD from their WVD", error(from_wvd, reference["lo"])),
        ("LO-ADTFD from the signal", error(lo, reference["lo"][:, 1:])),
    ]
    publish("distributions_accuracy", ("Image", "Relative error"), rows)


if __name__ == "__main__":
    main()
