"""Regenerate and judge the tables of six papers on quantum time-series forecasting."""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from qbench.system.moves import MovedModules, moved_names

if TYPE_CHECKING:
    from qbench._interface.comparing import compare
    from qbench._interface.other_commands import (
        Verification,
        export_tables,
        fetch_data,
        import_tables,
        list_options,
        run,
        verify,
        write_report,
    )
    from qbench._interface.reproducing import reproduce
    from qbench._interface.table import Table
    from qbench.api import Dataset, Forecaster, fit, load_dataset, load_model
    from qbench.data._transform import Transform
    from qbench.data.download import fetch_file
    from qbench.data.histories import Histories
    from qbench.data.series import Series
    from qbench.data.windows import Shape, Windows
    from qbench.errors import Incompatible, UserError
    from qbench.models._device import Device
    from qbench.models._features.cache import run_cache
    from qbench.models._features.feature_model import FeatureModel
    from qbench.models._features.recurrent_model import RecurrentFeatureModel
    from qbench.models._kernel.multiple_kernel import MultipleKernelRidge
    from qbench.models.base import Model
    from qbench.models.history import HistoryModel
    from qbench.quantum._explanation import explain
    from qbench.quantum._feature_map import FeatureMap
    from qbench.quantum.torch_layers import accelerate
    from qbench.scoring._metric import Metric
    from qbench.system._libraries import import_library
    from qbench.system.lookup import import_object

__version__ = "0.1.0"
__all__ = [
    "Dataset",
    "Device",
    "FeatureMap",
    "FeatureModel",
    "Forecaster",
    "Histories",
    "HistoryModel",
    "Incompatible",
    "Metric",
    "Model",
    "MultipleKernelRidge",
    "RecurrentFeatureModel",
    "Series",
    "Shape",
    "Table",
    "Transform",
    "UserError",
    "Verification",
    "Windows",
    "accelerate",
    "compare",
    "explain",
    "export_tables",
    "fetch_data",
    "fetch_file",
    "fit",
    "import_library",
    "import_object",
    "import_tables",
    "list_options",
    "load_dataset",
    "load_model",
    "reproduce",
    "run",
    "run_cache",
    "verify",
    "write_report",
]
# The module that defines each exported name, unless that is qbench.api.
_HOMES = {
    "Device": "qbench.models._device",
    "FeatureMap": "qbench.quantum._feature_map",
    "FeatureModel": "qbench.models._features.feature_model",
    "Histories": "qbench.data.histories",
    "HistoryModel": "qbench.models.history",
    "Incompatible": "qbench.errors",
    "Metric": "qbench.scoring._metric",
    "Model": "qbench.models.base",
    "MultipleKernelRidge": "qbench.models._kernel.multiple_kernel",
    "RecurrentFeatureModel": "qbench.models._features.recurrent_model",
    "Series": "qbench.data.series",
    "Shape": "qbench.data.windows",
    "Table": "qbench._interface.table",
    "Transform": "qbench.data._transform",
    "UserError": "qbench.errors",
    "Windows": "qbench.data.windows",
    "accelerate": "qbench.quantum.torch_layers",
    "explain": "qbench.quantum._explanation",
    "import_library": "qbench.system._libraries",
    "import_object": "qbench.system.lookup",
    "run_cache": "qbench.models._features.cache",
    "compare": "qbench._interface.comparing",
    "Verification": "qbench._interface.other_commands",
    "export_tables": "qbench._interface.other_commands",
    "fetch_data": "qbench._interface.other_commands",
    "fetch_file": "qbench.data.download",
    "import_tables": "qbench._interface.other_commands",
    "list_options": "qbench._interface.other_commands",
    "run": "qbench._interface.other_commands",
    "verify": "qbench._interface.other_commands",
    "write_report": "qbench._interface.other_commands",
    "reproduce": "qbench._interface.reproducing",
}

# MLflow reads this once, when it is first imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
# First, so that a folder left behind by an upgrade cannot pass for a package that has moved.
sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> Any:
    # The API is imported on first use, so that the command line starts at once.
    if name in __all__:
        return getattr(importlib.import_module(_HOMES.get(name, "qbench.api")), name)
    return moved_names(__name__)(name)
