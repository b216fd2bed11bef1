"""A finished run, as read from its folder. The folders are the record; MLflow is a view of them."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qbench.errors import UserError, require_readable

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Record:
    folder: Path

    @cached_property
    def result(self) -> dict[str, Any]:
        result = self._json("result.json")
        require_readable(result["format_version"], FORMAT_VERSION, self.folder)
        return result

    @cached_property
    def history(self) -> list[dict[str, float]]:
        """One entry an epoch, a cost evaluation or an optimiser call."""
        return self._json("history.json")

    @cached_property
    def values(self) -> dict[str, float]:
        """Every single number that a table can show."""
        counts = {key: self.result[key] for key in ("n_parameters", "n_test", "fit_seconds")}
        return {**self.result["diagnostics"], **counts, **self.result["metrics"]}

    def window_losses(self) -> np.ndarray:
        """Each test window's mean squared error, or each series' if the result has `n_series`."""
        return np.load(self.folder / "window_losses.npy", allow_pickle=False)

    def forecasts(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "forecasts.csv", converters={"series": str})

    def _json(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise UserError(f"{self.folder / name} is damaged ({error}). Delete its folder to run it again.") from error
