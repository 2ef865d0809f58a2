"""The rarer formats: each is opened, or refused with its real cause."""

import os
import struct
import sys
from functools import partial

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_tfbss._core import checks
from mne_tfbss._core.mne_private import VirtualRaw
from mne_tfbss.batch import clean_files
from mne_tfbss.batch.inputs._crashes import crashes
from mne_tfbss.batch.inputs._finding import find_files
from mne_tfbss.batch.inputs._formats import parts_of
from mne_tfbss.batch.inputs._reading import open_file


@pytest.fixture
def raw(simulate):
    return simulate().raw.copy().pick("eeg")


def write_neuroscan(path, raw, bits):
    """Write tenths of microvolts, under a header that lacks their number."""
    samples = np.round(raw.get_data().T * 1e7).astype(f"<i{bits // 8}").tobytes()
    header, n_channels = bytearray(900 + 75 * len(raw.ch_names)), len(raw.ch_names)
    header[:11], header[225:243] = b"Version 3.0", b"01/02/03\0\00010:00:00"
    struct.pack_into("<H4xH", header, 370, n_channels, 128)
    struct.pack_into("<i", header, 886, len(header) + len(samples))
    for index, channel in enumerate(raw.info["chs"]):
        entry = (channel["ch_name"].encode(), *(1e3 * channel["loc"][:2]), 20.48, 1)
        struct.pack_into("<19sff32xf8xf", header, 900 + 75 * index, *entry)
    path.write_bytes(header + samples + struct.pack("<Bii", 2, 0, 0))
    return path


@pytest.mark.parametrize("n_channels", [15, 16])
@pytest.mark.parametrize("bits", [16, 32])
def test_neuroscan_samples_tell_their_width(raw, tmp_path, bits, n_channels):
    source = write_neuroscan(tmp_path / "a.cnt", raw.pick(range(n_channels)), bits)
    with pytest.warns(RuntimeWarning, match=f"look {bits}-bit"):
        opened = open_file(source, tmp_path)
    assert_allclose(opened.get_data(), raw.get_data(), atol=1e-7)
    os.truncate(source, 50_000)
    with pytest.raises(ValueError, match="truncated"):
        open_file(source, tmp_path)


def test_an_accent_in_a_neuroscan_header_is_no_damage(raw, tmp_path):
    content = bytearray(write_neuroscan(tmp_path / "a.cnt", raw, 16).read_bytes())
    content[121:127] = "Müller".encode("cp1252")
    struct.pack_into("<i", content, 864, raw.n_times)
    (tmp_path / "a.cnt").write_bytes(content)
    with pytest.warns(RuntimeWarning, match="only ASCII"):
        opened = open_file(tmp_path / "a.cnt", tmp_path)
    assert opened.info["subject_info"]["first_name"] == "M_ller"


def test_nicolet_is_found_and_read_as_eeg(tmp_path, out):
    counts = np.random.default_rng(0).integers(-99, 99, (500, 2), np.int16)
    counts.tofile(source := tmp_path / "a.data")
    (tmp_path / "other.data").touch()
    source.with_suffix(".head").write_text(
        "start_ts=2020-01-02 03:04:05.000\nnum_samples=500\nsample_freq=100\n"
        "conversion_factor=2\nnum_channels=2\nelec_names=[C3,C4]\n"
    )
    assert find_files([tmp_path], out) == [source]
    assert_allclose(open_file(source, tmp_path).get_data("eeg"), 2e-6 * counts.T)


@pytest.mark.skipif(not hasattr(mne.io, "read_raw_bci2k"), reason="needs a newer MNE")
def test_bci2000_is_found_and_loaded(tmp_path, out):
    counts = np.random.default_rng(0).integers(-99, 99, (500, 2), np.int16)
    header = (
        "BCI2000V= 1.1 HeaderLen= 200 SourceCh= 2 StatevectorLen= 0\n"
        "[ Parameter Definition ]\nSource int SamplingRate= 100\n"
    ).ljust(200, "\n")
    (source := tmp_path / "a.dat").write_bytes(header.encode() + counts.tobytes())
    assert find_files([tmp_path], out) == [source]
    assert_array_equal(open_file(source, tmp_path).get_data(), counts.T)


@pytest.mark.parametrize("fault", [None, "error", "shift"])
def test_a_reader_that_fails_in_stretches_loads(raw, tmp_path, monkeypatch, fault):
    def read(picks, start, stop):
        assert fault != "error" or start == 0
        shift = start % 5 if fault == "shift" else 0
        return raw.get_data(picks, start - shift, stop - shift)

    (source := tmp_path / "a.nedf").write_text("read by the stand-in")
    monkeypatch.setattr(mne.io, "read_raw", lambda path: VirtualRaw(raw, read))
    opened = open_file(source, tmp_path)
    assert opened.preload == bool(fault)
    assert_array_equal(opened.get_data(start=33), raw.get_data(start=33))
    if fault:
        monkeypatch.setattr(checks, "_physical_memory", lambda: 1000)
        with pytest.raises(MemoryError, match="has to be loaded whole"):
            open_file(source, tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="only a fork has the stand-in")
def test_a_reader_that_crashes_fails_one_recording(write, out, monkeypatch):
    folder = write("b_raw.fif").parent
    (folder / "a.cnt").write_bytes(b"RIFF and no more")
    monkeypatch.setattr(mne.io, "read_raw_ant", lambda path: os._exit(11))
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        bad, good = clean_files(folder, out, steps=[], report=False)
    assert ("crashes" in bad["cause"], good["status"]) == (True, "cleaned")


@pytest.mark.parametrize("platform", [sys.platform, "win32"])
def test_an_error_is_no_crash(monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    assert crashes(partial(os._exit, 3))
    assert not crashes(partial(int, "no number"))


@pytest.mark.parametrize(
    ("name", "beside", "cause"),
    [
        ("a.eeg", "a.vhdr", r"one part of a\.vhdr"),
        ("a.fdt", "a.set", r"one part of a\.set"),
        ("a.eeg", "b.vhdr", "header .* is missing"),
        ("a.snirf", "b", "holds fNIRS"),
        ("a.mat", "b", "read_raw_fieldtrip"),
        ("a.ncs", "b", "Name its folder"),
        ("a.e", "b", "Unsupported file type.*Export it"),
    ],
)
def test_a_whole_file_is_refused_for_its_real_cause(tmp_path, name, beside, cause):
    for each in (name, beside):
        (tmp_path / each).write_text("content")
    with pytest.raises(ValueError, match=cause) as error:
        open_file(tmp_path / name, tmp_path)
    assert "damaged" not in str(error.value)


def test_a_hypnogram_is_no_recording(write, out):
    edfio = pytest.importorskip("edfio")
    folder, stages = write("a.edf").parent, [edfio.EdfAnnotation(0, 30, "W")]
    edfio.Edf([], annotations=stages).write(folder / "b.edf")
    assert find_files([folder], out) == [folder / "a.edf"]
    with pytest.raises(ValueError, match="only annotations"):
        open_file(folder / "b.edf", out)


@pytest.mark.parametrize("names", [["config", "c,rfDC"], ["CSC1.ncs"]])
def test_a_folder_can_be_one_recording(tmp_path, out, names):
    (folder := tmp_path / "run").mkdir()
    for name in names:
        (folder / name).touch()
    assert find_files([tmp_path], out) == find_files([folder], out) == [folder]
    (folder / "more").mkdir()
    (folder / "more/a.vhdr").touch()
    assert find_files([folder], out) == [folder, folder / "more/a.vhdr"]
    assert {path.name for path in parts_of(folder)} == set(names)
