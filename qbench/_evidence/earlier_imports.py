"""Finds what an earlier import left in MLflow of a table, so that importing it again doubles nothing."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qbench._tracking.mlflow_run import COMMITTED_TAG, KEY_TAG, KIND_TAG, MlflowRun, Parent
from qbench._tracking.tracker import Tracker, param_text


class EarlierImport(NamedTuple):
    """A table's page in MLflow and the runs that it lists, as MLflow's `Run` objects.

    `runs` are those that the table still has, by their present keys, and `dropped` are the others.
    """

    page: Any
    runs: dict[str, Any]
    dropped: list[Any]


def imported_pages(tracker: Tracker) -> list[Any]:
    """Return the pages of all the tables that were imported, deleted ones too."""
    return tracker.own_runs(f"tags.`{COMMITTED_TAG}` = 'true' AND tags.`{KIND_TAG}` = 'table'")


def find_earlier(
    tracker: Tracker, pages: Sequence[Any], page: MlflowRun, runs: Sequence[MlflowRun]
) -> EarlierImport | None:
    """Find a table among `pages`, as it is now or as it was before it was rendered again.

    An earlier version has the same command and some of the same runs. The same command on other data is another table.
    """
    same = [found for found in pages if found.data.tags.get(KEY_TAG) == page.key]
    for found in same or [found for found in pages if found.data.tags.get("command") == page.tags["command"]]:
        listed = tracker.own_runs(f"tags.`{Parent(found.info.run_id, '').tag}` != ''")
        matched = _matched(listed, runs)
        # An import that was stopped early left a page that lists no runs.
        if same or matched or (not listed and found.info.run_name == page.name and runs):
            kept = {run.info.run_id for run in matched.values()}
            return EarlierImport(found, matched, [run for run in listed if run.info.run_id not in kept])
    return None


def _matched(listed: Sequence[Any], runs: Sequence[MlflowRun]) -> dict[str, Any]:
    """Pair runs with those that are listed: by key, or else because training them again gave the same result."""
    by_key = {run.data.tags.get(KEY_TAG): run for run in listed}
    wanted = {run.key for run in runs}
    by_outcome = {
        _outcome(run.data.params, run.data.tags, run.data.metrics): run
        for key, run in by_key.items()
        if key not in wanted and run.info.status == "FINISHED" and run.info.lifecycle_stage == "active"
    }
    matched = {}
    for run in runs:
        if run.key in by_key:
            matched[run.key] = by_key[run.key]
        elif by_outcome:
            params = {name: param_text(value) for name, value in run.params.items()}
            outcome = _outcome(params, run.tags, {name: value for name, value, _ in run.metrics})
            if outcome in by_outcome:
                matched[run.key] = by_outcome.pop(outcome)
    return matched


def _outcome(params: Mapping[str, str], tags: Mapping[str, Any], metrics: Mapping[str, float]) -> tuple[object, ...]:
    return *sorted(params.items()), tags.get("data_checksum"), f"{metrics.get('rmse', 0):.6g}"
