"""What `bayesian` loses without each special step, on problems that can trigger it.

python -m benchmarks.model_ablation [--seeds 6] [--steps greedy knees ...]

A figure is the change in log10 of the error, with its standard error. These are tuning problems.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.measuring import mean_and_error, print_table
from benchmarks.model_suites import TUNING, ours
from benchmarks.model_traits import TRAITS
from skerry_engine.algorithms.bayesian.spec import BayesianSpec

_VALLEYS = ["BBOB 10 (5)", "BBOB 13 (6)", "Zakharov (7)", "Ackley (5)"]
_TRIGGERS = {
    "local": _VALLEYS,
    "metric": _VALLEYS,
    "warps": _VALLEYS,
    "greedy": ["welded beam", "g09", "ellipsoid (8)"],
    "sparsity": ["Hartmann (6 of 50)", "BBOB 14 (5 of 50)"],
    "curves": ["ripples"],
    "escapes": ["wells", "dips"],
    "fading": _VALLEYS,
    "inner_design": _VALLEYS,
    "branches": ["hidden_branch", "costly_switches", "blend"],
    "switches": ["hidden_branch", "costly_switches", "blend"],
    "windows": ["no_bounds"],
    "knees": ["decades"],
    "corrections": ["curve_and_count", "front_on_a_curve"],
    "failures": ["failing_half", "lone_success"],
    "lone_success": ["lone_success"],
    "wild_values": ["blowups"],
    "noise_margin": ["noisy_limit"],
}


@cache
def _without(*steps: str) -> type[BayesianSpec]:
    class Ablated(BayesianSpec):
        pass

    Ablated.steps = replace(BayesianSpec.steps, **dict.fromkeys(steps, False))
    return Ablated


@cache
def _log_error(name: str, algorithm: Any, seed: int) -> float:
    if name in TRAITS:
        return TRAITS[name](np.random.default_rng(seed)).log_error(algorithm, seed)
    make: Callable[[int], Any] = next(suite[name] for suite in TUNING.values() if name in suite)
    return float(make(seed).log_error(partial(ours, algorithm), seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--steps", nargs="+", choices=_TRIGGERS, default=list(_TRIGGERS))
    options = parser.parse_args()

    def row(step: str) -> list[str]:
        losses = [
            [
                _log_error(name, _without(step), seed) - _log_error(name, _without(), seed)
                for seed in range(1, options.seeds + 1)
            ]
            for name in _TRIGGERS[step]
        ]
        return [step, ", ".join(_TRIGGERS[step]), mean_and_error(losses, 2)]

    print_table(["Without", "On", "Decades lost"], map(row, options.steps))


if __name__ == "__main__":
    main()
