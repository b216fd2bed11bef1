"""The report's answer to whether the quantum part helped."""

from dataclasses import replace

import pytest

from qbench._judging.verdicts import Outcome, Qualifier
from qbench._report.csv_rows import QuantumVsClassicalRow
from qbench._report.sentences.answers import answers
from qbench._report.summary import Summary
from tests.helpers.folders import RESULTS


@pytest.mark.parametrize(
    ("outcomes", "answer"),
    [
        ([Outcome.LOWER], "Yes. In the one setting tested, it clearly beats the best classical model (Ridge)."),
        ([Outcome.HIGHER], "No. In the one setting tested, it clearly loses to the best classical model (Ridge)."),
        (
            [Outcome.NO_DIFFERENCE],
            "No sign of it. In the one setting tested, it does not clearly beat the best classical model (Ridge).",
        ),
        (
            [Outcome.LOWER, Outcome.TOO_LITTLE_DATA],
            "Sometimes. Of 2 settings, it clearly beats the best classical model in 1 (Ridge), and loses in none.",
        ),
        (
            [Outcome.HIGHER, Outcome.TOO_LITTLE_DATA],
            "No sign of it. Of 2 settings, it clearly beats the best classical model in none, and loses in 1.",
        ),
    ],
)
def test_the_reports_answer_names_the_classical_model(outcomes, answer):
    row = QuantumVsClassicalRow("", "q", "c", 1.0, 0.5, 2.0, "words that decide nothing", 1, 1, 1, 1)
    summary = replace(
        Summary.load(RESULTS / "lorenz/table.json"),
        contests=[row._replace(setting=f"lead={n}") for n in range(len(outcomes))],
        contest_outcomes=[(outcome, Qualifier.NONE) for outcome in outcomes],
        labels={"q": "QNN", "c": "Ridge"},
    )
    assert answers([summary], [])[0].helped == answer


def test_the_reports_answer_counts_a_capped_table_only_if_its_paper_has_no_other():
    full, capped = (Summary.load(RESULTS / name / "table.json") for name in ("weather", "weather-lookback"))
    assert "Of 4 settings" in answers([full, capped], [])[0].helped
    assert "Of 12 settings" in answers([capped], [])[0].helped
