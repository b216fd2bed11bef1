"""The models that are written as a user would write them: what they import, and that a copy of each works."""

import ast
import re
import shutil
import sys

import numpy as np
import pytest

import qbench
from qbench import paths
from tests.helpers.pretrained import tiny_chronos_folder

MODELS = paths.PACKAGE / "models"
# Each model's own file or package, and its class within that.
SOURCES = {
    "chronos": ("_pretrained", "chronos.Chronos"),
    "esn": ("_features/esn.py", "ESN"),
    "fourier_ridge": ("_features/fourier_ridge.py", "FourierRidge"),
    "nvar": ("_features/nvar.py", "NVAR"),
    "quantum_kernel": ("_quantum_kernel", "model.QuantumKernelRidge"),
    "quantum_reservoir": ("_quantum_reservoir", "model.QuantumReservoir"),
}
# The tables that list models or their libraries: paths, revisions, guessed times, versions and extras.
REGISTRIES = {"_moves_table.py", "_revisions.py", "time_guess.py", "environment.py", "_libraries.py"}


def files_of(name):
    source = MODELS / SOURCES[name][0]
    return sorted(source.glob("*.py")) if source.is_dir() else [source]


def nodes_of(file):
    return ast.walk(ast.parse(file.read_text(encoding="utf-8")))


@pytest.mark.parametrize("name", SOURCES)
def test_a_model_imports_only_documented_names_and_its_own_files(name):
    page = (paths.PACKAGE.parent / "docs" / "api.md").read_text(encoding="utf-8")
    allowed = {f"qbench.{exported}" for exported in qbench.__all__} | set(
        re.findall(r"`(qbench(?:\.[^\W_]\w*)+)", page)
    )
    own = {f".{file.stem}" for file in files_of(name)}
    imported = set()
    for node in (node for file in files_of(name) for node in nodes_of(file)):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level:
            imported.add("." * node.level + (node.module or ""))
        elif isinstance(node, ast.ImportFrom):
            imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert {path for path in imported if path.startswith(("qbench", "."))} - allowed - own == set()


@pytest.mark.parametrize("name", SOURCES)
def test_a_model_reads_no_private_attribute_of_its_base_classes(name):
    read, defined = set(), set()
    for node in (node for file in files_of(name) for node in nodes_of(file)):
        if isinstance(node, ast.Attribute):
            (defined if isinstance(node.ctx, ast.Store) else read).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
    assert {attribute for attribute in read - defined if re.match(r"_[a-z]", attribute)} == set()


def test_only_the_registries_name_these_models():
    classes = [path.rpartition(".")[2] for _, path in SOURCES.values()]
    naming = re.compile(rf"(?<![a-z])({'|'.join([*SOURCES, *classes])})(?![a-z])")
    own = {file for name in SOURCES for file in files_of(name)}
    found = []
    for file in set(paths.PACKAGE.rglob("*.py")) - own:
        if file.name in REGISTRIES or not naming.search(file.read_text(encoding="utf-8")):
            continue
        nodes = list(nodes_of(file))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        words = [value for node in nodes if node not in docstrings for _, value in ast.iter_fields(node)]
        found += [(file.name, word) for word in words if isinstance(word, str) and naming.search(word)]
    assert found == []


@pytest.mark.slow
@pytest.mark.parametrize("name", SOURCES)
def test_a_copy_in_a_users_folder_forecasts_the_same_and_is_saved_with_its_code(name, tmp_path):
    source, class_path = SOURCES[name]
    folder, module = tmp_path / "own", f"my_{name}"
    folder.mkdir()
    if source.endswith(".py"):
        shutil.copy(MODELS / source, folder / f"{module}.py")
    else:
        shutil.copytree(MODELS / source, folder / module, ignore=shutil.ignore_patterns("__pycache__"))
    options = {"checkpoint": str(tiny_chronos_folder())} if name == "chronos" else {}
    data = qbench.load_dataset("file", path="tests/cases/seasonal.csv", lookback=3, config_dirs=[folder])
    expected = qbench.fit(name, data, **options).forecast(data)
    copied = qbench.fit(name, data, overrides=[f"model._target_={module}.{class_path}"], **options)
    assert module in sys.modules
    assert copied.forecast(data).equals(expected)

    copied.save(tmp_path / "saved")
    shutil.rmtree(folder)
    for loaded in [loaded for loaded in sys.modules if loaded.startswith(module)]:
        del sys.modules[loaded]
    found = qbench.load_model(tmp_path / "saved").forecast(data)
    np.testing.assert_array_equal(found.select_dtypes("number"), expected.select_dtypes("number"))
