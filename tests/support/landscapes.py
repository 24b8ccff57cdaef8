"""Objectives whose difficulty is of one kind, with their lowest value, 0, away from the centre."""

import numpy as np

from skerry_engine.core.outcomes import Outcomes
from tests.support.seeds import nearly_always
from tests.support.trials import REAL, Trial, external


def reals(count, **fields):
    return external(REAL | {"size": count}, **fields)


def _offsets(points):
    return points - np.linspace(-1.7, 3.1, points.shape[1])


def _rotation(count):
    return np.linalg.qr(np.random.default_rng(count).normal(size=(count, count)))[0]


def ellipsoid(count, *, rotated=True):
    axes = (_rotation(count) if rotated else np.eye(count)) * np.logspace(0, 3, count)
    return lambda points: Outcomes(np.square(_offsets(points) @ axes).sum(axis=1))


def _ripples(offsets):
    return Outcomes((offsets**2 + 10 - 10 * np.cos(2 * np.pi * offsets)).sum(axis=1))


def rastrigin(points):
    return _ripples(_offsets(points))


def rotated_rastrigin(points):
    return _ripples(_offsets(points) @ _rotation(points.shape[1]))


def solved(problem, objective, algorithm, evaluations, target=None, **fields):
    """The result of one run."""
    stop = {"evaluations": evaluations, "target": target}
    spec = {"problem": problem, "algorithm": algorithm, "stop": stop, **fields}
    return Trial(spec, objective).straight().result


def reaches(problem, objective, evaluations, target, also=lambda result: True):
    """Whether `auto` nearly always meets the target, with a result that is `also` as wanted."""

    def met(seed):
        result = solved(problem, objective, "auto", evaluations, target, seed=seed)
        return result["stop_reason"] == "target" and also(result)

    return nearly_always(met)
