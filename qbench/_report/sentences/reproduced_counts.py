"""The sentences that say how many of a table's published figures are reproduced, and on what basis."""

from qbench._judging.reproduction import VerdictCounts
from qbench._judging.verdicts import MISSED, Basis, ReproductionVerdict

INFERRED = "The paper omits some details, and we chose them to match it."
BASES = {
    Basis.TOLERANCE: "within the tolerance",
    Basis.PRINTED_DIGITS: "to the digits printed",
    Basis.SEED_RANGE: "only by the range over seeds",
    Basis.NONE: "on a basis that was not recorded",
}


def reproduction_lines(counts: VerdictCounts, inferred: str = "") -> list[str]:
    """Return the count of verdicts, and a caution if the settings `inferred` were picked to match the figures.

    There are no lines if no published figure was set beside one of ours.
    """
    n_errors = counts.errors.total()
    n_sizes = counts.parameter_counts.total()
    if n_errors and not counts.n_judged:
        return [f"None of the {n_errors + n_sizes} published figures is comparable with ours."]
    sentences = []
    if n_errors:
        sentences.append(f"Of {n_errors} published results: {_error_verdicts(counts)}.")
    if n_sizes:
        n_equal = counts.parameter_counts[ReproductionVerdict.REPRODUCED]
        sentences.append(f"{n_equal} of {n_sizes} parameter counts are equal.")
    if not sentences:
        return []
    lines = [" ".join(sentences)]
    if inferred and counts.n_judged:
        lines.append(f"Inferred from these same figures, so a match is not independent: {inferred}")
    return lines


def short_reproduction_sentences(counts: VerdictCounts, inferred: str = "") -> list[str]:
    """Return the gist of `reproduction_lines` in short sentences, for the terminal."""
    if not counts.n_judged:
        return reproduction_lines(counts)
    sentences = [f"Of {counts.errors.total()} published results: {_error_verdicts(counts, with_bases=False)}."]
    if by_range := counts.bases[Basis.SEED_RANGE]:
        sentences.append(f"In {by_range} of the reproduced, the match is only within the range of our seeds.")
    n_sizes = counts.parameter_counts.total()
    if n_unequal := n_sizes - counts.parameter_counts[ReproductionVerdict.REPRODUCED]:
        sentences.append(f"Our number of parameters differs in {n_unequal} of {n_sizes}.")
    return [*sentences, INFERRED] if inferred else sentences


def _error_verdicts(counts: VerdictCounts, with_bases: bool = True) -> str:
    reproduced = f"{counts.errors[ReproductionVerdict.REPRODUCED]} reproduced"
    bases = [f"{counts.bases[basis]} {words}" for basis, words in BASES.items() if counts.bases[basis]]
    if bases and with_bases:
        reproduced += f" ({', '.join(bases)})"
    parts = [reproduced]
    for verdict in (*MISSED, ReproductionVerdict.NOT_COMPARABLE):
        if counts.errors[verdict]:
            parts.append(f"{counts.errors[verdict]} {verdict}")
    return ", ".join(parts)
