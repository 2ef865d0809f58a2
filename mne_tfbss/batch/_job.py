"""What a worker is told, and what it answers."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

ESTIMATORS = {"tfbss": "TFBSS", "flos": "FLOS", "copula": "CopulaBSS"}
SUFFIXES = {"fif": ".fif", "brainvision": ".vhdr", "edf": ".edf", "eeglab": ".set"}
TABLES = ("components", "repairs", "spared")  # the files that users may edit
VERSION = version("mne-tfbss")


@dataclass(frozen=True)
class Settings:
    """The options that decide a result. Changing one makes earlier work stale."""

    preset: str
    steps: list[str]
    method: str
    n_components: float | None
    removal: str
    threshold: float
    montage: mne.channels.DigMontage | None
    eog: list[str]
    ecg: list[str]
    misc: list[str]
    bads: list[str]
    line_freq: float | None
    format: str | None = None
    fit_per: str = "recording"

    def describe(self) -> dict[str, Any]:
        """Return them in JSON's types, the montage as a digest of its positions."""
        described = {"version": VERSION, **vars(self)}
        if self.montage is not None:
            points = np.array([point["r"] for point in self.montage.dig])
            content = repr((self.montage.ch_names, points.round(6).tolist()))
            digest = hashlib.sha256(content.encode()).hexdigest()[:12]
            described["montage"] = f"{len(self.montage.ch_names)} positions ({digest})"
        return described


class SharedFit(NamedTuple):
    """The fit of a session's runs that have one cap."""

    file: str  # relative to the output folder
    key: str  # a digest of their contents
    runs: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Job:
    """One recording to clean, or with ``runs`` one session to fit."""

    source: Path
    bids_root: Path | None
    out: Path
    name: str  # how the paths of its files start, relative to out
    settings: Settings
    report: bool
    overwrite: bool
    n_threads: int = 1
    choices: dict[str, Path] = field(default_factory=dict)  # tables from elsewhere
    flags: list[str] | None = None  # that give its settings, if the command can
    runs: tuple[Job, ...] = ()
    shared: SharedFit | None = None
    session: tuple[Path, ...] = ()  # the recordings of its session, if it shares a fit
    overruled: list[int] | None = None  # the components, as another run has them
    tells_of_compiling: bool = False  # one job does, however many workers compile

    @property
    def format(self) -> str:
        """That of the cleaned recording, if it is continuous."""
        wanted = self.settings.format
        if self.bids_root is None:
            return wanted or "fif"
        allowed = (n for n in (wanted, *SUFFIXES) if n and bids_allows(n, self.source))
        return next(allowed)

    @property
    def files(self) -> dict[str, str]:
        """The main files of a continuous recording, relative to ``out``."""
        kind, mark = (self.source.parent.name, "_") if self.bids_root else ("raw", "-")
        endings = {
            "cleaned": f"_{kind}{SUFFIXES[self.format]}",
            "cleaner": f"{mark}cleaner.h5",
            "annotations": f"{mark}annot.fif",
            "ica": f"{mark}ica.fif",
            **{role: f"_{role}.tsv" for role in TABLES},
        }
        if self.report:
            endings["report"] = "_report.html"
        return {role: self.name + ending for role, ending in endings.items()}

    @property
    def traces_folder(self) -> str:
        """Where the report's viewer finds the traces of a long recording."""
        return f"{self.name}_traces"

    @property
    def epochs_file(self) -> str:
        """The cleaned file, should the recording prove to hold epochs."""
        suffix = ".set" if self.format == "eeglab" else ".fif"
        if re.search("[-_]epo$", self.name):
            return self.name + suffix
        return f"{self.name}{'_' if self.bids_root else '-'}epo{suffix}"


class Outcome(NamedTuple):
    """How a job ended. Everything else about it is in its ledger."""

    name: str
    status: str  # "cleaned", "skipped" or "failed"
    cause: str = ""


def bids_allows(format: str, source: Path) -> bool:
    """Tell whether BIDS has a format for a recording's type of data."""
    return (format == "fif") == (source.parent.name == "meg")


def explain(error: BaseException) -> str:
    """Put an error on one line, with its class where the text alone says little."""
    text = " ".join(str(error).split())
    if isinstance(error, OSError) and error.strerror and not error.filename:
        return error.strerror
    worded = OSError | ValueError | RuntimeError | ImportError | MemoryError
    if text and isinstance(error, worded):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")
