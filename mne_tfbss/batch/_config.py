"""Read and write settings as TOML, under the names of the command's flags."""

import json
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from .._core.files import check_format_version
from .._core.text import read_text
from ._job import VERSION
from .ledger._records import Ledger, Record

FORMAT_VERSION = 1
_VERSION_LINE = re.compile(r"# Settings of mne-tfbss \S+, format version (\d+)")
_EXAMPLES: dict[type, str] = {
    bool: "true or false, without quotes",
    int: "a whole number, without quotes",
    float: "a number, without quotes or a unit",
    str: "a text in quotes",
    list: 'a list of names, such as ["one", "other"]',
}


class Key(NamedTuple):
    """What a key may hold."""

    kind: type  # bool, int, float, str, or list for names
    choices: Collection[str] = ()


def read_config(path: Path, keys: Mapping[str, Key]) -> dict[str, Any]:
    """Return the checked values. Its paths count from the file's own folder."""
    if not path.is_file():
        raise FileNotFoundError(f"The settings file {path} does not exist.")
    text = re.sub(r"\r+\n?", "\n", read_text(path)).rstrip("\x1a")
    if stated := _VERSION_LINE.match(text):
        check_format_version(path, int(stated[1]), FORMAT_VERSION)
    values = {}
    for name, value in _parse(text, path).items():
        if isinstance(value, dict):
            raise ValueError(f"{path} has a section, [{name}]. Remove that line.")
        if name not in keys:
            nearest = _nearest(name.replace("_", "-").strip("-"), keys)
            raise ValueError(f"{path} has the unknown key {name}. {nearest}")
        values[name] = _checked(value, keys[name], f"In {path}, {name}")

    def located(typed: str) -> Path:
        return path.parent / Path(typed).expanduser()

    if "out" in values:
        values["out"] = located(values["out"])
    if "montage" in values and located(values["montage"]).is_file():
        values["montage"] = located(values["montage"])
    if "choices" in values:
        values["choices"] = [str(located(typed)) for typed in values["choices"]]
    return values


def write_config(out: Path, options: Mapping[str, Any]) -> None:
    """Write a run's options as settings.toml, or beside a file that is the user's."""
    lines = [f"# Settings of mne-tfbss {VERSION}, format version {FORMAT_VERSION}"]
    for name, value in options.items():
        key = name.replace("_", "-")
        if name == "montage" and isinstance(value, str | os.PathLike):
            file = Path(value).expanduser()
            value = str(file.resolve() if file.is_file() else value)
        if not isinstance(value, str | int | float | list | None):
            lines.append(f"# The {key} was an object in Python. Name its file here.")
        elif value is not None and (value != [] or name == "steps"):
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")

    def write(folder: Path) -> Record:
        names = (f"settings-{n}.toml" if n > 1 else "settings.toml" for n in count(1))
        free = next(name for name in names if not ledger.foreign([name]))
        (folder / free).write_text("\n".join([*lines, ""]), "utf-8", "replace")
        return {}

    with (ledger := Ledger(out, "/settings")).locked():
        ledger.install(write, overwrite=False)


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.rstrip().split("\n")[int(at[1]) - 1 if at else -1 :][:1]
        raise ValueError(
            f"{path} is not TOML: {error}, in {''.join(line).strip()!r}. Write each "
            'setting once, as in line-freq = 50 or preset = "awake", with straight '
            "quotes, and single ones around a path with backslashes."
        ) from None


def _checked(value: Any, key: Key, subject: str) -> Any:
    if key.kind is list:
        names = value if isinstance(value, list) else [value]
        if all(type(name) in (str, int) for name in names):
            return [_checked(str(name), Key(str), subject) for name in names]
    elif type(value) is key.kind or (key.kind, type(value)) == (float, int):
        if isinstance(value, str) and re.search(r"[\0-\x1f]", value):
            raise ValueError(
                f"{subject} reads as {value!r}, since a backslash between double "
                "quotes is an escape. Use single quotes."
            )
        if not key.choices:
            return value
        if str(value).lower() in key.choices:
            return str(value).lower()
        raise ValueError(
            f"{subject} cannot be {value!r}. {_nearest(str(value), key.choices)}"
        )
    raise ValueError(f"{subject} must be {_EXAMPLES[key.kind]}, and is {value!r}.")


def _nearest(typed: str, known: Collection[str]) -> str:
    (nearest,) = get_close_matches(typed.lower(), known, n=1, cutoff=0)
    return f"Did you mean {nearest}? There are: {', '.join(known)}."
