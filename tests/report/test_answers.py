"""The report's two answers about a paper, on tables whose results are planted."""

from dataclasses import replace

import pytest

from qbench._judging.caveats import Caveat
from qbench._judging.verdicts import CaveatKind, Outcome, Qualifier
from qbench._report.sentences.answers import did_quantum_help, does_it_repeat
from qbench._report.summary import Summary
from tests.helpers.folders import RESULTS
from tests.helpers.planted_tables import with_tasks

WON, LOST, OPEN = Outcome.LOWER, Outcome.HIGHER, Outcome.TOO_LITTLE_DATA
CAP = Caveat(CaveatKind.BUDGET, "short")


def committed(name):
    return Summary.load(RESULTS / name / "table.json")


@pytest.mark.parametrize(
    ("outcomes", "answer"),
    [
        ([WON], "Yes. QNN clearly beats the best classical model, Ridge."),
        ([LOST], "No. QNN clearly loses to the best classical model, Ridge."),
        (
            [Outcome.NO_DIFFERENCE],
            "No sign of it. QNN does not clearly beat the best classical model, Ridge. "
            "Its error is lower, but that may be chance.",
        ),
        (
            [WON, OPEN],
            "Sometimes. Of 2 tasks against the best classical model, the quantum one clearly wins 1, and clearly "
            "loses none. The other is undecided. QNN beats Ridge on “lead 0”.",
        ),
        (
            [LOST, OPEN],
            "No sign of it. Of 2 tasks against the best classical model, the quantum one clearly wins none, and "
            "clearly loses 1. The other is undecided.",
        ),
        (
            [LOST, LOST, LOST],
            "No. Of 3 tasks against the best classical model, the quantum one clearly wins none, and clearly loses 3.",
        ),
    ],
)
def test_the_answer_says_who_won_and_under_which_protocol(outcomes, answer):
    assert did_quantum_help([with_tasks(outcomes)]).text == f"{answer} Paper protocol."


def test_the_fair_protocol_decides_a_task_that_both_ran_and_a_mix_is_counted():
    paper, fair = with_tasks([WON, WON]), with_tasks([LOST, LOST], protocol="fair")
    answer = did_quantum_help([fair, paper])
    assert (answer.verdict, answer.limits) == ("No", ["Fair protocol."])
    other = with_tasks([OPEN], name="other")
    assert did_quantum_help([paper, fair, other]).limits == ["Fair protocol on 2, paper protocol on 1."]


def test_a_win_keeps_every_qualifier_and_says_how_many_wins_have_it():
    every = [Qualifier.THESE_SEEDS, Qualifier.UNTUNED_OPPONENTS, Qualifier.NO_NETWORK]
    assert did_quantum_help([with_tasks([WON, OPEN], [every, []])]).limits[1:] == [
        "The win holds for these seeds only.",
        "Its opponents were not tuned.",
        "No classical network ran there.",
    ]
    assert did_quantum_help([with_tasks([WON, WON, LOST], [every[::2], [], every[:1]])]).limits[1:] == [
        "1 of the wins holds for these seeds only.",
        "In 1 of the wins: no classical network ran there.",
        "The loss holds for these seeds only.",
    ]


def test_a_clear_win_counts_though_another_quantum_row_has_a_lower_error():
    table = with_tasks([OPEN, WON])
    first, second = table.contests
    table = replace(table, contests=[first._replace(ratio=0.1), second._replace(setting=first.setting)])
    assert did_quantum_help([table]).verdict == "Yes"


def test_a_warning_reaches_the_answer_only_if_it_is_about_a_row_that_was_compared():
    text = "It may have seen the data. Its training set is not public."
    of_rival, of_another = (Caveat(CaveatKind.DOUBT, f"{label} lead=0", text) for label in ("Ridge", "Trees"))
    answer = did_quantum_help([with_tasks([LOST], caveats=[of_rival])])
    assert answer.limits[1:] == ["In the loss: It may have seen the data."]
    assert f"Warning: {text}" in answer.details
    assert "may have seen the data" in did_quantum_help([with_tasks([OPEN], caveats=[of_rival])]).text
    assert did_quantum_help([with_tasks([LOST], caveats=[of_another])]).limits[1:] == []


def test_a_capped_table_counts_only_if_its_paper_has_no_other_and_then_never_says_no():
    capped = with_tasks([LOST], name="capped", caveats=[CAP])
    assert did_quantum_help([with_tasks([WON]), capped]).verdict == "Yes"
    answer = did_quantum_help([capped])
    assert (answer.verdict, answer.limits) == ("No sign of it", ["Paper protocol.", "Training was capped."])


def test_an_answer_from_an_earlier_releases_tests_says_so():
    assert "earlier release" in did_quantum_help([with_tasks([WON], rules_version=1)]).text


@pytest.mark.parametrize(("n_missed", "verdict"), [(0, "Yes"), (1, "Mostly"), (2, "Partly"), (4, "No")])
def test_the_share_of_figures_that_reproduce_gives_the_verdict(n_missed, verdict):
    table = committed("lorenz")
    cell = next(cell for cell in table.cells if cell.published and cell.metric != "n_parameters")
    cells = [cell._replace(verdict="worse" if place < n_missed else "reproduced") for place in range(4)]
    assert does_it_repeat([replace(table, cells=cells)]).text == (
        f"{verdict}. {4 - n_missed} of the 4 error figures that we checked reproduce. Paper protocol. "
        "The paper omits some details, and we chose them to match it."
    )


def test_a_paper_with_only_a_table_of_readings_is_answered_from_its_first_reading():
    readings = committed("nifty-readings")
    first = readings.readings[0]
    assert does_it_repeat([readings]).tally == f"{first.n_reproduced} of {first.n_cells} figures reproduce"
    assert does_it_repeat([readings, committed("nifty")]) == does_it_repeat([committed("nifty")])
