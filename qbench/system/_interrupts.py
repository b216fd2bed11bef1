"""Makes Ctrl-C stop a command, whatever the code that it interrupts does with the `KeyboardInterrupt`.

Python raises that exception at any line. A library's clean-up may then fail and raise an error of its own in its place,
which would be reported as the user's mistake or a run's failure, and inside a destructor it is dropped altogether.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_interrupted = threading.Event()


@contextmanager
def noting_interrupts() -> Iterator[None]:
    """End this block with `KeyboardInterrupt` if Ctrl-C was pressed in it, however else it would have ended."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # the signal is ignored, or is the calling program's to handle
        return
    signal.signal(signal.SIGINT, _note_and_raise)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            raise_if_interrupted()
        finally:
            _interrupted.clear()


def raise_if_interrupted() -> None:
    """Raise `KeyboardInterrupt` again if Ctrl-C has been pressed, so that no further work starts after it."""
    if _interrupted.is_set():
        raise KeyboardInterrupt


def _note_and_raise(*_: object) -> None:
    _interrupted.set()
    raise KeyboardInterrupt
