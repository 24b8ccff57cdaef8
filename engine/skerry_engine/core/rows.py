"""Moving and ordering the rows of a population, in steps that a tape can hold."""

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.scores import KEY
from skerry_engine.jit.kernel import inline
from skerry_engine.jit.tape import step

_NO_ROWS = np.empty((0, 0))


def taken(matrix: Matrix, rows: Indices, more: Matrix = _NO_ROWS) -> Matrix:
    """These rows of the matrix, and then all of `more`."""
    _take(matrix, rows, more, result := np.empty((len(rows) + len(more), matrix.shape[1])))
    return result


def joined(first: Matrix, second: Matrix) -> Matrix:
    return taken(first, np.arange(len(first)), second)


def overwrite(matrix: Matrix, source: Matrix) -> None:
    if source is not matrix:
        _take(source, np.empty(0, np.int64), source, matrix)


@step
def _take(matrix: Matrix, rows: Indices, more: Matrix, result: Matrix) -> None:
    for i in range(rows.size):
        row = np.uint64(rows[i])
        for j in range(matrix.shape[1]):
            result[i, j] = matrix[row, j]
    for i in range(more.size):
        result.flat[result.size - more.size + i] = more.flat[i]


@inline
def replace_row(genes: Matrix, scores: Matrix, row: int, new: Vector, score: Vector) -> None:
    """Give a population's row to another individual."""
    for j in range(new.size):
        genes[row, j] = new[j]
    for j in range(score.size):
        scores[row, j] = score[j]


def best_positions(scores: Matrix, count: int) -> Indices:
    """The positions of the `count` best, in the order of `ranking`."""
    best = np.empty(len(scores) if count > 1 else 1, np.int64)
    (fill_ranking if count > 1 else _find_best)(scores, best)
    return best[:count]


def best_row(genes: Matrix, scores: Matrix) -> Matrix:
    return taken(genes, best_positions(scores, 1))


@step
def _find_best(scores: Matrix, found: Indices) -> None:
    best, lowest = 0, scores[0, KEY]
    for i in range(len(scores)):
        if scores[i, KEY] < lowest:
            best, lowest = i, scores[i, KEY]
    found[0] = best


@step
def fill_ranking(scores: Matrix, order: Indices) -> None:
    """A stable merge sort. Short blocks are first sorted by counting each row's lower keys."""
    size, width = order.size, 128
    keys, runs = np.empty(size), np.empty(size, np.int64)
    for i in range(size):
        keys[i], runs[i] = scores[i, KEY], i
    for start in range(0, size, width):
        block = keys[start : start + width]
        for i in range(block.size):
            place = start
            for j in range(block.size):
                place += block[j] < block[i]
            # Equals have the same count, and each takes the next place after it.
            order[runs[place]] = start + i
            runs[place] += 1
    while width < size:
        for i in range(size):
            runs[i] = order[i]
        for start in range(0, size, 2 * width):
            middle, stop = min(start + width, size), min(start + 2 * width, size)
            left, right = start, middle
            for place in range(start, stop):
                later = left == middle or (right < stop and keys[runs[right]] < keys[runs[left]])
                order[place] = runs[right if later else left]
                left, right = left + (not later), right + later
        width *= 2
