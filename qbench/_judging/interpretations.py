"""A table that is run under several readings of its paper: how near each comes, and which claims hold in it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbench._judging.claims import SUPPORTED, Judgement
from qbench._judging.reproduction import Cell
from qbench._tables.results import Results
from qbench._tables.spec import Interpretation
from qbench.scoring.verdicts import NOT_RUN, REPRODUCED


class Closeness(NamedTuple):
    """Over the published error cells that were run. `gap` is their median difference, as a share of their size."""

    reading: str
    label: str
    n_cells: int
    n_reproduced: int
    gap: float | None
    verdicts: list[str]  # of the table's claims, in order


def under(reading: Interpretation, results: Results) -> Results:
    """The runs of one reading, as if the table had no other."""
    own = {reading.place(setting.name): setting.name for setting in results.table.settings}
    runs = {(row, own[place]): records for (row, place), records in results.runs.items() if place in own}
    request = replace(results.request, table=replace(results.table, readings=[]))
    return Results(request, runs, {(row, own[place]) for row, place in results.seeded if place in own})


def closeness(reading: Interpretation, cells: Sequence[Cell], claims: Sequence[Judgement]) -> Closeness:
    errors = [cell for cell in cells if cell.metric != "n_parameters"]
    pairs = [(c.published, c.value) for c in errors if c.published and c.value is not None and not c.is_context]
    gap = float(np.median([2 * abs(a - b) / (abs(a) + abs(b)) for a, b in pairs])) if pairs else None
    repeated, verdicts = sum(cell.verdict == REPRODUCED for cell in errors), [claim.verdict for claim in claims]
    return Closeness(reading.name, reading.label or reading.name, len(pairs), repeated, gap, verdicts)


def across_readings(first: Judgement, index: int, readings: Sequence[Closeness]) -> Judgement:
    """`first` is claim number `index` under the first reading."""
    verdicts = {reading.reading: reading.verdicts[index] for reading in readings if reading.verdicts[index] != NOT_RUN}
    if not verdicts:
        return first
    holding = [name for name, verdict in verdicts.items() if verdict == SUPPORTED]
    extent = "none" if not holding else "all" if len(holding) == len(verdicts) else "some"
    tally = ", ".join(f"{verdict} in {count}" for verdict, count in Counter(verdicts.values()).most_common())
    evidence = f"of {len(verdicts)} readings tried, {tally}" + f"; it holds in {', '.join(holding)}" * (
        extent == "some"
    )
    return Judgement(first.claim, first.verdict, evidence, across_readings=extent)


def closest_sentence(readings: Sequence[Closeness]) -> str:
    tried = f"{len(readings)} readings were tried." if len(readings) > 1 else "One reading was tried."
    compared = [one for one in readings if one.gap is not None]
    if len(compared) < 2:
        return tried
    best = min(compared, key=lambda one: (-one.n_reproduced, one.gap))
    count = f"{best.n_reproduced} of {best.n_cells} cells reproduced, and " * any(one.n_reproduced for one in compared)
    return (
        f"{tried} The closest to the published figures is {best.reading} ({count}a median gap of {best.gap:.1%}). "
        "It was picked by those same figures, so it is a hypothesis about what the authors did, not a reproduction."
    )
