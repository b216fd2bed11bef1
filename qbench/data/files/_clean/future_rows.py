"""Setting aside the rows after a series' last target, which give the future values of its known inputs."""

from dataclasses import replace

import numpy as np

from qbench.data.files._clean.repair import Observations
from qbench.data.files._clean.series_ids import Members
from qbench.data.files.options import ReaderOptions
from qbench.data.files.report import ReaderReport
from qbench.data.series import Series, fold_name
from qbench.errors import UserError
from qbench.system._wording import counted, listed, quoted


def split_off_future(data: Observations, options: ReaderOptions) -> tuple[Observations, Observations | None]:
    """Divide sorted rows into each series' past, and the rows after it, of which only the known inputs are kept.

    The past ends with the last row that will be kept as an observation. The future ends before the first row that lacks
    a known value, since nothing may be filled in there.
    """
    if not options.known:
        return data, None
    known = _positions(data.names, options.known)
    present = ~np.isnan(data.values)
    if options.missing == "drop":
        is_observed = present.all(axis=1)
    else:
        named = set(map(fold_name, options.forecast_targets or options.targets))
        others = [position for position in range(len(data.names)) if position not in known]
        targets = [position for position in others if fold_name(data.names[position]) in named]
        is_observed = present[:, targets or others].any(axis=1)

    rows = np.arange(len(present))
    n_series = int(data.member.max(initial=0)) + 1
    last_observed = np.full(n_series, -1)
    np.maximum.at(last_observed, data.member[is_observed], rows[is_observed])
    # A series with no observation at all is left to the rules for missing values, which name it.
    is_future = (rows > last_observed[data.member]) & (last_observed[data.member] >= 0)
    if not is_future.any():
        return data, None

    lacks_a_value = is_future & ~present[:, known].all(axis=1)
    first_lacking = np.full(n_series, len(rows))
    np.minimum.at(first_lacking, data.member[lacks_a_value], rows[lacks_a_value])
    later = data.take(is_future & (rows < first_lacking[data.member]))
    names = [data.names[position] for position in known]
    future = Observations(later.values[:, known], names, later.time, later.rows, later.member)
    return data.take(~is_future), future


def future_series(future: Observations, members: Members, has_ids: bool, report: ReaderReport) -> Series:
    """Make a `Series` of the future rows, and note them in the report."""
    report.notes.append(
        f"Kept {counted(len(future.rows), 'row')} after the last target, for the future values of "
        f"{listed(future.names)} (dataset.known)."
    )
    time, numbers = future.timestamps_or_numbers()
    series = Series(future.values, tuple(future.names), time, step_numbers=numbers)
    if not has_ids:
        return series
    sizes = future.sizes(len(members.ids))
    kept = np.flatnonzero(sizes)
    ids = tuple(members.ids[index] for index in kept)
    return replace(series, ids=ids, bounds=(0, *sizes[kept].cumsum().tolist()))


def _positions(names: list[str], known: tuple[str, ...]) -> list[int]:
    """Find the known inputs among the channels. An exact name wins; otherwise case and spacing are ignored."""
    folded = list(map(fold_name, names))
    positions = []
    for name in known:
        if fold_name(name) not in folded:
            raise UserError(f"No column {quoted(name)} for dataset.known. The data has only {listed(names)}.")
        positions.append(names.index(name) if name in names else folded.index(fold_name(name)))
    return list(dict.fromkeys(positions))
