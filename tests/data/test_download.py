"""Fetching checksummed files, from a server on loopback or from the mirror."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from qbench.data import download
from qbench.errors import MissingData, UserError


@pytest.fixture
def served_file(tmp_path, monkeypatch):
    """A made-up dataset on a loopback server, in place of the cards."""
    (tmp_path / "a.csv").write_text("1\n2\n")
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    source = {"url": f"http://127.0.0.1:{server.server_port}/a.csv", "sha256": hashlib.sha256(b"1\n2\n").hexdigest()}
    monkeypatch.setattr(download, "sources", lambda: {"a.csv": source})
    monkeypatch.delenv("QBENCH_DATA_MIRROR")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    yield tmp_path / "a.csv"
    server.shutdown()


def test_a_file_is_downloaded_once_and_verified_every_time(served_file):
    path = download.fetch("a.csv")
    served_file.unlink()
    assert download.fetch("a.csv").read_text() == "1\n2\n"
    path.write_text("1\n3\n")
    with pytest.raises(UserError, match="wrong checksum"):
        download.fetch("a.csv")
    assert path.read_text() == "1\n3\n"


def test_a_download_does_not_replace_a_users_broken_link(served_file, home):
    link = home / "data" / "a.csv"
    link.parent.mkdir(parents=True)
    link.symlink_to(home / "unmounted" / "a.csv")
    with pytest.raises(UserError, match=r"a\.csv is a folder or a broken link"):
        download.fetch("a.csv")
    assert link.is_symlink()


def test_a_download_with_the_wrong_checksum_is_not_kept(served_file):
    served_file.write_text("tampered")
    with pytest.raises(UserError, match="wrong checksum"):
        download.fetch("a.csv")
    assert download.local_copy("a.csv") is None


def test_a_missing_download_names_its_url_and_where_to_put_the_file(served_file):
    served_file.unlink()
    with pytest.raises(MissingData, match=r"(?s)http://127\.0\.0\.1.*save it as.*QBENCH_DATA_MIRROR"):
        download.fetch("a.csv")


def test_a_cards_urls_are_tried_in_turn_past_a_missing_file_and_a_wrong_checksum(served_file):
    source = download.sources()["a.csv"]
    served_file.with_name("other.csv").write_text("tampered")
    absent, other, right = (source["url"].replace("a.csv", name) for name in ("absent.csv", "other.csv", "a.csv"))
    source["url"] = [absent, other]
    with pytest.raises(MissingData, match=r"(?s)absent\.csv \(HTTPError.*other\.csv has the wrong checksum"):
        download.fetch("a.csv")
    assert download.local_copy("a.csv") is None
    source["url"] = [absent, other, right]
    assert download.fetch("a.csv").read_text() == "1\n2\n"


def test_every_file_on_a_card_is_in_the_mirror_with_its_checksum(mirror):
    assert {download.fetch(name).parent for name in download.sources()} == {mirror}
