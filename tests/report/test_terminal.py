"""What `qbench reproduce` prints."""

from dataclasses import replace

from qbench._judging.caveats import Caveat
from qbench._judging.reproduction import Cell
from qbench._judging.verdicts import CaveatKind, Outcome, Qualifier
from qbench._report.csv_rows import VerdictRow
from qbench._report.markdown_and_latex import markdown
from qbench._report.paper_layout import paper_grids
from qbench._report.summary import Summary
from qbench._report.terminal import table_text
from tests.helpers.folders import RESULTS
from tests.helpers.planted_tables import with_tasks


def test_the_default_table_comes_first_and_fits_100_columns_with_the_evidence_left_to_its_file():
    summary = Summary.load(RESULTS / "mackey-glass/table.json")
    # A user who trains the table does not get the notes on what was taken from evidence.
    summary = replace(summary, notes=[note for note in summary.notes if "evidence" not in note])
    text = table_text(summary)
    lines = [line for line in text.splitlines() if line]
    assert lines[0] == summary.title
    assert lines[1].split() == ["Model", "Parameters", "RMSE", "MAE", "MAPE"]
    assert max(map(len, lines)) <= 100
    for number, claim in enumerate(summary.claims, 1):
        assert any(line.startswith(claim.verdict) and f"{number}. {claim.claim}" in line for line in lines)
        assert claim.evidence[:15] in markdown(summary)
        assert claim.evidence[:15] not in text


def test_qualifiers_and_warnings_are_printed():
    summary = with_tasks(
        [Outcome.LOWER],
        [[Qualifier.NO_NETWORK]],
        [
            Caveat(CaveatKind.BUDGET, "quick", "3 epochs."),
            Caveat(CaveatKind.DOUBT, "MLP", "The test part is constant."),
        ],
        claims=[VerdictRow("QNN wins.", "supported", "long evidence")],
        claim_qualifiers=[[Qualifier.THESE_SEEDS]],
        notes=["Failed: MLP. It diverged."],
    )
    assert [line for line in table_text(summary).splitlines() if line] == [
        "Planted",
        "QNN clearly beats the best classical model, Ridge. No classical network ran there.",
        "supported  1. QNN wins. (for these seeds only; training was capped)",
        "budget=quick: 3 epochs.",
        "Warning for MLP: The test part is constant.",
        "Failed: MLP. It diverged.",
    ]


def test_the_claims_that_a_table_of_readings_counts_are_numbered_in_its_file():
    summary = replace(Summary.load(RESULTS / "lorenz-readings/table.json"), rules_version=2)
    assert f"| 2. {summary.claims[1].claim} |" in markdown(summary)


def test_rows_with_equal_errors_share_a_rank():
    errors = {"a": 1.0, "b": 2.0, "c": 2.0 + 1e-12, "d": 3.0, "failed": None}
    cells = [Cell(row, "", "rmse", None, error, error, error, 1, "") for row, error in errors.items()]
    summary = with_tasks([], cells=cells, ranked=True, ranked_by={"": "rmse"}, labels={row: row for row in errors})
    assert [row[0] for row in paper_grids(summary)[0].rows] == ["1", "2", "2", "4", ""]
