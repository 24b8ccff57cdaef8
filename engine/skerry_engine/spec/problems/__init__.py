"""The types of problem. Importing a module here enters its models in the catalogue."""

from typing import Any

from skerry_engine.spec.problems import benchmark, formula, tsp, user
from skerry_engine.spec.problems.base import PROBLEMS
from skerry_engine.spec.problems.benchmarks import BENCHMARKS

__all__ = ["PROBLEMS", "benchmark", "formula", "problem_catalogue", "tsp", "user"]


def problem_catalogue() -> list[dict[str, Any]]:
    """Each benchmark by its name, then the other types of problem."""
    others = (entry for entry in PROBLEMS if entry is not benchmark.BenchmarkSpec)
    return [
        *(entry.describe() for entry in BENCHMARKS.values()),
        *(entry.describe() | {"type": entry.entry_name()} for entry in others),
    ]
