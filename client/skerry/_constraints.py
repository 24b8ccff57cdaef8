"""Constraints in SciPy's forms, as the `constraints` and `equalities` of an answer."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skerry._errors import SpecError
from skerry_engine.core.arrays import Mask, Vector
from skerry_engine.core.messages import did_you_mean

_KEYS = ("type", "fun", "jac", "args")


class _Between(NamedTuple):
    """low <= function(x) <= high, for each element."""

    name: str
    function: Callable[[Vector], Any]
    low: Vector
    high: Vector
    kept: Mask
    """The elements with `keep_feasible`."""
    linear: bool

    def at(self, x: Vector) -> Vector:
        rows = [_values(self.function, self.name, one) for one in (x if x.ndim > 1 else [x])]
        for count in {*map(len, rows)} - {len(self.low)}:
            raise SpecError(f"{self.name} gave {len(self.low)} values, and now {count}.")
        return np.array(rows).reshape(*x.shape[:-1], len(self.low))

    def only(self, elements: Mask) -> "_Between":
        low, high = np.where(elements, self.low, -np.inf), np.where(elements, self.high, np.inf)
        return self._replace(low=low, high=high)


class Constraints:
    def __init__(self, parts: list[_Between]) -> None:
        self._parts, self.linear = parts, all(part.linear for part in parts)
        self._low = np.concatenate([np.empty(0), *(part.low for part in self._parts)])
        self._high = np.concatenate([np.empty(0), *(part.high for part in self._parts)])
        self._equal = self._low == self._high
        self._above = np.isfinite(self._low) & ~self._equal
        self._below = np.isfinite(self._high) & ~self._equal
        self.counts = {
            "constraints": int(self._above.sum() + self._below.sum()),
            "equalities": int(self._equal.sum()),
        }

    def __call__(self, x: Vector) -> dict[str, Vector]:
        """The `constraints` and the `equalities` of a point, or of each row of several."""
        values = np.concatenate([x[..., :0], *(part.at(x) for part in self._parts)], axis=-1)
        above, below, equal = self._above, self._below, self._equal
        excesses = self._low[above] - values[..., above], values[..., below] - self._high[below]
        return {
            "constraints": np.concatenate(excesses, axis=-1),
            "equalities": values[..., equal] - self._low[equal],
        }


def constraints_of(given: object, sample: Vector) -> tuple[Constraints, dict[str, Constraints]]:
    """The constraints that an answer reports, and by name the `keep_feasible` ones.

    Each function is called once at `sample`, to learn how many values it has.
    """
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    listed: list[object] = [*given] if several else [] if given is None else [given]  # type: ignore[misc]
    parts = [_between(one, f"constraints[{at}]", sample) for at, one in enumerate(listed)]
    kept = {part.name: Constraints([part.only(part.kept)]) for part in parts}
    reported = Constraints([part.only(~part.kept) for part in parts if not part.kept.all()])
    return reported, {name: one for name, one in kept.items() if any(one.counts.values())}


def _between(given: Any, name: str, sample: Vector) -> _Between:
    if isinstance(given, Mapping):
        function, low, high = _from_dict(given, name)
    elif hasattr(given, "A") and hasattr(given, "lb"):
        if given.A.shape[1] != len(sample):
            columns = given.A.shape[1]
            raise SpecError(f"{name} has {columns} columns, for {len(sample)} variables.")
        function, low, high = given.A.dot, given.lb, given.ub
    elif hasattr(given, "fun") and hasattr(given, "lb"):
        function, low, high = given.fun, given.lb, given.ub
    else:
        raise SpecError(
            f"{name} must be a dict such as {{'type': 'ineq', 'fun': g}}, a LinearConstraint or "
            f"a NonlinearConstraint, not a {type(given).__name__}."
        )
    count = len(_values(function, name, sample))
    try:
        low, high = (np.broadcast_to(np.asarray(end, np.float64), count) for end in (low, high))
        kept = np.broadcast_to(np.asarray(getattr(given, "keep_feasible", False), np.bool_), count)
    except ValueError:
        message = f"{name} gives {count} values, and lb, ub or keep_feasible has another length."
        raise SpecError(message) from None
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise SpecError(f"{name} can never be met: no number lies between its lb and its ub.")
    return _Between(name, function, low, high, kept, linear=hasattr(given, "A"))


def _from_dict(given: Mapping[str, Any], name: str) -> tuple[Callable[[Vector], Any], Any, Any]:
    for key in given.keys() - set(_KEYS):
        advice = did_you_mean(str(key), _KEYS) or f"it takes {', '.join(_KEYS)}."
        raise SpecError(f"{name} has the unknown key {key!r}; {advice}")
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise SpecError(f"{name}['type'] must be 'eq' or 'ineq', not {given.get('type')!r}.")
    if not callable(given.get("fun")):
        raise SpecError(f"{name}['fun'] must be a function.")
    function = partial(with_arguments, given["fun"], as_arguments(given.get("args", ())))
    return function, 0.0, 0.0 if kind == "eq" else np.inf


def as_arguments(args: object) -> tuple[object, ...]:
    return tuple(args) if isinstance(args, tuple | list) else (args,)


def with_arguments(function: Callable[..., Any], more: tuple[object, ...], x: Vector) -> Any:
    return function(x, *more)


def _values(function: Callable[[Vector], Any], name: str, x: Vector) -> Vector:
    returned = function(x.copy())
    try:
        return np.asarray(returned, np.float64).ravel()
    except (TypeError, ValueError):
        raise SpecError(f"{name} must give numbers, not {returned!r:.60}.") from None
