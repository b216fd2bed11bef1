"""Planning a table stops at a mistake in one row, and says which row it is."""

import pytest

from qbench._runs.planner import Planner
from qbench._tables.plan import plan_table
from qbench._tables.request import Request
from qbench._tables.spec import Row, TableSpec
from qbench.errors import UserError


def test_the_row_with_a_bad_option_is_named_among_rows_of_one_model(capsys):
    rows = [Row(name, model="nvar", overrides=[f"model.degree={degree}"]) for name, degree in (("good", 2), ("bad", 0))]
    table = TableSpec("", rows, name="mine", overrides=["dataset=mackey_glass"])
    with pytest.raises(UserError, match=r"model\.degree"):
        plan_table(Request(table, []), Planner())
    assert "stops at its row bad." in "".join(capsys.readouterr())
