"""Messages and progress bars for the user. They go to standard error, so that standard output holds only results."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console

LOG_INTERVAL = 30  # seconds between lines of progress where there is no terminal

# Messages quote users' names and paths, so nothing in them is read as markup.
messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(text: str) -> None:
    """Print a message for the user on standard error."""
    messages.print(text)


def duration(seconds: float) -> str:
    """Write a length of time roughly, in the unit that suits it: "45 s", "12 min" or "1.6 h"."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


@contextmanager
def counting(total: int, what: str) -> Iterator[Callable[[], None]]:
    """Show the progress of `total` steps, and yield a function to call after each.

    A terminal gets a progress bar. Anywhere else, a line such as "3 of 10 <what>" is printed now and then.
    """
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=messages, transient=True)
    logged = time.monotonic()
    task = bar.add_task(what, total=total)

    def advance() -> None:
        nonlocal logged
        bar.advance(task)
        if not messages.is_terminal and time.monotonic() - logged > LOG_INTERVAL / 3:
            logged = time.monotonic()
            say(f"{bar.tasks[0].completed:.0f} of {total} {what}")

    with bar if messages.is_terminal else nullcontext():
        yield advance
