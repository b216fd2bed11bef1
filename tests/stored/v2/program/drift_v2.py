"""A model and a figure of the user's own."""

from dataclasses import dataclass

import numpy as np

from qbench.data.windows import Shape, Windows
from qbench.errors import Incompatible
from qbench.models.base import Arrays, Model
from qbench.report.style import panels


@dataclass(kw_only=True, eq=False)
class Drift(Model):
    damping: float = 1.0

    def check(self, shape: Shape, n_train: int) -> None:
        if shape.n_channels > 1:
            raise Incompatible("Drift takes one channel.")

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return inputs[:, -1:] + self.damping * self.change

    @property
    def n_parameters(self) -> int:
        return self.change.size

    def state(self) -> Arrays:
        return {"change": self.change}

    def _fit(self, train: Windows, validation: Windows | None) -> None:
        self.change = (train.targets - train.inputs[:, -1:]).mean(axis=0)
        self.diagnostics["largest_change"] = float(np.abs(self.change).max())

    def _restore(self, state: Arrays) -> None:
        self.change = state["change"]


def errors_by_seed(results, title):
    figure, grid = panels(1, 1, (4, 3))
    for row in results.table.rows:
        grid[0, 0].plot(results.values(row.name, "", "rmse"), "o", label=results.table.label(row.name))
    figure.suptitle(title)
    return figure
