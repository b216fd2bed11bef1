"""The report's two answers about a paper: whether it repeats, and whether the quantum part helped.

Pass only full tables, since nothing here tells a trial from one.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qbench._judging.reproduction import Cell, VerdictCounts, count_verdicts
from qbench._judging.verdicts import MISSED, Basis, ClaimVerdict, Outcome, ReproductionVerdict, Support
from qbench._report.best_quantum_rows import BestQuantumRow, best_quantum_rows
from qbench._report.claims_by_protocol import gather_claims
from qbench._report.sentences.reproduced_counts import INFERRED
from qbench._report.sentences.task_results import (
    limits_of_tables,
    limits_of_tasks,
    protocol_of_tasks,
    tally_of_tasks,
    warnings_of_tasks,
    who_won,
)
from qbench._report.summary import Summary
from qbench._tables.spec import Interpretation
from qbench.system._wording import counted

MOSTLY = 0.75  # the least share of reproduced figures that is called so


class Answer(NamedTuple):
    """The answer to one question.

    `verdict` is a word or two, and `reason` the sentences behind it, of which `tally` is the gist for a small screen.
    `limits` name its protocol and its qualifiers, and go wherever the verdict goes. `details` are further sentences.
    """

    verdict: str
    reason: str
    tally: str = ""
    limits: Sequence[str] = ()
    details: Sequence[str] = ()

    @property
    def text(self) -> str:
        """The verdict, its reason and its limits, as one paragraph."""
        return " ".join([f"{self.verdict}.", self.reason, *self.limits])


ONLY_TRIALS = Answer("Not answered", "Only a trial of its tables was run, and a trial answers nothing.", "Only a trial")


def does_it_repeat(tables: Sequence[Summary]) -> Answer:
    """Say how many of a paper's published errors reproduce under its own protocol."""
    if not tables:
        return ONLY_TRIALS
    own = [table for table in tables if table.protocol == "paper"]
    own = [table for table in own if not table.readings] or own
    if not own:
        return Answer("Not answered", "None of its tables was run under the paper protocol.", "Not run")
    counts = count_verdicts(cell for table in own for cell in _default_cells(table))
    if not counts.errors:
        return Answer("Nothing to repeat", "These tables have no published error figure beside one of ours.")
    if not counts.n_judged:
        reason = "Our data or set-up differs from the paper's, so its error figures cannot be compared with ours."
        return Answer("Cannot be told", reason, "Our data or set-up differs", ["Paper protocol."])
    judged = [table for table in own if count_verdicts(_default_cells(table)).n_judged]
    n_reproduced = counts.errors[ReproductionVerdict.REPRODUCED]
    limits = ["Paper protocol.", *limits_of_tables(judged, rests_on_tests=False)]
    if any(table.inferred for table in judged):
        limits.append(INFERRED)
    verb = "reproduces" if n_reproduced == 1 else "reproduce"
    tally = f"{n_reproduced} of {counted(counts.n_judged, 'figure')} {verb}"
    reason = f"{n_reproduced} of the {counted(counts.n_judged, 'error figure')} that we checked {verb}."
    details = [*_details_of_counts(counts), *_details_of_tables(judged)]
    return Answer(_extent(n_reproduced / counts.n_judged), reason, tally, limits, details)


def did_quantum_help(tables: Sequence[Summary]) -> Answer:
    """Say how the best quantum model of each of a paper's tasks does against the best classical one."""
    if not tables:
        return ONLY_TRIALS
    tasks = best_quantum_rows(tables)
    on_claims, on_readings = _sentences_on_claims(tables)
    if not tasks:
        reason = "No table sets a quantum model against the best classical one."
        limits = limits_of_tables([table for table in tables if table.claims], rests_on_tests=True)
        return Answer("Not tested", " ".join([reason, *on_claims, *on_readings]), limits=limits)
    limits = [protocol_of_tasks(tasks), *limits_of_tasks(tasks)]
    limits += limits_of_tables([task.table for task in tasks], rests_on_tests=True)
    details = [*warnings_of_tasks(tasks), *on_claims]
    if any(table.budget and table.contests for table in tables) and not any(task.table.budget for task in tasks):
        details.append(
            "Its tables with capped training do not count towards this answer, since a cap may hold back either side."
        )
    reason = " ".join([*who_won(tasks), *on_readings])
    return Answer(_help_verdict(tasks), reason, tally_of_tasks(tasks), limits, details)


def _default_cells(table: Summary) -> list[Cell]:
    """Return a table's cells. Of a table of readings, those are the first reading's, since the rest repeat them."""
    if not table.readings:
        return table.cells
    place = Interpretation(table.readings[0].reading).place("")
    return [cell for cell in table.cells if cell.setting == place or cell.setting.startswith(f"{place},")]


def _extent(share: float) -> str:
    if share == 1:
        return "Yes"
    if share >= MOSTLY:
        return "Mostly"
    return "Partly" if share > 0 else "No"


def _details_of_counts(counts: VerdictCounts) -> list[str]:
    details = []
    if by_range := counts.bases[Basis.SEED_RANGE]:
        details.append(f"In {by_range} of those, the match is only within the range of our seeds.")
    if misses := [f"{verdict} in {counts.errors[verdict]}" for verdict in MISSED if counts.errors[verdict]]:
        details.append(f"Of the rest, ours is {' and '.join(misses)}.")
    return details


def _details_of_tables(tables: Sequence[Summary]) -> list[str]:
    by_table = []
    n_quoted = 0
    for table in tables:
        cells = _default_cells(table)
        own = count_verdicts(cells)
        by_table.append(f"{table.title}: {own.errors[ReproductionVerdict.REPRODUCED]} of {own.n_judged}.")
        n_quoted += sum(cell.verdict == ReproductionVerdict.QUOTED for cell in cells)
    details = by_table if len(tables) > 1 else []
    if n_quoted:
        details.append(f"We did not run the models behind {n_quoted} more of its figures.")
    for inferred in dict.fromkeys(table.inferred for table in tables if table.inferred):
        details.append(f"The details that we chose are {inferred.rstrip('.')}.")
    return details


def _help_verdict(tasks: Sequence[BestQuantumRow]) -> str:
    n_won = sum(task.outcome == Outcome.LOWER for task in tasks)
    if n_won:
        return "Yes" if n_won == len(tasks) else "Sometimes"
    # A cap may be what lost a task, so such a loss does not make a No.
    n_lost = sum(task.outcome == Outcome.HIGHER and not task.table.budget for task in tasks)
    return "No" if n_lost > len(tasks) / 2 else "No sign of it"


def _sentences_on_claims(tables: Sequence[Summary]) -> tuple[list[str], list[str]]:
    """Return a sentence that counts the claims' verdicts, and one if they depend on the reading. Each may be absent."""
    claims = [claim.csv_row() for claim in gather_claims(tables)]
    verdicts = Counter(claim.paper_protocol for claim in claims if claim.paper_protocol != ClaimVerdict.NOT_RUN)
    on_claims = []
    if verdicts:
        tally = ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in ClaimVerdict if verdicts[verdict])
        on_claims.append(f"Each claim below names its own opponents. Under the paper protocol we find {tally}.")
    on_readings = []
    if any(claim.across_readings == Support.SOME for claim in claims):
        on_readings.append("Whether some of its claims hold depends on how we read the paper.")
    return on_claims, on_readings
