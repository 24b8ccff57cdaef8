"""Runs a program on a batch of candidates. It is compiled once, for every formula.

A register is a stretch of lanes: one for each candidate of a group, and inside a loop as many
elements of each as fit. So an instruction is a flat loop, whether there are many candidates or one
candidate and many rows. Reductions take elements strictly in order, which keeps a candidate's bits
independent of its batch.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.jit.kernel import inline, kernel
from skerry_engine.jit.vector_math import TRIG_LIMIT, cos, sin
from skerry_engine.problems.formula.elementwise import apply_singly, exp, maximum, minimum
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.operations import Op
from skerry_engine.problems.formula.program import Program, lay_out
from skerry_engine.problems.formula.stages import STAGES

_NUMBERS_AT_ONCE = 1 << 18
_GROUP = 128
_LANES = 256
# Not a power of two, or the registers would compete for the same lines of the cache.
_STRIDE = _LANES + 8

# With unsigned indices numba adds no test for negative ones, which would stop vectorising.
_u = np.uint64


def evaluator(graph: Graph, outputs: Sequence[int]) -> Callable[[Matrix], Matrix]:
    """A function from points to a row for each, with the elements of the outputs in their order."""
    return partial(_run, lay_out(graph, outputs))


def _run(program: Program, points: Matrix) -> Matrix:
    if not program.stages:
        return _run_code(program, points)
    out = np.empty((len(points), program.outputs))
    step = max(_NUMBERS_AT_ONCE // _numbers_held(program), 1)
    for first in range(0, len(points), step):
        part = points[first : first + step]
        extended = np.empty((len(part), program.width))
        extended[:, : part.shape[1]] = part
        for op, sizes, operands, columns in program.stages:
            inputs = (
                _run_code(one, extended) if isinstance(one, Program) else one[np.newaxis]
                for one in operands
            )
            with np.errstate(all="ignore"):
                extended[:, columns] = STAGES[op](sizes, *inputs).reshape(len(part), -1)
        out[first : first + step] = _run_code(program, extended)
    return out


def _numbers_held(program: Program) -> int:
    operands = (one for stage in program.stages for one in stage.operands)
    return program.width + max(o.outputs if isinstance(o, Program) else 0 for o in operands)


def _run_code(program: Program, points: Matrix) -> Matrix:
    out = np.empty((len(points), program.outputs))
    points = np.ascontiguousarray(points, np.float64)
    if not points.flags.writeable:  # would be another type to numba, and be compiled again
        points = points.copy()
    _interpret(program.code, program.data, program.registers, points, out)
    return out


@kernel
def _interpret(
    code: NDArray[np.int64], data: Vector, registers: int, points: Matrix, out: Matrix
) -> None:
    memory = np.empty(registers * _STRIDE)
    for first in range(0, len(points), _GROUP):
        group = min(_GROUP, len(points) - first)
        length, element, elements = 1, 0, 1
        place = 0
        while place < len(code):
            op, target = code[place, 0], code[place, 1] * _STRIDE
            a, b, c = code[place, 2] * _STRIDE, code[place, 3] * _STRIDE, code[place, 4] * _STRIDE
            start, step, size = code[place, 5], code[place, 6], code[place, 7]
            place += 1
            lanes = elements * group
            if op >= Op.ADD:
                _compute(op, memory, _u(target), _u(a), _u(b), _u(c), _u(lanes))
            elif op >= Op.SUM:
                for offset in range(a, a + lanes, group):
                    _reduce(op, memory, _u(target), _u(offset), _u(group))
            elif op == Op.VARIABLE:
                for e in range(elements):
                    column = _u(start + (element + e) * step)
                    for i in range(group):
                        memory[_u(target + e * group + i)] = points[_u(first + i), column]
            elif op == Op.DATA and group == 1:
                for e in range(elements):
                    memory[_u(target + e)] = data[_u(start + (element + e) * step)]
            elif op in (Op.DATA, Op.RAMP):
                for e in range(elements):
                    at = start + (element + e) * step
                    number = data[_u(at)] if op == Op.DATA else float(at)
                    for i in range(group):
                        memory[_u(target + e * group + i)] = number
            elif op in (Op.PICK_DATA, Op.PICK_VARIABLE):
                for lane in range(lanes):
                    index, number = memory[_u(a + lane)], math.nan
                    if -size <= index < size and index == np.floor(index):
                        at = start + int(index + size if index < 0 else index) * step
                        number = (
                            data[at] if op == Op.PICK_DATA else points[first + lane % group, at]
                        )
                    memory[_u(target + lane)] = number
            elif op == Op.STORE:
                for e in range(elements):
                    for i in range(group):
                        out[_u(first + i), _u(start + element + e)] = memory[_u(a + e * group + i)]
            elif op == Op.SPREAD:
                for offset in range(target, target + lanes, group):
                    for i in range(group):
                        memory[_u(offset + i)] = memory[_u(a + i)]
            elif op == Op.LOOP:
                length = start
                elements = min(_LANES // group, length)
            elif element + elements < length:  # NEXT, with elements to go
                element += elements
                elements = min(elements, length - element)
                place = start
            else:
                length, element, elements = 1, 0, 1


@inline
def _reduce(op: int, memory: Vector, total: np.uint64, a: np.uint64, lanes: np.uint64) -> None:
    if op == Op.SUM:
        for i in range(lanes):
            memory[total + i] += memory[a + i]
    elif op == Op.PRODUCT:
        for i in range(lanes):
            memory[total + i] *= memory[a + i]
    elif op == Op.SMALLEST:
        for i in range(lanes):
            memory[total + i] = minimum(memory[total + i], memory[a + i])
    else:
        for i in range(lanes):
            memory[total + i] = maximum(memory[total + i], memory[a + i])


@inline
def _compute(
    op: int,
    memory: Vector,
    target: np.uint64,
    a: np.uint64,
    b: np.uint64,
    c: np.uint64,
    lanes: np.uint64,
) -> None:
    if op == Op.ADD:
        for i in range(lanes):
            memory[target + i] = memory[a + i] + memory[b + i]
    elif op == Op.SUBTRACT:
        for i in range(lanes):
            memory[target + i] = memory[a + i] - memory[b + i]
    elif op == Op.MULTIPLY:
        for i in range(lanes):
            memory[target + i] = memory[a + i] * memory[b + i]
    elif op == Op.DIVIDE:
        for i in range(lanes):
            memory[target + i] = memory[a + i] / memory[b + i]
    elif op == Op.NEGATE:
        for i in range(lanes):
            memory[target + i] = -memory[a + i]
    elif op == Op.SQUARE:
        for i in range(lanes):
            memory[target + i] = memory[a + i] * memory[a + i]
    elif op == Op.SQRT:
        for i in range(lanes):
            memory[target + i] = math.sqrt(memory[a + i])
    elif op == Op.ABS:
        for i in range(lanes):
            memory[target + i] = abs(memory[a + i])
    elif op == Op.LESS:
        for i in range(lanes):
            memory[target + i] = memory[a + i] < memory[b + i]
    elif op == Op.LESS_EQUAL:
        for i in range(lanes):
            memory[target + i] = memory[a + i] <= memory[b + i]
    elif op == Op.EQUAL:
        for i in range(lanes):
            memory[target + i] = memory[a + i] == memory[b + i]
    elif op == Op.NOT_EQUAL:
        for i in range(lanes):
            memory[target + i] = memory[a + i] != memory[b + i]
    elif op == Op.WHERE:
        for i in range(lanes):
            chosen, otherwise = memory[b + i], memory[c + i]
            memory[target + i] = chosen if memory[a + i] != 0 else otherwise
    elif op == Op.EXP:
        for i in range(lanes):
            memory[target + i] = exp(memory[a + i])
    elif op in (Op.COS, Op.SIN):
        _wave(op == Op.COS, memory, target, a, lanes)
    else:
        for i in range(lanes):
            memory[target + i] = apply_singly(op, memory[a + i], memory[b + i])


@inline
def _wave(cosine: bool, memory: Vector, target: np.uint64, a: np.uint64, lanes: np.uint64) -> None:
    far = False
    if cosine:
        for i in range(lanes):
            far |= abs(memory[a + i]) > TRIG_LIMIT
            memory[target + i] = cos(memory[a + i])
    else:
        for i in range(lanes):
            far |= abs(memory[a + i]) > TRIG_LIMIT
            memory[target + i] = sin(memory[a + i])
    if far:
        for i in range(lanes):
            angle = memory[a + i]
            if abs(angle) > TRIG_LIMIT:
                memory[target + i] = math.cos(angle) if cosine else math.sin(angle)
