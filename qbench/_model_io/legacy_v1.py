"""Checks on models in format 1, which were stored without the user's code and with no check of their batches."""

import json
import logging
from pathlib import Path

import yaml

from qbench._fitting.fitted_model import Fitted
from qbench._fitting.leak_checks import DependsOnOtherWindows, made_up_windows, require_independence
from qbench.system._source_digest import legacy_digest
from qbench.system.sources import Module, checksum, closure, is_shipped, named_modules, own_module

log = logging.getLogger(__name__)

# That format's checksum mixes the user's modules with qbench's own of the time, whose digests are in this file.
RELEASED_MODULES = Path(__file__).with_name("legacy_v1_modules.json")


def review_model(fitted: Fitted, folder: Path) -> None:
    """Warn if a model in format 1 may not forecast as it did when it was scored."""
    changed = _code_has_changed(folder.parent)
    if changed is None:
        log.warning("This model was stored without its code, and uses the code as it is now, edited or not.")
    elif changed:
        log.warning(
            "This model was stored without its code, and that code has changed since: its forecasts may not be "
            "those that were scored. Run it again to store the code with it."
        )
    try:
        require_independence(fitted.model, made_up_windows(fitted.layout.shape, 8))
    except DependsOnOtherWindows as fault:
        log.warning("%s Its stored scores cannot be trusted.", fault)


def _code_has_changed(run_folder: Path) -> bool | None:
    """None for a model that is not in its run's folder, which has the checksum."""
    try:
        expected = json.loads((run_folder / "result.json").read_text(encoding="utf-8"))["code_checksum"]
        config = yaml.safe_load((run_folder / "config.yaml").read_text(encoding="utf-8"))
    except (OSError, ValueError, KeyError, yaml.YAMLError):
        return None
    released = json.loads(RELEASED_MODULES.read_text(encoding="utf-8"))

    def read(name: str, named: bool) -> Module | None:
        if not is_shipped(name):
            return own_module(name, named, legacy_digest)
        return Module(released[name][0], released[name][1:]) if name in released else None

    named = named_modules([config.get(group) for group in ("model", "trainer", "backend")])
    return checksum(closure(["qbench.pipeline", *named], read=read)) != expected
