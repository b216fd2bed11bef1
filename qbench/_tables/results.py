"""The finished runs of a table, by row and setting. Judging and figures read these."""

from dataclasses import dataclass, field

import numpy as np

from qbench._runs.folder import Record
from qbench._runs.key import effective_config
from qbench._tables.plan import Place, Plan
from qbench._tables.request import Request
from qbench._tables.spec import TableSpec

KEPT_BITS = 24


@dataclass
class Results:
    """The finished runs of a table. A failed seed is simply absent. `seeded` are the places where the seed matters."""

    request: Request
    runs: dict[Place, list[Record]]
    seeded: set[Place] = field(default_factory=set)

    @classmethod
    def of(cls, request: Request, plan: Plan) -> "Results":
        runs = {place: [Record(job.folder) for job in jobs if job.is_finished] for place, jobs in plan.jobs.items()}
        seeded = {place for place, jobs in plan.jobs.items() if "seed" in effective_config(jobs[0].config)}
        return cls(request, {place: records for place, records in runs.items() if records}, seeded)

    @property
    def table(self) -> TableSpec:
        return self.request.table

    def values(self, row: str, setting: str, metric: str) -> list[float]:
        return [record.values[metric] for record in self.runs.get((row, setting), []) if metric in record.values]

    def typical(self, row: str, setting: str) -> Record | None:
        """The seed with the median test error, for figures that show one run."""
        ordered = sorted(self.runs.get((row, setting), []), key=lambda record: record.values["mse"])
        return ordered[len(ordered) // 2] if ordered else None


def as_recorded(losses: np.ndarray) -> np.ndarray:
    """Evidence keeps seven digits of each loss. Tests read no more, so that they come out the same from it."""
    fractions, exponents = np.frexp(losses)
    return np.ldexp(np.round(fractions * 2**KEPT_BITS), exponents - KEPT_BITS)
