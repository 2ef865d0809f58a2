"""LSL, which opens sockets only in a network namespace with nothing but loopback."""

import importlib.util
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from mne_tfbss import read_cleaner
from mne_tfbss.cli import main
from mne_tfbss.datasets import eegmmidb

CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
PRIVATE = "MNE_TFBSS_PRIVATE_NETWORK"


def fake_stream(info, unit="microvolts"):
    """Stand in for a connected StreamLSL, as far as attaching goes."""
    units, callbacks = unit and [unit] * info["nchan"], []
    sinfo = SimpleNamespace(
        get_channel_units=lambda: units, get_channel_names=lambda: info["ch_names"]
    )
    return SimpleNamespace(
        connected=True,
        info=info,
        sinfo=sinfo,
        add_callback=callbacks.append,
        callbacks=callbacks,
    )


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_a_stream_keeps_its_units_and_alignment(scene, dtype):
    _, raw, cleaner = scene
    turned = raw.copy().crop(30, 33).reorder_channels(raw.ch_names[::-1])
    scales = np.r_[1, np.full(16, 1e6)]
    sent = (turned.get_data().T * scales).astype(dtype)
    stream, live = fake_stream(turned.info, "µV"), cleaner.live()
    live.attach(stream)
    times = 100 + turned.times
    parts = [
        stream.callbacks[0](sent[at], times[at], stream.info)
        for at in np.array_split(np.arange(len(sent)), 40)
    ]
    data, stamps = map(np.concatenate, zip(*parts, strict=True))
    assert data.dtype == dtype
    np.testing.assert_allclose(stamps, times - live.delay)
    np.testing.assert_array_equal(stamps[data[:, 0] > 0], times[sent[:, 0] > 0][:4])
    expected = cleaner.live().process((sent / scales).T[::-1])[::-1].T * scales
    np.testing.assert_allclose(data, expected, atol=0.51 if dtype is np.int16 else 1e-3)


def test_gaps_are_counted_and_jitter_is_not(scene):
    _, raw, cleaner = scene
    stream = fake_stream(raw.info, "V")
    live, rng = cleaner.live().attach(stream), np.random.default_rng(0)
    for start in [*range(0, 128, 8), *range(512, 640, 8)]:
        times = raw.times[start : start + 8] + rng.uniform(-0.02, 0.02)
        data, _ = stream.callbacks[0](raw[:, start : start + 8][0].T, times, raw.info)
        assert data.shape == (8, 17)
    assert live.status["n_gaps"] == 1


def test_a_stream_that_says_too_little_is_refused(scene):
    _, raw, cleaner = scene
    live = cleaner.live()
    with pytest.raises(ValueError, match=r"no known unit.*Pass unit"):
        live.attach(fake_stream(raw.info, None))
    with pytest.raises(ValueError, match="rename_channels"):
        live.attach(fake_stream(mne.create_info(17, 128.0, "eeg")))
    with pytest.raises(ValueError, match="connect"):
        live.attach(SimpleNamespace(connected=False))
    live.attach(fake_stream(raw.info, None), unit="uV")
    with pytest.raises(RuntimeError, match="already"):
        live.attach(fake_stream(raw.info))


@pytest.mark.slow
@pytest.mark.skipif(bool(os.getenv(PRIVATE)), reason="this is that namespace")
def test_with_sockets_in_a_private_network(tmp_path, recording):
    """Run the tests below, where nothing can hear them."""
    recording("eegmmidb/S004R02.edf")
    private = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if not importlib.util.find_spec("mne_lsl"):
        pytest.skip("needs mne-lsl")
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs a private network namespace")
    (tmp_path / "lsl.cfg").write_text(CONFIG)
    run = subprocess.run(
        [*private, sys.executable, "-m", "pytest", "-q", __file__, "-k", "TestSockets"],
        env=os.environ
        | {PRIVATE: "1", "LSLAPICFG": str(tmp_path / "lsl.cfg"), "PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "3 passed" in run.stdout, run.stdout + run.stderr


class Player(threading.Thread):
    """Send a recording in microvolts, four times as fast as it was made."""

    def __init__(self, raw, name):
        from mne_lsl.lsl import StreamInfo, StreamOutlet

        super().__init__(daemon=True)
        self.data = np.ascontiguousarray(1e6 * raw.get_data().T, np.float32)
        self.sfreq, self.done = raw.info["sfreq"], threading.Event()
        sinfo = StreamInfo(name, "eeg", len(raw.ch_names), self.sfreq, "float32", "")
        sinfo.set_channel_info(raw.info)
        sinfo.set_channel_units("microvolts")
        self.outlet = StreamOutlet(sinfo)
        self.start()

    def run(self):
        at = np.arange(16)
        while not self.done.wait(4 / self.sfreq):
            self.outlet.push_chunk(
                self.data[at % len(self.data)], 1e3 + at / self.sfreq
            )
            at += 16

    def stop(self):
        self.done.set()
        self.join()
        del self.outlet

    def sent_at(self, timestamps):
        at = np.round((timestamps - 1e3) * self.sfreq).astype(int)
        return self.data[at % len(self.data)]


def receive(stream, seconds):
    stream.get_data()
    deadline = time.monotonic() + 60
    while stream.n_new_samples < seconds * stream.info["sfreq"]:
        assert stream.connected and time.monotonic() < deadline
        time.sleep(0.05)
    return stream.get_data(seconds)


def line_noise(data, sfreq):
    wave = np.exp(2j * np.pi * 60 * np.arange(int(sfreq)) / sfreq)
    seconds = data.reshape(len(data), -1, len(wave))
    return np.mean(np.abs(seconds @ (wave * np.hanning(len(wave)))) ** 2)


@pytest.mark.skipif(
    not os.getenv(PRIVATE) or [name for _, name in socket.if_nameindex()] != ["lo"],
    reason="runs in a private network namespace, which another test makes",
)
class TestSockets:
    def test_attach(self, scene):
        from mne_lsl.stream import StreamLSL

        _, raw, cleaner = scene
        player = Player(raw, "amp")
        stream = StreamLSL(20, name="amp").connect(0.02)
        live = cleaner.live().attach(stream)
        data, times = receive(stream, 6)
        stream.disconnect()
        player.stop()
        sent = player.sent_at(times).T[:, 128:]
        np.testing.assert_array_equal(data[-1, 128:], sent[-1])
        assert 0.2 < data[:-1, 128:].std() / sent[:-1].std() < 1
        assert live.status["n_samples"] >= 6 * 128

    def test_an_absent_stream(self, capsys):
        assert main(["live", "nothing", "--timeout", "0.1"]) == 2
        assert "No LSL stream is named 'nothing'" in capsys.readouterr().err

    def test_the_command(self, tmp_path):
        from mne_lsl.stream import StreamLSL

        raw = eegmmidb.read_raw(4, 2)
        raw.pick(raw.ch_names[::4])
        player, saved = Player(raw, "cap"), tmp_path / "cap-cleaner.h5"
        words = ["live", "cap", "--calibration", "20", "--save", saved]
        with subprocess.Popen(
            [sys.executable, "-m", "mne_tfbss", *words],
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as command:
            (watchdog := threading.Timer(120, command.kill)).start()
            try:
                assert any("Publishing" in line for line in command.stdout)
                client = StreamLSL(20, name="cap-cleaned").connect(0.02, timeout=10)
                assert client.ch_names == raw.ch_names
                assert {ch["unit_mul"] for ch in client.info["chs"]} == {-6}
                np.testing.assert_allclose(
                    client.info["chs"][3]["loc"][:3], raw.info["chs"][3]["loc"][:3]
                )
                data, times = receive(client, 5)
                sent = player.sent_at(times).T
                assert np.corrcoef(data[-1], sent[-1])[0, 1] > 0.9
                assert line_noise(data, 160) < 0.5 * line_noise(sent, 160)

                player.stop()
                assert any("Waiting" in line for line in command.stdout)
                player = Player(raw, "cap")
                assert any("Publishing" in line for line in command.stdout)
                assert np.isfinite(receive(client, 1)[0]).all()
                client.disconnect()
                command.send_signal(signal.SIGINT)
                assert command.wait(20) == 0
            finally:
                watchdog.cancel()
                command.kill()
                player.stop()
        assert read_cleaner(saved).live().ch_names == raw.ch_names
