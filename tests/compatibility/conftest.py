import hashlib
import json
import shutil
import sqlite3
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

STORED = Path(__file__).parents[1] / "stored"
ARTIFACT_COLUMNS = {"experiments": "artifact_location", "runs": "artifact_uri", "logged_models": "artifact_location"}


@pytest.fixture(autouse=True)
def own_code_is_forgotten(tmp_path, monkeypatch):
    """Each test has its own copy of a user's code, and must not find the copy that an earlier one imported."""
    monkeypatch.setattr(sys, "path", sys.path[:])
    yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def stored(tmp_path):
    """Copies a folder of tests/stored, so that nothing is written there, not even bytecode."""
    return lambda name: Path(shutil.copytree(STORED / name, tmp_path / "stored" / name))


@pytest.fixture
def enter_project(tmp_path, monkeypatch):
    """Unpacks a release's working folder, enters it, makes its store the current one, and returns its store.json.

    A store names its own place. Unless it is to be one that was `moved`, that is changed to where it is now.
    """

    def enter(version, moved=False):
        expected, project = json.loads((STORED / version / "store.json").read_text()), tmp_path / "project"
        with tarfile.open(STORED / version / "store.tar.gz") as archive:
            for member in archive:
                _unpack(archive, member, project, expected["written_in"])
        if not moved:
            _settle(project / "outputs", f"{expected['written_in']}/outputs")
        monkeypatch.chdir(project)
        monkeypatch.setenv("QBENCH_HOME", str(project / "outputs"))
        return expected

    return enter


def _unpack(archive, member, project, written_in):
    """The archive holds equal files once, as hard links. Each becomes a file of its own again."""
    path = project / member.name
    path.parent.mkdir(parents=True, exist_ok=True)
    if member.isdir():
        path.mkdir()
    elif member.issym():
        path.symlink_to(member.linkname.replace(written_in, str(project)))
    else:
        path.write_bytes(
            (project / member.linkname).read_bytes() if member.islnk() else archive.extractfile(member).read()
        )


def _settle(home, old_home):
    with closing(sqlite3.connect(home / "mlflow.db")) as database, database:
        for table, column in ARTIFACT_COLUMNS.items():
            database.execute(
                f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (f"file://{old_home}", home.as_uri())
            )
    for file in home.glob("runs/*/result.json"):
        file.write_text(file.read_text().replace(str(Path(old_home).parent), str(home.parent)))
    old, new = (hashlib.sha256(f"sqlite:///{path}/mlflow.db".encode()).hexdigest()[:12] for path in (old_home, home))
    (home / "receipts" / old).rename(home / "receipts" / new)
