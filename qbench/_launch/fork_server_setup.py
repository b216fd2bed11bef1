"""Prepares the fork server. Importing a module is the only way to run code there, so this acts as it is imported.

In any other process, importing it does nothing.
"""

import atexit
import gc
import importlib
import json
import os
import sys
from contextlib import suppress
from typing import Any

from qbench._launch.fork_server import SETUP_VARIABLE


def _set_up(setup: dict[str, Any]) -> None:
    for name, value in setup["restore"].items():
        if value is None:
            del os.environ[name]
        else:
            os.environ[name] = value
    # The server has nothing to save, and unloading torch would keep the command's output open for a second.
    atexit.register(os._exit, 0)
    gc.disable()
    try:
        for module in setup["modules"]:
            with suppress(Exception):  # it fails again in the job that needs it, which reports it
                importlib.import_module(module)
    except KeyboardInterrupt:  # the command reports it
        os._exit(1)
    gc.freeze()  # a collection in a worker would otherwise visit, and so copy, all that was imported
    gc.enable()
    sys.stdout.flush()


if SETUP_VARIABLE in os.environ:
    _set_up(json.loads(os.environ.pop(SETUP_VARIABLE)))
