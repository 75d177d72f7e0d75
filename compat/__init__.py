"""Keeps the Python names of earlier releases importable. released_names.toml says where each has gone."""

import sys
import tomllib
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_TABLE = tomllib.loads(Path(__file__).with_name("released_names.toml").read_text(encoding="utf-8"))
MODULES: dict[str, str] = _TABLE["modules"]
NAMES: dict[str, dict[str, str]] = _TABLE["names"]


class _Released(Loader):
    """`present` is the module or package that still has the old name, if one does."""

    def __init__(self, present: ModuleSpec | None) -> None:
        self.present = present

    def exec_module(self, module: ModuleType) -> None:
        old, spec = module.__name__, self.present
        if spec and spec.loader:
            module.__loader__, module.__spec__ = spec.loader, spec
            spec.loader.exec_module(module)
        else:
            module = sys.modules[old] = import_module(MODULES[old])

        def find(name: str) -> object:
            if moved := NAMES.get(old, {}).get(name):
                where, _, now = moved.rpartition(".")
                return getattr(import_module(where), now)
            # A module that has become a package passes on what is not one of the package's own modules.
            folder = None if name.startswith("__") else vars(module).get("__path__")
            if spec and folder and old in MODULES and not PathFinder.find_spec(name, folder):
                return getattr(import_module(MODULES[old]), name)
            raise AttributeError(f"module {old!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = find


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MODULES and name not in NAMES:
            return None
        present = PathFinder.find_spec(name, path)
        # An upgrade in place can leave an old folder with nothing in it but compiled files.
        if present is None or present.origin is None:
            return ModuleSpec(name, _Released(None))
        spec = ModuleSpec(name, _Released(present), origin=present.origin)
        spec.submodule_search_locations, spec.has_location = present.submodule_search_locations, True
        return spec


sys.meta_path.insert(0, _Finder())
