"""Checked formulas as one graph of operations, in which equal parts are shared."""

from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from skerry_engine.core.arrays import Mask, Vector
from skerry_engine.problems.formula.errors import FormulaError
from skerry_engine.problems.formula.operations import REDUCTIONS, Op

_EXACT = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE, Op.NEGATE, Op.SQUARE)
"""NumPy and the interpreter give these the same bits, so on constants they are done at once."""
_IN_NUMPY: dict[Op, Callable[..., Any]] = {
    Op.PRODUCT: np.prod,
    Op.SMALLEST: np.min,
    Op.LARGEST: np.max,
    Op.NEGATE: np.negative,
    Op.WHERE: np.where,
}
_IN_SCIPY = {Op.ERF: "erf", Op.ERFC: "erfc", Op.GAMMA: "gamma", Op.LGAMMA: "gammaln"}
_LINEAR = (Op.ADD, Op.SUBTRACT, Op.NEGATE, Op.SUM, Op.JOIN, Op.CUMSUM, Op.SUMS)
_MOST_NODES = 1_000_000
_MOST_WORK = 100_000_000
_MOST_STAGED = 20_000_000


class Node(NamedTuple):
    """An operation on earlier nodes. `length` is 1 for a number, which fits any vector.

    `places` are what it reads: columns of a point, positions in the graph's data, or for a ramp
    the numbers themselves. A stage writes its result to further columns of the point, and a node
    that reads those has the stage as its last operand.
    """

    op: Op
    operands: tuple[int, ...]
    length: int
    places: range = range(0)


class Graph:
    """Nodes are known by their position, and come after their operands."""

    def __init__(self, dimension: int) -> None:
        self.dimension = self.width = dimension
        """`width` also counts the columns that stages write."""
        self.nodes: list[Node] = []
        self.degrees: list[int] = []
        """For each node: 0 if no variable affects it, 1 if it is linear in them, otherwise 2."""
        self.data: Vector = np.empty(0)
        """All stored numbers, followed by spare room."""
        self.constants: dict[int, float] = {}
        self.sizes: dict[int, tuple[int, ...]] = {}
        """For each stage, the shapes that it works with."""
        self.column_names: dict[int, str] = {}
        """For each node that holds a table's column or a selection from one, that column's name."""
        self._positions: dict[Node, int] = {}
        self._shared: dict[object, int] = {}
        """The nodes of constants, stored vectors and stages, by their content."""
        self._values: dict[int, Vector] = {}
        self._stored = self._work = 0

    def __getitem__(self, node: int) -> Node:
        return self.nodes[node]

    def store(self, numbers: Vector) -> range:
        """Adds numbers to the graph's data, and gives their places."""
        start, self._stored = self._stored, self._stored + len(numbers)
        if self._stored > len(self.data):
            earlier, self.data = self.data, np.empty(2 * self._stored)
            self.data[:start] = earlier[:start]
        self.data[start : self._stored] = numbers
        return range(start, self._stored)

    def numbers(self, places: range) -> Vector:
        return self.data[places.start :: places.step][: len(places)]

    def fixed_numbers(self, numbers: Vector) -> int:
        """The node of these numbers. Equal ones share it, so that `y[m] * y[m]` is a square."""
        self.spend(len(numbers))
        key = blake2b(numbers.tobytes(), digest_size=16).digest()
        if key not in self._shared:
            self._shared[key] = self.read(Op.DATA, self.store(numbers))
        return self._shared[key]

    def spend(self, numbers: int) -> None:
        """Counts the numbers that checking computes, so that a short formula cannot take long."""
        self._work += numbers
        if self._work > _MOST_WORK:
            raise FormulaError(
                f"masks, indices and matrices take over {_MOST_WORK:,} numbers in all"
            )

    def check_size(self) -> None:
        if len(self.nodes) > _MOST_NODES or self.width - self.dimension > _MOST_STAGED:
            raise FormulaError(
                f"the formulas unfold to over {_MOST_NODES:,} operations, "
                f"or hold over {_MOST_STAGED:,} numbers for one candidate,"
            )

    def constant(self, value: float) -> int:
        key = float(value).hex()  # unlike the float, it tells -0 from 0
        if key not in self._shared:
            self._shared[key] = self.read(Op.DATA, self.store(np.array([value], np.float64)))
            self.constants[self._shared[key]] = float(value)
        return self._shared[key]

    def read(self, op: Op, places: range, *stage: int) -> int:
        return self.add(Node(op, stage, len(places), places))

    def stage(self, op: Op, operands: tuple[int, ...], length: int, sizes: tuple[int, ...]) -> int:
        """Adds a stage, and gives the node that reads its result."""
        if (key := (op, operands, sizes)) not in self._shared:
            places = range(self.width, self.width + length)
            self.width += length
            stage = self.add(Node(op, operands, length, places))
            self.sizes[stage] = sizes
            self._shared[key] = self.read(Op.VARIABLE, places, stage)
        return self._shared[key]

    def pick(self, op: Op, places: range, index: int, *stage: int) -> int:
        """The elements of `places` that the values of the node `index` select."""
        return self.add(Node(op, (index, *stage), self[index].length, places))

    def apply(self, op: Op, *operands: int) -> int:
        """The vectors among the operands must have one length."""
        if op in REDUCTIONS:
            return operands[0] if self[operands[0]].length == 1 else self.add(Node(op, operands, 1))
        if op in _EXACT and all(operand in self.constants for operand in operands):
            return self.constant(_computed(op, *(self.constants[each] for each in operands)))
        if op == Op.POWER and self.constants.get(operands[1]) in (1, 2, 3, 4):
            return self._small_power(operands[0], self.constants[operands[1]])
        return self.add(Node(op, operands, max(self[each].length for each in operands)))

    def needed_for(
        self, roots: Iterable[int], enter: Callable[[int], bool] = lambda node: True
    ) -> list[int]:
        """The roots and all below them, in order, looking only inside nodes that `enter` allows."""
        found = set(roots)
        pending = list(found)
        while pending:
            node = pending.pop()
            if enter(node):
                new = set(self[node].operands) - found
                found |= new
                pending += new
        return sorted(found)

    def variables_in(self, roots: Iterable[int]) -> list[range]:
        """The columns of a point that these nodes depend on."""
        below = (self[node] for node in self.needed_for(roots))
        read = (one.places for one in below if one.op in (Op.VARIABLE, Op.PICK_VARIABLE))
        return [places for places in read if places.start < self.dimension]

    def is_fixed(self, node: int) -> bool:
        return self.degrees[node] == 0

    def values(self, root: int) -> Vector:
        """The elements of a fixed node. They are computed in NumPy, so that no compiler loads."""
        known = self._values
        for node in self.needed_for([root], enter=lambda node: node not in known):
            if node not in known:
                self.spend(self[node].length * (self[node].op != Op.DATA))
                known[node] = np.asarray(self._value(self[node]), float).ravel()
        return known[root]

    def _value(self, node: Node) -> Any:
        op, places, operands = node.op, node.places, [self._values[one] for one in node.operands]
        if op == Op.DATA:
            return self.numbers(places)
        if op == Op.RAMP:
            return np.arange(len(places)) * places.step + places.start
        if op == Op.PICK_DATA:
            valid = are_positions(operands[0], len(places))
            picked = self.numbers(places)[np.where(valid, operands[0], 0).astype(int)]
            return np.where(valid, picked, np.nan)
        return _computed(op, *operands)

    def _small_power(self, base: int, exponent: float) -> int:
        if exponent == 1:
            return base
        square = self.apply(Op.SQUARE, base)
        if exponent == 3:
            return self.apply(Op.MULTIPLY, square, base)
        return square if exponent == 2 else self.apply(Op.SQUARE, square)

    def add(self, node: Node) -> int:
        if node not in self._positions:
            self._positions[node] = len(self.nodes)
            self.nodes.append(node)
            self.degrees.append(_degree(node.op, [self.degrees[each] for each in node.operands]))
        return self._positions[node]


def are_positions(index: Vector, length: int) -> Mask:
    valid: Mask = (index >= -length) & (index < length) & (index == np.floor(index))
    return valid


def _degree(op: Op, inner: list[int]) -> int:
    if op == Op.VARIABLE:
        return max(inner, default=1)
    if op == Op.PICK_VARIABLE:
        return 2 if inner[0] else max(1, *inner)
    if op in (Op.MULTIPLY, Op.MATMUL):
        return min(sum(inner), 2)
    if op in _LINEAR or (op == Op.DIVIDE and not inner[1]):
        return max(inner)
    return 2 if any(inner) else 0


@np.errstate(all="ignore")
def _computed(op: Op, *operands: Vector | float) -> Any:
    if op in _IN_SCIPY:
        from scipy import special  # takes a while to load

        return getattr(special, _IN_SCIPY[op])(*operands)
    return (_IN_NUMPY.get(op) or getattr(np, op.name.lower()))(*operands)
