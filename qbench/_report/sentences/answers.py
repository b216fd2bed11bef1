"""The report's first screen: for each paper, whether it repeats and whether the quantum part helped."""

from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.reproduction import count_verdicts
from qbench._judging.verdicts import Basis, ClaimVerdict, Outcome, ReproductionVerdict
from qbench._report.best_quantum_rows import BestQuantumRow, best_quantum_rows
from qbench._report.claims_by_protocol import ClaimRow
from qbench._report.summary import Summary

# Follows the answer for a table from the first release.
OLDER = " That is by earlier rules, which let one seed decide."


class Answers(NamedTuple):
    """The two answers about one paper."""

    paper: str
    repeats: str
    helped: str


def answers(summaries: Sequence[Summary], claims: Sequence[ClaimRow]) -> list[Answers]:
    """Answer both questions for each paper that the tables are of. Tables of interpretations do not count."""
    best_rows = best_quantum_rows(summaries)
    found = []
    for paper in dict.fromkeys(summary.paper_or_name for summary in summaries):
        tables = [summary for summary in summaries if summary.paper_or_name == paper and not summary.readings]
        own_rows = [row for row in best_rows if row.paper == paper]
        if own_rows:
            helped = _helped_against_classical(own_rows)
        else:
            helped = _helped_by_its_claims(tables, [claim for claim in claims if claim.paper == paper])
        found.append(Answers(paper, _repeats(tables), helped))
    return found


def _repeats(tables: Sequence[Summary]) -> str:
    cells = []
    for summary in tables:
        if summary.protocol == "paper":
            cells += summary.cells
    if not cells:
        return "Its own tables were not run under its protocol."
    counts = count_verdicts(cells)
    if not counts.errors:
        return "Nothing published to repeat."
    if not counts.n_judged:
        return "Cannot be told: our data or set-up differs."
    n_reproduced = counts.errors[ReproductionVerdict.REPRODUCED]
    text = f"{_extent(n_reproduced / counts.n_judged)}: {n_reproduced} of {counts.n_judged} published results"
    if by_range := counts.bases[Basis.SEED_RANGE]:
        text += f", {by_range} only by the range over seeds"
    text += "."
    if any(summary.inferred for summary in tables):
        text += " Some settings were inferred from them."
    return text


def _extent(share: float) -> str:
    if share == 1:
        return "Yes"
    if share >= 0.75:
        return "Mostly"
    return "In part" if share > 0 else "No"


def _helped_against_classical(rows: Sequence[BestQuantumRow]) -> str:
    """Name the models that were beaten too, because a table's best classical row may be a weak one."""
    beaten = [row.rival for row in rows if row.outcome == Outcome.LOWER]
    won = len(beaten)
    lost = sum(row.outcome == Outcome.HIGHER for row in rows)
    if won == len(rows):
        answer = "Yes"
    elif won:
        answer = "Sometimes"
    elif lost == len(rows):
        answer = "No"
    else:
        answer = "No sign of it"
    if len(rows) == 1:
        if won:
            verb = "clearly beats"
        elif lost:
            verb = "clearly loses to"
        else:
            verb = "does not clearly beat"
        return f"{answer}. In the one setting tested, it {verb} the best classical model ({rows[0].rival})."
    wins = f"{won} ({'; '.join(dict.fromkeys(beaten))})" if won else "none"
    record = f"clearly beats the best classical model in {wins}, and loses in {lost or 'none'}"
    return f"{answer}. Of {len(rows)} settings, it {record}."


def _helped_by_its_claims(tables: Sequence[Summary], claims: Sequence[ClaimRow]) -> str:
    text = "Not tested against the best classical model."
    verdicts = [claim.paper_protocol for claim in claims if claim.paper_protocol != ClaimVerdict.NOT_RUN]
    if verdicts:
        text += f" {verdicts.count(ClaimVerdict.SUPPORTED)} of its {len(verdicts)} claims hold under its own protocol."
    if any(summary.claims and not summary.evidence for summary in tables):
        text += OLDER
    return text
