"""Where to draw the cities of a tour."""

from typing import Any

import numpy as np

from skerry_engine.core.arrays import Matrix
from skerry_engine.problems.datasets import Dataset
from skerry_engine.problems.tours.spec import TspSpec

MOST_ESTIMATED = 1000
"""Estimating places takes time in the cube of their number."""


def city_map(problem: TspSpec, dataset: Dataset | None) -> dict[str, Any] | None:
    if problem.cities is not None:
        return {"cities": problem.cities, "estimated": False}
    instance = problem.instance(dataset)
    if instance and instance.coordinates is not None:
        unit = "km" if instance.edge_weight_type in ("great circle", "GEO") else None
        return {"cities": instance.coordinates.tolist(), "estimated": False, "unit": unit}
    if problem.outline(dataset).space.dimension > MOST_ESTIMATED:
        return None
    distances = instance.numbers if instance else np.array(problem.distances)
    return {"cities": estimate_places(distances).tolist(), "estimated": True}


def estimate_places(distances: Matrix) -> Matrix:
    """Points in a plane, about these distances apart: classical multidimensional scaling."""
    symmetric = (distances + distances.T) / 2
    np.fill_diagonal(symmetric, 0)
    unit = np.abs(symmetric).max() or 1
    squares = (symmetric / unit) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    strengths, directions = np.linalg.eigh(-centred / 2)
    places: Matrix = directions[:, :-3:-1] * np.sqrt(strengths[:-3:-1].clip(0)) * unit
    return places
