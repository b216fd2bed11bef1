"""`qbench report`: every stored table on one self-contained page, with the claims first."""

import base64
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from qbench import __version__, paths
from qbench.errors import UserError
from qbench.report.escaping import csv_text
from qbench.report.grids import analysis_grids, result_grids
from qbench.scoring.verdicts import NOT_RUN
from qbench.system.atomic import write_text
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


def write_report(fallbacks: Sequence[Path] = ()) -> Path:
    """The folder with report.html and claims.csv. A table that the store lacks is taken from `fallbacks`."""
    tables = stored_tables(paths.home() / "tables", fallbacks)
    claims, folder = claim_rows([table.summary for table in tables]), paths.home() / "report"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.get_template("page.html").render(
        tables=tables,
        claims=claims,
        version=__version__,
        result_grids=result_grids,
        analysis_grids=analysis_grids,
        embedded=lambda path: base64.b64encode(path.read_bytes()).decode(),
    )
    shutil.rmtree(folder, ignore_errors=True)
    write_text(folder / "report.html", page)
    write_text(folder / "claims.csv", csv_text(ClaimRow._fields, claims))
    return folder


def stored_tables(own: Path, fallbacks: Sequence[Path] = ()) -> list[Stored]:
    for root in fallbacks:
        if not root.is_dir():
            raise UserError(f"--fallback {root} is not a folder.")
    files = {file.parent.name: file for root in [*fallbacks, own] for file in root.glob("[!.]*/table.json")}
    if not files:
        raise UserError(f"There are no tables in {own} yet. Make one with `qbench reproduce mackey-glass`.")
    tables = [Stored(Summary.load(file), file.parent, file.parent.parent != own) for file in files.values()]

    def order(table: Stored) -> tuple[object, ...]:
        summary = table.summary
        return not summary.paper, summary.paper, not summary.claims, summary.name, summary.protocol != "paper"

    return sorted(tables, key=order)


def claim_rows(summaries: Sequence[Summary]) -> list[ClaimRow]:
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
        rows.append(ClaimRow(paper, text, first[0], fair[0], f"{first[1]} {fair[1]}".strip()))
    return rows
