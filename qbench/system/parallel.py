"""Many small pieces of work, on as many cores as this process may use."""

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
    """The results in order. `report` is told the share that is done; without it, a terminal gets a progress bar."""
    from rich.progress import track

    from qbench.system.console import messages

    results, reported = [], time.monotonic()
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
    from joblib import Parallel, delayed

    workers, started = allowed_threads(), 0.0
    for done, item in enumerate(items):
        if done == 1:  # the first piece also paid for the imports
            started = time.monotonic()
        left = len(items) - done
        if (
            done > 1
            and min(workers, left) > 1
            and (time.monotonic() - started) / (done - 1) * left > WORTH_WORKERS_SECONDS
        ):
            yield from Parallel(min(workers, left), "loky", "generator")(map(delayed(function), items[done:]))
            return
        yield function(item)
