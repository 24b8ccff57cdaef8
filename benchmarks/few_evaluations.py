"""What about a hundred evaluations reach: on functions, on tuning tables, and at what cost.

python -m benchmarks.few_evaluations [PART ...] [--seeds 3] [--solvers auto ...] [--tuning]

Optuna's GP sampler needs PyTorch, which the `bench` extra leaves out.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import optuna
from hpo_benchmarks import HPOBench, HPOLib, NASBench201
from scipy.optimize import Bounds, minimize

import skerry
from benchmarks import model_suites
from benchmarks.bbob import ours
from benchmarks.measuring import mean_and_error, print_table
from benchmarks.peer_solvers import BudgetSpentError, Meter
from benchmarks.small_functions import FUNCTIONS, Function
from skerry_engine.core.outcomes import Outcomes

_FIRST_SEED = 101
_NEAR_ENOUGH = 1e-4
_SAMPLERS = {"optuna-gp": optuna.samplers.GPSampler, "optuna-tpe": optuna.samplers.TPESampler}
_TABLES = {
    name: family
    for family in (HPOLib, NASBench201, HPOBench)
    for name in family.available_dataset_names
}


def _optuna(sampler: str, meter: Meter, seed: int) -> None:
    study = optuna.create_study(sampler=_SAMPLERS[sampler](seed=seed))
    while True:
        trial, bounds = study.ask(), enumerate(zip(meter.low, meter.high, strict=True))
        point = [trial.suggest_float(f"x{i}", low, high) for i, (low, high) in bounds]
        study.tell(trial, meter([point])[0])


def _cobyqa(meter: Meter, seed: int) -> None:
    """From the centre, and then from random points."""
    random, start = np.random.default_rng(seed), (meter.low + meter.high) / 2
    while True:
        bounds, options = Bounds(meter.low, meter.high), {"scale": True}
        minimize(lambda x: meter([x])[0], start, method="COBYQA", bounds=bounds, options=options)
        start = random.uniform(meter.low, meter.high)


_PEERS: dict[str, Callable[[Meter, int], None]] = {
    "cobyqa": _cobyqa,
    **{name: partial(_optuna, name) for name in _SAMPLERS},
}


def distance(solver: str, function: Function, seed: int) -> float:
    """Log10 of how far above the optimum 80 evaluations end, and no lower than −4."""
    meter = Meter(
        lambda points: np.array([function.value(point) for point in points]),
        *function.bounds(seed),
        budget=80,
        target=function.optimum + _NEAR_ENOUGH,
    )
    with suppress(BudgetSpentError):
        _PEERS.get(solver, partial(ours, solver))(meter, seed)
    return float(np.log10(max(meter.best - function.optimum, _NEAR_ENOUGH)))


class Table:
    """A setting's value is the mean of its recorded trainings. Numbers go by their position."""

    budget = 100

    def __init__(self, source: Any) -> None:
        (metric, direction), *_ = source.directions.items()
        sign = 1 if direction == "minimize" else -1
        self.sizes = {name: len(values) for name, values in source.search_space.items()}
        self.unordered = {name for name, kind in source.param_types.items() if kind is str}
        self.values = np.empty(tuple(self.sizes.values()))
        # The package's own call draws one training at random, and tells no rank.
        for key, row in source._dataset.items():
            self.values[tuple(map(int, key))] = sign * np.mean(row[metric])

    def rank(self, solver: Any, seed: int) -> float:
        """Log10 of the place, among all settings, of the best one that was evaluated."""
        best = self._by_optuna(solver, seed) if solver in _SAMPLERS else self._by_us(solver, seed)
        return float(np.log10(1 + (self.values < best).sum()))

    def _by_us(self, algorithm: Any, seed: int) -> float:
        variables = [
            {"name": name, "type": "choice", "values": [f"v{i}" for i in range(size)]}
            if name in self.unordered
            else {"name": name, "type": "integer", "min": 0, "max": size - 1}
            for name, size in self.sizes.items()
        ]
        problem = {"type": "external", "variables": variables}
        spec = {"problem": problem, "stop": {"evaluations": self.budget}, "seed": seed}
        done = model_suites.run(spec, algorithm, lambda x: Outcomes(self.values[*x.astype(int).T]))
        return float(done.result()["value"])

    def _by_optuna(self, sampler: str, seed: int) -> float:
        def objective(trial: optuna.Trial) -> float:
            setting = [
                trial.suggest_categorical(name, range(size))
                if name in self.unordered
                else trial.suggest_int(name, 0, size - 1)
                for name, size in self.sizes.items()
            ]
            return float(self.values[*setting])

        study = optuna.create_study(sampler=_SAMPLERS[sampler](seed=seed))
        study.optimize(objective, n_trials=self.budget)
        return study.best_value


def _rows(
    trials: dict[str, Callable[[str, int], float]], solvers: list[str], seeds: int
) -> Iterator[list[str]]:
    figures, chosen = [], range(_FIRST_SEED, _FIRST_SEED + seeds)
    for name, trial in trials.items():
        figures.append([[trial(solver, seed) for seed in chosen] for solver in solvers])
        yield [name, *(f"{mean:.2f}" for mean in np.mean(figures[-1], axis=1))]
    yield ["Mean", *(mean_and_error(own, 2) for own in zip(*figures, strict=True))]


def functions(solvers: list[str] | None, seeds: int | None) -> None:
    solvers = solvers or ["auto", "optuna-gp", "cobyqa", "optuna-tpe"]
    trials: dict[str, Callable[[str, int], float]] = {
        f"{name} ({f.variables})": lambda solver, seed, f=f: distance(solver, f, seed)
        for name, f in FUNCTIONS.items()
    }
    print_table(["log10 of the distance", *solvers], _rows(trials, solvers, seeds or 3))


def tables(solvers: list[str] | None, seeds: int | None) -> None:
    solvers = solvers or ["auto", "optuna-tpe"]
    trials = {name: Table(family(name)).rank for name, family in _TABLES.items()}
    print_table(["log10 of the rank", *solvers], _rows(trials, solvers, seeds or 10))


def kind(
    suite: model_suites.Suite, usual: int, solvers: list[str] | None, seeds: int | None
) -> None:
    def trial(name: str, solver: str, seed: int) -> float:
        search = model_suites.cobyqa if solver == "cobyqa" else partial(model_suites.ours, solver)
        return suite[name](seed).log_error(search, seed)

    solvers, trials = solvers or ["auto", "cobyqa"], {name: partial(trial, name) for name in suite}
    print_table(["log10 of the error", *solvers], _rows(trials, solvers, seeds or usual))


def cost(solvers: list[str] | None, seeds: int | None) -> None:
    """The CPU time of `minimize` on Rosenbrock's function in 10 variables, less the function's."""

    def rosenbrock(x: Any) -> Any:
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

    def seconds(evaluations: int) -> str:
        started = time.process_time()
        best = skerry.minimize(rosenbrock, [(-5, 10)] * 10, evaluations, seed=_FIRST_SEED).x
        ended = time.process_time()
        for _ in range(evaluations):
            rosenbrock(best)
        return f"{(ended - started) - (time.process_time() - ended):.1f}"

    for budget in (30, 2000):
        seconds(budget)  # Kernels are loaded, or compiled, before anything is timed.
    budgets = (100, 200, 300, 2000, 100_000)
    print_table(["Evaluations", "CPU seconds"], ([f"{b:,}", seconds(b)] for b in budgets))


def main() -> None:
    parts = {part.__name__: part for part in (functions, tables, cost)}
    usual_seeds = {"sparse": 3, "dense": 2, "designs": 4, "turned": 6}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join([*parts, *usual_seeds]))
    parser.add_argument("--tuning", action="store_true", help="the problems that may be tuned on")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--solvers", nargs="+", help=f"an algorithm, or {', '.join(_PEERS)}")
    options = parser.parse_args()
    suites = model_suites.TUNING if options.tuning else model_suites.PUBLISHING
    parts |= {name: partial(kind, suites[name], seeds) for name, seeds in usual_seeds.items()}
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for name in options.parts or parts:
        print()
        parts[name](options.solvers, options.seeds)


if __name__ == "__main__":
    main()
