"""Dataset cards in a user's own folder, and `qbench.fetch_file`."""

import hashlib
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import qbench
from qbench._runs.planner import Planner
from qbench.config import run_config, use_folders

CARD = """title: Prices
publisher: Me
terms: CC0
files:
  prices.csv:
    url: {url}
    sha256: {sha256}
"""
MODEL = """import numpy as np
import qbench


class Level(qbench.Model):
    def fit(self, train, validation=None):
        self.level = float(qbench.fetch_file("prices.csv").read_text())

    def predict(self, inputs):
        return np.full((len(inputs), 1, 1), self.level)
"""


def card_for(content, url="http://127.0.0.1:1/never-asked-for"):
    return CARD.format(url=url, sha256=hashlib.sha256(content.encode()).hexdigest())


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A user's folder with a card, whose file is in the mirror."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("QBENCH_DATA_MIRROR", str(tmp_path / "mirror"))
    for folder in ("own/cards", "own/model", "mirror"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "mirror" / "prices.csv").write_text("1.5")
    (tmp_path / "own" / "cards" / "prices.yaml").write_text(card_for("1.5"))
    yield tmp_path / "own"
    sys.modules.pop("level_from_a_card", None)


def key_of_a_model_that_fetches(own):
    if not (own / "level_from_a_card.py").exists():
        (own / "level_from_a_card.py").write_text(MODEL)
        (own / "model" / "level.yaml").write_text("_target_: level_from_a_card.Level\n")
    folders = use_folders([own])
    return Planner(folders).plan(run_config(["model=level"], folders), "level").key


def test_a_card_is_listed_and_fetched_only_while_its_folder_is_named(own, cli):
    assert qbench.fetch_data("prices", [own]) == [own.parent / "mirror" / "prices.csv"]
    with pytest.raises(qbench.UserError, match=r"No dataset card lists the file 'prices\.csv'.*--config-dir"):
        qbench.fetch_file("prices.csv")
    assert "prices (1 of 1 file(s) here)\n  Prices\n  Me. Terms: CC0" in cli("data", "-cd", own)
    (own.parent / "mirror" / "prices.csv").write_text("2.5")
    assert "has the wrong checksum" in cli("data", "prices", "-cd", own, code=2)


def test_a_card_that_windows_saved_is_read(own):
    card = card_for("1.5")
    text = card[:-65] + card[-65:].upper()  # as Get-FileHash prints it
    (own / "cards" / "prices.yaml").write_text(text, encoding="utf-16", newline="\r\n")
    assert qbench.fetch_data("prices", [own])[0].read_text() == "1.5"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("ibm", "", "", "already uses the name 'ibm'"),
        ("prices", "prices.csv", "ibm.csv", "the card ibm has another file called ibm.csv"),
        ("prices", "prices.csv", "../prices.csv", "must be a plain file name"),
        ("prices", "terms: CC0", "", "needs a line `terms: ...`"),
        ("prices", "title: Prices", "title: Prices: daily", "cannot be read as YAML"),
        ("prices", "sha256:", "md5:", "needs a `url` and a `sha256`"),
        ("prices", "sha256: ", "sha256: 0", "64 hexadecimal digits"),
        ("prices", "http://", "", "must start with https://"),
        ("prices", "  prices.csv:", "- prices.csv:", "`files` must have an entry for each file"),
    ],
)
def test_a_mistake_in_a_card_is_named_with_its_file(own, name, old, new, message):
    (own / "cards" / f"{name}.yaml").write_text(card_for("1.5").replace(old, new))
    with pytest.raises(qbench.UserError) as refusal:
        qbench.fetch_data("prices", [own])
    assert f"{name}.yaml" in str(refusal.value) and message in str(refusal.value)


def test_a_models_key_is_the_same_whether_its_file_is_mirrored_or_first_downloaded(own, tmp_path, monkeypatch):
    from_the_mirror = key_of_a_model_that_fetches(own)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/prices.csv"
        (own / "cards" / "prices.yaml").write_text(card_for("1.5", url))
        monkeypatch.delenv("QBENCH_DATA_MIRROR")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("QBENCH_HOME", str(tmp_path / ".hidden"))
        try:
            assert key_of_a_model_that_fetches(own) == from_the_mirror
        finally:
            server.shutdown()
    assert (tmp_path / ".hidden" / "data" / "prices.csv").read_text() == "1.5"


def test_a_model_does_not_keep_its_key_once_the_card_asks_for_another_file(own):
    first = key_of_a_model_that_fetches(own)
    (own / "cards" / "prices.yaml").write_text(card_for("2.5"))
    assert key_of_a_model_that_fetches(own) != first  # so its run starts, and finds the wrong checksum
