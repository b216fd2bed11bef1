"""The sentence that opens a ranking."""

import pytest

from qbench._judging.pairwise import PairwiseTests
from qbench._judging.winners import find_winners
from qbench._report.sentences.headlines import winner_sentence
from tests.helpers.planted_runs import SIZES, over_series, planted


def headlines(results):
    return [winner_sentence(winner, results.table) for winner in find_winners(PairwiseTests(results))]


@pytest.mark.parametrize(
    ("quantum", "trees", "opening", "ending"),
    [
        (0.3, 0.6, "quantum did best", "and clearly beats the naive forecast (naive); a quantum model, quantum, cl"),
        (2.0, 0.6, "trees did best", "(naive); no quantum model clearly beats the best classical one (trees)."),
        (2.0, 3.0, "naive did best", "so no model beats the naive forecast; no quantum model clearly beats"),
    ],
)
def test_a_ranking_opens_with_a_sentence_on_the_naive_forecast_and_the_quantum_models(quantum, trees, opening, ending):
    (sentence,) = headlines(over_series({"quantum": quantum, "trees": trees, "naive": 1}))
    assert sentence.startswith(opening)
    assert ending in sentence


def test_a_narrow_lead_is_not_called_clear_and_a_table_without_kinds_has_no_sentence():
    results = over_series({"quantum": 1, "naive": 1})
    results.runs["quantum", ""][0].values["rmse"] = 0.99 * results.values("naive", "", "rmse")[0]
    assert "does not clearly beat the naive forecast (naive); no quantum model clearly" in headlines(results)[0]
    assert headlines(planted(SIZES)) == []
