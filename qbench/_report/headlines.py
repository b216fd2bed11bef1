"""The sentence that opens a ranking: the best model, against the naive forecast, and quantum against classical."""

from qbench._judging.pairwise import Findings
from qbench._judging.pairwise_tests import median
from qbench._tables.results import Results
from qbench._tables.spec import NAIVE, QUANTUM
from qbench.scoring.verdicts import metric_name


def headlines(results: Results, findings: Findings | None = None) -> list[str]:
    """One for each setting of a table that says which of its rows are quantum or naive, unless it is a paper's own."""
    table = results.table
    if not any(row.kind in (QUANTUM, NAIVE) for row in table.rows) or (table.paper and not table.ranked):
        return []
    findings = findings or Findings(results)
    found = ((setting, _sentence(findings, setting.name)) for setting in table.settings)
    return [f"{s.label or s.name}: {text}" if s.name else text for s, text in found if text]


def _sentence(findings: Findings, setting: str) -> str:
    if not (ranked := findings.ranked(setting)):
        return ""
    label, metric, best = findings.table.label, findings.ranking_metric(setting), ranked[0]
    opening = f"{label(best)} did best ({metric_name(metric)} {median(findings.results, best, setting, metric):.4g})"
    opening += _against_naive(findings, best, setting)
    quantum, classical = [row for row in ranked if findings.kinds[row] == QUANTUM], findings.best_classical(setting)
    if not (quantum and classical):
        return f"{opening}; no {'classical' if quantum else 'quantum'} model was run."
    rival = f"the best classical one ({label(classical)})"
    for row in (row for row in quantum if ranked.index(row) < ranked.index(classical)):
        if (found := findings.of(row, classical, setting)) and found.direction < 0:
            return (
                f"{opening}; a quantum model, {label(row)}, clearly beats {rival}{found.remark and ', '}{found.remark}."
            )
    return f"{opening}; no quantum model clearly beats {rival}."


def _against_naive(findings: Findings, best: str, setting: str) -> str:
    if not (naive := findings.best(setting, NAIVE)):
        return ", but no naive forecast was run to test it against"
    if best == naive or not (found := findings.of(best, naive, setting)):
        return ", so no model beats the naive forecast"
    rival = f"the naive forecast ({findings.table.label(naive)})"
    if found.direction < 0:
        return f" and clearly beats {rival}{found.remark and ', '}{found.remark}"
    if found.p_holm is None:
        return f", but whether it clearly beats {rival} cannot be told: {found.remark}"
    return f" but does not clearly beat {rival}"
