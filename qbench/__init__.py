"""Regenerate and judge the tables of four papers on quantum time-series forecasting."""

import os

__version__ = "0.1.0"

# MLflow reads this once, when it is first imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
