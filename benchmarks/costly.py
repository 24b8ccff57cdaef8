"""Worker use and time to a given value with uneven evaluation times, beside Optuna.

The objective sleeps for a log-normal time (median 1 s, sigma 1) and notes its own start, end and
value, so that every contender is measured alike. Each has 16 processes or threads that evaluate.
Optuna's GP takes part only if PyTorch is installed.
"""

import argparse
import hashlib
import json
import math
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import skerry
from benchmarks.measuring import print_table
from tests.support.stack import ENDED, Stack

WORKERS = 16
VARIABLES = [{"name": "x", "min": -5, "max": 5, "size": 4}]
TARGETS = (3.0, 0.3)


@skerry.objective("uneven-valley")
def uneven_valley(x: dict[str, Any], log: str, seed: int) -> float:
    """A bent valley with ripples, whose lowest value is 0. The seed moves and turns it."""
    started, chance = time.time(), np.random.default_rng(seed)
    turn, centre = np.linalg.qr(chance.normal(size=(4, 4)))[0], chance.uniform(-3, 3, 4)
    z = turn @ (np.array(x["x"]) - centre)
    z[1:] += np.abs(z[:-1]) ** 1.5 / 3
    value = float((z * z) @ [1, 3, 10, 30] + (1 - np.cos(2 * z)).sum())
    digest = hashlib.blake2b(repr(x["x"]).encode(), digest_size=8).digest()
    time.sleep(np.random.default_rng(int.from_bytes(digest)).lognormal())
    with Path(log).open("a") as notes:
        notes.write(json.dumps([started, time.time(), value]) + "\n")
    return value


def on_workers(stack: Stack, fields: dict[str, Any], budget: int, log: str, seed: int) -> None:
    problem = {"type": "python", "name": "uneven-valley", "variables": VARIABLES}
    problem["arguments"] = {"log": log, "seed": seed}
    spec = {"problem": problem, "stop": {"evaluations": budget}, "seed": seed}
    stack.wait(stack.submit(spec | fields), timeout=10 * budget)


def by_ask_and_tell(stack: Stack, budget: int, log: str, seed: int) -> None:
    problem = {"type": "external", "variables": VARIABLES}
    spec = {"problem": problem, "stop": {"evaluations": budget}, "seed": seed, "schedule": "async"}
    path = f"/v1/jobs/{stack.submit(spec)}"

    def serve(_: int) -> None:
        while (asked := stack.http.post(f"{path}/ask", json={"wait": 5}).json())[
            "status"
        ] not in ENDED:
            for one in asked["candidates"]:
                answer = {"id": one["id"], "value": uneven_valley(one["x"], log, seed)}
                stack.http.post(f"{path}/tell", json={"results": [answer]}).raise_for_status()

    with ThreadPoolExecutor(WORKERS) as pool:
        list(pool.map(serve, range(WORKERS)))


def with_optuna(model: str, budget: int, log: str, seed: int) -> None:
    """On a journal file, and TPE with `constant_liar`, as Optuna advises for several processes."""
    import optuna
    from optuna.storages.journal import JournalFileBackend

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    new_sampler = partial(optuna.samplers.TPESampler, constant_liar=True, multivariate=True)
    if model == "GP":
        import torch

        torch.set_num_threads(1)
        new_sampler = partial(optuna.samplers.GPSampler, deterministic_objective=True)

    def study(number: int) -> optuna.Study:
        storage = optuna.storages.JournalStorage(JournalFileBackend(f"{log}.optuna"))
        sampler = new_sampler(seed=100 * seed + number)
        return optuna.create_study(
            study_name="valley", storage=storage, sampler=sampler, load_if_exists=True
        )

    def objective(trial: optuna.Trial) -> float:
        x = [trial.suggest_float(f"x{index}", -5, 5) for index in range(4)]
        return uneven_valley({"x": x}, log, seed)

    def serve(number: int) -> None:
        enough = optuna.study.MaxTrialsCallback(budget, states=None)
        study(number).optimize(objective, callbacks=[enough])

    study(WORKERS)
    fork = multiprocessing.get_context("fork")
    processes = [fork.Process(target=serve, args=(number,)) for number in range(WORKERS)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()


def measure(contender: Callable[[str, int], None], log: Path, seed: int) -> list[float]:
    """Use until the last evaluation starts, the seconds to each target and in all, and the best."""
    contender(str(log), seed)
    starts, ends, values = np.array([json.loads(line) for line in log.read_text().splitlines()]).T
    first, last = starts.min(), starts.max()
    use = (np.minimum(ends, last) - starts).sum() / (WORKERS * (last - first))
    reached = [ends[values <= target].min(initial=math.inf) - first for target in TARGETS]
    return [use, *reached, ends.max() - first, values.min()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=192)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--only", default="", help="the contenders whose name holds this")
    options = parser.parse_args()
    budget = options.evaluations
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(Path(folder), None, [__spec__.name]) as stack,
    ):
        stack.up(WORKERS)
        rounds = {"algorithm": {"type": "auto", "batch": WORKERS}}
        contenders = {
            "Rounds of 16": partial(on_workers, stack, rounds, budget),
            "`async` on workers": partial(on_workers, stack, {"schedule": "async"}, budget),
            "`async` by ask and tell": partial(by_ask_and_tell, stack, budget),
            "Optuna TPE": partial(with_optuna, "TPE", budget),
        }
        if find_spec("torch"):
            contenders["Optuna GP"] = partial(with_optuna, "GP", budget)
        # Each worker imports the objective before anything is timed.
        on_workers(stack, {"schedule": "async"}, 2 * WORKERS, f"{folder}/warm", 0)

        def row(name: str) -> list[str]:
            logs = ((Path(folder, f"{name}-{seed}"), seed) for seed in options.seeds)
            figures = zip(*(measure(contenders[name], *log) for log in logs), strict=True)
            use, *seconds, best = map(median, figures)
            times = ("never" if one == math.inf else f"{one:.0f}" for one in seconds)
            return [name, f"{use:.0%}", *times, f"{best:.2g}"]

        header = ["", "Busy", *(f"Seconds to {one:g}" for one in TARGETS), "In all", "Best"]
        print_table(header, (row(name) for name in contenders if options.only in name))


if __name__ == "__main__":
    main()
