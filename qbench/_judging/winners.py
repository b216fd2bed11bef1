"""Each setting's best row, whether it beats the naive forecast, and whether a quantum row beats the classical ones."""

from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.opponents import untuned_classical_rows
from qbench._judging.pairwise import PairwiseResult, PairwiseTests
from qbench._judging.ranking import best_classical_row, best_row, ranked_rows, ranking_metric
from qbench._judging.uncorrected_comparison import median
from qbench._judging.verdicts import Outcome
from qbench._tables.spec import NAIVE, QUANTUM, Setting
from qbench.scoring._metric import Metric


class Winner(NamedTuple):
    """The row that did best in a setting, with its median `value` of `metric`.

    `naive` and `classical` are the best rows of those kinds, or None if none ran. `against_naive` is None if the
    winner is the naive row itself. `quantum` is the best quantum row that clearly beats `classical`, if one does, and
    `against_classical` is its result. If the winner is quantum, `untuned` are its opponents that were not tuned.
    """

    setting: Setting
    row: str
    metric: Metric
    value: float | None
    naive: str | None
    against_naive: PairwiseResult | None
    has_quantum_rows: bool
    classical: str | None
    quantum: str | None = None
    against_classical: PairwiseResult | None = None
    untuned: Sequence[str] = ()


def find_winners(tests: PairwiseTests) -> list[Winner]:
    """Return the winner of each setting that was run.

    A table has none unless it says which of its rows are quantum or naive. A paper's own table has none unless it is
    ranked.
    """
    table = tests.table
    has_kinds = any(row.kind in (QUANTUM, NAIVE) for row in table.rows)
    if not has_kinds or (table.paper and not table.ranked):
        return []
    winners = [_winner(tests, setting) for setting in table.settings]
    return [winner for winner in winners if winner is not None]


def _winner(tests: PairwiseTests, setting: Setting) -> Winner | None:
    results = tests.results
    ranked = ranked_rows(results, setting.name)
    if not ranked:
        return None
    best = ranked[0]
    metric = ranking_metric(results, setting.name)
    naive = best_row(results, setting.name, [NAIVE])
    classical = best_classical_row(results, setting.name)
    winner = Winner(
        setting,
        best,
        results.metric(metric),
        value=median(results, best, setting.name, metric),
        naive=naive,
        against_naive=tests.compare(best, naive, setting.name) if naive and naive != best else None,
        has_quantum_rows=any(tests.table.row(row).kind == QUANTUM for row in ranked),
        classical=classical,
        untuned=untuned_classical_rows(results, [setting.name]) if tests.table.row(best).kind == QUANTUM else (),
    )
    if classical:
        for quantum in ranked[: ranked.index(classical)]:  # every row ahead of the best classical one is quantum
            result = tests.compare(quantum, classical, setting.name)
            if result is not None and result.outcome == Outcome.LOWER:
                return winner._replace(quantum=quantum, against_classical=result)
    return winner
