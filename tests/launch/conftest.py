"""Folders of a user's own configs and code, for the tests of launching."""

import sys
import textwrap

import pytest

OWN_MODEL = """
import os, signal, time
from dataclasses import dataclass
from pathlib import Path
from threadpoolctl import threadpool_info
from qbench.models.persistence import Persistence
from {name}_part import BIAS

@dataclass(kw_only=True, eq=False)
class Own(Persistence):
    fate: str = "live"

    def predict(self, inputs):
        if self.fate == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fate == "linger":
            with open(os.path.join(os.environ["QBENCH_HOME"], "pid"), "w") as stream:
                stream.write(str(os.getpid()))
            time.sleep(300)
        if self.fate.startswith("meet"):  # two such jobs finish only if they run at the same time
            home, deadline = Path(os.environ["QBENCH_HOME"]), time.monotonic() + 120
            (home / self.fate).touch()
            while len(list(home.glob("meet*"))) < 2:
                assert time.monotonic() < deadline, "the other job never started"
                time.sleep(0.05)
        if self.fate == "raise":
            raise KeyError("a fault in the model")
        self.diagnostics = {{"threads": max(pool["num_threads"] for pool in threadpool_info())}}
        return super().predict(inputs) + BIAS
"""


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])


@pytest.fixture
def own(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / "own" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "own" / name).write_text(textwrap.dedent(text))
        return "-cd", tmp_path / "own"

    return write


@pytest.fixture
def own_model(tmp_path, request):
    """Arguments that run a model of the user's own, whose code is in two files."""
    name, folder = f"own{abs(hash(request.node.name))}", tmp_path / "own"
    (folder / "model").mkdir(parents=True)
    (folder / f"{name}.py").write_text(OWN_MODEL.format(name=name))
    (folder / f"{name}_part.py").write_text("BIAS = 0.0\n")
    (folder / "model/own.yaml").write_text(f"_target_: {name}.Own\nfate: live\n")
    return ["--config-dir", str(folder), "model=own"]
