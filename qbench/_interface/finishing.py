"""What `compare` and `reproduce` both do once their runs are over: report failures, and render the files on demand."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qbench._interface.process_state import process_kept
from qbench._interface.table import Table
from qbench._report.summary import Summary
from qbench._runs.argument_cache import without_store
from qbench._tables.plan import Plan
from qbench._tables.request import FIGURE_FORMATS
from qbench._tables.results import Results
from qbench.config.folders import make_importable
from qbench.errors import RunFailed, UserError, require_known
from qbench.system._output_folder import Files
from qbench.system.console import say


@dataclass
class Rendering:
    """Renders a table's files when they are first needed, since drawing is slow. `rendered` has them if it is done.

    The other fields are the arguments of `render_table`, and the folders of the user's code for figures.
    """

    summary: Summary
    results: Results
    plan: Plan
    run_ids: dict[str, str]
    exported_figure: Callable[[str], Path | None] = lambda _: None
    config_dirs: Sequence[Path] = ()
    rendered: Files | None = None

    def files(self, figure_format: str | None = None) -> Files:
        """Return the files by name, with the figures also in `figure_format`, or else in the format of the request."""
        if figure_format not in (None, self.results.request.figure_format):
            require_known("figure_format", figure_format, FIGURE_FORMATS)
            return self._render(str(figure_format))
        if self.rendered is None:
            self.rendered = self._render(self.results.request.figure_format)
        return self.rendered

    def _render(self, figure_format: str) -> Files:
        from qbench._report.table_folder import render_table  # imports Matplotlib

        summary = replace(copy.deepcopy(self.summary), figures=[], vector_figures=[])
        results = replace(self.results, request=replace(self.results.request, figure_format=figure_format))
        with process_kept(), without_store():
            make_importable(self.config_dirs)
            return render_table(summary, results, self.plan, self.run_ids, self.exported_figure)


def require_a_result(plan: Plan) -> None:
    """Raise the error of the first failed run if no run of a plan has finished."""
    if plan.failures and len(plan.failed_jobs) == len(plan.all_jobs):
        job = plan.failed_jobs[0]
        failure = plan.failures[job.key]
        kind = UserError if failure.is_users_mistake else RunFailed
        raise kind(f"No run finished. {job.name}: {failure.details or failure.message}".strip())


def say_what_failed(table: Table, plan: Plan) -> None:
    """Print each row that lacks runs with its reason, and the traceback of the first unexpected error."""
    for row, reason in table.failures.items():
        say(f"Warning: runs of {row} are missing from the table. {reason}")
    if tracebacks := [failure.details for failure in plan.failures.values() if failure.details]:
        say(f"The first unexpected failure in full:\n{tracebacks[0]}")
