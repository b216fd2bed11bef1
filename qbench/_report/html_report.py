"""`qbench report`: every stored table on one self-contained page, with the answers first."""

import base64
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import jinja2

from qbench import __version__, paths
from qbench._report.best_quantum_rows import pictured
from qbench._report.claims_by_protocol import ClaimRow, claims_with_evidence
from qbench._report.escaping import csv_text
from qbench._report.figures.error_ratios import ratio_figure
from qbench._report.figures.style import save_figure
from qbench._report.sentences.answers import answers
from qbench._report.stored_tables import stored_tables
from qbench._report.table_views import analysis_grids, result_grids
from qbench.system._output_folder import OutputFolder, read_files
from qbench.system.atomic import write_text

REPORT_FILES = ("report.html", "claims.csv", "ratios.png")


def write_report(fallbacks: Sequence[Path] = ()) -> Path:
    """Write the report and claims.csv, and return their folder. Tables that the store lacks come from `fallbacks`."""
    tables = stored_tables(paths.home() / "tables", fallbacks)
    summaries = [table.summary for table in tables]
    claims = claims_with_evidence(summaries)
    output = report_output()
    output.require_free(REPORT_FILES)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        contests = pictured(summaries)
        if contests:
            save_figure(ratio_figure(contests), draft / "ratios.png", dpi=140)
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        page = environment.get_template("report.html").render(
            tables=tables,
            claims=claims,
            answers=answers(summaries, [claim.row for claim in claims]),
            ratios=draft / "ratios.png" if contests else None,
            version=__version__,
            result_grids=result_grids,
            analysis_grids=analysis_grids,
            embedded=lambda path: base64.b64encode(path.read_bytes()).decode(),
        )
        write_text(draft / "report.html", page)
        write_text(draft / "claims.csv", csv_text(ClaimRow._fields, [claim.row for claim in claims]))
        output.write(read_files(draft))
    return output.path


def report_output() -> OutputFolder:
    """Return the report's folder as a place to write to."""
    return OutputFolder(paths.home() / "report", "report", _files_of_an_earlier_release)


def _files_of_an_earlier_release(folder: Path) -> Iterable[str]:
    page = folder / "report.html"
    return REPORT_FILES if page.is_file() and b"<title>qbench report</title>" in page.read_bytes() else ()
