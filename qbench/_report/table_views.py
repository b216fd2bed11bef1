"""Which grids a table has, and those that stand beside its figures: verdicts, claims, statistics and readings."""

from typing import Any

from qbench._judging.pairwise import ratio_text
from qbench._judging.reproduction import LEAST, MOST, Cell
from qbench._report.paper_layout import paper_grids, with_spread
from qbench._report.summary import Summary
from qbench._report.text_table import TextTable, number, printed
from qbench.scoring.verdicts import NOT_COMPARABLE, metric_name


def result_grids(summary: Summary) -> list[TextTable]:
    """What every output shows. The many cells of a table of readings are left to `analysis_grids`."""
    main = [_readings_grid(summary)] if summary.readings else paper_grids(summary)
    return [grid for grid in (*main, _context_grid(summary)) if grid.rows]


def analysis_grids(summary: Summary) -> list[TextTable]:
    cells = paper_grids(summary) if summary.readings else [_verdict_grid(summary)]
    resources = hardware_grid(list(map(summary.in_words, summary.hardware)))
    grids = [_contest_grid(summary), *cells, _statistics_grid(summary), resources]
    return [grid for grid in grids if grid.rows]


def claims_grid(summary: Summary) -> TextTable:
    rows = [
        [one.claim, one.across_readings or one.verdict, ". ".join(filter(None, (one.evidence, one.best_classical)))]
        for one in summary.claims
    ]
    return TextTable(
        "Claims", ["Claim", "Readings that support it" if summary.readings else "Verdict", "Evidence"], rows
    )


def hardware_grid(studies: list[dict[str, Any]]) -> TextTable:
    keys = ("label", "setting", "qubits", "depth", "two_qubit_gates", "circuits_a_forecast")
    header = ["Model", "Setting", "Qubits", "Depth", "Two-qubit gates", "Circuits a forecast"]
    return TextTable("Circuit resources", header, [[str(study[key]) for key in keys] for study in studies]).trimmed()


def _readings_grid(summary: Summary) -> TextTable:
    is_judged = any(one.n_reproduced for one in summary.readings)
    rows = [
        [
            one.reading,
            one.label * (one.label != one.reading),
            f"{one.n_reproduced} of {one.n_cells}" * is_judged,
            "" if one.gap is None else f"{one.gap:.1%}",
            ", ".join(str(place) for place, verdict in enumerate(one.verdicts, 1) if verdict == "supported") or "none",
        ]
        for one in summary.readings
    ]
    header = ["Reading", "What changes", "Reproduced", "Median gap", "Claims supported"]
    note = "The gap is between ours and the published figure, as a share of their mean. Claims count from the first."
    return TextTable("Readings", header, rows, note=note).trimmed()


def _verdict_grid(summary: Summary) -> TextTable:
    rows = [
        [
            summary.setting_label(cell.setting),
            summary.labels[cell.model],
            metric_name(cell.metric),
            printed(cell.published),
            with_spread(cell),
            str(cell.n_seeds or ""),
            cell.verdict,
            cell.basis,
        ]
        for cell in summary.cells
        if cell.published is not None and not cell.is_context
    ]
    header = ["Setting", "Model", "Metric", "Published", "Ours [10%, 90%]", "Seeds", "Verdict", "Basis"]
    return TextTable("Each published figure", header, rows).trimmed()


def _contest_grid(summary: Summary) -> TextTable:
    rows = [
        [
            summary.setting_label(one.setting),
            summary.labels[one.quantum],
            summary.labels[one.classical],
            ratio_text(one.ratio, one.ratio_low, one.ratio_high),
            one.finding,
            f"{one.quantum_parameters:,.0f} against {one.classical_parameters:,.0f}",
            f"{_seconds(one.quantum_seconds)} against {_seconds(one.classical_seconds)}",
        ]
        for one in summary.contests
    ]
    header = ["Setting", "Quantum", "Best classical", "Error ratio [95%]", "Finding", "Parameters", "Seconds to fit"]
    note = "The best classical model is picked on the test errors, which favours it. Times include tuning."
    return TextTable("Against the best classical model", header, rows, note=note).trimmed()


def _seconds(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _statistics_grid(summary: Summary) -> TextTable:
    label = summary.labels.get
    rows = [
        [
            summary.setting_label(entry.setting),
            label(entry.model, ""),
            number(entry.rmse),
            "" if entry.interval_low is None else f"{number(entry.interval_low)} to {number(entry.interval_high)}",
            "" if entry.skill is None else f"{entry.skill:.3f}",
            label(entry.versus, ""),
            ratio_text(entry.ratio, entry.ratio_low, entry.ratio_high),
            "" if entry.p_holm is None else f"{entry.p_holm:.2g}",
            entry.finding,
        ]
        for entry in summary.comparisons
    ]
    header = ["Setting", "Model", "RMSE", "95% interval", "Skill", "Versus", "RMSE ratio [95%]", "p (Holm)", "Finding"]
    return TextTable("Statistics", header, rows).trimmed()


def _context_grid(summary: Summary) -> TextTable:
    """Whether each median is inside its published range, and the figures that get no verdict."""
    found = {(cell.setting, cell.model, cell.metric): cell for cell in summary.cells}
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for cell in (cell for cell in summary.cells if cell.is_context):
        line, metric = lines.setdefault((cell.setting, cell.model), {}), cell.metric.removesuffix(LEAST)
        median, most = (found.get((cell.setting, cell.model, metric + suffix)) for suffix in ("", MOST))
        name = metric_name(metric)
        if metric != cell.metric and median and most:
            line[f"Published {name} range"] = f"{printed(cell.published)} to {printed(most.published)}"
            line[f"Our {name}"] = f"{median.value:.5g}"
            line[f"{name} inside"] = _inside(cell, median, most)
        elif not cell.metric.endswith(MOST):
            line[f"Published {name}"], line[f"Our {name}"] = printed(cell.published), number(cell.value)
    columns = list(dict.fromkeys(column for line in lines.values() for column in line))
    rows = [
        [summary.setting_label(setting), summary.labels[model], *(line.get(column, "") for column in columns)]
        for (setting, model), line in lines.items()
    ]
    answers = [text for line in lines.values() for column, text in line.items() if column.endswith(" inside") and text]
    count = f"{answers.count('yes')} of {len(answers)} medians are inside the published range." * bool(answers)
    return TextTable("Beside the paper", ["Setting", "Model", *columns], rows, note=count, n_keys=2).trimmed()


def _inside(least: Cell, median: Cell, most: Cell) -> str:
    if median.verdict == NOT_COMPARABLE or median.value is None or least.published is None or most.published is None:
        return ""
    return "no, below" if median.value < least.published else "no, above" if median.value > most.published else "yes"
