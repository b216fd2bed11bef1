"""The sentence that opens a ranking: the best model, against the naive forecast, and quantum against classical."""

from qbench.scoring import statistics
from qbench.scoring.verdicts import as_loss
from qbench.tables.comparisons import THESE_SEEDS, compare_runs, has_few_seeds, median, why_untestable
from qbench.tables.planning import Results
from qbench.tables.spec import NAIVE, QUANTUM


def headlines(results: Results) -> list[str]:
    """One for each setting of a table that says which of its rows are quantum or naive."""
    table = results.table
    if not any(row.kind in (QUANTUM, NAIVE) for row in table.rows):
        return []
    found = (
        (setting, _sentence(results, setting.name, setting.metrics or table.metrics)) for setting in table.settings
    )
    return [f"{s.label or s.name}: {text}" if s.name else text for s, text in found if text]


def _sentence(results: Results, setting: str, metrics: list[str]) -> str:
    label, kinds, metric = results.table.label, {row.name: row.kind for row in results.table.rows}, metrics[0]
    values = {row: value for row in kinds if (value := median(results, row, setting, metric)) is not None}
    # A tie goes to the simpler model.
    ranked = sorted(values, key=lambda row: (as_loss(metric, values[row]), kinds[row] != NAIVE, kinds[row] == QUANTUM))
    if not ranked:
        return ""
    naive, quantum = ([row for row in ranked if kinds[row] == kind] for kind in (NAIVE, QUANTUM))
    best, classical = ranked[0], [row for row in ranked if row not in quantum]

    def winners(rows: list[str], rival: str) -> list[str]:
        """All of `rows` had the chance to win, so Holm's correction is over them all."""
        tests = statistics.holm([compare_runs(results, row, rival, setting) or statistics.NO_EVIDENCE for row in rows])
        clear = (row for row, test in zip(rows, tests, strict=True) if test.favours_first)
        return [row for row in clear if ranked.index(row) < ranked.index(rival)]

    def seeds(row: str, rival: str) -> str:
        return f", {THESE_SEEDS}" * has_few_seeds(results, row, rival, setting)

    opening = f"{label(best)} did best ({metric.upper()} {values[best]:.4g})"
    if not naive:
        opening += ", but no naive forecast was run to test it against"
    elif best in naive:
        opening += ", so no model beats the naive forecast"
    elif reason := why_untestable(results, best, naive[0], setting):
        opening += f", but whether it clearly beats the naive forecast ({label(naive[0])}) cannot be told: {reason}"
    elif best in winners([row for row in ranked if row not in naive], naive[0]):
        opening += f" and clearly beats the naive forecast ({label(naive[0])}){seeds(best, naive[0])}"
    else:
        opening += f" but does not clearly beat the naive forecast ({label(naive[0])})"
    if not (quantum and classical):
        return f"{opening}; no {'classical' if quantum else 'quantum'} model was run."
    rival = f"the best classical one ({label(classical[0])})"
    if won := winners(quantum, classical[0]):
        return f"{opening}; a quantum model, {label(won[0])}, clearly beats {rival}{seeds(won[0], classical[0])}."
    return f"{opening}; no quantum model clearly beats {rival}."
