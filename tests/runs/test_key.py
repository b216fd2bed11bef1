"""What gives a run another key, and what does not."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qbench import paths
from qbench._revisions import REVISIONS
from qbench._runs.key import code_checksum, revisions
from qbench._runs.planner import Planner
from qbench.config import option_files, run_config
from qbench.system import _source_digest
from qbench.system._source_digest import stable_digest
from tests.helpers.folders import CASES

# Syntax that `ast.unparse` or `ast.dump` writes differently from one Python to the next.
AWKWARD_SOURCE = b"""
def scale(x, /, *, width=3, rest=None):
    for (a, b) in {**x}.items():
        print(f"{x['k']!r:>{width}} and {a=}" "more" f"{b:{width}.{width}f}", u"\\N{SNOWMAN}\\U0001fae8", ...)
    match x:
        case None | [1, *_]:
            raise ValueError(f"no {x}", 0)
    return lambda: 10**30, 0, False, 1e-3, b"", (yield)
class Own(dict, metaclass=type): pass
"""
AWKWARD_DIGEST = "edea8a0bf01ece2a7276813ea8d1a98efcbed792e1ad924a44cc8acfd3661605"


def key(overrides):
    return Planner().unchecked_job(run_config(overrides.split()), "").key


@pytest.mark.parametrize(
    ("revision", "changed"),
    [
        ("pipeline", {"qnn", "mlp", "tuned", "naive"}),
        ("trainer", {"qnn", "mlp", "tuned"}),
        ("simulator", {"qnn"}),
        ("tuner", {"tuned"}),
        ("models.mlp", {"mlp", "tuned"}),
        ("hardware", set()),
        ("metrics", set()),
    ],
)
def test_raising_a_revision_changes_the_keys_of_the_runs_that_use_it(monkeypatch, revision, changed):
    runs = {"qnn": "model=qnn", "mlp": "model=mlp", "tuned": "model=mlp protocol=fair", "naive": "model=persistence"}
    before = {name: key(overrides) for name, overrides in runs.items()}
    monkeypatch.setitem(REVISIONS, revision, REVISIONS[revision] + 1)
    assert {name for name, overrides in runs.items() if key(overrides) != before[name]} == changed


@pytest.mark.slow
def test_every_shipped_model_has_a_revision_of_its_own():
    used = [
        [name for name in revisions(run_config([f"model={model}"])) if name.startswith("models.")]
        for model in option_files("model")
    ]
    assert all(len(names) == 1 for names in used)
    assert {names[0] for names in used} | {"models.custom_circuit", "models.custom_module"} == {
        name for name in REVISIONS if name.startswith("models.")
    }


def test_editing_qbenchs_source_changes_no_key(tmp_path, monkeypatch):
    before = key("model=qnn")
    copy = shutil.copytree(paths.PACKAGE, tmp_path / "qbench", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "conf").symlink_to(paths.shipped("conf"))
    for file in copy.rglob("*.py"):
        file.write_text(file.read_text() + "EDITED = 1\n")
    monkeypatch.setattr(paths, "PACKAGE", copy)
    assert key("model=qnn") == before


def test_a_files_path_may_be_spelt_in_any_way_but_its_values_count(tmp_path, monkeypatch):
    (tmp_path / "d").mkdir()
    file = Path(shutil.copy(CASES / "plain.csv", tmp_path / "d/e.csv"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    spellings = ["d/e.csv", "./d/e.csv", "d/../d//e.csv", file, "'~/d/e.csv'"]
    (only,) = {key(f"model=persistence dataset=file dataset.path={path}") for path in spellings}
    file.write_text(file.read_text().replace("50.063", "50.064"))
    assert key("model=persistence dataset=file dataset.path=d/e.csv") != only


def test_a_users_package_is_hashed_with_its_init_file_its_imports_and_the_models_it_builds_on(tmp_path, monkeypatch):
    (tmp_path / "own_package").mkdir()
    (tmp_path / "own_package/__init__.py").write_text("WIDTH = 1\n")
    (tmp_path / "own_package/model.py").write_text(
        "import own_loose\nfrom qbench.models.persistence import Persistence\nclass Own(Persistence): ...\n"
    )
    (tmp_path / "own_loose.py").write_text("try:\n    from .part import x\nexcept ImportError:\n    x = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    config = run_config(["model=persistence", "model._target_=own_package.model.Own"])
    checksums = [code_checksum(config)]
    for file in ("own_package/__init__.py", "own_loose.py"):
        (tmp_path / file).write_text("WIDTH = 2\n")
        checksums.append(code_checksum(config))
    monkeypatch.setitem(REVISIONS, "models.persistence", REVISIONS["models.persistence"] + 1)
    assert len({*checksums, code_checksum(config)}) == 4


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("x = 1", '"""Words."""\nx = (1)  # more', True),
        ("raise E('one')", "raise E(f'{other}')", True),
        ("raise Found(1)", "raise Found(2)", False),
        ("x = 1", "x = 1.0", False),
        ("x = 1", "x = True", False),
        ("x = 0", "x = None", False),
        ("x = '1'", "x = 1", False),
        ("x = a[:1]", "x = a[1:]", False),
        ("x = f'{a}b'", "x = f'b{a}'", False),
        ("from . import a", "from .. import a", False),
        ("if a:\n b\n c", "if a:\n b\nc", False),
    ],
)
def test_the_digest_of_source_follows_its_meaning(one, other, is_same):
    assert (stable_digest(one.encode()) == stable_digest(other.encode())) == is_same


def installed_pythons():
    named = [shutil.which(f"python3.{minor}") for minor in (11, 12, 13)]
    return [sys.executable, *filter(None, named), *Path.home().glob(".pyenv/versions/3.1[1-3].*/bin/python")]


@pytest.mark.slow
def test_the_digest_of_source_is_the_same_on_every_python():
    script = "import runpy, sys; print(runpy.run_path(sys.argv[1])['stable_digest'](sys.stdin.buffer.read()))"
    for python in installed_pythons():
        if subprocess.run([python, "-V"], capture_output=True).returncode == 0:  # a version manager's stub may fail
            command = [python, "-I", "-c", script, os.fspath(_source_digest.__file__)]
            assert subprocess.check_output(command, input=AWKWARD_SOURCE).decode().strip() == AWKWARD_DIGEST, python
