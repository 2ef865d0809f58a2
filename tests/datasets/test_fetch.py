"""Downloads, against a server on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from mne_tfbss.datasets import corpus, eeglab, eegmmidb
from mne_tfbss.datasets._fetch import PATH_KEY, Remote, data_root, fetch

CONTENT = b"samples" * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(404 if self.path == "/absent" else 200)
        self.send_header("Content-Length", str(len(self.server.content)))
        self.end_headers()
        bodies = {"/cut": CONTENT[:100], "/damaged": CONTENT[::-1]}
        self.wfile.write(bodies.get(self.path, self.server.content))

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.content = 0, CONTENT
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def get(server, folder, route="good", *, force_update=False, download=True):
    url = f"http://127.0.0.1:{server.server_port}/{route}"
    files = {"a.dat": Remote(url, hashlib.sha256(CONTENT).hexdigest())}
    options = {"force_update": force_update, "download": download}
    return fetch("set", files, path=folder, **options)[0]


def test_a_file_is_downloaded_once_and_again_if_damaged(server, tmp_path):
    with pytest.raises(FileNotFoundError, match="is missing"):
        get(server, tmp_path, download=False)
    path = get(server, tmp_path)
    assert (get(server, tmp_path), server.requests) == (tmp_path / "set" / "a.dat", 1)
    path.write_bytes(b"rot")
    with pytest.raises(FileNotFoundError, match="is damaged"):
        get(server, tmp_path, download=False)
    assert get(server, tmp_path).read_bytes() == CONTENT


@pytest.mark.parametrize("route", ["cut", "damaged", "absent", "offline"])
def test_a_failed_download_loses_and_leaves_nothing(server, tmp_path, route):
    path = get(server, tmp_path)
    if route == "offline":
        server.shutdown()
        server.server_close()
    with pytest.raises(OSError, match=f"Could not download .*{route}"):
        get(server, tmp_path, route, force_update=True)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [CONTENT]


def test_a_recording_of_the_corpus_is_downloaded_and_read(
    server, tmp_path, monkeypatch
):
    server.content = b"1,-2,3\n" * 30
    url = f"http://127.0.0.1:{server.server_port}/good"
    remote = Remote(url, hashlib.sha256(server.content).hexdigest())
    monkeypatch.setitem(corpus._registry(), "icunet/sampledata.csv", remote)
    raw = corpus.read_raw("icunet", path=tmp_path)
    assert raw.get_data("Oz", units="uV")[0] == pytest.approx([1, -2, 3])
    assert (tmp_path / "icunet" / "sampledata.csv").read_bytes() == server.content


def test_the_folder_follows_mne_configuration(monkeypatch, tmp_path):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", "general")
    monkeypatch.setenv(PATH_KEY, "ours")
    assert (data_root("given").name, data_root().name) == ("given", "ours")
    monkeypatch.delenv(PATH_KEY)
    assert data_root().name == "general"
    monkeypatch.delenv("MNE_DATA")
    assert data_root().name == "mne_data"


def test_eeglab(recording):
    assert recording("eeglab/eeglab_data.fdt").parent == eeglab.data_path(
        download=False
    )
    raw = eeglab.read_raw()
    assert raw.get_channel_types().count("eog") == 2
    assert list(raw.annotations.description).count("square") == 80


def test_eegmmidb(recording):
    recording("eegmmidb/S001R03.edf")
    raw = eegmmidb.read_raw(1, 3)
    assert raw.duration == 125
    assert raw.get_montage().get_positions()["ch_pos"]["Fp1"][1] > 0.08
