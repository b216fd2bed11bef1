"""Running code without its output."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TextIO


class _HiddenErrors(io.StringIO):
    """Swallows what is written to standard error, and remembers the stream that it stands in for."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden: TextIO = sys.stderr


@contextmanager
def quietly() -> Iterator[None]:
    """Hide what a block prints and warns of, as for a trial of code that will then run in earnest."""
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(_HiddenErrors()), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(disabled)


def say_anyway(text: str) -> None:
    """Print a line on standard error even within `quietly`, for news that will not come again."""
    stream = sys.stderr
    while isinstance(stream, _HiddenErrors):
        stream = stream.hidden
    if stream is not None:
        print(text, file=stream, flush=True)
