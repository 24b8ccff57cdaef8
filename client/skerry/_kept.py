"""SciPy's constraints with `keep_feasible`, as the rules of a problem."""

from collections.abc import Callable, Sequence

import numpy as np

from skerry._constraints import Constraints
from skerry._errors import SpecError
from skerry_engine import spec
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.space import Space
from skerry_engine.problems.formula.comparisons import Comparison
from skerry_engine.problems.formula.rules import Rules

_COST_OF_A_CALL = 400
"""A call of a small Python function takes as long as drawing so many numbers."""


def rules_for(kept: dict[str, Constraints], space: Space) -> Rules:
    """The `keep_feasible` constraints as rules. Raises a SpecError if no point meets them."""
    functions = [*kept.values()]

    def sides(comparisons: Sequence[Comparison]) -> Callable[[Matrix], Matrix]:
        parts = [(functions[one.node], _key(one.equality)) for one in comparisons]
        return lambda points: np.ascontiguousarray(
            np.hstack([points[:, :0], *(part(points)[key] for part, key in parts)])
        )

    comparisons = {
        name: [
            Comparison(at, equality, count, one.linear, lambda: [range(space.dimension)])
            for equality in (False, True)
            if (count := one.counts[_key(equality)])
        ]
        for at, (name, one) in enumerate(kept.items())
    }
    try:
        rules = Rules(space, sides, comparisons, _COST_OF_A_CALL * len(kept))
        rules.check()
    except spec.SpecError as error:
        raise SpecError(f"The constraints with keep_feasible: {error.errors[0].message}.") from None
    return rules


def _key(equality: bool) -> str:
    return "equalities" if equality else "constraints"
