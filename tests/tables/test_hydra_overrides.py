"""Which of Hydra's settings a table takes."""

import sys

import pytest

from tests.helpers.folders import CASES

OWN = CASES / "own"


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("hydra.run.dir=x", "hydra.run.dir"),
        ("+hydra.sweeper.params.seed=1", "hydra.sweeper.params"),
        ("+hydra.callbacks.a._target_=b.C", "hydra.callbacks"),
        ("+experiment=grid", "hydra.sweeper.params.seed, hydra.mode"),
    ],
)
def test_a_table_refuses_by_name_what_it_cannot_honour(cli, monkeypatch, setting, named):
    monkeypatch.setattr(sys, "path", sys.path[:])
    printed = cli("reproduce", "lorenz", "-cd", OWN, setting, code=2)
    assert named in printed
    assert "cannot honour" in printed
