"""Find a dataset's files on disk, and download what is missing or damaged."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import mne
import pooch

from .._core.log import logger
from .._core.types import PathLike

PATH_KEY = "MNE_DATASETS_TFBSS_PATH"
_TIMEOUT = 30  # seconds without an answer


class Remote(NamedTuple):
    """Where a file comes from (None: from the user), and what it must hash to."""

    url: str | None
    sha256: str


def data_root(path: PathLike | None = None) -> Path:
    """Return the folder that holds one subfolder per dataset."""
    if path is None:
        path = mne.get_config(PATH_KEY) or mne.get_config("MNE_DATA") or "~/mne_data"
    return Path(path).expanduser()


def fetch(
    folder: str,
    files: Mapping[str, Remote],
    *,
    path: PathLike | None,
    force_update: bool,
    download: bool,
) -> list[Path]:
    """Return the paths of ``files`` under ``folder``, each checked by its hash."""
    paths = [data_root(path) / folder / name for name in files]
    for target, remote in zip(paths, files.values(), strict=True):
        intact = target.is_file() and pooch.file_hash(str(target)) == remote.sha256
        if intact and not (force_update and download):
            continue
        state = "is damaged" if target.is_file() else "is missing"
        if remote.url is None:
            raise FileNotFoundError(
                f"{target} {state}, and no terms are known that allow downloading it. "
                "Get it from its authors, whom the manual's page on datasets names, "
                f"and put it there. Its SHA-256 is {remote.sha256}."
            )
        if not download:
            raise FileNotFoundError(f"{target} {state}. Pass download=True to get it.")
        _download(remote, target)
    return paths


def _download(remote: Remote, target: Path) -> None:
    logger.info(f"Downloading {remote.url}")
    # Under another name, so that a failed update cannot cost the file in place.
    incoming = target.with_name(f".{target.name}.download")
    pooch_level = pooch.get_logger().level
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        pooch.retrieve(
            remote.url,
            f"sha256:{remote.sha256}",
            fname=incoming.name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT),
        )
        incoming.replace(target)
    except (
        OSError,
        ValueError,
    ) as error:  # requests raises OSError, a bad hash the other
        raise OSError(
            f"Could not download {remote.url} ({error}). Check the network and try "
            f"again, or put the file at {target}. To use another folder, set "
            f"{PATH_KEY}."
        ) from error
    finally:
        pooch.get_logger().setLevel(pooch_level)
