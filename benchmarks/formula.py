"""Rastrigin as a formula against the built-in one: whole `ga` jobs, in one process.

Run it as `python -m benchmarks.formula`.
"""

import argparse
from statistics import median
from time import perf_counter
from typing import Any

from skerry_engine.local import run_job
from skerry_engine.problem import build_problem
from skerry_engine.spec import parse_spec

DIMENSION = 20
BOUNDS = {"min": -5.12, "max": 5.12}
NAMES = [f"x{index}" for index in range(DIMENSION)]
PROBLEMS: dict[str, dict[str, Any]] = {
    "Built in": {"type": "benchmark", "name": "rastrigin", "dimension": DIMENSION},
    "Formula over a vector": {
        "type": "formula",
        "variables": [{"name": "x", "size": DIMENSION, **BOUNDS}],
        "objective": "sum(10 + x^2 - 10*cos(2*pi*x))",
    },
    f"Formula of {DIMENSION} terms": {
        "type": "formula",
        "variables": [{"name": name, **BOUNDS} for name in NAMES],
        "objective": " + ".join(f"10 + {name}^2 - 10*cos(2*pi*{name})" for name in NAMES),
    },
}


def evaluations_a_second(problem: dict[str, Any], evaluations: int, seed: int) -> float:
    """Over the whole job, from parsing its spec to its result."""
    started = perf_counter()
    spec = parse_spec(
        {
            "problem": problem,
            "algorithm": {"type": "ga", "population": 100},
            "stop": {"evaluations": evaluations},
            "seed": seed,
        }
    )
    (run,) = run_job(spec, build_problem(spec.problem))["runs"]
    return float(run["evaluations"] / (perf_counter() - started))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    for problem in PROBLEMS.values():
        evaluations_a_second(problem, 1_000, seed=0)  # loads the kernels
    rates: dict[str, list[float]] = {name: [] for name in PROBLEMS}
    for seed in range(options.repeats):
        for name, problem in PROBLEMS.items():
            rates[name].append(evaluations_a_second(problem, options.evaluations, seed))
    print("| Rastrigin | Evaluations a second | Share of the built-in rate |\n|---|--:|--:|")
    for name, measured in rates.items():
        share = median(measured) / median(rates["Built in"])
        print(f"| {name} | {median(measured):,.0f} | {share:.2f} |")


if __name__ == "__main__":
    main()
