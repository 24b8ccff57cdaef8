"""ZDT1 to ZDT3 (Zitzler, Deb and Thiele, 2000).

They have f1 = x1 and f2 = g·h(f1, g), with g = 1 + 9·mean(x2, …, xn). The Pareto front has g = 1.
"""

import math
from functools import partial

import numpy as np

from skerry_engine.core.arrays import Matrix
from skerry_engine.jit.tape import step


@step
def _fill_values(points: Matrix, number: int, values: Matrix) -> None:
    for i in range(len(points)):
        total = 0.0
        for j in range(1, points.shape[1]):
            total += points[i, j]
        f1, g = points[i, 0], 1 + 9 * (total / (points.shape[1] - 1))
        h = 1 - (f1 / g) ** 2 if number == 2 else 1 - math.sqrt(f1 / g)
        if number == 3:
            h -= f1 / g * math.sin(10 * math.pi * f1)
        values[i, 0], values[i, 1] = f1, g * h


def _zdt(number: int, points: Matrix) -> Matrix:
    _fill_values(points, number, values := np.empty((len(points), 2)))
    return values


zdt1, zdt2, zdt3 = (partial(_zdt, number) for number in (1, 2, 3))
