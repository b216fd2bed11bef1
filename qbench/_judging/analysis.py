"""Computes every verdict on a table from its runs. Rendering a table and verifying one both start here."""

from dataclasses import dataclass, field

from qbench._judging.claims import ClaimResult, check_claim
from qbench._judging.comparability import mixed_settings
from qbench._judging.confidence_sets import ConfidenceSet, find_confidence_sets
from qbench._judging.interpretations import Closeness, closeness, results_under
from qbench._judging.pairwise import PairwiseTests
from qbench._judging.quantum_vs_classical import QuantumVsClassical, compare_with_best_classical, relevant_to_claim
from qbench._judging.ranking import ranking_metric
from qbench._judging.reproduction import Cell, make_cells
from qbench._judging.row_statistics import VersusRow, make_versus_rows
from qbench._judging.winners import Winner, find_winners
from qbench._tables.results import Results


@dataclass
class TableAnalysis:
    """Every verdict on a table, as data.

    A table that is run under several interpretations has `readings`, and no `quantum_vs_classical` or `winners`. Its
    `claims` are then those under the first interpretation that was run, with the qualifiers of them all.
    """

    cells: list[Cell] = field(default_factory=list)
    versus_rows: list[VersusRow] = field(default_factory=list)
    claims: list[ClaimResult] = field(default_factory=list)
    quantum_vs_classical: list[QuantumVsClassical] = field(default_factory=list)
    winners: list[Winner] = field(default_factory=list)
    readings: list[Closeness] = field(default_factory=list)
    fit_seconds: float = 0.0  # a run that several cells share counts once
    ranked_by: dict[str, str] = field(default_factory=dict)  # the metric that orders each setting of a ranked table
    mixed_settings: list[str] = field(default_factory=list)  # whose rows were scored on different values
    confidence_sets: list[ConfidenceSet] = field(default_factory=list)


def analyse_table(results: Results) -> TableAnalysis:
    """Judge a table's cells, comparisons and claims from its finished runs."""
    analysis = _analyse_each_interpretation(results) if results.table.readings else _analyse(results)
    seconds_by_key = {}
    for records in results.runs.values():
        for record in records:
            seconds_by_key[record.result["key"]] = record.result["fit_seconds"]
    analysis.fit_seconds = sum(seconds_by_key.values())
    return analysis


def _analyse(results: Results) -> TableAnalysis:
    tests = PairwiseTests(results)
    # Keep this order: a comparison is corrected with the family of the first one that needs it.
    quantum_vs_classical = compare_with_best_classical(tests)
    claims = [
        check_claim(claim, tests)._replace(quantum_vs_classical=relevant_to_claim(claim, quantum_vs_classical))
        for claim in results.table.claims
    ]
    confidence_sets = find_confidence_sets(results)
    versus_rows = make_versus_rows(tests, confidence_sets)
    winners = find_winners(tests)
    analysis = TableAnalysis(make_cells(results), versus_rows, claims, quantum_vs_classical, winners)
    analysis.confidence_sets = confidence_sets
    analysis.mixed_settings = mixed_settings(results)
    if results.table.ranked:
        analysis.ranked_by = {setting: ranking_metric(results, setting) for setting in tests.settings}
    return analysis


def _analyse_each_interpretation(results: Results) -> TableAnalysis:
    whole = TableAnalysis()
    for reading in results.table.readings:
        own = results_under(reading, results)
        if not own.runs:
            continue
        part = _analyse(own)
        whole.cells += [cell._replace(setting=reading.place(cell.setting)) for cell in part.cells]
        whole.versus_rows += [row._replace(setting=reading.place(row.setting)) for row in part.versus_rows]
        whole.ranked_by |= {reading.place(setting): metric for setting, metric in part.ranked_by.items()}
        whole.mixed_settings += [reading.place(setting) for setting in part.mixed_settings]
        whole.confidence_sets += [
            found._replace(setting=reading.place(found.setting)) for found in part.confidence_sets
        ]
        whole.readings.append(closeness(reading, part.cells, part.claims))
        whole.claims = [
            first._replace(qualifiers=list(dict.fromkeys([*first.qualifiers, *latest.qualifiers])))
            for first, latest in zip(whole.claims or part.claims, part.claims, strict=True)
        ]
    return whole
