"""Messages go to standard error, and results to standard output. Neither reads markup in what it is given."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console

LOG_INTERVAL = 30

messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(text: str) -> None:
    messages.print(text)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextmanager
def counting(total: int, what: str) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each step. It moves a bar on a terminal, and elsewhere logs now and then."""
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar, logged = Progress(*columns, console=messages, transient=True), time.monotonic()
    task = bar.add_task(what, total=total)

    def advance() -> None:
        nonlocal logged
        bar.advance(task)
        if not messages.is_terminal and time.monotonic() - logged > LOG_INTERVAL / 3:
            logged = time.monotonic()
            say(f"{bar.tasks[0].completed:.0f} of {total} {what}")

    with bar if messages.is_terminal else nullcontext():
        yield advance
