"""What `auto` loses without each member, wrapper and setting, on the problems that can trigger it.

python -m benchmarks.ablation NIST_FOLDER [--seeds 101 102] [--parts umda twins ...]

A figure is the share of 51 targets that were reached. A loss is paired by problem and seed, and
given with its standard error. Tune with seeds below 100 only: see `kinds.py`.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.kinds import kinds
from benchmarks.measuring import print_table
from skerry_engine.algorithms.auto.recipe import Recipe, Settings

PARTS = {
    "trust_region": ["short"],
    "coordinate": ["separable"],
    "cooperative": ["groups"],
    "local_nearby": ["valleys"],
    "local_redrawn": ["layouts", "deceptive"],
    "local_branches": ["branches"],
    "local_random": ["peaks", "fits"],
    "annealing": ["orders"],
    "additive": ["tables"],
    "swaps": ["subsets"],
    "cmaes_small": ["kinks"],
    "cmaes_large": ["trends"],
    "short_runs": ["narrow", "integers"],
    "pyramid": ["bits"],
    "blocks": ["blocks"],
    "umda": ["bits"],
    "stretch": ["wide"],
    "twins": ["wide"],
    "restoration": ["equalities"],
    "ends": ["ends"],
    "delay": ["short"],
    "patience": ["trends"],
    "least_merit": ["trends"],
    "from_best": ["trends"],
    "streaks": ["valleys"],
}
"""The kinds of problem on which each part should show."""


def without(part: str) -> Recipe:
    """A setting is taken out by giving every member its neutral value."""
    whole, neutral = Recipe(), vars(Settings(weight=1)) | {"streaks": False}
    changes = {part: neutral[part]} if part in neutral else {}
    return Recipe(
        {key: replace(row, **changes) for key, row in whole.numeric.items() if key[0] != part},
        {key: replace(row, **changes) for key, row in whole.combinatorial.items() if key != part},
        whole.wrappers - {part},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with NIST's .dat files")
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()

    @cache
    def figures(kind: str, part: str = "") -> np.ndarray:
        cases, recipe = kinds(options.folder)[kind], without(part)
        return np.array([one.figure(recipe, seed) for seed in options.seeds for one in cases(seed)])

    def rows() -> Iterator[list[str]]:
        for part in options.parts:
            for kind in PARTS[part]:
                losses = figures(kind) - figures(kind, part)
                loss = f"{losses.mean():.3f} ± {losses.std(ddof=1) / len(losses) ** 0.5:.3f}"
                yield [f"`{part}`", kind, f"{figures(kind).mean():.3f}", loss]

    print_table(["Part", "Kind", "With it", "Loss without it"], rows())


if __name__ == "__main__":
    main()
