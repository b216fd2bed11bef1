"""Arranges the report's tables into a section for each paper, with its answers, numbered claims and link targets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qbench._report.best_quantum_rows import BestQuantumRow, best_quantum_rows
from qbench._report.claims_by_protocol import GatheredClaim, gather_claims
from qbench._report.sentences.answers import Answer, did_quantum_help, does_it_repeat
from qbench._report.stored_tables import StoredTable, reading_order
from qbench._report.summary import Summary
from qbench._report.trials import Trial, split_off_trials


class ShownTable(NamedTuple):
    """A table on the page, with the id that links lead to. `trial_reason` is empty for a full table."""

    id: str
    stored: StoredTable
    trial_reason: str = ""

    @property
    def summary(self) -> Summary:
        """All that the table says."""
        return self.stored.summary

    @property
    def figures(self) -> list[Path]:
        """The files of its figures. One that is gone, or whose name leads out of the folder, is passed over."""
        files = [self.stored.folder / name for name in self.summary.figures if Path(name).name == name]
        return [file for file in files if file.is_file()]


@dataclass
class Section:
    """All that the report says of one paper, or of one table that is of no paper.

    `tables` are the full ones and then the trials. A claim's number is its place in `claims`, from 1.
    """

    id: str
    paper: str
    about: str
    tables: list[ShownTable]
    claims: list[GatheredClaim]
    tasks: list[BestQuantumRow]
    repeats: Answer
    helped: Answer

    @property
    def name(self) -> str:
        """The paper's short name: `QuLTSF` of `QuLTSF (Chittoor et al. 2024)`."""
        return self.paper.partition(" (")[0]

    @property
    def is_quantum_paper(self) -> bool:
        """Whether a paper says something that can be checked of a quantum model. One of classical figures does not."""
        for table in self.tables:
            summary = table.summary
            quantum_rows = {row.quantum for row in summary.contests}
            has_figures = any(cell.published is not None and cell.model in quantum_rows for cell in summary.cells)
            if summary.paper and (summary.claims or has_figures):
                return True
        return False

    def table_id(self, summary: Summary) -> str:
        """Return the id of one of the section's tables."""
        return next(table.id for table in self.tables if table.summary is summary)

    def claim_numbers(self, summary: Summary) -> list[int] | None:
        """Return the section's number for each of a table's claims, or None if the section does not list them."""
        numbers: dict[int, int] = {}
        for number, claim in enumerate(self.claims, 1):
            numbers |= {judged.place: number for judged in claim.judged if judged.table is summary}
        if len(numbers) < len(summary.claims):
            return None
        return [numbers[place] for place in range(len(summary.claims))]


def report_sections(tables: Sequence[StoredTable]) -> list[Section]:
    """Return a section for each quantum paper, and then the others. `tables` are as `every_stored_table` gives them."""
    full, trials = split_off_trials(tables)
    shown = sorted([*full, *(trial.table for trial in trials)], key=lambda table: reading_order(table.summary))
    ids: set[str] = set()
    sections = []
    for paper in dict.fromkeys(table.summary.paper_or_name for table in shown):
        own_full = [table for table in full if table.summary.paper_or_name == paper]
        own_trials = [trial for trial in trials if trial.table.summary.paper_or_name == paper]
        # A table that an earlier release stored does not say what its paper is about, but the one it replaced may.
        about = [table.summary.about for table in tables if table.summary.paper_or_name == paper]
        sections.append(_section(paper, next(filter(None, about), ""), own_full, own_trials, ids))
    return sorted(sections, key=lambda section: not section.is_quantum_paper)


def tables_behind_claims(sections: Sequence[Section]) -> list[Summary]:
    """Return the tables whose claims the sections list, in reading order."""
    summaries = [summary for section in sections for summary in _tables_with_listed_claims(section.tables)]
    return sorted(summaries, key=reading_order)


def _section(paper: str, about: str, full: list[StoredTable], trials: list[Trial], ids: set[str]) -> Section:
    tables = [ShownTable(_new_id(f"table {table.folder.name}", ids), table) for table in full]
    tables += [ShownTable(_new_id(f"trial {table.folder.name}", ids), table, reason) for table, reason in trials]
    summaries = [table.summary for table in full]
    # A table of readings has only a part of its paper's figures, so it does not answer for a trial of the main one.
    if all(summary.readings for summary in summaries) and any(not trial.table.summary.readings for trial in trials):
        summaries = []
    return Section(
        id=_new_id(f"paper {paper.partition(' (')[0]}", ids),
        paper=paper,
        about=about or f"{tables[0].summary.title.rstrip('.')}.",
        tables=tables,
        claims=gather_claims(_tables_with_listed_claims(tables)),
        tasks=best_quantum_rows(summaries),
        repeats=does_it_repeat(summaries),
        helped=did_quantum_help(summaries),
    )


def _tables_with_listed_claims(tables: Sequence[ShownTable]) -> list[Summary]:
    """Return a paper's full tables. If it has only trials, their claims are listed, each marked with its caveats."""
    full = [table.summary for table in tables if not table.trial_reason]
    return full or [table.summary for table in tables]


def _new_id(words: str, taken: set[str]) -> str:
    """Make an HTML id that is not yet `taken`, and take it. It has no underscore, which the page uses to extend it."""
    stem = re.sub(r"[^a-z0-9]+", "-", words.lower()).strip("-")
    found, count = stem, 1
    while found in taken:
        count += 1
        found = f"{stem}-{count}"
    taken.add(found)
    return found
