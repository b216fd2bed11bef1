"""Every edit to the words or the data of a table.json is a difference from its evidence."""

import json
import shutil

import pytest

from qbench._evidence.verify import audit
from qbench._report.summary import Summary
from tests.helpers.folders import STORED


@pytest.fixture
def file(tmp_path):
    """The table.json of a table from the second release, rewritten in format 3."""
    file = shutil.copytree(STORED / "v2/export/sales", tmp_path / "sales") / "table.json"
    file.write_text(Summary.load(file).to_json(), encoding="utf-8")
    return file


def test_the_migrated_data_is_what_the_evidence_gives(file):
    assert audit(file.parent).differences == []


@pytest.mark.parametrize(
    ("key", "column", "value", "named"),
    [
        ("contest_outcomes", 0, "lower error", "contest_outcomes: quantum 'qnn': outcome is 'lower error'"),
        ("contest_outcomes", 1, "too few series", "qualifier is 'too few series'"),
        ("comparison_outcomes", 0, "not comparable", "comparison_outcomes: model 'qnn': outcome is 'not comparable'"),
        ("contests", 6, "lower error", "contests: quantum 'qnn': finding is 'lower error'"),
        ("comparisons", 9, "fine", "finding is 'fine'"),
        ("cells", 8, "great", "verdict is 'great'"),
        ("claims", 1, "supported", "verdict is 'supported'"),
        ("claims", 2, "trust me", "evidence is 'trust me'"),
        ("caveat_data", 0, "failed runs", "lacks this caveat, which the evidence gives: budget=quick"),
        ("caveat_data", 1, "ample", "has this caveat, which the evidence does not give: budget=ample"),
    ],
)
def test_an_edited_word_or_datum_is_named(file, key, column, value, named):
    stored = json.loads(file.read_text(encoding="utf-8"))
    stored[key][0][column] = value
    file.write_text(json.dumps(stored))
    assert named in "\n".join(audit(file.parent).differences)


@pytest.mark.parametrize("removed", [["caveats"], ["caveat_data"], ["caveats", "caveat_data"]])
def test_a_budget_cannot_be_hidden(file, removed):
    stored = json.loads(file.read_text(encoding="utf-8"))
    file.write_text(json.dumps(stored | {key: [] for key in removed}))
    assert "caveat" in "\n".join(audit(file.parent).differences)
