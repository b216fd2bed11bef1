"""Judges the interpretations of a paper: how near each comes to its figures, and which claims hold under each.

A table's YAML and its outputs call an interpretation a reading.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbench._judging.claims import ClaimResult
from qbench._judging.reproduction import Cell
from qbench._judging.verdicts import ClaimVerdict, ReproductionVerdict, Support
from qbench._tables.label_maths import plain_label
from qbench._tables.plan import Place
from qbench._tables.results import Results
from qbench._tables.spec import Interpretation


class Closeness(NamedTuple):
    """How near one interpretation comes to the published errors that were run under it.

    `gap` is the median difference between ours and the published figure, as a share of their mean size.
    """

    reading: str
    label: str
    n_cells: int
    n_reproduced: int
    gap: float | None
    verdicts: list[ClaimVerdict]  # of the table's claims, in order


def results_under(reading: Interpretation, results: Results) -> Results:
    """Return the runs of one interpretation, as if the table had no other."""
    own = {reading.place(setting.name): setting.name for setting in results.table.settings}
    runs = {(row, own[place]): records for (row, place), records in results.runs.items() if place in own}

    def renamed(places: set[Place]) -> set[Place]:
        return {(row, own[place]) for row, place in places if place in own}

    return Results(
        replace(results.request, table=replace(results.table, readings=[])),
        runs,
        renamed(results.seeded),
        tunable=renamed(results.tunable),
        networks=renamed(results.networks),
        rules_version=results.rules_version,
    )


def closeness(reading: Interpretation, cells: Sequence[Cell], claims: Sequence[ClaimResult]) -> Closeness:
    """Summarise the cells and claims that were judged under one interpretation."""
    errors = [cell for cell in cells if cell.metric != "n_parameters"]
    gaps = []
    for cell in errors:
        if cell.published and cell.value is not None and not cell.is_context:
            gaps.append(2 * abs(cell.published - cell.value) / (abs(cell.published) + abs(cell.value)))
    return Closeness(
        reading.name,
        plain_label(reading.label or reading.name),
        n_cells=len(gaps),
        n_reproduced=sum(cell.verdict == ReproductionVerdict.REPRODUCED for cell in errors),
        gap=float(np.median(gaps)) if gaps else None,
        verdicts=[claim.verdict for claim in claims],
    )


def closest(readings: Sequence[Closeness]) -> Closeness | None:
    """Return the interpretation that reproduces most cells, with ties going to the smaller gap.

    Returns None unless at least two can be compared with published figures.
    """
    compared = [reading for reading in readings if reading.gap is not None]
    if len(compared) < 2:
        return None
    return min(compared, key=lambda reading: (-reading.n_reproduced, reading.gap))


def verdicts_by_reading(index: int, readings: Sequence[Closeness]) -> dict[str, ClaimVerdict]:
    """Return the verdict on claim number `index` under each interpretation in which it was run."""
    verdicts = {reading.reading: reading.verdicts[index] for reading in readings}
    return {name: verdict for name, verdict in verdicts.items() if verdict != ClaimVerdict.NOT_RUN}


def support(verdicts: Mapping[str, ClaimVerdict]) -> Support:
    """Return whether all, some or none of a claim's verdicts support it."""
    is_supported = [verdict == ClaimVerdict.SUPPORTED for verdict in verdicts.values()]
    if not any(is_supported):
        return Support.NONE
    return Support.ALL if all(is_supported) else Support.SOME
