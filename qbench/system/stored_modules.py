"""Importing the source that was stored with a model, without clashing with modules of the same names."""

import builtins
import hashlib
import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from types import ModuleType
from typing import Any, NamedTuple

ROOT_PREFIX = "qbench_stored_"


class Source(NamedTuple):
    """The stored text of one module. `origin` is the file that it was read from, and stays the module's `__file__`."""

    text: bytes
    origin: str

    @property
    def is_package(self) -> bool:
        """Tell whether the module is a package's `__init__.py`."""
        return self.origin.endswith("__init__.py")


def original_name(module: str) -> str:
    """Return the name that a stored module had when it was stored. Any other name stays as it is."""
    return module.partition(".")[2] if module.startswith(ROOT_PREFIX) else module


class StoredModules:
    """An import hook that serves stored modules under a package of their own, `root`. Making one installs it.

    `sources["circuits"]` becomes the module `<root>.circuits`, and the modules' imports of each other follow. `root` is
    named after a hash of the sources and of `version`, which stands for whatever else they depend on, so two versions
    of one module can be loaded side by side.
    """

    def __init__(self, sources: Mapping[str, Source], version: str = "") -> None:
        digest = hashlib.sha256((repr(sorted(sources.items())) + version).encode()).hexdigest()
        self.sources = sources
        self.root = f"{ROOT_PREFIX}{digest[:12]}"
        self._top_names = {name.partition(".")[0] for name in sources}
        if self.root not in sys.modules:
            sys.meta_path.insert(0, self)

    def renamed(self, dotted: str) -> str:
        """Return the path under which a stored module or name is imported. Any other path stays as it is."""
        if dotted.partition(".")[0] in self._top_names:
            return f"{self.root}.{dotted}"
        return dotted

    def uninstall(self) -> None:
        """Remove the hooks of this root, and forget the modules that they imported."""
        sys.meta_path[:] = [hook for hook in sys.meta_path if getattr(hook, "root", None) != self.root]
        for name in [name for name in sys.modules if name.partition(".")[0] == self.root]:
            del sys.modules[name]

    def find_spec(self, name: str, _path: Any = None, _target: Any = None) -> ModuleSpec | None:
        """Claim the import of a stored module, or of a package that holds stored modules."""
        root, _, own = name.partition(".")
        if root != self.root:
            return None
        if source := self.sources.get(own):
            return ModuleSpec(name, self, origin=source.origin, is_package=source.is_package)  # type: ignore[arg-type]
        holds_others = not own or any(other.startswith(f"{own}.") for other in self.sources)
        return ModuleSpec(name, None, is_package=True) if holds_others else None

    def create_module(self, _spec: ModuleSpec) -> None:
        """Let Python make the usual empty module."""
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Run a module's stored source, with an `__import__` that sends its imports to the other stored modules."""
        source = self.sources[module.__name__.partition(".")[2]]
        module.__file__ = source.origin
        module.__dict__["__builtins__"] = {**vars(builtins), "__import__": self._import}
        exec(compile(source.text, f"{source.origin} (as stored)", "exec", dont_inherit=True), module.__dict__)

    def get_source(self, name: str) -> str:
        """Return a module's stored text, for tracebacks and `inspect`."""
        return decode_source(self.sources[name.partition(".")[2]].text)

    def _import(
        self, name: str, scope: Any = None, local: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> Any:
        """Stand in for `__import__` inside the stored modules."""
        if level or self.renamed(name) == name:
            return builtins.__import__(name, scope, local, fromlist, level)
        module = builtins.__import__(self.renamed(name), scope, local, fromlist)
        return module if fromlist else importlib.import_module(self.renamed(name.partition(".")[0]))
