"""The grids that a table's outputs show: its figures, and beside them verdicts, claims, statistics and readings."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from qbench._judging.reproduction import LEAST, MOST, position_in_range
from qbench._judging.verdicts import ClaimVerdict, RangePosition
from qbench._report.confidence_set_grid import confidence_set_grid
from qbench._report.paper_layout import paper_grids, with_spread
from qbench._report.sentences.findings import ratio_text
from qbench._report.summary import Summary
from qbench._report.text_table import Position, TextTable, number, printed

_IS_INSIDE = {RangePosition.INSIDE: "yes", RangePosition.BELOW: "no, below", RangePosition.ABOVE: "no, above", None: ""}


def result_grids(
    summary: Summary,
    layout: Callable[[Summary], list[TextTable]] = paper_grids,
    claim_numbers: Sequence[int] | None = None,
) -> list[TextTable]:
    """Return the grids that every output shows. The many cells of a table of readings are left to `analysis_grids`.

    An output that does not number the table's claims from 1 gives its own `claim_numbers`.
    """
    main = [_readings_grid(summary, claim_numbers)] if summary.readings else layout(summary)
    return [grid for grid in (*main, _context_grid(summary)) if grid.rows]


def analysis_grids(summary: Summary) -> list[TextTable]:
    """Return the detailed grids, which only the Markdown file and the HTML report show."""
    cells = paper_grids(summary) if summary.readings else [_verdict_grid(summary)]
    resources = hardware_grid([summary.in_words(study) for study in summary.hardware])
    grids = [
        _quantum_vs_classical_grid(summary),
        *cells,
        confidence_set_grid(summary),
        _statistics_grid(summary),
        resources,
    ]
    return [grid for grid in grids if grid.rows]


def claims_grid(summary: Summary) -> TextTable:
    """Return each claim with its verdict and its evidence. They are numbered if a grid of readings refers to them."""
    header = ["Claim", "Readings that support it" if summary.readings else "Verdict", "Evidence"]
    rows = []
    verdicts: dict[Position, str] = {}
    for line, claim in enumerate(summary.claims):
        evidence = ". ".join(text for text in (claim.evidence, claim.best_classical) if text)
        # table_ownership.py knows an earlier release's table.md by writing it again, and that had no numbers.
        text = f"{line + 1}. {claim.claim}" if summary.readings and not summary.has_earlier_rules else claim.claim
        rows.append([text, claim.across_readings or claim.verdict, evidence])
        if not claim.across_readings:
            verdicts[line, 1] = claim.verdict
    return TextTable("Claims", header, rows, verdicts=verdicts)


def hardware_grid(studies: list[dict[str, Any]]) -> TextTable:
    """Return the size of the circuit in each hardware study."""
    keys = ("label", "setting", "qubits", "depth", "two_qubit_gates", "circuits_a_forecast")
    header = ["Model", "Setting", "Qubits", "Depth", "Two-qubit gates", "Circuits a forecast"]
    rows = []
    notes = []
    for study in studies:
        rows.append(["n/a" if study[key] is None else str(study[key]) for key in keys])
        if study.get("notes"):
            notes.append(f"{study['label']}: {' '.join(study['notes'])}")
    return TextTable("Circuit resources", header, rows, note=" ".join(dict.fromkeys(notes))).trimmed()


def _readings_grid(summary: Summary, claim_numbers: Sequence[int] | None) -> TextTable:
    is_judged = any(reading.n_reproduced for reading in summary.readings)
    rows = []
    for reading in summary.readings:
        numbered = zip(claim_numbers or count(1), reading.verdicts, strict=False)
        supported = [str(place) for place, verdict in numbered if verdict == ClaimVerdict.SUPPORTED]
        rows.append(
            [
                reading.reading,
                "" if reading.label == reading.reading else reading.label,
                f"{reading.n_reproduced} of {reading.n_cells}" if is_judged else "",
                "" if reading.gap is None else f"{reading.gap:.1%}",
                ", ".join(supported) or "none",
            ]
        )
    header = ["Reading", "What changes", "Reproduced", "Median gap", "Claims supported"]
    note = "The gap is between ours and the published figure, as a share of their mean."
    if not claim_numbers:
        note += " Claims count from the first."
    return TextTable("Readings", header, rows, note=note).trimmed()


def _verdict_grid(summary: Summary) -> TextTable:
    cells = [cell for cell in summary.cells if cell.published is not None and not cell.is_context]
    header = ["Setting", "Model", "Metric", "Published", "Ours [10%, 90%]", "Seeds", "Verdict", "Basis"]
    rows = [
        [
            summary.setting_label(cell.setting),
            summary.labels[cell.model],
            summary.metric(cell.metric).label,
            printed(cell.published),
            with_spread(cell),
            str(cell.n_seeds or ""),
            cell.verdict,
            cell.basis,
        ]
        for cell in cells
    ]
    verdicts = {(line, 6): cell.verdict for line, cell in enumerate(cells)}
    return TextTable("Each published figure", header, rows, verdicts=verdicts).trimmed()


def _quantum_vs_classical_grid(summary: Summary) -> TextTable:
    rows = [
        [
            summary.setting_label(row.setting),
            summary.labels[row.quantum],
            summary.labels[row.classical],
            ratio_text(row.ratio, row.ratio_low, row.ratio_high),
            row.finding,
            f"{row.quantum_parameters:,.0f} against {row.classical_parameters:,.0f}",
            f"{_three_digits(row.quantum_seconds)} against {_three_digits(row.classical_seconds)}",
        ]
        for row in summary.contests
    ]
    header = ["Setting", "Quantum", "Best classical", "Error ratio [95%]", "Finding", "Parameters", "Seconds to fit"]
    note = "The best classical model is picked on the test errors, which favours it. Times include tuning."
    return TextTable("Against the best classical model", header, rows, note=note).trimmed()


def _three_digits(value: float) -> str:
    """Format a number with three significant digits, or as a whole number if it has more before the point."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _statistics_grid(summary: Summary) -> TextTable:
    rows = [
        [
            summary.setting_label(entry.setting),
            summary.labels.get(entry.model, ""),
            number(entry.rmse),
            "" if entry.interval_low is None else f"{number(entry.interval_low)} to {number(entry.interval_high)}",
            "" if entry.skill is None else f"{entry.skill:.3f}",
            summary.labels.get(entry.versus, ""),
            ratio_text(entry.ratio, entry.ratio_low, entry.ratio_high),
            "" if entry.p_holm is None else f"{entry.p_holm:.2g}",
            entry.finding,
            "" if entry.mcs_p is None else f"{entry.mcs_p:.2g}",
        ]
        for entry in summary.comparisons
    ]
    header = ["Setting", "Model", "RMSE", "95% interval", "Skill", "Versus", "RMSE ratio [95%]", "p (Holm)", "Finding"]
    return TextTable("Statistics", [*header, "p (MCS)"], rows).trimmed()


def _context_grid(summary: Summary) -> TextTable:
    """Show whether each median is inside its published range, and the figures that get no verdict."""
    cells = {(cell.setting, cell.model, cell.metric): cell for cell in summary.cells}
    lines: dict[tuple[str, str], dict[str, str]] = {}
    positions = []
    for cell in summary.cells:
        if not cell.is_context:
            continue
        line = lines.setdefault((cell.setting, cell.model), {})
        metric = cell.metric.removesuffix(LEAST)
        name = summary.metric(metric).label
        median = cells.get((cell.setting, cell.model, metric))
        most = cells.get((cell.setting, cell.model, metric + MOST))
        if cell.metric.endswith(LEAST) and median and most:
            position = position_in_range(cell, median, most)
            if position:
                positions.append(position)
            line[f"Published {name} range"] = f"{printed(cell.published)} to {printed(most.published)}"
            line[f"Our {name}"] = f"{median.value:.5g}"
            line[f"{name} inside"] = _IS_INSIDE[position]
        elif not cell.metric.endswith(MOST):
            line[f"Published {name}"] = printed(cell.published)
            line[f"Our {name}"] = number(cell.value)
    columns: list[str] = []
    for line in lines.values():
        columns += [column for column in line if column not in columns]
    rows = []
    for (setting, model), line in lines.items():
        texts = [line.get(column, "") for column in columns]
        rows.append([summary.setting_label(setting), summary.labels[model], *texts])
    note = ""
    if positions:
        note = f"{positions.count(RangePosition.INSIDE)} of {len(positions)} medians are inside the published range."
    return TextTable("Beside the paper", ["Setting", "Model", *columns], rows, note=note, n_keys=2).trimmed()
