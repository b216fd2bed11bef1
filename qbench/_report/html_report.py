"""`qbench report`: every stored table on one self-contained page, with the answers first."""

import base64
import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import jinja2

from qbench import __version__, paths
from qbench._report.claims_by_protocol import ClaimRow, JudgedClaim, claim_rows
from qbench._report.escaping import csv_text
from qbench._report.figures.error_ratios import RatioDot, ratio_figure
from qbench._report.figures.style import save_figure
from qbench._report.report_sections import Section, report_sections, tables_behind_claims
from qbench._report.sentences.findings import ratio_text
from qbench._report.sentences.task_results import qualifier_words
from qbench._report.stored_tables import every_stored_table
from qbench._report.table_views import analysis_grids, result_grids
from qbench.system._output_folder import OutputFolder, read_files
from qbench.system.atomic import write_text

REPORT_FILES = ("report.html", "claims.csv", "ratios.png")
TEMPLATES = Path(__file__).with_name("templates")


def write_report(fallbacks: Sequence[Path] = ()) -> Path:
    """Write the page, its opening figure and claims.csv, and return their folder.

    A table comes from `fallbacks` if the store lacks it, or has only a trial of it.
    """
    sections = report_sections(every_stored_table(paths.home() / "tables", fallbacks))
    output = report_output()
    output.require_free(REPORT_FILES)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        figure = None
        if dots := _ratio_dots(sections):
            figure = draft / "ratios.png"
            save_figure(ratio_figure(dots), figure, dpi=200)
        write_text(draft / "report.html", _page(sections, figure))
        write_text(draft / "claims.csv", csv_text(ClaimRow._fields, claim_rows(tables_behind_claims(sections))))
        output.write(read_files(draft))
    return output.path


def _ratio_dots(sections: Sequence[Section]) -> list[RatioDot]:
    """Return a dot for each task of the quantum papers, or of the other tables if there is no such paper."""
    dots = []
    for section in [section for section in sections if section.is_quantum_paper] or sections:
        for task in section.tasks:
            row = task.comparison
            if row.ratio:
                dots.append(RatioDot(section.name, row.ratio, row.ratio_low, row.ratio_high, task.outcome))
    return dots


def _page(sections: Sequence[Section], figure: Path | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals.update(
        JudgedClaim=JudgedClaim,
        result_grids=result_grids,
        analysis_grids=analysis_grids,
        qualifier_words=qualifier_words,
        ratio_text=ratio_text,
        embedded=_data_url,
    )
    environment.filters["without_markup"] = lambda html: re.sub("<[^>]*>", " ", html)  # striptags is far slower
    return environment.get_template("report.html").render(sections=sections, figure=figure, version=__version__)


def _data_url(image: Path) -> str:
    return f"data:image/png;base64,{base64.b64encode(image.read_bytes()).decode()}"


def report_output() -> OutputFolder:
    """Return the report's folder as a place to write to."""
    return OutputFolder(paths.home() / "report", "report", _files_of_an_earlier_release)


def _files_of_an_earlier_release(folder: Path) -> Iterable[str]:
    page = folder / "report.html"
    return REPORT_FILES if page.is_file() and b"<title>qbench report</title>" in page.read_bytes() else ()
