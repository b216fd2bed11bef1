"""Importing stored source under a name of its own, beside whatever else has its modules' names."""

import builtins
import hashlib
import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from types import ModuleType
from typing import Any, NamedTuple


class Source(NamedTuple):
    """`origin` is the file that it was read from, and stays the module's `__file__`."""

    text: bytes
    origin: str

    @property
    def is_package(self) -> bool:
        return self.origin.endswith("__init__.py")


class StoredModules:
    """`sources["circuits"]` becomes the module `<root>.circuits`, and the modules' imports of each other follow."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        digest = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()
        self.sources, self.root = sources, f"qbench_stored_{digest[:12]}"
        self._tops = {name.partition(".")[0] for name in sources}
        if self.root not in sys.modules:
            sys.meta_path.insert(0, self)

    def renamed(self, dotted: str) -> str:
        return f"{self.root}.{dotted}" if dotted.partition(".")[0] in self._tops else dotted

    def find_spec(self, name: str, _path: Any = None, _target: Any = None) -> ModuleSpec | None:
        root, _, own = name.partition(".")
        if root != self.root:
            return None
        if source := self.sources.get(own):
            return ModuleSpec(name, self, origin=source.origin, is_package=source.is_package)  # type: ignore[arg-type]
        holds_others = not own or any(other.startswith(f"{own}.") for other in self.sources)
        return ModuleSpec(name, None, is_package=True) if holds_others else None

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__.partition(".")[2]]
        module.__file__ = source.origin
        module.__dict__["__builtins__"] = {**vars(builtins), "__import__": self._import}
        exec(compile(source.text, f"{source.origin} (as stored)", "exec", dont_inherit=True), module.__dict__)

    def get_source(self, name: str) -> str:
        return decode_source(self.sources[name.partition(".")[2]].text)

    def _import(
        self, name: str, scope: Any = None, local: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> Any:
        if level or self.renamed(name) == name:
            return builtins.__import__(name, scope, local, fromlist, level)
        module = builtins.__import__(self.renamed(name), scope, local, fromlist)
        return module if fromlist else importlib.import_module(self.renamed(name.partition(".")[0]))
