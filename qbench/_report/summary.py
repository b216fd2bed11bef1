"""Everything that a rendered table says, as stored in table.json."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from qbench._judging.analysis import analyse
from qbench._judging.claims import Judgement
from qbench._judging.interpretations import Closeness
from qbench._judging.quantum_vs_classical import Contest
from qbench._judging.reproduction import Cell
from qbench._judging.versus_rows import Comparison
from qbench._report.reproduction_sentence import tally
from qbench._tables.plan import Plan
from qbench._tables.results import Results
from qbench._tables.spec import setting_in_words
from qbench.errors import UserError, require_readable

FORMAT_VERSION = 2  # version 1 lacks the fields that have defaults, here and in its rows
MOST_NAMES = 6
ROWS: dict[str, Any] = {"cells": Cell, "comparisons": Comparison, "claims": Judgement}
ROWS |= {"contests": Contest, "readings": Closeness}


@dataclass
class Summary:
    """`caveats` say how this differs from the table at its full protocol, and appear in every output."""

    name: str
    title: str
    paper: str
    protocol: str
    command: str
    caveats: list[str]
    notes: list[str]
    labels: dict[str, str]
    ranked: bool
    cells: list[Cell]
    comparisons: list[Comparison]
    claims: list[Judgement]
    hardware: list[dict[str, Any]] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)
    evidence: str = ""  # the checksum of its evidence.zip
    contests: list[Contest] = field(default_factory=list)
    readings: list[Closeness] = field(default_factory=list)
    fit_seconds: float = 0.0
    setting_labels: dict[str, str] = field(default_factory=dict)
    across: str = "metrics"
    inferred: str = ""

    def setting_label(self, setting: str) -> str:
        return setting_in_words(setting, self.setting_labels)

    def in_words(self, study: dict[str, Any]) -> dict[str, Any]:
        """One of `hardware`, with its setting's label."""
        return {**study, "setting": self.setting_label(study["setting"])}

    @property
    def budget(self) -> str:
        """Such as `budget=short`, or empty if nothing was capped."""
        return next((caveat.partition(":")[0] for caveat in self.caveats if caveat.startswith("budget=")), "")

    @property
    def verdict_lines(self) -> list[str]:
        """How many of the published figures repeat, and how far that is independent evidence."""
        counted = "" if self.readings else tally(self.cells)
        caution = f"Inferred from these same figures, so a match is not independent: {self.inferred}"
        return [counted, *[caution] * bool(self.inferred and "reproduced" in counted)] * bool(counted)

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, ensure_ascii=False) + "\n"

    @classmethod
    def load(cls, path: Path) -> "Summary":
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            require_readable(stored.pop("format_version"), FORMAT_VERSION, path)
            for key in ROWS.keys() & stored.keys():
                stored[key] = [ROWS[key](*entry) for entry in stored[key]]
            return cls(**stored)
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, AttributeError) as error:
            raise UserError(f"{path} is damaged ({error}). Reproduce that table again.") from error


def summarise(results: Results, plan: Plan) -> Summary:
    request, table = results.request, results.table
    return Summary(
        name=table.name,
        title=table.title,
        paper=table.paper,
        protocol=request.protocol,
        command=request.command,
        caveats=_caveats(results, plan),
        notes=[
            *table.notes,
            *["Each figure is from one seed."]
            * (bool(results.seeded) and all(len(runs) == 1 for runs in results.runs.values())),
            *_skipped(results, plan),
            *_warnings(results),
            *_mixed_cpus(results),
        ],
        labels={row.name: table.label(row.name) for row in table.rows},
        ranked=table.ranked,
        setting_labels={setting.name: setting.label for setting in table.settings if setting.label},
        across=table.across,
        inferred=table.inferred,
        **vars(analyse(results)),
    )


def _caveats(results: Results, plan: Plan) -> list[str]:
    request, caveats = results.request, []
    if request.budget:
        caveats.append(f"budget={request.budget_name}: {request.budget.note}")
    if request.protocol != "paper":
        protocol = plan.all_jobs[0].config.protocol
        tuning = f"{protocol.trials} tuning trials for each model with something to tune, and enough windows to tune on"
        caveats.append(
            f"protocol={request.protocol}: {tuning}{', then a refit with the validation rows' * protocol.refit}."
        )
    if request.table.paper and (changes := request.changes + request.narrowing):
        caveats.append(f"{' '.join(changes)}: changed from the table's own set-up.")
    if failed := sum(not job.is_finished for job in plan.all_jobs):
        caveats.append(f"{failed} run(s) failed and are left out.")
    scored = {(setting, runs[0].result.get("series_checksum")) for (_, setting), runs in results.runs.items()}
    if len(scored) > len(dict(scored)):
        caveats.append("Rows with other windows or splits leave out other series, so their figures do not compare.")
    return caveats


def _skipped(results: Results, plan: Plan) -> list[str]:
    places: dict[str, list[str]] = defaultdict(list)
    for (row, setting), reason in plan.skipped.items():
        places[reason].append(f"{results.table.label(row)} {setting}".strip())
    return [f"Not run: {_some(names)}. {reason}" for reason, names in places.items()]


def _warnings(results: Results) -> list[str]:
    places: dict[str, list[str]] = defaultdict(list)
    for (row, setting), records in results.runs.items():
        for text in {text for record in records for text in record.result["warnings"]}:
            places[text].append(f"{results.table.label(row)} {setting}".strip())
    of_every_run = [text for text, names in places.items() if len(names) == len(results.runs) > 2]
    return [text if text in of_every_run else f"{_some(names)}: {text}" for text, names in sorted(places.items())]


def _mixed_cpus(results: Results) -> list[str]:
    # Older runs do not name their CPU.
    cpus = sorted({run.result["cpu"] for runs in results.runs.values() for run in runs if "cpu" in run.result})
    if len(cpus) < 2:
        return []
    return [f"The runs come from different CPUs ({', '.join(cpus)}), so their fit times do not compare."]


def _some(names: list[str]) -> str:
    return "; ".join(names[:MOST_NAMES]) + f"; and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)
