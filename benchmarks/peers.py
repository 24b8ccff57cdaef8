"""The other libraries on the speed benchmarks' problem: Rastrigin within ±5.12."""

import math
import random
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

BOUND = 5.12


def rastrigin(x: Any) -> float:
    """As a user would write it."""
    return float(10 * len(x) + np.sum(x * x - 10 * np.cos(2 * np.pi * x)))


def _evolve_with_pygmo(problem: Any, population: int, evaluations: int) -> float:
    import pygmo

    algorithm = pygmo.algorithm(pygmo.sga(gen=evaluations // population - 1, seed=1))
    started = perf_counter()
    evolved = algorithm.evolve(pygmo.population(problem, population, seed=1))
    return float(evolved.problem.get_fevals() / (perf_counter() - started))


def pygmo_rate(dimension: int = 20, population: int = 100, evaluations: int = 1_000_000) -> float:
    """The baseline: evaluations a second of pygmo's default `sga`, all in C++."""
    import pygmo

    return _evolve_with_pygmo(pygmo.rastrigin(dimension), population, evaluations)


def pygmo_function_rate(function: Callable[[Any], float], evaluations: int) -> float:
    class Wrapped:
        def fitness(self, x: Any) -> list[float]:
            return [function(x)]

        def get_bounds(self) -> tuple[list[float], list[float]]:
            return [-BOUND] * 20, [BOUND] * 20

    return _evolve_with_pygmo(Wrapped(), 100, evaluations)


def scipy_function_rate(function: Callable[[Any], float], evaluations: int) -> float:
    from scipy.optimize import differential_evolution

    bounds, generations = [(-BOUND, BOUND)] * 20, evaluations // 100 - 1
    started = perf_counter()
    found = differential_evolution(
        function, bounds, popsize=5, maxiter=generations, tol=0, polish=False, rng=1
    )
    return float(found.nfev / (perf_counter() - started))


def pymoo_rate(evaluations: int) -> float:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    started = perf_counter()
    found = minimize(get_problem("rastrigin", n_var=20), GA(100), ("n_eval", evaluations), seed=1)
    return float(found.algorithm.evaluator.n_eval / (perf_counter() - started))


def deap_rate(evaluations: int) -> float:
    from deap import algorithms, base, benchmarks, tools

    class Fitness(base.Fitness):
        weights = (-1.0,)

    class Individual(list[float]):
        def __init__(self, *genes: Any) -> None:
            super().__init__(*genes)
            self.fitness = Fitness()

    box, limits = base.Toolbox(), {"eta": 20, "low": -BOUND, "up": BOUND}
    box.register("evaluate", benchmarks.rastrigin)
    box.register("select", tools.selTournament, tournsize=2)
    box.register("mate", tools.cxSimulatedBinaryBounded, **limits)
    box.register("mutate", tools.mutPolynomialBounded, indpb=1 / 20, **limits)
    random.seed(1)
    started = perf_counter()
    first = [Individual(random.uniform(-BOUND, BOUND) for _ in range(20)) for _ in range(100)]
    _, log = algorithms.eaSimple(first, box, 0.9, 1.0, evaluations // 100 - 1, verbose=False)
    return float(math.fsum(log.select("nevals")) / (perf_counter() - started))


def pygad_rate(evaluations: int) -> float:
    import pygad

    calls = 0

    def fitness(algorithm: Any, x: Any, index: int) -> float:
        nonlocal calls
        calls += 1
        return -rastrigin(x)

    started = perf_counter()
    pygad.GA(
        num_generations=evaluations // 100,
        num_parents_mating=50,
        fitness_func=fitness,
        sol_per_pop=100,
        num_genes=20,
        init_range_low=-BOUND,
        init_range_high=BOUND,
        random_seed=1,
    ).run()
    return calls / (perf_counter() - started)
