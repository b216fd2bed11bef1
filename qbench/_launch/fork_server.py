"""Starts Python's fork server, which imports the models once. Every worker is then a copy of it, and imports nothing.

That saves several seconds of work and a few hundred megabytes for each worker after the first. The server has run no
model when it is copied, so it has no threads for a worker to lose.
"""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from multiprocessing import forkserver
from pathlib import Path

# The variable through which the server is told what to do. `fork_server_setup` reads it.
SETUP_VARIABLE = "QBENCH_FORK_SERVER_SETUP"


def can_fork_workers() -> bool:
    """Tell whether this process may use a fork server.

    macOS's libraries do not survive a fork. A program has only one fork server, whose workers each import the program's
    main module again, so qbench takes it only when its own command is the program.
    """
    main_names = vars(sys.modules["__main__"])  # a debugger or a notebook may leave out either of these two
    is_run_as_module = getattr(main_names.get("__spec__"), "name", None) == "qbench.__main__"
    is_run_as_script = Path(main_names.get("__file__") or "").name == "qbench"
    return sys.platform == "linux" and (is_run_as_module or is_run_as_script)


def start_fork_server(modules: Sequence[str], variables: Mapping[str, str]) -> bool:
    """Have the server start and import `modules`, with these environment `variables` added. This does not wait.

    Return False if it cannot start, as when the path of the temporary folder is too long for a socket.
    """
    from qbench.config._hydra_compat import env_override  # here, since the server imports this module as it starts

    # Python would look for modules in the working folder first, where a user's file may have a library's name.
    import_path = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    setup = {"modules": list(modules), "restore": {name: os.environ.get(name) for name in import_path}}
    forkserver.set_forkserver_preload(["qbench._launch.fork_server_setup"])
    try:
        with env_override({**variables, **import_path, SETUP_VARIABLE: json.dumps(setup)}):
            forkserver.ensure_running()
    except OSError:
        return False
    return True
