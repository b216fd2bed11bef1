"""A table is verified by the rules that judged it, and one of the earlier rules never passes for one of today's."""

import json
import shutil
from argparse import Namespace

import pytest

import qbench
from qbench._report.sentences.findings import EARLIER_RULES_NOTE
from qbench.commands import verify
from qbench.errors import UserError
from tests.helpers.evidence import rewrite
from tests.helpers.folders import STORED


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(STORED / "v2/export/sales", tmp_path / "sales")


@pytest.fixture(scope="module")
def table():
    models = ["least_squares", "least_squares_refit", "persistence"]
    kinds = {"least_squares": "quantum"}
    return qbench.compare(models, qbench.load_dataset("mackey_glass"), seeds=1, kinds=kinds)


def test_earlier_evidence_verifies_with_a_note(old, capsys):
    assert verify.main(Namespace(folder=old)) == 0
    printed = capsys.readouterr().out
    assert "no difference" in printed
    assert "test has since been corrected" in printed
    assert "sales" in qbench.verify(old).notes[0]
    loaded = qbench.Table.load(old)
    assert EARLIER_RULES_NOTE in loaded.notes
    assert loaded.statistics["mcs_p"].isna().all()


def test_an_earlier_table_cannot_be_relabelled(old):
    file = old / "table.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"rules_version": 2}))
    assert "says that version 2 of the rules judged it" in qbench.verify(old).differences[0]
    rewrite(old / "evidence.zip", lambda contents: contents.update(rules_version=2), checksum=True)
    assert "p_holm is" in "\n".join(qbench.verify(old).differences)
    rewrite(old / "evidence.zip", lambda contents: contents.update(rules_version=3), checksum=True)
    with pytest.raises(UserError, match="Upgrade qbench"):
        qbench.verify(old)


def test_a_new_table_verifies_with_its_set_and_what_was_not_tuned(table, tmp_path):
    assert "Its opponents were not tuned (least_squares_refit)" in table.headlines[0]
    assert table.statistics.columns[-1] == "mcs_p"
    assert table.statistics["mcs_p"].max() == 1
    checked = qbench.verify(table.save(tmp_path))
    assert (checked.differences, checked.notes) == ([], [])
    assert EARLIER_RULES_NOTE not in qbench.Table.load(tmp_path).notes


def test_the_set_and_the_qualifiers_cannot_be_edited(table, tmp_path):
    table.save(tmp_path)
    table.statistics.drop(columns="mcs_p").to_csv(tmp_path / "statistics.csv", index=False)
    written = json.loads((tmp_path / "table.json").read_text())
    written["confidence_sets"][0][1]["persistence"] = 0.5
    written["contest_qualifiers"] = [["by its interval alone"]]
    (tmp_path / "table.json").write_text(json.dumps(written))
    differences = "\n".join(qbench.verify(tmp_path).differences)
    for named in ("should have the columns", "confidence_sets", "contest_qualifiers"):
        assert named in differences
