"""qbench removes or replaces only the files that it wrote, whenever it is killed."""

import itertools
import json
import os

import pytest

from qbench.errors import UserError
from qbench.system import _folder_swap
from qbench.system._folder_swap import replace_folder
from qbench.system._output_folder import OutputFolder, read_files

OLD = {"a.txt": b"old a", "gone/b.txt": b"old b"}
NEW = {"a.txt": b"new a", "c.txt": b"new c"}
USERS = {"notes.md": b"mine", "deep/er/data.csv": b"1,2", ".hidden": b""}
both_ways = pytest.mark.parametrize("write", [OutputFolder.write, replace_folder])


@pytest.fixture
def output(tmp_path):
    return filled(tmp_path)


def filled(parent):
    output = OutputFolder(parent / "out", "test")
    output.write(OLD)
    for name, contents in USERS.items():
        (output.path / name).parent.mkdir(parents=True, exist_ok=True)
        (output.path / name).write_bytes(contents)
    return output


def visible(output):
    return {name: text for name, text in read_files(output.path, [output.manifest.name]).items() if ".part" not in name}


@both_ways
def test_its_own_files_are_replaced_or_removed_and_the_users_stay(output, write):
    (output.path / "empty").mkdir()
    (output.path / "link").symlink_to("nowhere")
    write(output, NEW)
    assert visible(output) == NEW | USERS
    assert ((output.path / "empty").is_dir(), os.readlink(output.path / "link")) == (True, "nowhere")
    assert [entry.name for entry in output.path.parent.iterdir()] == ["out"]


@both_ways
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("c.txt", lambda path: path.write_text("mine")),
        ("a.txt", lambda path: path.write_text("edited")),
        ("c.txt", lambda path: path.mkdir()),
        ("c.txt", lambda path: path.symlink_to("a.txt")),
        ("c.txt", lambda path: path.symlink_to("nowhere")),
    ],
)
def test_anything_of_the_users_in_the_way_is_named_and_nothing_changes(output, write, name, make):
    make(output.path / name)
    before = read_files(output.path)
    with pytest.raises(UserError, match=f"out/{name} is in the way"):
        write(output, NEW)
    assert read_files(output.path) == before


@both_ways
def test_an_edited_file_that_is_no_longer_written_stays(output, write):
    (output.path / "gone/b.txt").write_text("edited")
    write(output, NEW)
    assert visible(output)["gone/b.txt"] == b"edited"


def test_a_manifest_cannot_claim_a_file_outside_its_folder(output, tmp_path):
    (tmp_path / "outside").write_bytes(OLD["a.txt"])
    manifest = json.loads(output.manifest.read_text())
    manifest["files"] |= dict.fromkeys(["../outside", str(tmp_path / "outside")], manifest["files"]["a.txt"])
    output.manifest.write_text(json.dumps(manifest))
    output.write(NEW)
    assert (tmp_path / "outside").exists()


def killed_at(step, write, output):
    """Write in a child process that dies, with no clean-up, before its `step`th change to the disk."""
    if (child := os.fork()) == 0:
        steps = itertools.count()

        def fatal(function):
            return lambda *arguments, **options: os._exit(9) if next(steps) == step else function(*arguments, **options)

        for name in ("rename", "replace", "unlink", "rmdir", "mkdir", "link"):
            setattr(os, name, fatal(getattr(os, name)))
        _folder_swap._exchange = fatal(_folder_swap._exchange)
        try:
            write(output, NEW)
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("how", ["swap", "swap on a plain disk", "file by file"])
def test_a_kill_at_any_step_loses_nothing_and_the_retry_completes(tmp_path, monkeypatch, how):
    write = OutputFolder.write if how == "file by file" else replace_folder
    if how == "swap on a plain disk":

        def no_links(*_):
            raise PermissionError

        monkeypatch.setattr(_folder_swap, "_exchange", lambda *_: False)
        monkeypatch.setattr(os, "link", no_links)
    for step in itertools.count():
        output = filled(tmp_path / str(step))
        was_killed = killed_at(step, write, output)
        if how == "swap":
            assert visible(output) in (OLD | USERS, NEW | USERS), step
        write(output, NEW)
        assert visible(output) == NEW | USERS, step
        assert [entry.name for entry in output.path.parent.iterdir()] == ["out"], step
        if not was_killed:
            break
    assert step > 8
