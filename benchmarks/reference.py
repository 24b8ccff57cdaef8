"""Measures the classic algorithms, beside the figures that docs/benchmarks.md records for them."""

import argparse
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

import skerry
from benchmarks.measuring import print_table
from skerry_engine.problems.problem import build_problem
from skerry_engine.recording.records import GENERATION_COLUMNS
from skerry_engine.runtime.run import Run
from skerry_engine.spec import parse_spec

LANDSCAPES = ("potter_rastrigin", "potter_schwefel", "potter_griewank", "potter_ackley")
STUDY_MEDIANS = {
    "standard_ga": (5.2, 0.49, 0.24, 0.85),
    "ccga1": (5.1e-5, 1.7e-4, 0.031, 0.0066),
    "modular_ga": (7.4e-6, 0.0012, 0.048, 0.0018),
}
SPHERE_MEDIANS = {
    "binary_ga": 0.014,
    "real_ga": 0.69,
    "uniform_ga": 0.81,
    "pfga": 0.043,
    "truncation_binary": 0.0041,
    "truncation_real": 0.015,
}
PEAKS_HELD = {
    ("deterministic", "m1"): 5,
    ("deterministic", "m2"): 3.7,
    ("deterministic", "m3"): 5,
    ("deterministic", "m4"): 3.5,
    ("restricted_tournament", "m2"): 5,
    ("restricted_tournament", "m4"): 5,
}


class Row(NamedTuple):
    algorithm: str
    problem: str
    runs: int
    measured: str
    recorded: float


def median_best(algorithm: Any, problem: str, evaluations: int, runs: int, seed: int = 1) -> float:
    spec = {
        "problem": {"type": "benchmark", "name": problem},
        "algorithm": algorithm,
        "stop": {"evaluations": evaluations},
        "record_every": evaluations,
    }
    return float(skerry.run(spec | {"runs": runs, "seed": seed})["summary"]["median"])


def peaks_held(replacement: str, problem: str, runs: int, seed: int = 1) -> list[int]:
    """By each run of `crowding`, after 200 generations."""
    raw = {
        "problem": {"type": "benchmark", "name": problem},
        "algorithm": {"type": "crowding", "replacement": replacement},
        "stop": {"generations": 200},
    }
    spec = parse_spec(raw | {"record_every": 200, "seed": seed})
    held = []
    for number in range(runs):
        run = Run(spec, build_problem(spec.problem), number)
        while not run.finished:
            run.advance(60)
        held.append(int(run.drain().generations[-1, GENERATION_COLUMNS.index("optima_found")]))
    return held


def rows(seed: int, study_runs: int) -> Iterator[Row]:
    for name, expected in SPHERE_MEDIANS.items():
        found = median_best(name, "sphere", 5000, 101, seed)
        yield Row(f"`{name}`", "`sphere`", 101, f"{found:.2g}", expected)
    for (replacement, problem), expected in PEAKS_HELD.items():
        held = peaks_held(replacement, problem, 50, seed)
        peaks = f"{fmean(held):.2g} peaks; all five in {held.count(5)} runs"
        yield Row(f"`crowding`, `{replacement}`", f"`{problem}`", 50, peaks, expected)
    variants: list[tuple[str, dict[str, str]]] = [(name, {}) for name in STUDY_MEDIANS]
    for name, options in [*variants, ("ccga1", {"update": "sequential"})]:
        label = ", ".join([f"`{name}`", *options.values()])
        for problem, expected in zip(LANDSCAPES, STUDY_MEDIANS[name], strict=True):
            found = median_best({"type": name} | options, problem, 100_000, study_runs, seed)
            yield Row(label, f"`{problem}`", study_runs, f"{found:.2g}", expected)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=200, help="on each landscape of the study")
    options = parser.parse_args()
    header = ("Algorithm", "Problem", "Runs", "Result", "Recorded")
    print_table(header, rows(options.seed, options.runs))


if __name__ == "__main__":
    main()
