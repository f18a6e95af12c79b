"""Downloads, against a server on this machine."""

import hashlib
import io
import socket
import threading
import time
import zipfile
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from evsense import download
from evsense.datasets import publishers
from evsense.datasets.locate import find_dataset, find_record
from evsense.download import fetch
from evsense.recordings import read_signal
from evsense_models import InputError

MITDB = "/mitdb/1.0.0/"


def record(folder, name):
    return {
        f"{folder}{name}.hea": f"{name} 1 360 3\n{name}.dat 16 200 12 0 0 0 0 MLII\n".encode(),
        f"{folder}{name}.dat": b"\1\0\2\0\3\0",
    }


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path)
        if faults := self.server.faults.get(self.path):
            self.misbehave(faults.pop(0))
            return
        if content is None:
            self.send_error(404)
            return
        self.send_response(200)
        if not self.path.endswith(".zip"):
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if self.path == self.server.cut else content)

    def misbehave(self, fault):
        if fault == "silence":
            time.sleep(0.3)
        elif fault == "cut":
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 6\r\n\r\nxx")
        elif fault == "cut chunk":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n6\r\nxx")
        elif fault != "hang up":
            status, pause = fault if isinstance(fault, tuple) else (fault, None)
            self.send_response(status)
            if pause is not None:
                self.send_header("Retry-After", pause)
            self.end_headers()

    def log_message(self, *words):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.url, server.asked, server.cut = f"http://127.0.0.1:{server.server_port}", [], None
        server.files = record(MITDB, "100") | record(MITDB, "101")
        server.files |= {f"{MITDB}100.atr": b"labels", f"{MITDB}RECORDS": b"100\n101\n"}
        server.faults, server.pauses = {}, []
        monkeypatch.setattr("evsense.download.sleep", server.pauses.append)
        monkeypatch.setattr("evsense.download._answered", set())
        server.cache = tmp_path / "cache" / "datasets"
        monkeypatch.setenv("EVSENSE_PHYSIONET_URL", server.url)
        monkeypatch.setenv("EVSENSE_UCI_URL", server.url)
        monkeypatch.setenv("EVSENSE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("EVSENSE_DATA", str(tmp_path / "data"))
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def cached(server):
    return sorted(path.name for path in server.cache.rglob("*") if path.is_file())


def test_a_named_record_is_downloaded_once(server, cli):
    assert "downloading mitdb/100" in cli("info", "mitdb/100").err
    assert cached(server) == ["100.atr", "100.dat", "100.hea"]
    server.asked.clear()
    assert read_signal("mitdb/100.hea").codes.tolist() == [1, 2, 3]
    assert not server.asked


def test_a_path_comes_before_the_data_folder_and_both_before_the_server(server, tmp_path):
    for folder in (tmp_path / "data" / "mitdb", tmp_path / "mitdb"):
        folder.mkdir(parents=True)
        (folder / "100.hea").touch()
        assert find_record("mitdb/100").samefile(folder / "100.hea")
        assert find_dataset("mitdb").samefile(folder)
    assert not server.asked


def test_one_cached_record_is_not_the_data_set(server):
    find_record("mitdb/100")
    assert find_dataset("mitdb") == server.cache / "mitdb"
    assert cached(server) == ["100.atr", "100.dat", "100.hea", "101.dat", "101.hea", "RECORDS"]
    assert server.asked.count(f"{MITDB}100.dat") == 1


def test_an_interrupted_download_leaves_nothing_broken_and_resumes(server):
    server.cut = f"{MITDB}101.dat"
    with pytest.raises(InputError, match="closed after 3 of 6 bytes"):
        find_dataset("mitdb")
    assert cached(server) == ["100.atr", "100.dat", "100.hea"]
    server.cut = None
    assert read_signal(find_dataset("mitdb") / "101").codes.tolist() == [1, 2, 3]


@pytest.mark.parametrize("fault", [408, 429, 500, 503, "hang up", "cut", "cut chunk", "silence"])
def test_a_passing_error_does_not_stop_a_data_set(server, monkeypatch, fault):
    if fault == "silence":
        monkeypatch.setattr("evsense.download._TIMEOUT_S", 0.25)
    server.faults[f"{MITDB}101.dat"] = [fault, fault]
    assert read_signal(find_dataset("mitdb") / "101").codes.tolist() == [1, 2, 3]
    assert server.pauses[:2] == [1, 2]
    assert not server.faults[f"{MITDB}101.dat"]


def test_the_pauses_double_and_the_attempts_end(server):
    server.faults[f"{MITDB}100.dat"] = [503] * 9
    with pytest.raises(InputError, match="Service Unavailable, after 5 attempts"):
        find_record("mitdb/100")
    assert server.pauses == [1, 2, 4, 8]
    assert server.asked.count(f"{MITDB}100.dat") == 5


@pytest.mark.parametrize("status", [400, 401, 403, 404, 410, 501])
def test_a_lasting_error_is_not_tried_again(server, status):
    server.faults[f"{MITDB}100.dat"] = [status]
    with pytest.raises(InputError, match="cannot download"):
        find_record("mitdb/100")
    assert server.asked.count(f"{MITDB}100.dat") == 1


def test_a_server_that_asks_for_a_pause_gets_it(server):
    date = formatdate(time.time() + 50, usegmt=True)
    server.faults[f"{MITDB}100.dat"] = [(429, "7"), (503, date), (503, "soon")]
    find_record("mitdb/100")
    assert server.pauses == [7, pytest.approx(40, abs=10), 4]
    server.faults[f"{MITDB}101.dat"] = [(429, "3600")]
    with pytest.raises(InputError, match="asks to wait 3600 s"):
        find_record("mitdb/101")
    assert len(server.pauses) == 3


def test_a_server_that_has_answered_is_waited_for_when_it_goes_away(server, monkeypatch, tmp_path):
    with socket.socket() as silent:  # bound, but not listening
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        fetch(f"{server.url}{MITDB}100.atr", tmp_path / "first")
        assert download._answered == {server.url.removeprefix("http://")}
        download._answered.add(address)
        with pytest.raises(InputError, match="refused, after 5 attempts"):
            fetch(f"http://{address}/file", tmp_path / "second")


def test_published_checksums_are_enforced(server):
    digest = hashlib.sha256(server.files[f"{MITDB}100.dat"]).hexdigest()
    server.files[f"{MITDB}SHA256SUMS.txt"] = f"{digest} 100.dat\n{digest} 101.dat\n".encode()
    server.files[f"{MITDB}101.dat"] = b"\1\0\2\0\4\0"
    assert find_record("mitdb/100").is_file()
    with pytest.raises(InputError, match="SHA-256"):
        find_record("mitdb/101")
    assert not server.pauses


def test_a_login_page_is_not_kept_as_the_checksums(server):
    server.files[f"{MITDB}SHA256SUMS.txt"] = b"<html>Sign in to use this network</html>"
    with pytest.raises(InputError, match="another kind of file"):
        find_record("mitdb/100")
    assert cached(server) == []


def test_nested_and_segmented_records_and_breath_labels(server):
    server.files |= record("/other/2.0.1/p1/", "s") | record("/bidmc/1.0.0/", "bidmc07")
    server.files["/other/2.0.1/p1/m.hea"] = b"m/3 1 360 8\ns 3\n~ 2\ns 3\n"
    server.files["/bidmc/1.0.0/bidmc_csv/bidmc_07_Breaths.csv"] = b"marks"
    assert read_signal("other/2.0.1/p1/m").observed.tolist() == [[0, 3], [5, 8]]
    assert (find_record("bidmc/bidmc07").parent / "bidmc_csv" / "bidmc_07_Breaths.csv").is_file()


def test_the_uci_archive_is_kept_only_when_whole(server):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("RawData/labels.txt", "1 1 1 1 9\n")
    server.cut = f"/{publishers._HAPT_FILE}"
    server.files[server.cut] = archive.getvalue()
    with pytest.raises(InputError, match="cut short"):
        find_dataset("hapt")
    assert not cached(server)
    server.cut = None
    assert find_dataset("hapt").read_bytes() == archive.getvalue()


def test_offline_the_message_says_where_the_files_go(server, monkeypatch, cli):
    with socket.socket() as silent:  # bound, but not listening
        silent.bind(("127.0.0.1", 0))
        monkeypatch.setenv("EVSENSE_PHYSIONET_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        finished = cli("info", "mitdb/100")
    assert finished.status == 2
    assert str(server.cache / "mitdb") in finished.err
    assert "EVSENSE_DATA" in finished.err
    assert not server.pauses
    assert not cached(server)


def test_the_offline_switch_stops_a_request_before_it_is_made(server, monkeypatch, tmp_path):
    monkeypatch.setattr("evsense.download._THIS_MACHINE", ())  # our server now counts as remote
    with pytest.raises(InputError, match="EVSENSE_OFFLINE"):
        fetch(f"{server.url}{MITDB}100.atr", tmp_path / "labels")
    assert not server.asked


def test_wrong_names(server):
    with pytest.raises(InputError, match="mitdb/999 is not published"):
        find_record("mitdb/999")
    server.asked.clear()
    for name in ("typo/100", "mitdb/../x", "mitdb/100.csv", "x" * 5000):
        with pytest.raises(InputError, match="no such file"):
            find_record(name)
    with pytest.raises(InputError, match=r"no such data set.*mitdb"):
        find_dataset("mitbd")
    assert not server.asked


def test_a_header_or_a_list_cannot_write_outside_the_cache(server):
    server.files[f"{MITDB}100.hea"] = b"100 1 360\n../../100.dat 16\n"
    server.files[f"{MITDB}RECORDS"] = b"../101\n"
    with pytest.raises(InputError, match="beside its header"):
        find_record("mitdb/100")
    with pytest.raises(InputError, match="RECORDS"):
        find_dataset("mitdb")
    assert not cached(server)
