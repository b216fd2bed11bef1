"""The grid that says in words which rows are in each setting's Model Confidence Set."""

from collections.abc import Iterable

from qbench._judging.confidence_sets import ConfidenceSet
from qbench._report.summary import Summary
from qbench._report.text_table import TextTable

NOTE = (
    "The Model Confidence Set holds the models that the test data cannot tell from the best one, by squared error. "
    "It is built to contain the best of the tested models 95 times in 100. A large set means that the data says "
    "little. A model's errors are averaged over its seeds, so the set is for these seeds only. It decides no claim, "
    "and a model with erratic errors can stay in it while a better, steadier one is left out."
)


def confidence_set_grid(summary: Summary) -> TextTable:
    """Return each setting's set, the rows outside it, and those that were not tested, with the reason."""
    rows = []
    for found in summary.confidence_sets:
        kept = _labels(summary, found.kept) or "There is no set"
        rows.append(
            [summary.setting_label(found.setting), kept, _labels(summary, found.dropped), _reasons(summary, found)]
        )
    header = ["Setting", "In the set: may be the best", "Outside the set", "Not tested"]
    return TextTable("Model Confidence Set", header, rows, note=NOTE).trimmed()


def _reasons(summary: Summary, found: ConfidenceSet) -> str:
    reasons = dict.fromkeys(found.left_out.values())
    if len(reasons) == 1 and not found.p_values:
        return f"Every model ({next(iter(reasons))})"
    parts = []
    for reason in reasons:
        rows = [row for row, own in found.left_out.items() if own == reason]
        parts.append(f"{_labels(summary, rows)} ({reason})")
    return ". ".join(parts)


def _labels(summary: Summary, rows: Iterable[str]) -> str:
    return "; ".join(summary.labels[row] for row in rows)
