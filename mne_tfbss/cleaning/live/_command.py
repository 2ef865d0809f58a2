"""``mne-tfbss live``: calibrate on an LSL stream, and publish it cleaned."""

import shutil
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._core.checks import check_float, name_some
from ..._core.spans import true_runs
from ..._core.types import Array
from .._cleaner import Cleaner, read_cleaner
from ._cleaner import LiveCleaner, check_delay
from ._flow import is_number
from ._lsl import UNIT_WORDS, check_names, is_voltage, unit_powers

_PATIENCE = 0.5  # s that a call of liblsl may block, and so hold up Ctrl-C
_CONNECTING = 5.0  # s
_POLL = 0.004  # s between two looks at a stream that has nothing new
_SILENT = 1.0  # s without a sample, from which the source has dropped out
_SHORTEST_CALIBRATION = 15.0  # s; the bursts step needs ten good ones


def clean_stream(
    name: str,
    *,
    cleaner: Path | None,
    calibration: float,
    preset: str | None,
    save: Path | None,
    delay: float,
    unit: str | None,
    names: Sequence[str] | None,
    publish_as: str | None,
    timeout: float,
) -> None:
    """Run until Ctrl-C."""
    check_delay(delay)
    check_float("--calibration", calibration, _SHORTEST_CALIBRATION, 900, ends="[]")
    check_float("--timeout", timeout)
    if cleaner and (preset or save):
        raise ValueError("--preset and --save are for a calibration. Drop --cleaner.")
    if save and (save.exists() or not save.parent.is_dir()):
        raise ValueError(f"Give --save a new name in a folder that exists, not {save}.")
    if publish_as == name:
        raise ValueError("Give --publish-as another name than that of the source.")
    line = _StatusLine()
    try:
        with mne.use_log_level("warning"):
            fitted = read_cleaner(cleaner) if cleaner else None
            source = _Source(name, timeout, unit, names, line)
            if fitted is None:
                raw = _record(source, calibration, line)
                line.show("Fitting")
                fitted = _fit(Cleaner(preset=preset or "general"), raw, line)
                if save:
                    fitted.save(save)
            live = fitted.live(delay, info=source.info)
            _publish(live, source, publish_as or f"{name}-cleaned", line)
    finally:
        line.close()


class _StatusLine:
    """One line that a terminal overwrites; a log gets it when its state changes."""

    def __init__(self) -> None:
        self._terminal, self._state, self._width = sys.stdout.isatty(), "", 0

    def show(self, state: str, detail: str = "") -> None:
        # A stream's names are its sender's text, which must not steer the terminal.
        text = "".join(c if c.isprintable() else "?" for c in state + detail)
        encoding = sys.stdout.encoding or "utf-8"
        text = text.encode(encoding, "replace").decode(encoding)
        if self._terminal:
            self._width = shutil.get_terminal_size().columns - 1
            print(f"\r{text[: self._width]:{self._width}}", end="", flush=True)
        elif state != self._state:
            print(text, flush=True)
        self._state = state

    def close(self) -> None:
        if self._width:
            print(flush=True)
        self._width = 0


class _Source:
    """A stream by its name, which is looked for again when it is lost."""

    def __init__(
        self,
        name: str,
        timeout: float,
        unit: str | None,
        names: Sequence[str] | None,
        line: _StatusLine,
    ) -> None:
        try:
            from mne_lsl import lsl
        except ImportError as error:
            raise ImportError(
                'This needs mne-lsl: pip install "mne-tfbss[live]"'
            ) from error
        self.lsl, self.name, self._line = lsl, name, line
        self._unit, self._names = unit, names
        line.show(f"Looking for {name}")
        deadline = time.monotonic() + timeout
        while not self._open():
            if time.monotonic() > deadline:
                seen = [each.name for each in lsl.resolve_streams(2 * _PATIENCE)]
                raise ValueError(
                    f"No LSL stream is named {name!r}. "
                    + (f"Pass one of {name_some(seen)}" if seen else "Start its source")
                    + ", or wait longer with --timeout."
                )
        self.info, self.powers = self._describe()

    def chunks(self) -> Iterator[tuple[Array, Array]]:
        """Yield what arrives from now on, for ever; each is overwritten by the next."""
        self._inlet.flush()
        last = time.monotonic()
        while True:
            try:
                data, timestamps = self._inlet.pull_chunk()
            except RuntimeError:  # liblsl has lost it
                self._wait()
                continue
            if len(timestamps):
                last = time.monotonic()
                yield data, timestamps
                continue
            if time.monotonic() - last > _SILENT:
                self._line.show(f"Waiting for {self.name}")
                # A connection that is cut never says so, but a successor shows it.
                found = self.lsl.resolve_streams(_PATIENCE, name=self.name)
                if found and self.sinfo.uid not in {each.uid for each in found}:
                    self._wait()
            time.sleep(_POLL)

    def _wait(self) -> None:
        self._line.show(f"Waiting for {self.name}")
        while not self._open():
            pass
        info, powers = self._describe()
        same = all(info[key] == self.info[key] for key in ("ch_names", "sfreq"))
        if not (same and np.array_equal(powers, self.powers)):
            raise ValueError(
                f"{self.name} has come back with other channels, units or another "
                "rate. Start the command again."
            )

    def _open(self) -> bool:
        if not (found := self.lsl.resolve_streams(_PATIENCE, name=self.name)):
            return False
        if len({each.uid for each in found}) > 1:
            raise ValueError(f"Several streams are named {self.name!r}. Rename one.")
        if found[0].dtype == "string" or not found[0].sfreq:
            raise ValueError(
                f"{self.name} is a stream of markers. Name that of the amplifier."
            )
        # liblsl would recover only a source that has kept its source_id.
        self._inlet = self.lsl.StreamInlet(
            found[0], recover=False, processing_flags=["clocksync"]
        )
        try:
            self._inlet.open_stream(_CONNECTING)
            self.sinfo = self._inlet.get_sinfo(_CONNECTING)
            self._inlet.time_correction(_CONNECTING)
        except (RuntimeError, TimeoutError):
            return False
        return True

    def _describe(self) -> tuple[mne.Info, Array]:
        with warnings.catch_warnings(action="ignore"):  # of what is refused below
            info = self.sinfo.get_channel_info()
            if not self._names:
                check_names(info["ch_names"], (), "Pass --names, in their order.")
            elif len(set(self._names)) == len(self._names) == info["nchan"]:
                mne.rename_channels(
                    info, dict(zip(info["ch_names"], self._names, strict=True))
                )
            else:
                raise ValueError(f"Give --names {info['nchan']} different names.")
            return info, unit_powers(info, self.sinfo, self._unit, "--unit")


def _record(source: _Source, seconds: float, line: _StatusLine) -> mne.io.BaseRaw:
    """Collect the calibration in volts, with its gaps and missing values marked."""
    sfreq, chunks, times, count = source.info["sfreq"], [], [], 0
    for data, timestamps in source.chunks():
        chunks.append(data.astype(float))
        times.append(timestamps.copy())
        count += len(data)
        line.show("Calibrating", f": {count / sfreq:.0f} of {seconds:g} s")
        if count >= seconds * sfreq:
            break
    data = np.vstack(chunks).T * 10.0 ** source.powers[:, None]
    missing = ~is_number(data)
    data[missing.mean(axis=1) > 0.5] = data[missing] = 0  # so the first are found flat
    bad = missing[missing.mean(axis=1) <= 0.5].any(axis=0)
    bad[1:] |= np.diff(np.hstack(times)) > _SILENT / 4
    info = source.info.copy()
    for channel in info["chs"]:
        channel["unit_mul"] = 0
    starts, stops = np.reshape(true_runs(bad), (-1, 2)).T / sfreq
    gaps = mne.Annotations(starts, stops - starts, "BAD_gap")
    return mne.io.RawArray(data, info).set_annotations(gaps)


def _fit(cleaner: Cleaner, raw: mne.io.BaseRaw, line: _StatusLine) -> Cleaner:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        cleaner.fit(raw)
    for warning in caught:
        line.close()
        print(f"mne-tfbss: {warning.message}", file=sys.stderr)
    return cleaner


def _publish(live: LiveCleaner, source: _Source, name: str, line: _StatusLine) -> None:
    callback = live._callback(source.powers)
    outlet, shown = _outlet(source, name), 0.0
    for data, timestamps in source.chunks():
        cleaned, timestamps = callback(data.astype(outlet.dtype), timestamps)
        if len(cleaned) == 1:
            outlet.push_sample(cleaned[0], float(timestamps[0]))
        else:
            outlet.push_chunk(cleaned, timestamps)
        if time.monotonic() - shown > _PATIENCE:
            shown = time.monotonic()
            line.show(*_words(name, live.status, source.info["sfreq"]))


def _outlet(source: _Source, name: str) -> Any:
    info, lsl = source.info, source.lsl
    exact = source.sinfo.dtype in (np.float64, np.int32, np.int64)
    sinfo = lsl.StreamInfo(
        name,
        source.sinfo.stype,
        info["nchan"],
        info["sfreq"],
        "float64" if exact else "float32",
        f"mne-tfbss {name}",
    )
    sinfo.set_channel_info(info)
    # In words, which clients other than mne-lsl know too.
    sinfo.set_channel_units(
        [
            UNIT_WORDS[power] if voltage and power in (0, -3, -6) else str(power)
            for power, voltage in zip(source.powers, is_voltage(info), strict=True)
        ]
    )
    return lsl.StreamOutlet(sinfo)


def _words(name: str, status: dict[str, Any], sfreq: float) -> tuple[str, str]:
    """Return what a log should have, and what changes by the second."""
    state = f"Publishing {name}"
    if not status["calibration_fits"]:
        state += " | CALIBRATE AGAIN"
    if status["bad_channels"]:
        state += f" | bad: {' '.join(status['bad_channels'])}"
    detail = f" | {status['n_samples'] / sfreq:.0f} s"
    if lost := status["n_missing"] + status["n_bad"]:
        detail += f", {lost / sfreq:.1f} s damaged"
    if status["n_gaps"]:
        detail += f", gaps: {status['n_gaps']}"
    return state, f"{detail} | removing: {' '.join(status['removing']) or 'nothing'}"
