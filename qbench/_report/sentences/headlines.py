"""The sentences that open a table: who won each setting, or which interpretation comes closest to the paper."""

from collections.abc import Sequence

from qbench._judging.interpretations import Closeness, closest
from qbench._judging.pairwise import PairwiseResult
from qbench._judging.verdicts import Outcome
from qbench._judging.winners import Winner
from qbench._tables.label_maths import plain_label
from qbench._tables.spec import TableSpec
from qbench.scoring._metric import RecordedMetric


def winner_sentence(winner: Winner, table: TableSpec) -> str:
    """Name a setting's best model, set it against the naive forecast, and set quantum against classical."""
    text = f"{table.label(winner.row)} did best ({winner.metric.label} {winner.value:.4g})"
    text += f"{_against_naive(winner, table)}; {_quantum_against_classical(winner, table)}."
    if winner.untuned:
        text += f" Its opponents were not tuned ({'; '.join(map(table.label, winner.untuned))})."
    is_tested = winner.against_naive or (winner.has_quantum_rows and winner.classical)
    if is_tested and not isinstance(winner.metric, RecordedMetric):
        text += " The tests between models are of RMSE."
    if winner.setting.name:
        return f"{plain_label(winner.setting.label or winner.setting.name)}: {text}"
    return text


def closest_sentence(readings: Sequence[Closeness]) -> str:
    """Say how many interpretations were tried, and which comes closest to the published figures."""
    tried = f"{len(readings)} readings were tried." if len(readings) > 1 else "One reading was tried."
    best = closest(readings)
    if best is None:
        return tried
    figures = f"a median gap of {best.gap:.1%}"
    if best.n_reproduced:
        figures = f"{best.n_reproduced} of {best.n_cells} cells reproduced, and {figures}"
    return (
        f"{tried} The closest to the published figures is {best.reading} ({figures}). "
        "It was picked by those same figures, so it is a hypothesis about what the authors did, not a reproduction."
    )


def _against_naive(winner: Winner, table: TableSpec) -> str:
    if not winner.naive:
        return ", but no naive forecast was run to test it against"
    result = winner.against_naive
    if result is None:
        return ", so no model beats the naive forecast"
    rival = f"the naive forecast ({table.label(winner.naive)})"
    if result.outcome == Outcome.LOWER:
        return f" and {_clearly_beats(rival, result)}"
    if result.p_holm is None:
        return f", but whether it clearly beats {rival} cannot be told: {result.qualifier}"
    return f" but does not clearly beat {rival}"


def _quantum_against_classical(winner: Winner, table: TableSpec) -> str:
    if not winner.has_quantum_rows:
        return "no quantum model was run"
    if not winner.classical:
        return "no classical model was run"
    rival = f"the best classical one ({table.label(winner.classical)})"
    if winner.quantum and winner.against_classical:
        return f"a quantum model, {table.label(winner.quantum)}, {_clearly_beats(rival, winner.against_classical)}"
    return f"no quantum model clearly beats {rival}"


def _clearly_beats(rival: str, result: PairwiseResult) -> str:
    if result.qualifier:
        return f"clearly beats {rival}, {result.qualifier}"
    return f"clearly beats {rival}"
