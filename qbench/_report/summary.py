"""Everything that a rendered table says, as stored in table.json. Every output of a table is made from this."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from qbench._judging.analysis import analyse_table
from qbench._judging.caveats import Caveat, find_caveats
from qbench._judging.confidence_sets import ConfidenceSet
from qbench._judging.interpretations import Closeness
from qbench._judging.pairwise import PairwiseResult
from qbench._judging.reproduction import Cell, count_verdicts
from qbench._judging.verdicts import CaveatKind, Outcome, Qualifier
from qbench._report.csv_rows import QuantumVsClassicalRow, StatisticsRow, VerdictRow
from qbench._report.sentences.caveats_and_notes import caveat_mark, caveat_sentence, notes_on_runs, protocol_note
from qbench._report.sentences.findings import EARLIER_RULES_NOTE
from qbench._report.sentences.headlines import closest_sentence, winner_sentence
from qbench._report.sentences.reproduced_counts import reproduction_lines
from qbench._report.summary_migration import read_caveat, read_finding
from qbench._tables.label_maths import plain_label
from qbench._tables.plan import Plan
from qbench._tables.results import FIRST_RULES, Results
from qbench._tables.spec import setting_in_words
from qbench.errors import UserError, require_readable
from qbench.scoring._built_in_metrics import RESERVED_NAMES
from qbench.scoring._metric import Metric
from qbench.scoring._metric_entries import metric_named

FORMAT_VERSION = 3  # summary_migration.py reads the earlier ones
# The fields that are lists of rows, each with the type of its rows.
ROWS: dict[str, Any] = {
    "cells": Cell,
    "comparisons": StatisticsRow,
    "claims": VerdictRow,
    "contests": QuantumVsClassicalRow,
    "readings": Closeness,
    "confidence_sets": ConfidenceSet,
}
# The outcome is None for a row that was compared with no other.
QualifiedOutcome = tuple[Outcome | None, Qualifier]


@dataclass
class Summary:
    """A table's figures and verdicts, in words and as data. Its fields are the keys of table.json.

    Output prints the words, and decides only on the data. A verdict in a row that was loaded from a file is a plain
    string, which equals the enum's member.
    """

    name: str
    title: str
    paper: str
    protocol: str
    command: str
    caveats: list[str]  # how this differs from the table at its full protocol, and its doubts; every output prints them
    notes: list[str]
    labels: dict[str, str]
    ranked: bool
    cells: list[Cell]
    comparisons: list[StatisticsRow]
    claims: list[VerdictRow]
    hardware: list[dict[str, Any]] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)
    evidence: str = ""  # the checksum of its evidence.zip
    contests: list[QuantumVsClassicalRow] = field(default_factory=list)
    readings: list[Closeness] = field(default_factory=list)
    fit_seconds: float = 0.0
    setting_labels: dict[str, str] = field(default_factory=dict)
    across: str = "metrics"
    inferred: str = ""
    # The data behind `caveats`, `comparisons` and `contests`, entry for entry.
    caveat_data: list[Caveat] = field(default_factory=list)
    comparison_outcomes: list[QualifiedOutcome] = field(default_factory=list)
    contest_outcomes: list[QualifiedOutcome] = field(default_factory=list)
    decimals: dict[str, int] = field(default_factory=dict)  # by metric, where the table states them
    maths: dict[str, str] = field(default_factory=dict)  # each label that has maths, as it was written
    # Each metric that is not simply qbench's own of that name: its label, and whether higher is better.
    declared_metrics: dict[str, tuple[str, bool | None]] = field(default_factory=dict)
    ranked_by: dict[str, str] = field(default_factory=dict)  # the metric that orders each setting of a ranked table
    mixed_settings: list[str] = field(default_factory=list)  # whose rows were scored on different values
    vector_figures: list[str] = field(default_factory=list)  # the PDF or SVG files beside `figures`
    about: str = ""  # what its paper did
    rules_version: int = FIRST_RULES  # of the rules that judged it
    confidence_sets: list[ConfidenceSet] = field(default_factory=list)
    # All that limits the verdicts in `contests` and `claims`, entry for entry.
    contest_qualifiers: list[list[Qualifier]] = field(default_factory=list)
    claim_qualifiers: list[list[Qualifier]] = field(default_factory=list)

    def __post_init__(self) -> None:
        # Formats 1 and 2, and programs that were written for them, give the words alone.
        if not (self.caveat_data or self.comparison_outcomes or self.contest_outcomes):
            self.caveat_data = [read_caveat(sentence) for sentence in self.caveats]
            self.comparison_outcomes = [read_finding(row.finding) for row in self.comparisons]
            self.contest_outcomes = [read_finding(row.finding) for row in self.contests]
        if len(self.contest_qualifiers) != len(self.contest_outcomes):
            self.contest_qualifiers = [_limits(*outcome) for outcome in self.contest_outcomes]
        if len(self.claim_qualifiers) != len(self.claims):
            self.claim_qualifiers = [[] for _ in self.claims]

    @classmethod
    def load(cls, path: Path) -> "Summary":
        """Read a table.json of this or an earlier format. Raises `UserError` if it is damaged or of a later one."""
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            require_readable(stored.pop("format_version"), FORMAT_VERSION, path)
            return cls(**_typed(stored))
        except UserError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise UserError(f"{path} is damaged ({error}). Reproduce that table again.") from error

    def to_json(self) -> str:
        """Return the contents of table.json."""
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, ensure_ascii=False) + "\n"

    @property
    def has_earlier_rules(self) -> bool:
        """Whether it was judged before the Diebold-Mariano test was calibrated."""
        return self.rules_version == FIRST_RULES

    @property
    def shown_notes(self) -> list[str]:
        """The notes to show with a stored table. One that earlier rules judged does not say so in its own files."""
        return [EARLIER_RULES_NOTE, *self.notes] if self.has_earlier_rules else self.notes

    @property
    def paper_or_name(self) -> str:
        """What the report groups this table under: its paper, or its own name if it is of none."""
        return self.paper or self.name

    @property
    def figure_files(self) -> list[str]:
        """The files of its figures, in every format."""
        return [*self.figures, *self.vector_figures]

    @property
    def budget(self) -> str:
        """The budget that capped the runs, such as `budget=short`. It is empty if they were run in full."""
        caveat = self.caveat(CaveatKind.BUDGET)
        return caveat_mark(caveat) if caveat else ""

    @property
    def verdict_lines(self) -> list[str]:
        """Sentences on how many of the published figures repeat, and how far that is independent evidence."""
        if self.readings:
            return []
        return reproduction_lines(count_verdicts(self.cells), self.inferred)

    def caveat(self, kind: CaveatKind) -> Caveat | None:
        """Return the table's caveat of one kind, if it has one."""
        return next((caveat for caveat in self.caveat_data if caveat.kind == kind), None)

    def metric(self, name: str) -> Metric:
        """Return a metric's label and direction, as a `Metric` that has no function."""
        if name not in self.declared_metrics:
            return metric_named(name, {})
        label, higher_is_better = self.declared_metrics[name]
        if name in RESERVED_NAMES:
            return replace(metric_named(name, {}), label=label)
        return Metric(None, name, higher_is_better, label)

    def setting_label(self, setting: str) -> str:
        """Return what to call a setting in print."""
        return setting_in_words(setting, self.setting_labels)

    def as_written(self, label: str) -> str:
        """Return a title or label with the maths that the table gave it, which only LaTeX can print."""
        return self.maths.get(label, label)

    def in_words(self, study: dict[str, Any]) -> dict[str, Any]:
        """Return one of the studies in `hardware`, with its setting's label in place of its name."""
        return {**study, "setting": self.setting_label(study["setting"])}


def summarise(results: Results, plan: Plan) -> Summary:
    """Judge a table's runs, and put the verdicts into words. The hardware, figures and evidence are added later."""
    request = results.request
    table = results.table
    tuning = ""
    if request.protocol != "paper":
        protocol = plan.all_jobs[0].config.protocol
        tuning = protocol_note(protocol.trials, protocol.refit)
    caveats = find_caveats(results, len(plan.failed_jobs), tuning)
    return Summary(
        name=table.name,
        title=plain_label(table.title),
        paper=table.paper,
        protocol=request.protocol,
        command=request.command,
        caveats=[caveat_sentence(caveat) for caveat in caveats],
        caveat_data=caveats,
        notes=[*table.notes, *notes_on_runs(results, plan, caveats)],
        labels={row.name: table.label(row.name) for row in table.rows},
        ranked=table.ranked,
        setting_labels={setting.name: plain_label(setting.label) for setting in table.settings if setting.label},
        across=table.across,
        inferred=table.inferred,
        about=table.about,
        decimals=dict(table.decimals),
        maths=table.labels_with_maths(),
        **judged_fields(results),
    )


def judged_fields(results: Results) -> dict[str, Any]:
    """Return the fields of a `Summary` that are computed from its runs' scores, by name."""
    table = results.table
    analysis = analyse_table(results)
    claims = [VerdictRow.of(claim, table) for claim in analysis.claims]
    claim_qualifiers = [list(claim.qualifiers) for claim in analysis.claims]
    headlines = [winner_sentence(winner, table) for winner in analysis.winners]
    if table.readings:
        claims = [
            claim.over_readings(index, analysis.readings, claim_qualifiers[index]) for index, claim in enumerate(claims)
        ]
        headlines = [closest_sentence(analysis.readings)]
    return {
        "cells": analysis.cells,
        "comparisons": [StatisticsRow.of(row) for row in analysis.versus_rows],
        "comparison_outcomes": [_qualified_outcome(row.result) for row in analysis.versus_rows],
        "contests": [QuantumVsClassicalRow.of(entry) for entry in analysis.quantum_vs_classical],
        "contest_outcomes": [_qualified_outcome(entry.result) for entry in analysis.quantum_vs_classical],
        "claims": claims,
        "readings": analysis.readings,
        "headlines": headlines,
        "fit_seconds": analysis.fit_seconds,
        "declared_metrics": _declared_metrics(results),
        "ranked_by": analysis.ranked_by,
        "mixed_settings": analysis.mixed_settings,
        "rules_version": results.rules_version,
        "confidence_sets": analysis.confidence_sets,
        "contest_qualifiers": [
            [*_limits(entry.result.outcome, entry.result.qualifier), *entry.limits]
            for entry in analysis.quantum_vs_classical
        ],
        "claim_qualifiers": claim_qualifiers,
    }


def _limits(outcome: Outcome | None, qualifier: Qualifier) -> list[Qualifier]:
    """Return a qualifier if it limits a clear outcome, and not if it says why there is none."""
    return [qualifier] if qualifier and outcome in (Outcome.LOWER, Outcome.HIGHER) else []


def _declared_metrics(results: Results) -> dict[str, tuple[str, bool | None]]:
    metrics = [results.metric(name) for name in results.table.metrics_in_use()]
    declared = [metric for metric in metrics if metric != metric_named(metric.name, {})]
    return {metric.name: (metric.label, metric.higher_is_better) for metric in declared}


def _qualified_outcome(result: PairwiseResult | None) -> QualifiedOutcome:
    if result is None:
        return None, Qualifier.NONE
    return result.outcome, result.qualifier


def _typed(stored: dict[str, Any]) -> dict[str, Any]:
    """Turn the lists of a table.json into rows and enums. Raises `ValueError` if its data and rows do not match."""
    fields = dict(stored)
    for key in ROWS.keys() & stored.keys():
        fields[key] = [ROWS[key](*entry) for entry in stored[key]]
    declared = stored.get("declared_metrics", {})
    fields["declared_metrics"] = {name: (label, higher) for name, (label, higher) in declared.items()}
    for key in stored.keys() & {"contest_qualifiers", "claim_qualifiers"}:
        fields[key] = [[Qualifier(qualifier) for qualifier in entry] for entry in stored[key]]
    if stored.keys().isdisjoint({"caveat_data", "comparison_outcomes", "contest_outcomes"}):
        return fields
    fields["caveat_data"] = [
        Caveat(CaveatKind(kind), str(subject), str(note)) for kind, subject, note in stored["caveat_data"]
    ]
    for key, rows in (("comparison_outcomes", "comparisons"), ("contest_outcomes", "contests")):
        if len(stored[key]) != len(stored[rows]):
            raise ValueError(f"it has {len(stored[rows])} {rows}, but {len(stored[key])} {key}")
        fields[key] = [
            (None if outcome is None else Outcome(outcome), Qualifier(qualifier)) for outcome, qualifier in stored[key]
        ]
    return fields
