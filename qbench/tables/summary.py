"""Everything that a rendered table says, as stored in table.json."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from qbench.errors import UserError, require_readable
from qbench.tables.cells import Cell, make_cells
from qbench.tables.claims import Judgement, judge_claim
from qbench.tables.comparisons import Comparison, make_comparisons
from qbench.tables.headline import headlines
from qbench.tables.planning import Plan, Results

FORMAT_VERSION = 1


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

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION, **asdict(self)}, ensure_ascii=False) + "\n"

    @classmethod
    def load(cls, path: Path) -> "Summary":
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            require_readable(stored.pop("format_version"), FORMAT_VERSION, path)
            for key, kind in (("cells", Cell), ("comparisons", Comparison), ("claims", Judgement)):
                stored[key] = [kind(*entry) for entry in stored[key]]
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
            *["Each figure is from one seed."] * all(len(runs) == 1 for runs in results.runs.values()),
            *_skipped(results, plan),
            *_warnings(results),
        ],
        labels={row.name: table.label(row.name) for row in table.rows},
        ranked=table.ranked,
        cells=make_cells(results),
        comparisons=make_comparisons(results),
        claims=[judge_claim(claim, results) for claim in table.claims],
        headlines=headlines(results),
    )


def _caveats(results: Results, plan: Plan) -> list[str]:
    request, caveats = results.request, []
    if request.budget:
        caveats.append(f"budget={request.budget_name}: {request.budget.note}")
    if request.protocol != "paper":
        trials = plan.all_jobs[0].config["protocol"]["trials"]
        caveats.append(f"protocol={request.protocol}: {trials} tuning trials for each model with something to tune.")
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
    return [f"Not run: {', '.join(names)}. {reason}" for reason, names in places.items()]


def _warnings(results: Results) -> list[str]:
    places: dict[str, list[str]] = defaultdict(list)
    for (row, setting), records in results.runs.items():
        for text in {text for record in records for text in record.result["warnings"]}:
            places[text].append(f"{results.table.label(row)} {setting}".strip())
    of_every_run = [text for text, names in places.items() if len(names) == len(results.runs) > 2]
    return [text if text in of_every_run else f"{'; '.join(names)}: {text}" for text, names in sorted(places.items())]
