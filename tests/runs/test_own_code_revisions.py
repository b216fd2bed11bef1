"""A run whose own code may use an operation that an earlier release compiled wrongly is not taken from its store."""

import sys

import pytest

from qbench._runs.planner import Planner
from qbench.config import run_config

NETWORK = """
from torch import nn

class Net(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.layer = nn.Linear(shape.lookback, max(1, shape.horizon))

    def forward(self, x):
        return self.layer(({}).mT).mT  # no x % 2 and no x.max() in a comment counts
"""
OWN_GATE = """
class Gate:
    def compute_matrix(angle): ...
"""


@pytest.mark.parametrize(
    ("source", "is_revised"),
    [
        (NETWORK.format("x.tanh() ** 2"), False),
        (NETWORK.format("x % 0.1"), True),
        (NETWORK.format("x / x.amax(1, True)"), True),
        (NETWORK.format("x") + OWN_GATE, True),
    ],
    ids=["square", "remainder", "maximum", "own gate"],
)
def test_only_code_that_names_a_corrected_operation_gets_another_key(source, is_revised, tmp_path, monkeypatch):
    (tmp_path / "revised_net.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "revised_net", raising=False)
    config = run_config(["dataset=mackey_glass", "model=_custom_module", "model.module=revised_net.Net"])
    assert Planner().unchecked_job(config, "").narrow_revisions == ({"compiled_operations": 2} if is_revised else {})


LAST_ROW = """
import qbench

class Last(qbench.HistoryModel):
    def forecast(self, histories): ...
"""


@pytest.mark.parametrize(("delay", "expected"), [(0, {}), (1, {"delayed_histories": 2})])
def test_a_history_model_of_the_users_gets_another_key_only_with_a_delay(delay, expected, tmp_path, monkeypatch):
    (tmp_path / "last_row.py").write_text(LAST_ROW)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "last_row", raising=False)
    shipped = ["dataset=lorenz", "dataset.target=x", "model=persistence", f"+dataset.delays.y={delay}"]
    assert Planner().unchecked_job(run_config(shipped), "").narrow_revisions == {}
    own = run_config([*shipped, "model._target_=last_row.Last"])
    assert Planner().unchecked_job(own, "").narrow_revisions == expected
