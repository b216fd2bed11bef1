"""Turning a dataset's rows into those that a model is given, and its forecasts back into original units.

`dataset.transform` changes the targets, and `dataset.known` adds channels that hold an input's later values. A task is
split first and prepared afterwards, so neither moves an origin or a test target. The adapters and the models then work
on the prepared rows as on any others. `dataset.bounds` limits the forecasts last.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qbench._fitting.bounds import Bounds
from qbench._fitting.fitted_transform import FittedTransform
from qbench._fitting.instantiate import build_model, model_seed
from qbench.config.schema import RunConfig
from qbench.data._pipeline_keys import bound_values, known_names, transform_name
from qbench.data._rounding import is_constant
from qbench.data.histories import Histories
from qbench.data.series import Series
from qbench.data.spans import Spans
from qbench.data.task import Task
from qbench.data.windows import Layout
from qbench.errors import Incompatible, MissingLibrary, RunFailed
from qbench.models.base import Model
from qbench.models.history import HistoryModel
from qbench.system._wording import counted, listed
from qbench.system.seeding import seeded

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Preparation:
    """What is done to the rows before one model sees them. By default, nothing is.

    Each method takes the dataset's own `layout`, and values in original units.

    Attributes:
        transform: The transform of the targets, unless the model ignores it.
        known: The channels whose future values are declared to be known.
        shows_known: Whether the model is shown those values.
        reads_history: Whether the model reads every row before an origin, and not just a window.
        bounds: The limits of the forecasts and intervals.
    """

    transform: FittedTransform | None = None
    known: tuple[str, ...] = ()
    shows_known: bool = False
    reads_history: bool = False
    bounds: Bounds = Bounds()  # noqa: RUF009  (it is frozen)

    @classmethod
    def of(cls, config: RunConfig, model: Model, series: Series) -> Self:
        """Return the preparation that a config asks for, as far as the model takes it. It is not fitted yet."""
        name = transform_name(config.dataset)
        transform = None if name is None else FittedTransform.named(name)
        known = tuple(dict.fromkeys(series.channels[series.position(each)] for each in known_names(config.dataset)))
        shows_known = bool(known) and model.uses_known_inputs
        bounds = Bounds(*bound_values(config.dataset))
        return cls(None if model.is_naive else transform, known, shows_known, isinstance(model, HistoryModel), bounds)

    @property
    def changes_rows(self) -> bool:
        """Whether the model is given anything but the dataset's own rows."""
        return self.transform is not None or self.shows_known

    @property
    def steps_back(self) -> int:
        """How many steps before a window its transformed values depend on."""
        return 0 if self.transform is None else self.transform.plain.rows_back

    def rows_lost(self, layout: Layout) -> int:
        """Count the rows at the start of a series that have no transformed value."""
        return self.steps_back * layout.spacing

    def model_layout(self, layout: Layout) -> Layout:
        """Return the layout of the model's own windows.

        Differences can only be added up from the origin, so the model then also forecasts the steps that a lead skips.
        """
        if not self.changes_rows:
            return layout
        shape = layout.shape
        added = tuple(f"{shape.channels[channel]}[+{steps}]" for channel, steps in self._read_ahead(layout))
        positions = tuple(range(shape.n_channels, shape.n_channels + len(added)))
        skipped = layout.lead - 1 if self.steps_back else 0
        horizon = shape.horizon + skipped
        shape = replace(shape, horizon=horizon, channels=shape.channels + added, future_positions=positions)
        return Layout(shape, layout.spacing, layout.delays + (0,) * len(added), layout.lead - skipped)

    def source_channels(self, layout: Layout) -> list[int]:
        """Return, for each of the model's channels, the dataset's channel that it is taken from and scaled as."""
        return [*range(layout.shape.n_channels), *(channel for channel, _ in self._read_ahead(layout))]

    def require_accepted(self, layout: Layout, series: Series) -> None:
        """Refuse a series with a target value beyond the bounds, or one that the transform cannot take."""
        self.bounds.require_within(series, layout.shape.targets)
        if self.transform is not None:
            self.transform.require_accepted(series, layout.shape.targets)

    def fitted_to(self, layout: Layout, values: np.ndarray, rows: Spans) -> Self:
        """Return a copy whose transform is fitted from scratch to the `rows` of `values[row, channel]`."""
        if self.transform is None:
            return self
        targets = values[:, layout.shape.target_index]
        transform = self.transform.restored([], []).covering(targets, rows)
        transform.require_contract(targets[rows.starts[0] : rows.stops[0]], rows.ids[0] if rows.ids else "")
        return replace(self, transform=transform)

    def fitted_to_task(self, task: Task) -> Self:
        """Return a copy whose transform is fitted to the rows up to the end of a task's training part."""
        self.require_accepted(task.layout, task.series)
        if self.transform is None:
            return self
        train = Spans.of(task.train)
        return self.fitted_to(task.layout, task.values, train.until(train.stops))

    def covering(self, layout: Layout, values: np.ndarray, rows: Spans) -> Self:
        """Return a copy whose transform is also fitted to the `rows` of each series that training never saw."""
        if self.transform is None:
            return self
        return replace(self, transform=self.transform.covering(values[:, layout.shape.target_index], rows))

    def task(self, task: Task) -> Task:
        """Return a task as the model sees it: with the same origins, less the first if the transform looks back."""
        if not self.changes_rows:
            return task
        layout = self.model_layout(task.layout)
        lost = self.rows_lost(task.layout)
        whole = Spans.whole(task.series)
        values, rows = self.rows(task.layout, task.values, whole)
        bounds = (0, *rows.stops.tolist()) if rows.ids else ()
        filled = self.filled_rows(task.layout, task.filled, whole)
        series = Series(values, layout.shape.channels, ids=rows.ids, bounds=bounds, filled=filled)
        skipped = task.layout.reach - layout.reach

        def moved(part: range | Spans) -> range | Spans:
            old = Spans.of(part)
            shift = rows.firsts - old.firsts - lost
            starts = np.maximum(old.starts + shift - skipped, rows.firsts + layout.reach)
            stops = np.maximum(old.stops + shift, rows.firsts)
            if isinstance(part, range):
                return range(int(starts[0]), int(stops[0]))
            return replace(old, firsts=rows.firsts, starts=starts, stops=stops)

        prepared = replace(
            task,
            series=series,
            layout=layout,
            train=moved(task.train),
            validation=None if task.validation is None else moved(task.validation),
            test=moved(task.test),
            scaler_rows=task.scaler_rows - lost,
            own_training_rows=None if task.own_training_rows is None else task.own_training_rows - lost,
            scaled_as=tuple(self.source_channels(task.layout)),
            noise=self.noise(task.layout, task.values, task.rows_to_scale_on),
        )
        keeps_test = prepared.n_windows(prepared.test) == task.n_windows(task.test)
        if not (keeps_test and prepared.n_windows(prepared.train) and np.all(prepared.scaler_rows > 0)):
            raise Incompatible(
                f"dataset.transform uses up the first {counted(lost, 'row')} of a series, which leaves too few to "
                "train on. Give it more rows, or shorten dataset.lookback."
            )
        return prepared

    def rows(self, layout: Layout, values: np.ndarray, rows: Spans) -> tuple[np.ndarray, Spans]:
        """Prepare the `rows` of each series, from its first on. Return those alone, and where each series lies."""
        if not self.changes_rows:
            return values, rows
        prepared = self._prepared(layout, values, rows.firsts, rows.ids or ("",))
        kept = replace(rows, starts=rows.firsts + self.rows_lost(layout), latest_last=False)
        stops = np.cumsum(kept.lengths)
        firsts = stops - kept.lengths
        return prepared[kept.rows()[1]], Spans(firsts, firsts, stops, rows.ids)

    def filled_rows(self, layout: Layout, filled: np.ndarray | None, rows: Spans) -> np.ndarray | None:
        """Mark the targets among the prepared `rows` that are computed from a value that is `filled[row, channel]`."""
        if filled is None or not self.changes_rows:
            return filled
        marks = filled[:, self.source_channels(layout)]
        targets = layout.shape.target_positions
        for back in range(layout.spacing, self.rows_lost(layout) + 1, layout.spacing):
            marks[back:, targets] |= filled[:-back, targets]
        return marks[replace(rows, starts=rows.firsts + self.rows_lost(layout), latest_last=False).rows()[1]]

    def noise(self, layout: Layout, values: np.ndarray, rows: Spans) -> np.ndarray | float:
        """Return how far the prepared `rows` may vary by the rounding of the original ones, as `[series, channel]`."""
        if self.transform is None:
            return 0.0
        targets = layout.shape.target_positions
        lowest, highest = rows.extremes(values[:, targets])
        noise = np.zeros((len(lowest), len(self.source_channels(layout))))
        inherited = self.transform.plain._inherited_rounding(lowest, highest)
        noise[:, targets] = np.where(is_constant(lowest, highest), np.inf, inherited)
        return noise

    def histories(self, layout: Layout, histories: Histories) -> Histories:
        """Prepare histories. Their `values` must go on to the last target, of which only the known inputs are used."""
        if not self.changes_rows:
            return histories
        lost = self.rows_lost(layout)
        # A batch of windows covers few of the rows, and only those are prepared.
        starts = histories.starts if self.reads_history else histories.stops - layout.history - lost
        low = int(starts.min())
        high = int(histories.stops.max() + (layout.rows_ahead[-1] if self.shows_known else 0))
        members, member_of = np.unique(histories.members, return_inverse=True)
        firsts = np.full(len(members), high)
        np.minimum.at(firsts, member_of, starts)
        names = [histories.ids[member] if histories.ids else "" for member in members.tolist()]
        return replace(
            histories,
            values=self._prepared(layout, histories.values[low:high], firsts - low, names),
            starts=starts - low + lost,
            stops=histories.stops - low,
            ahead=self.model_layout(layout).rows_ahead,
        )

    def in_original_units(self, layout: Layout, forecasts: np.ndarray, histories: Histories) -> np.ndarray:
        """Undo the transform on the model's forecasts from `histories`, which are the ones that were not prepared.

        The results are kept within the bounds.
        """
        if self.transform is None:
            return self.bounds.clip(forecasts)
        rows = histories.stops[:, None] - 1 - layout.spacing * np.arange(self.steps_back)[::-1]
        before = histories.values[rows][:, :, layout.shape.target_index]
        original = self.bounds.clip(self.transform.inverse(forecasts, before, histories.members, histories.ids))
        if not np.isfinite(original).all():
            raise RunFailed(f"A forecast is NaN or infinite once dataset.transform={self.transform.name} is undone.")
        return original[:, -layout.shape.horizon :]

    @contextmanager
    def explaining_refusals(self, layout: Layout) -> Iterator[None]:
        """Add to a model's refusal how its windows differ in size from the dataset's, since that may be the cause."""
        shape = self.model_layout(layout).shape
        sentences = []
        if self.known:
            added = [shape.channels[position] for position in shape.future_positions]
            sentences.append(f"The channels include those of dataset.known: {listed([*self.known, *added], 10)}.")
        if shape.horizon != layout.shape.horizon:
            sentences.append(f"With dataset.transform, it must forecast all {shape.horizon} steps after the window.")
        try:
            yield
        except Incompatible as error:
            if not sentences or isinstance(error, MissingLibrary):
                raise
            raise Incompatible(" ".join([str(error), *sentences])) from error

    def say_what_is_ignored(self, model_name: str) -> None:
        """Warn if there are known inputs that the model cannot use."""
        if self.known and not self.shows_known:
            log.warning(
                "%s cannot use known inputs, so it forecasts without the future values of %s (dataset.known).",
                model_name,
                listed(self.known, 10),
            )

    def _read_ahead(self, layout: Layout) -> list[tuple[int, int]]:
        """List the added channels, each as the channel that it copies and how many steps ahead it reads that.

        A window of such a channel covers `lookback` steps, so a longer horizon takes several. A model that reads
        histories gets one for each step.
        """
        if not self.shows_known:
            return []
        shape = layout.shape
        first_step = 1 if self.steps_back else layout.lead
        covered = 1 if self.reads_history else shape.lookback
        steps = range(layout.lead + shape.horizon - 1, first_step - 1, -covered)[::-1]
        return [(shape.channels.index(name), step) for name in self.known for step in steps]

    def _prepared(self, layout: Layout, values: np.ndarray, firsts: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """Prepare `values[row, channel]`, in which the series `names` begin at `firsts`. Every row keeps its place."""
        prepared = values[:, self.source_channels(layout)]
        if self.transform is not None:
            targets = layout.shape.target_positions
            prepared[:, targets] = self.transform.forward(values[:, targets], firsts, names, layout.spacing)
        # No window ends in the last rows of a series, so it does not matter what is read ahead from there.
        for position, (channel, steps) in enumerate(self._read_ahead(layout), layout.shape.n_channels):
            later = values[steps * layout.spacing :, channel]
            prepared[: len(later), position] = later
        return prepared


def configured_preparation(config: RunConfig, series: Series) -> Preparation:
    """Return the preparation of a run, not yet fitted. Its model is built, to be asked, only if the config has any."""
    if transform_name(config.dataset) is None and not known_names(config.dataset):
        return Preparation(bounds=Bounds(*bound_values(config.dataset)))
    with seeded(model_seed(config)):
        return Preparation.of(config, build_model(config), series)
