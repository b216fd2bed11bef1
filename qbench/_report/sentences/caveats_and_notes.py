"""The caveats that every output of a table shows, and the notes on its runs."""

from collections import defaultdict
from collections.abc import Sequence

from qbench._judging.caveats import Caveat
from qbench._judging.verdicts import CaveatKind
from qbench._tables.plan import Plan
from qbench._tables.results import Results

# A note lists this many rows, and counts the rest.
MOST_NAMES = 6


def caveat_sentence(caveat: Caveat) -> str:
    """Return a caveat in full, as every output of its table prints it."""
    match caveat.kind:
        case CaveatKind.BUDGET:
            return f"budget={caveat.subject}: {caveat.note}"
        case CaveatKind.PROTOCOL:
            return f"protocol={caveat.subject}: {caveat.note}"
        case CaveatKind.CHANGED_SETUP:
            return f"{caveat.subject}: changed from the table's own set-up."
        case CaveatKind.FAILED_RUNS:
            return f"{caveat.subject} run(s) failed and are left out."
        case CaveatKind.MISSING_LIBRARY:
            rows = _first_few(caveat.subject.splitlines())
            return f"This table is not whole. Left out for lack of a library: {rows}. Its notes give the fix."
        case CaveatKind.OTHER_SERIES:
            return "Rows with other windows or splits leave out other series, so their figures do not compare."
        case CaveatKind.OTHER_VALUES:
            return "The rows are scored on different targets, units or test windows, so they are not ranked."
        case CaveatKind.DOUBT:
            rows = f" for {_first_few(caveat.subject.splitlines())}" if caveat.subject else ""
            return f"Warning{rows}: {caveat.note}"
        case _:
            return caveat.subject


def caveat_mark(caveat: Caveat) -> str:
    """Return a caveat in short, as it stands beside a claim's verdict."""
    match caveat.kind:
        case CaveatKind.BUDGET:
            return f"budget={caveat.subject}"
        case CaveatKind.CHANGED_SETUP | CaveatKind.UNKNOWN:
            # An exported claims.csv has the user's text up to its first colon, and must still verify.
            return caveat.subject.partition(":")[0]
        case CaveatKind.MISSING_LIBRARY:
            return "rows left out for lack of a library"
        case CaveatKind.DOUBT:
            return "see the table's warnings"
        case _:
            return caveat_sentence(caveat)


def protocol_note(trials: int, refit: bool) -> str:
    """Describe a protocol that tunes every model alike."""
    text = f"{trials} tuning trials for each model with something to tune, and enough windows to tune on"
    if refit:
        text += ", then a refit with the validation rows"
    return f"{text}."


def notes_on_runs(results: Results, plan: Plan, caveats: Sequence[Caveat] = ()) -> list[str]:
    """Return what a reader should know of the runs: single seeds, whatever is missing, warnings and mixed CPUs.

    A warning that is among the `caveats` is not repeated.
    """
    notes = []
    if results.seeded and all(len(records) == 1 for records in results.runs.values()):
        notes.append("Each figure is from one seed.")
    notes += [*_skipped(results, plan), *_failed(results, plan), *_empty_cells(results, plan)]
    return [*notes, *_warnings(results, {caveat.note for caveat in caveats}), *_mixed_cpus(results)]


def _skipped(results: Results, plan: Plan) -> list[str]:
    places: dict[str, list[str]] = defaultdict(list)
    for (row, setting), reason in plan.skipped.items():
        places[reason].append(_place_name(results, row, setting))
    return [f"Not run: {_first_few(names)}. {reason}" for reason, names in places.items()]


def _failed(results: Results, plan: Plan) -> list[str]:
    """Give the reason for each row's first failed run, since its other seeds mostly fail alike."""
    places: dict[str, list[str]] = defaultdict(list)
    for (row, setting), jobs in plan.jobs.items():
        failures = [plan.failures[job.key] for job in jobs if job.key in plan.failures]
        if not failures:
            continue
        name = _place_name(results, row, setting)
        if len(failures) < len(jobs):
            name += f", {len(failures)} of {len(jobs)} seeds"
        places[failures[0].message].append(name)
    return [f"Failed: {_first_few(names)}. {reason}" for reason, names in places.items()]


def _empty_cells(results: Results, plan: Plan) -> list[str]:
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for (row, setting), jobs in plan.jobs.items():
        for job in jobs:
            for reason in plan.metric_values(job.key).problems.values():
                places[reason][_place_name(results, row, setting)] = None
    return [f"Left empty for {_first_few(list(names))}. {reason}" for reason, names in places.items()]


def _warnings(results: Results, said: set[str]) -> list[str]:
    """Give each warning once, with the rows that it is about unless it is about all of them."""
    places: dict[str, list[str]] = defaultdict(list)
    for (row, setting), records in results.runs.items():
        warnings = set()
        for record in records:
            warnings.update(record.result["warnings"])
        for text in warnings - said:
            places[text].append(_place_name(results, row, setting))
    notes = []
    for text, names in sorted(places.items()):
        is_about_all = len(names) == len(results.runs) and len(names) > 2
        notes.append(text if is_about_all else f"{_first_few(names)}: {text}")
    return notes


def _mixed_cpus(results: Results) -> list[str]:
    cpus: set[str] = set()
    for records in results.runs.values():
        # Older runs do not name their CPU.
        cpus.update(record.result["cpu"] for record in records if "cpu" in record.result)
    if len(cpus) < 2:
        return []
    return [f"The runs come from different CPUs ({', '.join(sorted(cpus))}), so their fit times do not compare."]


def _place_name(results: Results, row: str, setting: str) -> str:
    return f"{results.table.label(row)} {setting}".strip()


def _first_few(names: list[str]) -> str:
    text = "; ".join(names[:MOST_NAMES])
    if len(names) > MOST_NAMES:
        text += f"; and {len(names) - MOST_NAMES} more"
    return text
