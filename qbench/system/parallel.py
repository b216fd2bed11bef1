"""Applying a function to many small pieces of work, on as many cores as this process may use."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from qbench.system.threads import allowed_threads

# Workers take seconds to start and to import their libraries, so less work than this is done here.
WORTH_WORKERS_SECONDS = 10.0
SECONDS_BETWEEN_REPORTS = 0.5


def map_in_parallel(
    function: Callable[[Any], Any], items: Sequence[Any], title: str, report: Callable[[float], None] | None = None
) -> list[Any]:
    """Return `function(item)` for each item in order, using worker processes if the work is long enough to repay them.

    `report` is told the share that is done. Without it, a terminal gets a progress bar with the `title`.
    """
    from rich.progress import track

    from qbench.system.console import messages

    results = []
    reported = time.monotonic()
    pending: Any = _results(function, items)
    if report is None and len(items) > 1 and messages.is_terminal:
        pending = track(pending, title, total=len(items), console=messages, transient=True)
    for result in pending:
        results.append(result)
        if report and time.monotonic() - reported > SECONDS_BETWEEN_REPORTS:
            report(len(results) / len(items))
            reported = time.monotonic()
    return results


def _results(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """Work in this process, until the pace so far shows that the rest is worth giving to workers."""
    from joblib import Parallel, delayed

    threads = allowed_threads()
    started = 0.0
    for done, item in enumerate(items):
        left = len(items) - done
        workers = min(threads, left)
        if done == 1:  # the first piece also paid for the imports, so it is not timed
            started = time.monotonic()
        elif done > 1 and workers > 1:
            seconds_each = (time.monotonic() - started) / (done - 1)
            if seconds_each * left > WORTH_WORKERS_SECONDS:
                pool = Parallel(n_jobs=workers, backend="loky", return_as="generator")
                yield from pool(map(delayed(function), items[done:]))
                return
        yield function(item)
