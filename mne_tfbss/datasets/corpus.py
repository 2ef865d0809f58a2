"""Recordings from many labs, caps and patients, on which cleaning is measured.

The manual's page on datasets credits each one and gives its licence.
"""

import csv
from collections.abc import Callable
from functools import cache
from pathlib import Path

import mne

from .._core.checks import check_option
from .._core.types import PathLike, Verbose
from . import _corpus_readers as readers
from ._fetch import Remote, fetch

_TUNING_CHILDREN = "v1p v15p v177 v41p v107 v204 v206 v209 v110 v111"
_OTHER_CHILDREN = "v112 v113 v114 v115 v116 v118 v213 v215 v227 v231 v234 v246"
_SLEEPERS = ("S00", "S04", "S05", "S10", "S11")
_OTHER_SLEEPERS = ("S05", "S10")
_SET_APART = {
    *(f"child_{code}" for code in _OTHER_CHILDREN.split()),
    *("LPD2", "GPD2", "hypyp", "gtec_p300", "muse_n170"),
    *(f"nrem_{code}_{stage}" for code in _OTHER_SLEEPERS for stage in readers.STAGES),
    *(f"nap_{code}" for code in _OTHER_SLEEPERS),
}
_SSVEP = "record-[2012.07.11-15.25.23]"

# Each recording's reader, subfolder and files.
_RECORDINGS: dict[str, tuple[Callable[..., mne.io.BaseRaw], str, list[str]]] = {
    **{
        f"child_{code}": (readers.child, "children", [f"{code}.mat"])
        for code in f"{_TUNING_CHILDREN} {_OTHER_CHILDREN}".split()
    },
    "icunet": (readers.icunet, "icunet", ["sampledata.csv"]),
    "eegmat": (readers.eegmat, "eegmat", ["Subject00_1.edf"]),
    "hypyp": (readers.edf, "hypyp", ["eyes-closed-1.edf"]),
    "bi2012": (readers.bi2012, "bi2012", ["subject_01_session_01.npz"]),
    "gtec_p300": (readers.gtec_p300, "gtec_p300", ["S1.mat"]),
    "ssvep": (readers.ssvep, "ssvep_exo", [f"{_SSVEP}_raw.fif", f"{_SSVEP}-eve.fif"]),
    "guinea_bissau_10": (readers.guinea_bissau, "guinea_bissau", ["signal-10.csv.gz"]),
    "guinea_bissau_50": (readers.guinea_bissau, "guinea_bissau", ["signal-50.csv.gz"]),
    "eye_state": (readers.eye_state, "eye_state", ["EEG Eye State.arff"]),
    "openbci": (
        readers.openbci,
        "openbci",
        ["OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"],
    ),
    "muse_n170": (readers.muse_n170, "muse", ["data_2017-09-13-15.30.01.csv"]),
    **{
        f"{pattern}{number}": (readers.iiic, "iiic", [f"{pattern}_sample{number}.mat"])
        for pattern, numbers in dict(
            SZ="12", LPD="12", GPD="12", LRDA="1", GRDA="2"
        ).items()
        for number in numbers
    },
    "sleep": (readers.sleep, "ifcn6", ["sampleInput.edf"]),
    "neonate": (readers.neonate, "neonate", ["eeg_burst_eg.edf"]),
    "chbmit": (readers.edf, "chbmit", ["chb01_03_Seizure.edf"]),
    "ecog": (readers.ecog, "ieeg", ["sample_ecog.edf"]),
    **{
        f"nrem_{code}_{stage}": (readers.edf, "nrem", [f"{code}_{stage}.edf"])
        for code in _SLEEPERS
        for stage in readers.STAGES
    },
    **{
        f"nap_{code}": (
            readers.nap,
            "nrem",
            [f"{code}_{stage}.edf" for stage in readers.STAGES],
        )
        for code in _SLEEPERS
    },
    "absence": (readers.absence, "absence", ["EEG_background.txt", "EEG_absence.txt"]),
    "forehead_2": (
        readers.forehead,
        "forehead",
        ["Subject2_random_task_2017-07-14_14-55-50.txt"],
    ),
    "forehead_5": (
        readers.forehead,
        "forehead",
        ["Subject5_Random_Task_Open_2017-07-27.txt"],
    ),
}


def list_recordings(*, set_apart: bool | None = None) -> list[str]:
    """List the names that :func:`read_raw` knows.

    Parameters
    ----------
    set_apart : bool | None
        True lists only the recordings that no setting of this package was tuned on,
        False only the others, and None all. Of "sleep", tuning saw the first 300 s.

    Returns
    -------
    names : list of str
        The names.

    Examples
    --------
    >>> list_recordings(set_apart=True)[-3:]
    ['nrem_S10_N3', 'nap_S05', 'nap_S10']
    """
    check_option("set_apart", set_apart, (True, False, None))
    return [name for name in _RECORDINGS if set_apart in (None, name in _SET_APART)]


@mne.verbose
def read_raw(
    name: str,
    *,
    path: PathLike | None = None,
    download: bool = True,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Fetch and load one recording (at most 10 MB).

    Parameters
    ----------
    name : str
        One of :func:`list_recordings`. The children, "gtec_p300", "eye_state" and
        those from Guinea-Bissau are never downloaded: see :doc:`/datasets`.
    path : path-like | None
        The folder for all datasets. None uses ``MNE_DATASETS_TFBSS_PATH``, else
        ``MNE_DATA``, else ``~/mne_data``.
    download : bool
        Whether to download what is missing or damaged, or to raise an error.
    %(verbose)s

    Returns
    -------
    raw : instance of Raw
        The recording in volts, with the filters, reference and channel names that it
        was published with. Events are annotations.
    """
    check_option("name", name, _RECORDINGS)
    reader, folder, fnames = _RECORDINGS[name]
    files = {fname: _registry()[f"{folder}/{fname}"] for fname in fnames}
    return reader(
        *fetch(folder, files, path=path, force_update=False, download=download)
    )


@cache
def _registry() -> dict[str, Remote]:
    with Path(__file__).with_suffix(".tsv").open(encoding="utf-8", newline="") as file:
        return {
            row["file"]: Remote(
                None if row["url"] == "n/a" else row["url"], row["sha256"]
            )
            for row in csv.DictReader(file, delimiter="\t")
        }
