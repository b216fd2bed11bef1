"""Lets a command's work be done inside the user's own long-lived process, such as a notebook's."""

import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from qbench._runs import worker
from qbench._runs.argument_cache import forget_arguments
from qbench.errors import UserError
from qbench.system.sources import DOTTED_NAME, closure, is_shipped, own_module
from qbench.system.threads import wait_quietly


@contextmanager
def process_kept() -> Iterator[None]:
    """Put back what launching and running jobs change in this process: its environment, folder, path and threads."""
    environment = dict(os.environ)
    folder = os.getcwd()
    import_path = list(sys.path)
    thresholds = gc.get_threshold()
    torch = sys.modules.get("torch")
    threads = torch.get_num_threads() if torch else None
    try:
        wait_quietly()
        yield
    finally:
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)
        with suppress(OSError):
            os.chdir(folder)
        sys.path[:] = import_path
        gc.set_threshold(*thresholds)
        worker.loaded_series.clear()
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(threads or _usual_threads())


@contextmanager
def present_code(config_dirs: Sequence[Path], overrides: Sequence[str]) -> Iterator[None]:
    """Have the user's modules that configs and overrides name imported again in this block, as their files now are.

    A run is stored under the key of its code's files. A module that this process imported before they were edited
    would store the old code's result under that key. Afterwards, the process has its own modules back.
    """
    importlib.invalidate_caches()
    forget_arguments()
    names = _named_modules(config_dirs, overrides)
    earlier = {name: sys.modules.pop(name) for name in names if name in sys.modules}
    try:
        yield
    finally:
        for name in names:
            sys.modules.pop(name, None)
        sys.modules.update(earlier)
        forget_arguments()


def _named_modules(config_dirs: Sequence[Path], overrides: Sequence[str]) -> set[str]:
    """Return the user's modules that any of their configs may name, with those that they import."""
    texts = list(overrides)
    for folder in config_dirs:
        texts += [file.read_text(encoding="utf-8", errors="replace") for file in folder.glob("*/*.yaml")]
    named = {match[0].rpartition(".")[0] for text in texts for match in DOTTED_NAME.finditer(text)}
    found: set[str] = set()
    for module in named:
        with suppress(UserError):  # a syntax error is reported if the module is really used
            found.update(closure([module], read=lambda name, _: None if is_shipped(name) else own_module(name, False)))
    return found


def _usual_threads() -> int:
    """Return how many threads torch would have started with, had a run not been the first to import it."""
    from joblib import cpu_count

    asked = os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdecimal() and int(asked) else cpu_count(only_physical_cores=True)
