"""The algorithms. Importing a module here enters its models in the catalogue."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from skerry_engine.spec.algorithms.base import ALGORITHMS

__all__ = ["ALGORITHMS", "algorithm_catalogue"]

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def algorithm_catalogue() -> list[dict[str, Any]]:
    return [entry.describe() for entry in ALGORITHMS]
