"""All that is computed from a table's runs. Rendering a table and verifying one both come here."""

from dataclasses import dataclass, field

from qbench._judging.claims import Judgement, judge_claim
from qbench._judging.interpretations import Closeness, across_readings, closeness, closest_sentence, under
from qbench._judging.pairwise import Findings
from qbench._judging.quantum_vs_classical import Contest, beside_claim, make_contests
from qbench._judging.reproduction import Cell, make_cells
from qbench._judging.versus_rows import Comparison, make_comparisons
from qbench._report.headlines import headlines
from qbench._tables.results import Results


@dataclass
class Analysis:
    cells: list[Cell] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    claims: list[Judgement] = field(default_factory=list)
    contests: list[Contest] = field(default_factory=list)
    readings: list[Closeness] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)
    fit_seconds: float = 0.0


def analyse(results: Results) -> Analysis:
    analysis = _by_readings(results) if results.table.readings else _of_one_reading(results)
    distinct = {record.result["key"]: record for records in results.runs.values() for record in records}
    analysis.fit_seconds = sum(record.result["fit_seconds"] for record in distinct.values())
    return analysis


def _of_one_reading(results: Results) -> Analysis:
    table, findings = results.table, Findings(results)
    contests = make_contests(findings)
    claims = [
        judge_claim(claim, results, findings)._replace(best_classical=beside_claim(claim, contests, table))
        for claim in table.claims
    ]
    comparisons, opening = make_comparisons(results, findings), headlines(results, findings)
    return Analysis(make_cells(results), comparisons, claims, contests, headlines=opening)


def _by_readings(results: Results) -> Analysis:
    whole = Analysis()
    for reading in results.table.readings:
        if (own := under(reading, results)).runs:
            part = _of_one_reading(own)
            whole.cells += [cell._replace(setting=reading.place(cell.setting)) for cell in part.cells]
            whole.comparisons += [one._replace(setting=reading.place(one.setting)) for one in part.comparisons]
            whole.readings.append(closeness(reading, part.cells, part.claims))
            whole.claims = whole.claims or part.claims
    whole.claims = [across_readings(claim, index, whole.readings) for index, claim in enumerate(whole.claims)]
    whole.headlines = [closest_sentence(whole.readings)]
    return whole
