"""The released functions that gave verdicts as words still give those that the second release stored."""

from dataclasses import replace

import pytest
from qbench.report.grid import Grid
from qbench.report.overview import answers, best_contests
from qbench.report.terminal import print_grid
from qbench.scoring.verdicts import REPRODUCED, Spread, judge
from qbench.tables.analysis import analyse
from qbench.tables.claims import judge_claim
from qbench.tables.comparisons import make_comparisons
from qbench.tables.contests import beside_claim, make_contests
from qbench.tables.evidence import read_evidence
from qbench.tables.findings import LOWER, Finding, Findings
from qbench.tables.headline import headlines
from qbench.tables.summary import Summary
from qbench.tables.tally import tally

from tests.helpers.folders import RESULTS, STORED

FOLDER = STORED / "v2/export/sales"


def test_the_released_functions_give_the_rows_of_a_stored_table():
    stored, results = Summary.load(FOLDER / "table.json"), read_evidence(FOLDER / "evidence.zip").results()
    findings = Findings(results)
    contests = make_contests(findings)
    pairs = zip([*contests, *make_comparisons(results)], [*stored.contests, *stored.comparisons], strict=True)
    for row, expected in pairs:
        assert tuple(row) == pytest.approx(tuple(expected))
    for claim, expected in zip(results.table.claims, stored.claims, strict=True):
        assert judge_claim(claim, results) == expected._replace(best_classical="")
        assert beside_claim(claim, contests, results.table) == expected.best_classical
    assert findings.of(contests[0].quantum, contests[0].classical, "").words == contests[0].finding
    assert headlines(results) == analyse(results).headlines == stored.headlines
    assert tally(stored.cells) in (FOLDER / "table.md").read_text(encoding="utf-8")
    assert judge("rmse", 1.05, Spread(1, 1, 1), 0.1) == REPRODUCED


def test_a_finding_words_its_direction_and_remark():
    finding = Finding(0.5, 0.4, 0.8, 0.01, -1, "for these seeds only")
    assert finding.described() == "lower error, for these seeds only, ratio 0.5 [0.4, 0.8], p = 0.01"
    assert finding.reversed() == Finding(2, 1.25, 2.5, 0.01, 1, "for these seeds only")
    assert Finding(1, 0.9, 1.1, 0.5, 0, "").words == "no clear difference"


def test_a_program_that_edits_only_the_words_of_a_summary_gets_the_answer_for_those():
    summary = Summary.load(RESULTS / "lorenz/table.json")
    won = [contest._replace(finding=f"{LOWER}, for these seeds only") for contest in summary.contests]
    edited = replace(summary, contests=won)
    assert answers([edited], [])[0].helped.startswith("Yes.")
    assert [contest.plain_finding for _, _, contest, _ in best_contests([edited])] == [LOWER]


def test_a_programs_own_grid_is_starred_in_a_pipe(capsys):
    print_grid(Grid("", ["a"], [["1"]], frozenset({(0, 0)}), "The best is in bold."))
    assert capsys.readouterr().out.split()[-6:] == ["1", "*", "The", "best", "is", "starred."]
