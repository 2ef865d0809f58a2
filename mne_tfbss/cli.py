"""The ``mne-tfbss`` command. MNE is imported late, so that ``--help`` is quick."""

import argparse
import atexit
import gc
import glob
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

_FAILED, _REFUSED, _INTERRUPTED = 1, 2, 130
_OBJECTS_PER_COLLECTION = 50_000  # Python's own is 700 or 2,000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : list of str | None
        The arguments. None takes those of the process.

    Returns
    -------
    status : int
        0 if every recording is clean, 1 if some failed, 2 if the run was refused
        or could not go on, and 130 if it was interrupted.
    """
    if argv is None:  # the process is ours
        _collect_seldom()
    try:
        options = vars(_parser().parse_args(argv))
    except SystemExit as stop:  # after --help, or a mistake that argparse explained
        return int(stop.code or 0)
    try:
        return options.pop("command")(**options)
    except (ImportError, OSError, ValueError) as error:
        plain = isinstance(error, OSError) and error.strerror and not error.filename
        _complain(f"error: {error.args[1] if plain else error}")
        return _REFUSED
    except KeyboardInterrupt:
        _complain("interrupted. Run the same command again to resume.")
        return _INTERRUPTED


def _collect_seldom() -> None:
    """Spare the garbage collector most of its walks through the imported libraries."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _configured(flags: Sequence[argparse.Action], **options: Any) -> int:
    """Clean with the options that were typed, and else with those of their file."""
    if path := options.pop("config", None):
        from .batch._config import Key, read_config

        actions = {flag.option_strings[0].removeprefix("--"): flag for flag in flags}
        keys = {
            name: Key(_kind(flag), [*(flag.choices or ())])
            for name, flag in actions.items()
        }
        typed = set(options)
        if typed & (either := {"n_jobs", "scheduler"}):
            typed |= either
        for name, value in read_config(path.expanduser(), keys).items():
            if (flag := actions[name]).dest not in typed:
                options[flag.dest] = not value if flag.const is False else value
    if "out" not in options:
        raise ValueError("--out is required. Name the output folder.")
    return _clean(**options)


def _kind(flag: argparse.Action) -> type:
    """Tell what a settings file has in place of a flag's words."""
    if flag.nargs is not None:
        return list if flag.nargs else bool
    if flag.type in (_number, _count_or_share):
        return float
    return int if flag.type is int else str


def _clean(
    inputs: Sequence[str], out: Path, quiet: bool = False, **options: Any
) -> int:
    from .batch import clean_files

    for name in options.keys() & {"eog", "ecg", "misc", "bads", "subjects", "tasks"}:
        parts = (part.strip() for word in options[name] for part in word.split(","))
        options[name] = [part for part in parts if part]
    if "choices" in options:
        options["choices"] = [p for word in options["choices"] for p in _expand(word)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of \d+ recordings failed")
        rows = clean_files(
            [path for pattern in inputs for path in _expand(pattern)],
            out,
            verbose="error" if quiet else "info",
            **options,
        )
    counts = Counter(row["status"] for row in rows)
    for row in rows:
        if row["status"] == "failed":
            _complain(f"{row['source']}: {row['cause']}")
    if not quiet:
        _say(", ".join(f"{count} {status}" for status, count in sorted(counts.items())))
        if len(rows) == 1 and rows[0]["report"]:
            _say(f"Report: {rows[0]['report']}")
        else:
            _say(f"Overview: {out.expanduser().resolve() / 'overview.html'}")
    return _FAILED if counts["failed"] else 0


def _live(**options: Any) -> int:
    with suppress(KeyboardInterrupt):  # the way to end it
        from .cleaning.live._command import clean_stream

        clean_stream(**options)
    return 0


def _demo(out: Path) -> int:
    from ._core.files import atomic_write
    from .simulation import make_eeg

    source = out.expanduser() / "input" / "simulated_raw.fif"
    if not source.exists():
        _say(f"Simulating EEG with artifacts as {source}")
        source.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(source, overwrite=False) as path:
            make_eeg(rng=0).raw.save(path, verbose="error")
    return _clean([str(source)], out)


def _expand(pattern: str) -> list[str]:
    """Expand wildcards, which the shells of Windows leave to the program."""
    if Path(pattern).exists():
        return [pattern]
    return sorted(glob.glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


def _say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _complain(text: str) -> None:
    print(f"mne-tfbss: {text.encode(errors='replace').decode()}", file=sys.stderr)


def _number(text: str) -> float:
    """Read a number as people type it, such as "0,8", "80%" or "50 Hz"."""
    plain = text.lower().strip().removesuffix("hz").replace(",", ".")
    try:
        return float(plain[:-1]) / 100 if plain.endswith("%") else float(plain)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _count_or_share(text: str) -> float:
    return int(text) if text.strip().isdigit() else _number(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mne-tfbss", description="Remove artifacts from EEG and MEG recordings."
    )
    parser.add_argument(
        "--version", action="version", version=f"mne-tfbss {version('mne-tfbss')}"
    )
    commands = parser.add_subparsers(required=True, metavar="{clean,live,demo}")
    _add_clean_options(
        commands.add_parser(
            "clean",
            help="clean files, a folder or a BIDS dataset",
            usage="%(prog)s INPUT [INPUT ...] --out DIR [options]",
            description="Clean each recording, and write it with its components and a "
            "report. Running the same command again resumes.",
            # What is not given takes its default from clean_files.
            argument_default=argparse.SUPPRESS,
        )
    )
    _add_live_options(
        commands.add_parser(
            "live",
            help="clean an LSL stream, and publish the result",
            description="Calibrate on an LSL stream, and then publish it cleaned, "
            "until Ctrl-C.",
        )
    )
    about = "clean a simulated recording and write its report"
    demo = commands.add_parser("demo", help=about, description=f"{about.capitalize()}.")
    demo.set_defaults(command=_demo)
    demo.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="the output folder (default: demo)",
    )
    return parser


def _add_live_options(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_live)
    add = parser.add_argument
    add("name", metavar="NAME", help="the name of the stream")
    add("--publish-as", metavar="NAME", help="of the result (default: NAME-cleaned)")
    for flag, default, about in (
        ("--delay", 0.1, "by which the result is late"),
        ("--calibration", 60, "to calibrate on"),
        ("--timeout", 10, "to look for the stream at the start"),
    ):
        about = f"the seconds {about} (default: {default})"
        add(flag, type=_number, default=default, metavar="S", help=about)
    add(
        "--preset",
        type=str.lower,
        choices=("general", "awake"),
        help="awake if the person stays awake and has no seizure (default: general)",
    )
    add("--save", type=_path, metavar="FILE", help="keep the calibration in a new file")
    add("--cleaner", type=_path, metavar="FILE", help="a saved calibration to use")
    add("--unit", choices=("V", "mV", "uV", "nV"), help="if the stream states none")
    add("--names", nargs="+", metavar="NAME", help="the channels, if it names none")


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _add_clean_options(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a recording, a folder to search, or the root of a BIDS dataset",
    )
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help="a TOML file whose keys are these options, such as the settings.toml of "
        "an earlier run; what you type wins over it",
    )

    flags: list[argparse.Action] = []
    parser.set_defaults(command=partial(_configured, flags))

    def group(title: str) -> Callable[..., None]:
        add_flag = parser.add_argument_group(title).add_argument
        return lambda *names, **about: flags.append(add_flag(*names, **about))

    add = group("output")
    add("--out", type=Path, metavar="DIR", help="the output folder (required)")
    add(
        "--format",
        type=str.lower,
        choices=("fif", "brainvision", "edf", "eeglab"),
        help="of the results (default: fif, but brainvision for EEG in BIDS)",
    )

    add = group("what the files do not say")
    add("--montage", help="one of MNE's montages, or a file of electrode positions")
    add("--eog", **several, help="the EOG channels")
    add("--ecg", **several, help="the ECG channels")
    add("--misc", **several, help="other channels that are not EEG")
    add("--bads", **several, help="bad channels, to leave alone")
    add("--line-freq", type=_number, metavar="HZ", help="the mains frequency")

    add = group("cleaning")
    add(
        "--preset",
        type=str.lower,
        choices=("general", "awake"),
        help="awake if the people were awake and had no seizure, as in an ERP or "
        "resting study, and else general (default: as the output folder, or general)",
    )
    add(
        "--steps",
        nargs="+",
        action="extend",
        metavar="STEP",
        help="any of bad_channels, bad_spans, line_noise, components and bursts "
        "(default: all)",
    )
    add(
        "--fit-per",
        type=str.lower,
        choices=("recording", "session"),
        help="session gives the runs of a BIDS session, or of a folder, one fit "
        "(default: recording)",
    )
    add(
        "--method",
        type=str.lower,
        choices=("tfbss", "flos", "copula"),
        help="how to separate (default: tfbss)",
    )
    add(
        "--n-components",
        type=_count_or_share,
        metavar="N",
        help="how many components, or their share of the variance (default: the rank)",
    )
    add(
        "--removal",
        type=str.lower,
        choices=("masked", "whole"),
        help="remove components where they are active (masked, the default), or "
        "whole: that is linear, and leaves the other steps out",
    )
    add(
        "--threshold",
        type=_number,
        metavar="P",
        help="the confidence needed to remove a component (default: 0.5)",
    )

    add(
        "--choices",
        nargs="+",
        action="extend",
        metavar="TABLE",
        help="overrule the cleaning with tables that its reports have saved",
    )

    add = group("BIDS")
    add("--subjects", **several, help="clean only these subjects")
    add("--tasks", **several, help="clean only these tasks")

    add = group("running")
    add("--n-jobs", type=int, metavar="N", help="cores to use; -1 for all")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--no-report", dest="report", action="store_false", help="write no reports")
    add(
        "--overwrite",
        action="store_true",
        help="redo finished work, and replace files that are in the way",
    )
    add("--quiet", action="store_true", help="print only failures")
