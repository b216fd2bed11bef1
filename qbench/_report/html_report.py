"""`qbench report`: every stored table on one self-contained page, with the answers first."""

import base64
import shutil
from collections.abc import Sequence
from pathlib import Path

import jinja2

from qbench import __version__, paths
from qbench._report.answers import answers, pictured
from qbench._report.claims import ClaimRow, claims_with_evidence
from qbench._report.escaping import csv_text
from qbench._report.figures.error_ratios import ratio_figure
from qbench._report.figures.style import save_figure
from qbench._report.stored_tables import stored_tables
from qbench._report.table_views import analysis_grids, result_grids
from qbench.system.atomic import write_text


def write_report(fallbacks: Sequence[Path] = ()) -> Path:
    """The folder with report.html and claims.csv. A table that the store lacks is taken from `fallbacks`."""
    tables = stored_tables(paths.home() / "tables", fallbacks)
    claims, folder = claims_with_evidence([table.summary for table in tables]), paths.home() / "report"
    summaries = [table.summary for table in tables]
    shutil.rmtree(folder, ignore_errors=True)
    if contests := pictured(summaries):
        save_figure(ratio_figure(contests), folder / "ratios.png", dpi=140)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.get_template("report.html").render(
        tables=tables,
        claims=claims,
        answers=answers(summaries, [claim.row for claim in claims]),
        ratios=folder / "ratios.png" if contests else None,
        version=__version__,
        result_grids=result_grids,
        analysis_grids=analysis_grids,
        embedded=lambda path: base64.b64encode(path.read_bytes()).decode(),
    )
    write_text(folder / "report.html", page)
    write_text(folder / "claims.csv", csv_text(ClaimRow._fields, [claim.row for claim in claims]))
    return folder
