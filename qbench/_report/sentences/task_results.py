"""The sentences on whether the best quantum or the best classical model won some tasks, and on what limits that."""

from collections import Counter
from collections.abc import Sequence

from qbench._judging.verdicts import CaveatKind, Outcome, Qualifier
from qbench._report.best_quantum_rows import BestQuantumRow
from qbench._report.summary import Summary

MOST_WINS_NAMED = 3


def who_won(tasks: Sequence[BestQuantumRow]) -> list[str]:
    """Return sentences that say who won. A quantum win names the model that was beaten, which may be a weak one."""
    if len(tasks) == 1:
        return [_who_won_one(tasks[0]), *_undecided_gap(tasks[0])]
    wins = _with_outcome(tasks, Outcome.LOWER)
    n_lost = len(_with_outcome(tasks, Outcome.HIGHER))
    record = f"clearly wins {len(wins) or 'none'}, and clearly loses {n_lost or 'none'}"
    sentences = [f"Of {len(tasks)} tasks against the best classical model, the quantum one {record}."]
    if len(wins) + n_lost < len(tasks):
        sentences.append(_undecided(len(tasks) - len(wins) - n_lost, len(tasks)))
    if len(wins) > MOST_WINS_NAMED:
        return [*sentences, f"The models beaten are {'; '.join(dict.fromkeys(win.rival for win in wins))}."]
    return [*sentences, *(f"{win.quantum} beats {win.rival} on “{win.task}”." for win in wins)]


def tally_of_tasks(tasks: Sequence[BestQuantumRow]) -> str:
    """Say who won in a few words."""
    n_won = len(_with_outcome(tasks, Outcome.LOWER))
    n_lost = len(_with_outcome(tasks, Outcome.HIGHER))
    if len(tasks) > 1:
        return f"Wins {n_won} and loses {n_lost} of {len(tasks)} tasks"
    if n_won:
        return f"Beats {tasks[0].rival}"
    return f"Loses to {tasks[0].rival}" if n_lost else f"No clear gap to {tasks[0].rival}"


def protocol_of_tasks(tasks: Sequence[BestQuantumRow]) -> str:
    """Name the protocol that the tasks were run under, or count them by protocol."""
    counts = Counter(task.table.protocol for task in tasks)
    if len(counts) == 1:
        return f"{tasks[0].table.protocol.capitalize()} protocol."
    return ", ".join(f"{name} protocol on {count}" for name, count in sorted(counts.items())).capitalize() + "."


def limits_of_tasks(tasks: Sequence[BestQuantumRow]) -> list[str]:
    """Return a sentence for each qualifier of the quantum wins, then of the losses, and then of the other tasks."""
    undecided = [task for task in tasks if task.outcome not in (Outcome.LOWER, Outcome.HIGHER)]
    groups = {
        "win": _with_outcome(tasks, Outcome.LOWER),
        "loss": _with_outcome(tasks, Outcome.HIGHER),
        "undecided task": undecided,
    }
    sentences = []
    for noun, group in groups.items():
        for words, count in Counter(words for task in group for words in qualifier_words(task)).items():
            subject = f"the {noun}"
            if len(group) > 1:
                subject += "es" if noun == "loss" else "s"
            if count < len(group):
                subject = f"{count} of {subject}"
            if words == Qualifier.THESE_SEEDS:
                sentence = f"{subject} {'holds' if count == 1 else 'hold'} {words}"
            elif words == Qualifier.BY_INTERVAL:
                sentence = f"{subject} {'rests' if count == 1 else 'rest'} on a wide gap that no test confirms"
            elif count < len(group) or noun != "win":
                sentence = f"in {subject}: {words}"
            else:
                sentence = words
            sentences.append(f"{sentence[0].upper()}{sentence[1:]}.")
    return sentences


def limits_of_tables(tables: Sequence[Summary], rests_on_tests: bool) -> list[str]:
    """Return a sentence for each way in which the tables behind an answer fall short."""
    sentences = []
    if any(table.budget for table in tables):
        sentences.append("Training was capped.")
    if any(table.caveat(CaveatKind.FAILED_RUNS) for table in tables):
        sentences.append("Some runs failed.")
    if rests_on_tests and any(table.has_earlier_rules for table in tables):
        sentences.append("Judged by an earlier release's tests.")
    return sentences


def qualifier_words(task: BestQuantumRow) -> list[str]:
    """Return what limits one task's outcome: its qualifiers, and the first sentence of each warning about its rows."""
    words = [str(qualifier) for qualifier in task.qualifiers]
    return words + [warning.partition(". ")[0].rstrip(".") for warning in _warnings(task)]


def warnings_of_tasks(tasks: Sequence[BestQuantumRow]) -> list[str]:
    """Return in full each warning about a row that was compared."""
    return list(dict.fromkeys(f"Warning: {warning}" for task in tasks for warning in _warnings(task)))


def _who_won_one(task: BestQuantumRow) -> str:
    verb = "does not clearly beat"
    if task.outcome == Outcome.LOWER:
        verb = "clearly beats"
    elif task.outcome == Outcome.HIGHER:
        verb = "clearly loses to"
    text = f"{task.quantum} {verb} the best classical model, {task.rival}"
    return f"{text}, over all the tasks together." if task.is_over_all_settings else f"{text}."


def _undecided_gap(task: BestQuantumRow) -> list[str]:
    """Say which side of an undecided task has the lower error, since "does not clearly beat" may hide either."""
    ratio = task.comparison.ratio
    if not ratio or ratio == 1 or task.outcome in (Outcome.LOWER, Outcome.HIGHER):
        return []
    return [f"Its error is {'lower' if ratio < 1 else 'higher'}, but that may be chance."]


def _undecided(count: int, n_tasks: int) -> str:
    if count == n_tasks:
        return "All are undecided."
    return "The other is undecided." if count == 1 else f"The other {count} are undecided."


def _with_outcome(tasks: Sequence[BestQuantumRow], outcome: Outcome) -> list[BestQuantumRow]:
    return [task for task in tasks if task.outcome == outcome]


def _warnings(task: BestQuantumRow) -> list[str]:
    """Return the table's doubts that are about either of a task's two rows."""
    settings = {task.comparison.setting}
    if task.is_over_all_settings:
        settings = {cell.setting for cell in task.table.cells}
    labels = {task.quantum, task.rival}
    places = labels | {f"{label} {setting}" for label in labels for setting in settings}
    doubts = [caveat for caveat in task.table.caveat_data if caveat.kind == CaveatKind.DOUBT]
    return [doubt.note for doubt in doubts if not doubt.subject or places.intersection(doubt.subject.splitlines())]
