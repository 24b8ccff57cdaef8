"""Lays out the nodes of a graph as instructions for the interpreter.

Numbers are computed in the graph's order. A vector is never stored: each reduction or output
gets a loop that computes its elements, a few at a time, and uses them at once. The exception is
the operand of a stage, such as `sort`: it is the output of a program that runs before this one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skerry_engine.core.arrays import Vector
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.operations import REDUCTIONS, Op, is_stage


@dataclass(frozen=True, eq=False)
class Program:
    """A row of `code` is an operation, its target, three source registers and three numbers."""

    code: NDArray[np.int64]
    data: Vector
    registers: int
    outputs: int
    stages: tuple["Stage", ...] = ()
    width: int = 0
    """The columns of a point together with those that the stages write."""


class Stage(NamedTuple):
    op: Op
    sizes: tuple[int, ...]
    operands: tuple[Program | Vector, ...]
    columns: slice


class _Instruction(NamedTuple):
    op: Op
    target: int | None = None
    sources: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()


def lay_out(graph: Graph, outputs: Sequence[int]) -> Program:
    """A program whose result has a column for each element of the outputs, in their order."""
    staged = [node for node in graph.needed_for(outputs) if is_stage(graph[node].op)]
    stages = []
    for node in staged:
        op, operands, _, places = graph[node]
        inputs = tuple(
            graph.numbers(graph[one].places) if graph[one].op == Op.DATA else _program(graph, [one])
            for one in operands
        )
        stages.append(Stage(op, graph.sizes[node], inputs, slice(places.start, places.stop)))
    return replace(_program(graph, outputs), stages=tuple(stages), width=graph.width)


def _program(graph: Graph, outputs: Sequence[int]) -> Program:
    instructions = _Writer(graph).write(outputs)
    code, registers = _assign_registers(instructions)
    return Program(code, graph.data, registers, sum(graph[node].length for node in outputs))


class _Writer:
    """Writes instructions in which every value has a register of its own."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._instructions: list[_Instruction] = []
        self._scalars: dict[int, int] = {}
        self._fresh = count()

    def write(self, outputs: Sequence[int]) -> list[_Instruction]:
        graph = self._graph
        for node in filter(self._is_own, graph.needed_for(outputs, enter=self._is_own)):
            op, operands, length, _ = graph[node]
            if op in REDUCTIONS:
                total = self._scalars[node] = self._compute(graph.constant(REDUCTIONS[op]), {})
                self._loop(operands[0], _Instruction(op, total))
            elif length == 1:
                self._scalars[node] = self._compute(node, self._scalars)
        column = 0
        for node in outputs:
            store = _Instruction(Op.STORE, numbers=(column,))
            if graph[node].length == 1:
                self._instructions.append(store._replace(sources=(self._scalars[node],)))
            else:
                self._loop(node, store)
            column += graph[node].length
        return self._instructions

    def _is_own(self, node: int) -> bool:
        return not is_stage(self._graph[node].op)

    def _compute(self, node: int, registers: dict[int, int]) -> int:
        op, operands, _, places = self._graph[node]
        target = next(self._fresh)
        sources = tuple(registers[operand] for operand in operands if self._is_own(operand))
        numbers = (places.start, places.step, len(places))
        self._instructions.append(_Instruction(op, target, sources, numbers))
        return target

    def _loop(self, vector: int, use: _Instruction) -> None:
        graph, write = self._graph, self._instructions.append
        below = graph.needed_for(
            [vector], lambda node: graph[node].length > 1 and self._is_own(node)
        )
        nodes = list(filter(self._is_own, below))
        write(_Instruction(Op.LOOP, numbers=(graph[vector].length,)))
        registers = {node: next(self._fresh) for node in nodes if graph[node].length == 1}
        for node, register in registers.items():
            write(_Instruction(Op.SPREAD, register, (self._scalars[node],)))
        kept, start = tuple(registers.values()), len(self._instructions)
        for node in nodes:
            if node not in registers:
                registers[node] = self._compute(node, registers)
        write(use._replace(sources=(registers[vector],)))
        # The jump back lists the broadcast scalars as sources, so their registers are kept.
        write(_Instruction(Op.NEXT, sources=kept, numbers=(start,)))


def _assign_registers(instructions: list[_Instruction]) -> tuple[NDArray[np.int64], int]:
    """Reuses a register after its last reading, so that a long formula stays in the cache."""
    last_read = {
        source: place for place, each in enumerate(instructions) for source in each.sources
    }
    assigned: dict[int | None, int] = {None: 0}
    free: list[int] = []
    used = 0
    rows = []
    for place, (op, target, sources, numbers) in enumerate(instructions):
        if target not in assigned:
            assigned[target] = free.pop() if free else used
            used = max(used, assigned[target] + 1)
        read = [assigned[source] for source in (*sources, *(sources[:1] or [None]) * 3)[:3]]
        rows.append((op, assigned[target], *read, *(*numbers, 0, 0, 0)[:3]))
        free += [
            assigned[source] for source in dict.fromkeys(sources) if last_read[source] == place
        ]
    return np.array(rows, dtype=np.int64).reshape(-1, 8), used
