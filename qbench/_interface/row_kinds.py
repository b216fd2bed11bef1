"""Finds which rows of a table are quantum and which are naive, where the user has not said."""

import dis
import sys
from collections.abc import Collection, Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

from qbench._fitting.instantiate import model_class, supplied_parts
from qbench._runs.in_memory import MemoryRun
from qbench._tables.plan import Plan
from qbench._tables.spec import CLASSICAL, NAIVE, QUANTUM, TableSpec
from qbench.config.schema import RunConfig
from qbench.models.base import Model
from qbench.system.sources import is_shipped

BASELINES = "qbench.models._baselines."
CUSTOM_MODULE = "qbench.models._neural.custom_module"
# The search for a circuit stops after this many objects, so that a model that holds a large structure is not slow.
MOST_OBJECTS = 20_000
# Libraries whose objects hold no circuits of the user's, or whose own functions merely mention them.
NOT_SEARCHED = ("builtins", "numpy", "pandas", "pennylane", "qbench", "scipy", "sklearn", "torch")


def detect_kinds(table: TableSpec, plan: Plan, rows: Collection[str]) -> None:
    """Set the kind of each of these rows from its config and fitted model, and note which are taken for quantum."""
    for (name, _), jobs in plan.jobs.items():
        if name in rows and table.row(name).kind == CLASSICAL:  # a failure in one setting hides nothing from another
            record = plan.record(jobs[0])
            table.row(name).kind = _kind(jobs[0].config, record.fitted.model if isinstance(record, MemoryRun) else None)
    if quantum := [table.label(row.name) for row in table.rows if row.name in rows and row.kind == QUANTUM]:
        table.notes.append(f"Counted as quantum: {'; '.join(quantum)}.")


def _kind(config: RunConfig, model: Any) -> str:
    kind = model_class(config.model)
    module = kind.__module__
    if module.startswith(BASELINES):
        return NAIVE
    # Each of qbench's models that takes a back end runs a circuit on it, except the one that wraps a user's module.
    if is_shipped(module) and module != CUSTOM_MODULE and "backend" in supplied_parts(config.model):
        return CLASSICAL if config.model.options.get("classical") else QUANTUM
    if kind.on_device is not Model.on_device:  # it simulates its circuits by itself
        return QUANTUM
    return QUANTUM if _has_circuit(model) else CLASSICAL


def _has_circuit(model: Any) -> bool:
    """Tell whether a fitted model holds a PennyLane circuit, or its code refers to one or makes one."""
    pennylane = sys.modules.get("pennylane")
    if pennylane is None:
        return False
    waiting = [model]
    seen: dict[int, Any] = {}
    while waiting and len(seen) < MOST_OBJECTS:
        found = waiting.pop()
        if id(found) in seen:
            continue
        seen[id(found)] = found  # it is kept, so that its id is not given to another
        if isinstance(found, pennylane.QNode) or found is pennylane.QNode or found is pennylane.qnode:
            return True
        waiting += _referred_to(found, pennylane)
    return False


def _referred_to(found: Any, pennylane: Any) -> Iterator[Any]:
    """Yield what an object holds, and what the user's own code behind it names."""
    if isinstance(found, Mapping):
        yield from found.values()
    elif isinstance(found, list | tuple):
        yield from found[:100]
    elif isinstance(found, FunctionType):
        yield from vars(found).values()
        if _is_searched(found):
            yield from _named_by(found, pennylane)
    elif isinstance(found, type):
        for base in filter(_is_searched, found.__mro__):
            # Whatever circuit a constructor made, the object holds. One that it merely could have made does not count.
            yield from (member for name, member in vars(base).items() if name != "__init__")
    elif not isinstance(found, type(sys)):
        yield type(found)
        yield from getattr(found, "__dict__", {}).values()


def _named_by(function: FunctionType, pennylane: Any) -> Iterator[Any]:
    for step in _instructions(function.__code__):
        if step.opname == "LOAD_GLOBAL":
            yield function.__globals__.get(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in ("QNode", "qnode"):
            yield pennylane.QNode
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # the variable has no value yet
            continue


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_searched(defined: Any) -> bool:
    return str(defined.__module__).partition(".")[0] not in NOT_SEARCHED
