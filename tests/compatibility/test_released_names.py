"""Every name that a release offered still resolves, and still takes the arguments that it took.

tests/stored/released_names.json lists them by module: a function with its arguments, a class with its members, and
a constant with null. removed_names.txt lists the plumbing that has gone, each with the reason.
"""

import importlib
import inspect
import json
from pathlib import Path

import pytest

from qbench import paths
from tests.helpers.folders import STORED

RELEASED = json.loads((STORED / "released_names.json").read_text())
REMOVED = {line.split()[0] for line in Path(__file__).with_name("removed_names.txt").read_text().splitlines() if line}


def faults(path, owner, name, released):
    if path in REMOVED:
        return []
    is_field = inspect.isclass(owner) and any(name in inspect.get_annotations(base) for base in owner.__mro__)
    if not (is_field or hasattr(owner, name)):
        return [f"{path} is gone"]
    if isinstance(released, dict):
        found = getattr(owner, name)
        return [fault for member, own in released.items() for fault in faults(f"{path}.{member}", found, member, own)]
    if released and not takes(getattr(owner, name), released):
        return [f"{path} no longer takes ({', '.join(released)})"]
    return []


def takes(function, arguments):
    """The names before a `*` in the same order, and those after it by keyword."""
    now = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    positional = arguments[: arguments.index("*")] if "*" in arguments else arguments
    return now[: len(positional)] == positional and set(arguments) - {"*"} <= set(now)


@pytest.mark.parametrize("name", sorted(RELEASED.keys() - REMOVED))
def test_every_released_name_of_a_module_resolves_with_its_arguments(name):
    module = importlib.import_module(name)
    assert [fault for own, kind in RELEASED[name].items() for fault in faults(f"{name}.{own}", module, own, kind)] == []


def test_every_module_that_no_release_offered_is_private():
    files = (file.relative_to(paths.PACKAGE.parent).with_suffix("") for file in paths.PACKAGE.rglob("*.py"))
    modules = {".".join(file.parts).removesuffix(".__init__") for file in files}
    assert {name for name in modules if "._" not in name} <= RELEASED.keys()


def test_a_moved_class_is_one_class_under_all_its_names():
    from qbench.fitting.pipeline import Fitted as SecondRelease
    from qbench.pipeline import Fitted as FirstRelease

    from qbench._fitting.fitted_model import Fitted

    assert Fitted is SecondRelease is FirstRelease
