"""`RecurrentFeatureModel`, the base class of reservoirs that carry a state along the series."""

import copy
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qbench.data.histories import Histories
from qbench.data.scaling import KINDS, Scaler
from qbench.data.windows import Shape, batch_slices
from qbench.errors import Incompatible, UserError, require_count, require_known
from qbench.models._features.readout import RidgeReadout
from qbench.models._features.ridge import RidgeProblem
from qbench.models._features.series_pass import features_along
from qbench.models._solvers.holdout import SHARE
from qbench.models.history import HistoryModel, Report

LONGEST_DEFAULT_WASHOUT = 100


@dataclass(kw_only=True, eq=False)
class RecurrentFeatureModel(RidgeReadout, HistoryModel):
    """A forecaster that carries a state along each series by a fixed rule, and fits a ridge regression on its features.

    A subclass defines `advance`. The model scales each series by its training rows. A ridge value is chosen on the last
    fifth of those, which then join the fit. The readout's options are those of `FeatureModel`.

    Attributes:
        washout: How many rows at the start of each series only warm the state up, and are not fitted to. None is a
            tenth of the median series, and at most 100.
        scaler: `minmax`, `standard` or `none`. A config can follow the dataset with `${dataset.scaler.kind}`.

    Example:
        class MovingAverages(RecurrentFeatureModel):
            def advance(self, rows, state):
                rates = np.array([[0.1], [0.5], [1.0]])
                state = 0.0 if state is None else state
                features = []
                for row in rows:
                    state = (1 - rates) * state + rates * row
                    features.append(state)
                return features, state
    """

    washout: int | None = None
    scaler: str = "minmax"

    @abstractmethod
    def advance(self, rows: np.ndarray, state: Any) -> tuple[np.ndarray, Any]:
        """Read the next rows of a series. The result must not depend on how the series is divided between calls.

        Args:
            rows: Scaled values, `[row, channel]`, of at most 1,024 rows.
            state: What the call for the rows before these returned, or None at the start of a series.

        Returns:
            The features after each row, as `[row, feature]`, and the state after the last.
        """

    def check(self, shape: Shape, n_train: int) -> None:
        """Refuse bad options, and too many features for memory. An override should call this."""
        if self.washout is not None:
            require_count("model.washout", self.washout, minimum=0)
        require_known("model.scaler", self.scaler, KINDS)
        super().check(shape, n_train)

    def check_histories(self, shape: Shape, longest: int) -> None:
        """Refuse a history that ends within the wash-out that was set."""
        if self.washout is not None and longest <= self.washout:
            raise Incompatible(
                f"model.washout={self.washout} takes the whole history of {longest} rows. Lower it, or use more rows."
            )

    def check_training_rows(self, histories: Histories) -> int:
        """Return the wash-out for these training histories, after refusing one that leaves too few rows to fit to."""
        washout = self.washout
        if washout is None:
            washout = min(LONGEST_DEFAULT_WASHOUT, int(np.median(histories.lengths)) // 10)
        longest = int(histories.lengths.max())
        needed = int(histories.ahead[-1]) + 1
        if len(self._ridges) > 1:  # choosing takes a second origin, none of whose targets is one of the first's
            needed += int(histories.ahead[-1] - histories.ahead[0]) + 1
        if longest < washout + needed:
            fix = f"Set model.washout={longest - needed} or less, or use" if longest >= needed else "Use"
            raise Incompatible(
                f"With a wash-out of {washout} rows this model needs {washout + needed} rows to fit to, and the "
                f"longest series has {longest}. {fix} more rows."
            )
        return washout

    def fit_histories(self, shape: Shape, histories: Histories, report: Report = None) -> None:
        """Pass over each series once, and fit the readout to what follows each row after the wash-out."""
        self.check(shape, int(histories.lengths.sum()))
        self.shape = shape
        washout = self.check_training_rows(histories)
        self.prepare()
        self.series_scales = self._scales_of(histories)
        problem, between, held_out = self._problems(histories, washout, report)
        ridges = self._ridges
        ridge = ridges[0] if len(ridges) == 1 else problem.best_ridge(ridges, held_out)
        problem.add_rows_of(between)
        problem.add_rows_of(held_out)
        self._solve(problem, ridge)
        self.diagnostics["washout"] = washout

    def covering(self, histories: Histories) -> Self:
        """Return a model that scales each series that training never saw by its first history."""
        unseen = [index for index in range(len(histories)) if histories.name(index) not in self.series_scales]
        if not unseen:
            return self
        model = copy.copy(self)
        model.series_scales = self.series_scales | self._scales_of(histories[np.array(unseen)])
        return model

    def forecast(self, histories: Histories) -> np.ndarray:
        """Pass over each series once, and apply the readout at the end of each history."""
        forecasts = np.empty((len(histories), self.shape.horizon, self.shape.n_targets))
        first = 0
        for rows, lengths in histories.by_series():
            name = histories.name(first)
            scaler = self._scaler_of(name, rows[: lengths.min()])
            own = forecasts[first : first + len(lengths)]
            for start, features in self._features(rows, name, scaler, int(lengths.min()) - 1):
                ending_here = (start < lengths) & (lengths <= start + len(features))
                scaled = self.read_out(features[lengths[ending_here] - 1 - start])
                own[ending_here] = scaler.of(self.shape.target_index).invert(scaled)
            first += len(lengths)
        return forecasts

    def _problems(self, histories: Histories, washout: int, report: Report) -> list[RidgeProblem]:
        """Return the earlier origins, those whose targets overlap the held-out ones', and the held-out origins."""
        problems = [RidgeProblem(self.intercept) for _ in range(3)]
        ahead = histories.ahead
        overlap = int(ahead[-1] - ahead[0])
        n_rows = int(histories.lengths.sum())
        for index in range(len(histories)):
            stop = int(histories.lengths[index] - ahead[-1])
            if stop <= washout:
                continue
            name, rows = histories.name(index), histories.rows(index)
            scaler = self._scaler_of(name, rows)
            targets = scaler.apply(rows)[:, self.shape.target_index]
            edges = [washout, stop, stop, stop]
            if stop - washout >= overlap + 2:
                first_held_out = stop - max(1, int(SHARE * (stop - washout - overlap)))
                edges = [washout, first_held_out - overlap, first_held_out, stop]
            for start, features in self._features(rows[:stop], name, scaler, washout):
                self._require_memory(self.shape, n_rows, features.shape[1])
                for problem, low, high in zip(problems, edges, edges[1:], strict=False):
                    origins = np.arange(max(low, start), min(high, start + len(features)))
                    outputs = targets[origins[:, None] + ahead].reshape(len(origins), self.shape.n_outputs)
                    problem.add(features[origins - start], outputs)
            if report:
                report((index + 1) / len(histories))
        return problems

    def _features(self, rows: np.ndarray, name: str, scaler: Scaler, first: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the features of a series' rows from `first` on, in chunks, each with the number of its first row."""

        def advance(new_rows: np.ndarray, state: Any) -> tuple[np.ndarray, Any]:
            returned = self.advance(np.ascontiguousarray(scaler.apply(new_rows)), state)
            if not isinstance(returned, tuple) or len(returned) != 2:
                raise UserError(f"{type(self).__name__}.advance must return two things: `features, state`.")
            return self._as_features(returned[0], len(new_rows), "advance"), returned[1]

        chunk = next(batch_slices(1, self.shape.n_channels + (self.count_features(self.shape) or 0))).stop
        series = name, scaler.offset.tobytes(), scaler.factor.tobytes()
        return features_along(self, advance, series, rows, first, chunk)

    def _scales_of(self, histories: Histories) -> dict[str, np.ndarray]:
        """Return the offsets and the factors that scale each history, as `[2, channel]`, by its series' name."""
        scalers = (Scaler.fit(self.scaler, histories.rows(index)) for index in range(len(histories)))
        return {histories.name(index): np.stack([one.offset, one.factor]) for index, one in enumerate(scalers)}

    def _scaler_of(self, name: str, rows: np.ndarray) -> Scaler:
        """Return the scaler that a series had in training, or else one that is fitted to these rows of it."""
        if name not in self.series_scales:
            return Scaler.fit(self.scaler, rows)
        return Scaler(*self.series_scales[name])
