import json
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

STORED = Path(__file__).parents[1] / "stored"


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

    The release wrote it in another place, so every such store is one that has been moved.
    """

    def enter(version):
        expected, project = json.loads((STORED / version / "store.json").read_text()), tmp_path / "project"
        with tarfile.open(STORED / version / "store.tar.gz") as archive:
            for member in archive:
                _unpack(archive, member, project, expected["written_in"])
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
