"""Ask and tell over HTTP against Optuna's in its own process, both storing everything in SQLite.

The objective is a sphere of 20 variables, so nearly all the time is overhead. Optuna gets its
cheapest sampler, the random one. Rates are medians, taken in turns.
"""

import argparse
import tempfile
import time
import uuid
from functools import partial
from pathlib import Path

import optuna

from benchmarks.measuring import interleaved, print_table
from tests.support.stack import ENDED, Stack

NAMES = [f"x{number}" for number in range(20)]
WIDE_AUTO = {"type": "auto", "batch": 100}


def sphere(x: dict[str, float]) -> float:
    return sum(value * value for value in x.values())


def skerry_rate(stack: Stack, algorithm: object, evaluations: int, count: int) -> float:
    """Evaluations a second from the POST of the job to its end, up to `count` to a request."""
    variables = [{"name": name, "min": -5, "max": 5} for name in NAMES]
    spec = {
        "problem": {"type": "external", "variables": variables},
        "algorithm": algorithm,
        "stop": {"evaluations": evaluations},
    }
    began = time.perf_counter()
    path = f"/v1/jobs/{stack.submit(spec)}"
    while True:
        asked = stack.http.post(f"{path}/ask", json={"count": count, "wait": 30}).json()
        if asked["status"] in ENDED:
            break
        results = [{"id": each["id"], "value": sphere(each["x"])} for each in asked["candidates"]]
        stack.http.post(f"{path}/tell", json={"results": results}).raise_for_status()
    seconds = time.perf_counter() - began
    stored = stack.http.get(f"{path}/evaluations?format=csv").text.count("\n") - 1
    if stored != evaluations:
        raise SystemExit(f"{stored:,} of {evaluations:,} evaluations were stored.")
    return evaluations / seconds


def optuna_rate(folder: Path, evaluations: int) -> float:
    storage = f"sqlite:///{folder / uuid.uuid4().hex}.db"
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler())
    space = dict.fromkeys(NAMES, optuna.distributions.FloatDistribution(-5, 5))
    began = time.perf_counter()
    for _ in range(evaluations):
        trial = study.ask(space)
        study.tell(trial, sphere(trial.params))
    return evaluations / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    many, few = options.evaluations, max(10, options.evaluations // 200)
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder)) as stack:
        skerry_rate(stack.up(workers=1), "auto", 300, 100)
        trials = {
            f"Optuna {optuna.__version__}": partial(optuna_rate, Path(folder), few),
            "`ga`, a generation of 100 to a request": partial(skerry_rate, stack, "ga", many, 100),
            "`auto`, a round to a request": partial(skerry_rate, stack, "auto", many // 4, 100),
            "`auto` with `batch` 100": partial(skerry_rate, stack, WIDE_AUTO, many, 100),
            "`ga`, one candidate to a request": partial(skerry_rate, stack, "ga", 3 * few, 1),
        }
        rates = interleaved(options.repeats, list(trials.values()))
    print_table(
        ["Ask and tell, 20 variables", "Evaluations a second", "Times Optuna"],
        [
            (name, f"{rate:,.0f}", f"{rate / rates[0]:,.1f}")
            for name, rate in zip(trials, rates, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
