"""The classic algorithms' evaluations a second, each beside pygmo's of the same kind.

Both sides have a compiled objective and a population of 100, and are timed in turns by processor
time. Skerry records every generation's statistics. python -m benchmarks.classics [NAME ...]
"""

import argparse
from functools import partial
from time import process_time
from typing import Any, NamedTuple

import pygmo

import skerry
from benchmarks.measuring import interleaved, print_table

POPULATION = 100


class Case(NamedTuple):
    algorithm: dict[str, Any]
    peer: str = "sga"
    evaluations: int = 500_000


def _named(name: str, *rest: Any) -> tuple[str, Case]:
    return name, Case({"type": name, "population": POPULATION}, *rest)


def _ga(**operators: str) -> tuple[str, Case]:
    return "ga:" + "+".join(operators.values()), Case({"type": "ga"} | operators)


CASES = dict(
    [
        *map(_named, ("ga", "modular_ga", "standard_ga", "ccga1", "crowding")),
        *map(_named, ("binary_ga", "real_ga", "uniform_ga")),
        *map(_named, ("truncation_binary", "truncation_real")),
        ("pfga", Case({"type": "pfga"}, "sga", 100_000)),
        _named("de", "de"),
        _named("lshade", "sade"),
        _named("pso", "pso"),
        _named("tlbo", "de"),
        _named("abc", "bee_colony"),
        _named("cmaes", "cmaes", 50_000),
        _named("nsga2", "nsga2", 25_000),
        *(_ga(selection=one) for one in ("scaling_window", "roulette", "rank", "kept")),
        *(_ga(crossover=one) for one in ("one_point", "two_point", "uniform")),
        *(_ga(crossover=one) for one in ("blend", "blx", "simplex", "mixed")),
        *(_ga(mutation=one) for one in ("reset", "gaussian", "counted")),
        *(_ga(survival=one) for one in ("generational", "truncation")),
        *(_ga(coding=one) for one in ("binary", "gray")),
    ]
)


def our_rate(case: Case) -> float:
    problem = {"name": "zdt1"} if case.peer == "nsga2" else {"name": "rastrigin", "dimension": 20}
    spec = {"problem": {"type": "benchmark"} | problem, "algorithm": case.algorithm, "seed": 1}
    started = process_time()
    (run,) = skerry.run(spec | {"stop": {"evaluations": case.evaluations}})["runs"]
    return float(run["evaluations"] / (process_time() - started))


def peer_rate(case: Case) -> float:
    problem = pygmo.zdt(1, 30) if case.peer == "nsga2" else pygmo.rastrigin(20)
    rounds = 2 if case.peer == "bee_colony" else 1
    settings: dict[str, Any] = {"gen": case.evaluations // (rounds * POPULATION) - 1, "seed": 1}
    if case.peer in ("de", "sade", "cmaes"):
        settings |= {"ftol": 0.0, "xtol": 0.0}  # or they would stop early
    if case.peer == "bee_colony":
        settings["limit"] = 20 * POPULATION
    algorithm = pygmo.algorithm(getattr(pygmo, case.peer)(**settings))
    started = process_time()
    evolved = algorithm.evolve(pygmo.population(problem, POPULATION, seed=1))
    return float(evolved.problem.get_fevals() / (process_time() - started))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)

    def row(name: str) -> list[str]:
        case = CASES[name]
        our_rate(case._replace(evaluations=25_000))  # loads the kernels
        trials = [partial(our_rate, case), partial(peer_rate, case)]
        ours, theirs = interleaved(options.repeats, trials)
        rates = f"{ours:,.0f}", f"`{case.peer}`", f"{theirs:,.0f}"
        return [f"`{name}`", *rates, f"{ours / theirs:.2f}"]

    header = ["Skerry", "Evaluations a second", "pygmo", "Evaluations a second", "Times"]
    print_table(header, map(row, options.names))


if __name__ == "__main__":
    main()
