"""The tables in a folder, and their claims with both protocols' verdicts side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qbench.errors import UserError
from qbench.scoring.verdicts import NOT_RUN
from qbench.tables.summary import Summary


class Stored(NamedTuple):
    summary: Summary
    folder: Path
    is_fallback: bool


class ClaimRow(NamedTuple):
    paper: str
    claim: str
    paper_protocol: str
    fair_protocol: str
    evidence: str


def stored_tables(own: Path, fallbacks: Sequence[Path] = ()) -> list[Stored]:
    for root in fallbacks:
        if not root.is_dir():
            raise UserError(f"--fallback {root} is not a folder.")
    files = {file.parent.name: file for root in [*fallbacks, own] for file in root.glob("[!.]*/table.json")}
    if not files:
        raise UserError(f"There are no tables in {own} yet. Make one with `qbench reproduce mackey-glass`.")
    tables = [Stored(Summary.load(file), file.parent, file.parent.parent != own) for file in files.values()]

    return sorted(tables, key=lambda table: reading_order(table.summary))


def reading_order(summary: Summary) -> tuple[object, ...]:
    return not summary.paper, summary.paper, not summary.claims, summary.name, summary.protocol != "paper"


def claim_rows(summaries: Sequence[Summary]) -> list[ClaimRow]:
    return [row for row, _ in claims_with_evidence(summaries)]


def claims_with_evidence(summaries: Sequence[Summary]) -> list[tuple[ClaimRow, list[str]]]:
    """Each row, and its evidence as a line for each protocol."""
    verdicts: dict[tuple[str, str], dict[str, tuple[str, str]]] = {}
    for summary in summaries:
        budget = "".join(
            f" [{caveat.partition(':')[0]}]" for caveat in summary.caveats if not caveat.startswith("protocol=")
        )
        for claim in summary.claims:
            evidence = f"{summary.protocol.capitalize()} protocol{budget}: {claim.evidence}."
            verdicts.setdefault((summary.paper or summary.name, claim.claim), {})[summary.protocol] = (
                claim.verdict,
                evidence,
            )
    rows = []
    for (paper, text), found in verdicts.items():
        first, fair = (found.get(protocol, (NOT_RUN, "")) for protocol in ("paper", "fair"))
        lines = [line for line in (first[1], fair[1]) if line]
        rows.append((ClaimRow(paper, text, first[0], fair[0], " ".join(lines)), lines))
    return rows
