"""Each quantum row against the best classical row of its table, with their sizes and fit times."""

from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.opponents import limits_of_a_win
from qbench._judging.pairwise import PairwiseResult, PairwiseTests
from qbench._judging.ranking import ALL_SETTINGS, best_classical_row
from qbench._judging.verdicts import Outcome, Qualifier
from qbench._tables.results import Results
from qbench._tables.spec import QUANTUM, Claim
from qbench.scoring._spread import Spread


class QuantumVsClassical(NamedTuple):
    """A quantum row's result against the best classical row. Sizes and seconds are medians over the runs.

    `limits` say what the classical rows lack, if the quantum row won.
    """

    setting: str
    quantum: str
    classical: str
    result: PairwiseResult
    quantum_parameters: float
    classical_parameters: float
    quantum_seconds: float
    classical_seconds: float
    limits: Sequence[Qualifier] = ()


def compare_with_best_classical(tests: PairwiseTests) -> list[QuantumVsClassical]:
    """Compare every quantum row in every setting, or once over all settings if the table summarises them."""
    results = tests.results
    is_summarised = tests.table.summarise_groups
    settings = [ALL_SETTINGS] if is_summarised else tests.settings
    quantum_rows = [row.name for row in tests.table.rows if row.kind == QUANTUM]
    found = []
    for setting in settings:
        classical = best_classical_row(results, setting)
        if not classical:
            continue
        covered = tests.settings if is_summarised else [setting]
        for quantum in quantum_rows:
            result = tests.compare(quantum, classical, setting)
            if result is None:
                continue
            found.append(
                QuantumVsClassical(
                    setting,
                    quantum,
                    classical,
                    result,
                    quantum_parameters=_median_over_runs(results, quantum, covered, "n_parameters"),
                    classical_parameters=_median_over_runs(results, classical, covered, "n_parameters"),
                    quantum_seconds=_median_over_runs(results, quantum, covered, "fit_seconds"),
                    classical_seconds=_median_over_runs(results, classical, covered, "fit_seconds"),
                    limits=limits_of_a_win(results, quantum, covered) if result.outcome == Outcome.LOWER else (),
                )
            )
    return found


def relevant_to_claim(claim: Claim, comparisons: Sequence[QuantumVsClassical]) -> list[QuantumVsClassical]:
    """Return the comparisons that are of a claim's model, in the settings that the claim is about."""
    own = [entry for entry in comparisons if entry.quantum == claim.model]
    if not claim.settings:
        return own
    return [entry for entry in own if entry.setting in (*claim.settings, ALL_SETTINGS)]


def _median_over_runs(results: Results, row: str, settings: Sequence[str], metric: str) -> float:
    values = []
    for setting in settings:
        values += results.values(row, setting, metric)
    return Spread.of(values).value
