"""The heterogeneous autoregression (HAR), which is the usual classical model of realized volatility."""

import numpy as np
import pandas as pd

import qbench


class HAR(qbench.HistoryModel):
    """Least squares on a constant, last month's target, and its means over the last 3 and 12 months.

    Every other input adds its value of last month, which makes the model HARX.

    Attributes:
        window: It is fitted to this many months before the origin. Their regressors may come from earlier months.
        starts_later: How many months to leave off the start of that window.
        differenced: The inputs that enter as their change from one month to the next.
        is_late: Whether to give the forecast of the month before, as the authors' notebook does when it scores.
    """

    window: int = 571
    starts_later: int = 0
    differenced: tuple[str, ...] = ()
    is_late: bool = False

    def check(self, shape: qbench.Shape, n_train: int) -> None:
        """Refuse options or data that cannot work, before any run starts."""
        if shape.horizon != 1 or shape.n_targets != 1:
            raise qbench.Incompatible("HAR forecasts one step of one target. Set dataset.horizon=1, and one target.")
        if not 0 <= self.starts_later < self.window - 1:
            raise qbench.UserError("model.starts_later must be 0 or more, and leave some months of model.window.")
        if missing := set(self.differenced) - set(shape.channels):
            raise qbench.UserError(f"model.differenced names {min(missing)}. Add that to dataset.inputs.")

    def fit_histories(self, shape: qbench.Shape, histories: qbench.Histories) -> None:
        """Fit the weights to the last months before the origin."""
        if len(histories) > 1 or histories.ahead[0] != 1:
            raise qbench.Incompatible("HAR forecasts the next row of one series.")
        rows = histories.rows(0)
        first = max(0, len(rows) - self.window + self.starts_later)
        months = np.arange(first, len(rows) - 1 if self.is_late else len(rows))
        targets = rows[months, shape.target_positions[0]]
        self.weights = np.linalg.lstsq(self.regressors(rows)[months], targets)[0]

    def forecast(self, histories: qbench.Histories) -> np.ndarray:
        """Forecast the month after each history, as `[history, 1, 1]`."""
        forecasts = []
        for rows, lengths in histories.by_series():
            months = lengths - 1 if self.is_late else lengths
            forecasts.extend(self.regressors(rows)[months] @ self.weights)
        return np.reshape(forecasts, (-1, 1, 1))

    def regressors(self, rows: np.ndarray) -> np.ndarray:
        """Return `[month, regressor]`: what is known before each of the rows, and before the month that follows."""
        inputs = dict(zip(self.shape.channels, map(pd.Series, rows.T), strict=True))
        target = inputs.pop(self.shape.targets[0])
        columns = [target, target.rolling(3).mean(), target.rolling(12).mean()]
        columns += [values.diff() if name in self.differenced else values for name, values in inputs.items()]
        # As in the authors' notebook, a regressor is 0 in the first months, where it is undefined.
        known = np.vstack([np.zeros(len(columns)), np.nan_to_num(np.column_stack(columns))])
        return np.column_stack([np.ones(len(known)), known])
