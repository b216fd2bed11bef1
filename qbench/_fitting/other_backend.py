"""Moving a fitted model's circuits to another back end."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.instantiate import build_model, model_seed, supplied_parts
from qbench._fitting.model_calls import restore_state, state_of, with_its_files
from qbench._fitting.user_code import on_stored_code
from qbench.config import option_files, run_config
from qbench.errors import require_known
from qbench.models._default_state import FILES
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)


def on_backend(fitted: Fitted, name: str, config_dirs: Sequence[Path] = ()) -> Fitted:
    """Return a copy of a fitted model that runs, and is fitted again, on the back end config called `name`."""
    require_known("backend", name, option_files("backend", config_dirs))
    stored = on_stored_code(fitted.config, fitted.code, fitted.files)
    if "backend" not in supplied_parts(stored.model):
        log.warning("%s takes no back end, so backend=%s changes nothing.", fitted.config.model.name, name)
        return fitted
    backend = run_config([f"backend={name}"], config_dirs).backend
    config = replace(fitted.config, backend=backend)
    if "max_qubits" in backend.options and "max_qubits" in stored.backend.options:  # which the model was within
        config = config.with_values({"backend.max_qubits": stored.backend.options["max_qubits"]})
    with seeded(model_seed(stored)), with_its_files(fitted.model):
        model = build_model(replace(stored, backend=config.backend))
        restore_state(model, fitted.model_layout.shape, state_of(fitted.model)[0])
    vars(model)[FILES] = fitted.files
    model.diagnostics = fitted.model.diagnostics
    return replace(fitted, model=model, config=config)
