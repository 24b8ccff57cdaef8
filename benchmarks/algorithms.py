"""The GAs against de, pso, tlbo and abc at an equal budget, each with its defaults."""

import argparse

from benchmarks.measuring import print_table
from benchmarks.reference import SPHERE_MEDIANS, STUDY_MEDIANS, median_best

ALGORITHMS = (
    "ga",
    *SPHERE_MEDIANS,
    *STUDY_MEDIANS,
    "ccga2",
    "crowding",
    "de",
    "pso",
    "tlbo",
    "abc",
)
PROBLEMS = ("sphere", "rosenbrock", "rastrigin", "ackley", "schwefel")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--runs", type=int, default=21)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    def row(algorithm: str) -> list[str]:
        effort = options.evaluations, options.runs, options.seed
        medians = (median_best(algorithm, problem, *effort) for problem in PROBLEMS)
        return [f"`{algorithm}`", *(f"{float(f'{median:.2g}'):g}" for median in medians)]

    print_table(["Algorithm", *(f"`{name}`" for name in PROBLEMS)], map(row, ALGORITHMS))


if __name__ == "__main__":
    main()
