"""Counting a table's verdicts, with the reproduced cells apart by why they are."""

from collections import Counter
from collections.abc import Iterable

from qbench._judging.reproduction import Cell
from qbench.scoring import verdicts

BASES = {
    verdicts.TOLERANCE: "within the tolerance",
    verdicts.DIGITS: "to the digits printed",
    verdicts.SEED_RANGE: "only by the range over seeds",
    "": "on a basis that was not recorded",
}


def tally(cells: Iterable[Cell]) -> str:
    """Empty if no published figure was set beside one of ours."""
    compared = [cell for cell in cells if cell.published is not None and cell.value is not None and cell.verdict]
    counts = [cell.verdict for cell in compared if cell.metric == "n_parameters"]
    errors = [cell for cell in compared if cell.metric != "n_parameters"]
    found = Counter(cell.verdict for cell in errors)
    bases = Counter(cell.basis for cell in errors if cell.verdict == verdicts.REPRODUCED)
    if not compared or set(found) == {verdicts.NOT_COMPARABLE}:
        return f"None of the {len(compared)} published figures is comparable with ours." * bool(compared)
    why = ", ".join(f"{bases[basis]} {words}" for basis, words in BASES.items() if bases[basis])
    parts = [f"{found[verdicts.REPRODUCED]} reproduced" + f" ({why})" * bool(why)]
    parts += [
        f"{found[name]} {name}" for name in (verdicts.BETTER, verdicts.WORSE, verdicts.NOT_COMPARABLE) if found[name]
    ]
    sentences = [f"Of {len(errors)} published results: {', '.join(parts)}."] * bool(errors)
    sentences += [f"{counts.count(verdicts.REPRODUCED)} of {len(counts)} parameter counts are equal."] * bool(counts)
    return " ".join(sentences)
