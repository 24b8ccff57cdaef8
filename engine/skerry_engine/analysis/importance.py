"""How much of an objective's variation over its box each variable accounts for.

The shares are Sobol's total-effect indices (Homma and Saltelli 1996), by Jansen's (1999) estimator,
scaled to sum to 1. They are those of a model, which is sampled uniformly. So they depend on the
function, and not on where a search has put its points, as long as those say enough about it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from skerry_engine.analysis.process import MOST_NARROW, Posterior, Prior, fit
from skerry_engine.analysis.warps import Warped, normal_scores, unwarped
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.blas import one_thread
from skerry_engine.core.space import Space, Variable
from skerry_engine.spec.columns import variable_columns

MOST_INPUTS = 300
_FEWEST_POINTS = 5
_MOST_POINTS = 250
_SAMPLES = 2048
_FITTING_STEPS = 20
# Points closer than this to a chosen one, in a box of width 1, add detail that no share depends on.
_NEAREST = 0.01
_TRUSTED_R_SQUARED = 0.5
_MOST_DOUBT = 0.1


@dataclass(frozen=True)
class Share:
    variable: str
    importance: float


@dataclass(frozen=True)
class Importance:
    items: list[Share]
    """The largest first. Empty while there is nothing to go by."""
    notes: list[str] = field(default_factory=list)
    """Reasons to read them with care."""


def too_wide(space: Space) -> str | None:
    inputs = sum(map(_input_count, space.variables))
    if inputs <= MOST_INPUTS:
        return None
    return (
        f"importance is estimated for up to {MOST_INPUTS} numbers, a choice counting as its values "
        f"and a subset as its size; this problem has {inputs:,}"
    )


def importance(space: Space, points: Matrix, values: Matrix) -> Importance:
    """The shares from valid evaluations, averaged over the objectives (columns of `values`)."""
    if len(np.unique(points, axis=0)) < _FEWEST_POINTS:
        return Importance([], [f"It takes values at {_FEWEST_POINTS} different points or more."])
    names, blocks = zip(*_factors(space), strict=True)
    inputs, owners = inputs_of(space, points)
    spread = spread_out(inputs)
    found, notes = [], []
    # Threads only get in each other's way on matrices this small.
    with one_thread():
        for column in values[spread].T:
            if column.min() < column.max():
                model, doubts = _model(inputs[spread], column, owners)
                effects = _total_effects(model, space, blocks)
                found += [effects / effects.sum()] if effects.sum() > 0 else []
                notes += doubts or _gaps(model, space)
    if not found:
        return Importance([], ["So far the value does not change with any variable."])
    if not notes and len(spread) < 3 * len(names):
        notes.append(f"A rough guess: {len(spread)} points are few for {len(names)} variables.")
    shares = map(Share, names, np.mean(found, axis=0).tolist())
    return Importance(sorted(shares, key=lambda s: -s.importance), list(dict.fromkeys(notes)))


def regression(inputs: Matrix, warped: Warped, owners: Indices) -> tuple[Posterior, float]:
    """A model, and the share of the variance that it predicts, each value being left out."""
    prior = Prior.over_cube(owners, noisy=True, curves=True, sparse=owners[-1] >= MOST_NARROW)
    parameters = fit(prior, inputs, warped, None, _FITTING_STEPS)
    model = Posterior(prior, parameters, inputs, warped, inputs[:0])
    return model, 1 - float(np.mean(model.left_out_errors() ** 2))


def _model(inputs: Matrix, values: Vector, owners: Indices) -> tuple[Posterior, list[str]]:
    model, r_squared = regression(inputs, unwarped(values), owners)
    if r_squared >= _TRUSTED_R_SQUARED:
        return model, []
    ranked, of_ranks = regression(inputs, normal_scores(values), owners)
    if of_ranks > max(r_squared + 0.2, _TRUSTED_R_SQUARED):
        return ranked, ["A few extreme values would decide all, so these are shares of the ranks."]
    predicted = f"{max(r_squared, 0):.0%}"
    return model, [f"A rough guess: the model predicts only {predicted} of the variation."]


def _gaps(model: Posterior, space: Space) -> list[str]:
    anywhere = space.canonical(_uniform(space, 256, np.random.default_rng(0)))
    means, deviations = model.predict(inputs_of(space, anywhere)[0])
    if (doubt := np.mean(deviations**2)) <= _MOST_DOUBT * (doubt + means.var()):
        return []
    return ["A rough guess: the evaluations leave much of the space between the bounds unexplored."]


def _total_effects(model: Posterior, space: Space, blocks: tuple[slice, ...]) -> Vector:
    """The mean squared change when one factor is drawn again, and the others are held."""
    count = min(_SAMPLES, max(256, 16 * _SAMPLES // len(blocks)))
    random = np.random.default_rng(0)
    first, second = (_uniform(space, count, random) for _ in range(2))

    def predict(points: Matrix) -> Vector:
        return model.mean(inputs_of(space, space.canonical(points))[0])

    before, effects = predict(first), []
    for block in blocks:
        changed = first.copy()
        changed[:, block] = second[:, block]
        effects.append(np.mean((predict(changed) - before) ** 2))
    return np.array(effects)


def _factors(space: Space) -> Iterator[tuple[str, slice]]:
    """What gets a share: each number, but a permutation or a subset as a whole."""
    for variable in space.variables:
        if variable.indivisible:
            yield variable.name, variable.columns
        else:
            for column, name in enumerate(variable_columns(variable), variable.columns.start):
                yield name, slice(column, column + 1)


def _input_count(variable: Variable) -> int:
    if variable.type == "subset":
        return int(variable.high) + 1
    return variable.size * (len(variable.values) or 1)


def inputs_of(space: Space, points: Matrix) -> tuple[Matrix, Indices]:
    """The model's inputs in [−0.5, 0.5], and the number of the factor that each belongs to."""
    inputs: list[Matrix] = []
    owners: list[int] = []
    for variable in space.variables:
        block, count = points[:, variable.columns], _input_count(variable)
        if variable.type == "subset":
            shares = np.zeros((len(points), count))
            np.put_along_axis(shares, block.astype(np.int64), 1.0, axis=1)
        elif variable.type == "permutation":
            shares = np.argsort(block, axis=1) / max(count - 1, 1)
        elif variable.type == "choice":
            shares = (block[:, :, None] == np.arange(len(variable.values))).reshape(-1, count) * 1.0
        else:
            ends = space.low[variable.columns], space.high[variable.columns]
            block, low, high = map(np.log, (block, *ends)) if variable.log else (block, *ends)
            shares = (block - low) / np.where(high > low, high - low, 1.0)
        inputs.append(shares - 0.5)
        factors = 1 if variable.indivisible else variable.size
        first = owners[-1] + 1 if owners else 0
        owners += np.repeat(np.arange(first, first + factors), count // factors).tolist()
    return np.hstack(inputs), np.array(owners)


def _uniform(space: Space, count: int, random: np.random.Generator) -> Matrix:
    """A Latin hypercube, in each variable's own scale. It has yet to be made canonical."""
    strata = random.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
    shares = (strata + 0.5) / count
    low, high, log = space.low, space.high, space.log
    levels = low + space.step * np.floor(shares * space.levels)
    points: Matrix = np.where(space.step > 0, levels, low + shares * (high - low))
    points[:, log] = np.exp(
        np.log(low[log]) * (1 - shares[:, log]) + np.log(high[log]) * shares[:, log]
    )
    for variable in space.variables:
        if variable.indivisible:
            order = np.argsort(random.random((count, _input_count(variable))), axis=1)
            points[:, variable.columns] = order[:, : variable.size]
    return points


def spread_out(inputs: Matrix) -> Indices:
    """Points that cover the box, each the farthest from those before it."""
    chosen, distances = [0], np.full(len(inputs), np.inf)
    squares = (inputs * inputs).sum(axis=1)
    while len(chosen) < _MOST_POINTS:
        last = chosen[-1]
        distances = np.minimum(distances, squares - 2 * inputs @ inputs[last] + squares[last])
        farthest = int(distances.argmax())
        if distances[farthest] < (_NEAREST**2 if len(chosen) >= 4 * _FEWEST_POINTS else 1e-12):
            break
        chosen.append(farthest)
    return np.array(chosen)
