"""Diverting the QNode calls of one thread, for as long as a block of code runs."""

import threading
from collections.abc import Callable
from typing import Any

from qbench.quantum._pennylane_internals import call_on_pennylane, queue_lock, set_qnode_call

# Is given a QNode with the positional and the keyword arguments of its call, and returns the call's result.
Handler = Callable[[Any, tuple[Any, ...], dict[str, Any]], Any]


class _ThisThread(threading.local):
    handler: Handler | None = None
    depth_in_pennylane = 0


_this_thread = _ThisThread()


class _InPennyLane:
    """Marks a block in which qbench itself uses PennyLane. No QNode call in it is diverted.

    Threads take turns, because PennyLane queues the gates of all threads in one list, and a trace borrows the global
    random generators.
    """

    def __enter__(self) -> None:
        queue_lock().acquire()
        _this_thread.depth_in_pennylane += 1

    def __exit__(self, *_: object) -> None:
        _this_thread.depth_in_pennylane -= 1
        queue_lock().release()


IN_PENNYLANE = _InPennyLane()


class Diverting:
    """Gives this thread's QNode calls to `handler` during a `with` block.

    PennyLane's QNode class is changed only while some thread is in such a block, and the calls of other threads pass
    straight through.
    """

    _lock = threading.Lock()
    _n_threads = 0  # that are in a block

    def __init__(self, handler: Handler) -> None:
        self.handler = handler

    def __enter__(self) -> None:
        self._outer = _this_thread.handler
        _this_thread.handler = self.handler
        if self._outer is None:
            self._count_threads(1)

    def __exit__(self, *_: object) -> None:
        _this_thread.handler = self._outer
        if self._outer is None:
            self._count_threads(-1)

    @staticmethod
    def _count_threads(change: int) -> None:
        with Diverting._lock:
            Diverting._n_threads += change
            set_qnode_call(_diverted_call if Diverting._n_threads else call_on_pennylane)


def is_diverting() -> bool:
    """Tell whether this thread is in a `Diverting` block."""
    return _this_thread.handler is not None


def _diverted_call(node: Any, /, *args: Any, **kwargs: Any) -> Any:
    handler = _this_thread.handler
    if handler is None or _this_thread.depth_in_pennylane:
        return call_on_pennylane(node, *args, **kwargs)
    return handler(node, args, kwargs)
