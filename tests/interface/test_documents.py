"""docs/api.md and the example notebook: they are complete, and they run."""

import inspect
import os
import re
import sys
import types

import nbformat
import pytest
from nbclient import NotebookClient

import qbench
from qbench import paths

ROOT = paths.PACKAGE.parent
PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"(?ms)^### `(\w+)`\n(.*?)(?=^##|\Z)", PAGE))
EXAMPLE = re.compile(r"(?ms)^```python\n(.*?)^```")


def test_the_page_has_a_section_for_each_exported_name():
    assert sorted(SECTIONS) == sorted(qbench.__all__)


@pytest.mark.parametrize("name", qbench.__all__)
def test_a_section_has_an_example_and_names_every_argument(name):
    assert EXAMPLE.search(SECTIONS[name])
    exported = getattr(qbench, name)
    functions = [exported] if inspect.isfunction(exported) else []
    words = []
    if name in ("Forecaster", "Table"):
        words = [member for member in vars(exported) if not member.startswith("_")]
        functions = [
            member for word in words if inspect.isroutine(member := getattr(exported, word)) and callable(member)
        ]
    for function in functions:
        words += inspect.signature(function).parameters
    assert [word for word in words if word != "self" and not re.search(rf"\b{word}\b", SECTIONS[name])] == []


@pytest.mark.slow
def test_the_examples_run_as_a_script_with_no_main_guard(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for example in EXAMPLE.findall(PAGE):
        exec(compile(example, "docs/api.md", "exec"), vars(script))
    assert script.table.failures == script.stored.failures == script.mine.failures == {}


@pytest.mark.slow
def test_the_notebook_runs_in_a_kernel_and_shows_its_progress_and_its_table(tmp_path, monkeypatch, home):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # so that no kernel or profile of the developer's is used
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    notebook = nbformat.read(ROOT / "examples" / "circuit_to_table.ipynb", as_version=4)
    shown = []

    class Client(NotebookClient):
        def process_message(self, msg, cell, cell_index):
            shown.append(msg["content"].get("data", {}).get("text/html", ""))
            return super().process_message(msg, cell, cell_index)

    Client(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert any("<progress" in page and "Circuit" in page for page in shown)
    (table,) = [page for page in shown if "qbench-table" in page]
    assert ">supported<" in table and ">not run<" not in table and "Counted as quantum: Circuit." in table
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert any(r"\begin{tabular}" in output.get("text", "") for output in outputs)
    assert "no difference" in outputs[-1]["data"]["text/plain"]
    assert "stays on PennyLane" not in table
    assert not home.exists()
