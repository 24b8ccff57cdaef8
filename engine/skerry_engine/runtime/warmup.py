"""Compiling, or loading, the kernels that most jobs need, before any job waits for them."""

from collections.abc import Callable
from typing import Any

from skerry_engine.jit.kernel import announcing
from skerry_engine.problems.problem import build_problem
from skerry_engine.runtime.local import run_job
from skerry_engine.spec import parse_spec

_BENCHMARK = {"type": "benchmark", "name": "rastrigin", "dimension": 5}
_FORMULA = {
    "type": "formula",
    "variables": [{"name": "x", "min": 0, "max": 1, "size": 2}],
    "objective": "x[0]",
    "constraints": ["sum(x) == 1"],
}
_JOBS: list[dict[str, Any]] = [
    {"problem": _BENCHMARK, "algorithm": {"type": "ga", "population": 10}},
    {"problem": _FORMULA},
]


def warm_up(announce: Callable[[str], None]) -> None:
    with announcing(announce):
        for job in _JOBS:
            spec = parse_spec(job | {"stop": {"evaluations": 700}, "seed": 0})
            run_job(spec, build_problem(spec.problem))
