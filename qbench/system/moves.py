"""Dotted paths that a release offered, and where each is now. Stored models and users' code name the old ones."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "qbench.atomic": "qbench.system.atomic",
    "qbench.console": "qbench.system.console",
    "qbench.forecasting": "qbench.fitting.forecasting",
    "qbench.jit": "qbench.quantum.fast.jit",
    "qbench.lookup": "qbench.system.lookup",
    "qbench.models.building": "qbench.fitting.building",
    "qbench.pipeline": "qbench.fitting.pipeline",
    "qbench.runs.tracking": "qbench.tracking.tracker",
    "qbench.runs.tracking_store": "qbench.tracking.store",
    "qbench.tables.reproduce": "qbench.commands.reproduce",
    "qbench.storage": "qbench.fitting.storage",
    "qbench.tables.writing": "qbench.report.table_folder",
    "qbench.training.search_space": "qbench.fitting.search_space",
    "qbench.training.tuning": "qbench.fitting.tuning",
}

# Names that left a module which is still there. That module ends with `__getattr__ = moved_names(__name__)`.
NAMES = {
    "qbench.report.page.claim_rows": "qbench.report.claim_rows.claim_rows",
    "qbench.report.page.Stored": "qbench.report.claim_rows.Stored",
    "qbench.data.files.timeline.PARTS": "qbench.data.files.date_parts.PARTS",
    "qbench.hardware.study.cached_study": "qbench.hardware.cache.cached_study",
    "qbench.tracking.store.SQLITE": "qbench.tracking.address.SQLITE",
    "qbench.tracking.store.artifact_root": "qbench.tracking.address.artifact_root",
    "qbench.runs.launching.NO_TIME_LIMIT": "qbench.runs.launchers.NO_TIME_LIMIT",
    "qbench.runs.launching.POLL_SECONDS": "qbench.runs.launchers.POLL_SECONDS",
    "qbench.runs.launching.WORKER_MEMORY": "qbench.runs.launchers.WORKER_MEMORY",
    "qbench.runs.recording.MAX_SAVED_VALUES": "qbench.runs.forecast_files.MAX_SAVED_VALUES",
    **{
        f"qbench.tables.comparisons.{name}": f"qbench.tables.pairs.{name}" for name in ("compare_runs", "has_few_seeds")
    },
    "qbench.report.comparison_figures.bars": "qbench.report.comparison_figures.dots",
    "qbench.report.comparison_figures.boxes": "qbench.report.comparison_figures.strips",
    "qbench.report.grids.ours": "qbench.report.paper_layout.with_spread",
    "qbench.tables.comparisons.THESE_SEEDS": "qbench.tables.findings.THESE_SEEDS",
    "qbench.runs.identity.DOTTED_NAME": "qbench.system.sources.DOTTED_NAME",
    "qbench.runs.identity.PLUMBING": "qbench.fitting.checksums.PLUMBING",
    "qbench.runs.identity.modules_checksum": "qbench.fitting.checksums.modules_checksum",
}


def current_module(name: str) -> str:
    return MODULES.get(name, name)


def moved_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names and submodules that have left it."""

    def find(name: str) -> Any:
        if f"{module}.{name}" in MODULES:
            return importlib.import_module(f"{module}.{name}")
        if f"{module}.{name}" not in NAMES:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, new_name = NAMES[f"{module}.{name}"].rpartition(".")
        return getattr(importlib.import_module(home), new_name)

    return find


class MovedModules:
    """An import hook that gives the module itself under its old name, so that there is one of each class."""

    def find_spec(self, name: str, _path: Any = None, _target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = importlib.import_module(MODULES[placeholder.__name__])
