"""A progress bar that works in a terminal, in a notebook and in a log."""

import html
import sys
import time
from typing import Any, Self

from rich.progress import BarColumn, Progress, TextColumn

from qbench.system.console import LOG_INTERVAL, messages, say


class ProgressBar:
    """Shows a share and a line of text while its `with` block runs, and then disappears.

    A notebook gets plain HTML, which needs no widgets. With neither that nor a terminal, the text is printed now and
    then.
    """

    def __init__(self) -> None:
        self._logged_at = time.monotonic()
        self._bar: Progress | None = None
        self._display: Any = None

    @property
    def is_live(self) -> bool:
        """Whether every update is seen at once."""
        return self._bar is not None or self._display is not None

    def __enter__(self) -> Self:
        if _is_in_notebook():
            from IPython.display import display

            self._display = display(_as_output(0.0, "starting"), raw=True, display_id=True)
        elif messages.is_terminal:
            columns = BarColumn(), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, console=messages, transient=True, redirect_stdout=sys.stdout.isatty())
            self._bar.add_task("starting", total=1.0)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._display is not None:
            self._display.update({"text/html": "", "text/plain": ""}, raw=True)
        if self._bar is not None:
            self._bar.stop()

    def update(self, share: float, text: str) -> None:
        """Show that a `share`, from 0 to 1, is done."""
        if self._display is not None:
            self._display.update(_as_output(share, text), raw=True)
        elif self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=share, description=text)
        elif time.monotonic() - self._logged_at > LOG_INTERVAL:
            self._logged_at = time.monotonic()
            say(text)


def _is_in_notebook() -> bool:
    """Tell whether this process is a Jupyter kernel, without importing IPython."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _as_output(share: float, text: str) -> dict[str, str]:
    return {"text/html": f'<progress value="{share:.3f}"></progress> {html.escape(text)}', "text/plain": text}
