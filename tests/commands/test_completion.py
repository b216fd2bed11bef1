"""Shell completion."""

import sys

import pytest

from tests.helpers.folders import CASES

OWN = CASES / "own"


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("qbench run model=q", "model=qnn"),
        ("qbench run dataset=lorenz trainer.ep", "trainer.epochs="),
        (f"qbench run -cd {OWN} model=ci", "model=circ"),
        ("qbench repro", "reproduce"),
        ("qbench reproduce ", "lorenz"),
    ],
)
def test_shell_completion(cli, monkeypatch, line, offered):
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.setenv("COMP_LINE", line)
    assert offered in cli("-sc", "query=bash").split()
    assert cli("run", "-sc", "install=bash").rstrip().endswith("hydra_bash_completion qbench")
