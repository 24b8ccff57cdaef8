"""What an objective may return, and how that becomes numbers."""

import math
import reprlib
from collections.abc import Mapping, Sequence, Set, Sized
from dataclasses import KW_ONLY, dataclass, replace
from itertools import islice
from typing import Any

_PARTS = {
    "constraints": ("constraint", "value, constraints"),
    "residuals": ("residual", "residuals=..."),
    "equalities": ("equality", "value, equalities=..."),
}
"""The parts that follow the values, each with its singular and an example for messages."""
LISTED_PARTS = tuple(_PARTS)
"""The keys of an answer beside its value, in the order of `Outline.widths`."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """A value, or one for each objective, with the constraints: each is met at 0 or below.

    `equalities` are met within the problem's `tolerance` of 0. With `residuals`, the value is the
    sum of their squares, and need not be given. `info` is a small JSON object, which is only
    stored and shown.
    """

    value: Any = None
    constraints: Any = ()
    _: KW_ONLY
    equalities: Any = ()
    residuals: Any = ()
    info: Any = None


@dataclass(frozen=True, slots=True)
class Explained(Outcome):
    """An answer that says why it is a failure."""

    error: str = ""


class AnswerError(ValueError):
    """An objective returned something that does not fit its problem, under the key `part`."""

    def __init__(self, message: str, part: str = "value") -> None:
        super().__init__(message)
        self.part = part


class AnswerShape:
    """How many numbers of each kind a problem expects for a candidate: its `Outline.widths`.

    Whoever applies a candidate's limits also needs to know which objectives to `maximize`.
    """

    def __init__(
        self,
        objectives: int,
        constraints: int,
        residuals: int = 0,
        equalities: int = 0,
        curve: int = 0,
        maximize: Sequence[bool] = (),
    ) -> None:
        self.objectives, self.steps, self.maximize = objectives, curve // objectives, maximize
        self.constraints, self.residuals, self.equalities = constraints, residuals, equalities
        self.widths = objectives, constraints, residuals, equalities
        self.curve_start = sum(self.widths)
        self.width = self.curve_start + curve
        self.failure = [math.nan] * self.width

    def read(self, returned: object, curve: Any = None) -> list[float]:
        """One candidate's values, followed by its other parts. A failure's value is NaN.

        With a `curve`, the value may be None. If the curve lacks steps, any value is ignored.
        """
        if self.width == 1 and isinstance(returned, float) and curve is None:
            return [float(returned)]
        if _is_empty(curve):
            numbers = self._read(returned)
            return numbers + self.failure[len(numbers) :]
        steps, failed_step = self._steps(curve), [math.inf] * self.objectives
        outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
        numbers, has_error = self.failure, isinstance(outcome, Explained)
        if len(steps) == self.steps:
            implied = outcome.value is None and _is_empty(outcome.residuals) and not has_error
            numbers = self._read(replace(outcome, value=steps[-1]) if implied else outcome)
            steps[-1] = numbers[: self.objectives] if math.isfinite(numbers[0]) else failed_step
        elif has_error and steps[-1] != failed_step:
            steps.append(failed_step)
        numbers = numbers[: self.curve_start] + [number for step in steps for number in step]
        return numbers + self.failure[len(numbers) :]

    def step(self, reported: object) -> list[float]:
        """The values of one step. All are infinite if any is not finite."""
        if isinstance(reported, Outcome):
            residuals = _numbers(reported.residuals, "residuals")
            reported = sum_of_squares(residuals) if residuals else reported.value
        is_null = reported is None or (isinstance(reported, list) and None in reported)
        values = [math.nan] if is_null else _numbers(reported, "curve")
        if not all(map(math.isfinite, values)):
            return [math.inf] * self.objectives
        self._check_values(values, "curve")
        return values

    def curve_in(self, numbers: Sequence[float]) -> list[Any]:
        """From the curve's part of what `read` gave, the steps that were reached, as JSON."""
        width = self.objectives
        steps = [[*numbers[at : at + width]] for at in range(0, len(numbers), width)]
        reached = (step for step in steps if not math.isnan(step[0]))
        return [None if math.isinf(one[0]) else one if width > 1 else one[0] for one in reached]

    def was_stopped(self, numbers: Sequence[float]) -> bool:
        """Whether what `read` gave ends before its last step, and not with a failure."""
        curve = self.curve_in(numbers[self.curve_start :])
        return 0 < len(curve) < self.steps and curve[-1] is not None

    def _steps(self, curve: Any) -> list[list[float]]:
        if not self.steps:
            raise AnswerError("a curve needs a problem with `steps`", "curve")
        if not (isinstance(curve, list | tuple) or getattr(curve, "ndim", 0) > 0):
            raise AnswerError(f"a curve must be a list, not {reprlib.repr(curve)}", "curve")
        if len(curve) > self.steps:
            message = f"the curve has {len(curve)} steps, but the problem's `steps` is {self.steps}"
            raise AnswerError(message, "curve")
        return [*map(self.step, curve)]

    def _read(self, returned: object) -> list[float]:
        outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
        given = [_numbers(getattr(outcome, part), part) for part in _PARTS]
        constraints, residuals, equalities = given
        if outcome.value is not None or not isinstance(returned, Outcome):
            values = _numbers(outcome.value, "value")
            if len(values) in (1, self.objectives) and not all(map(math.isfinite, values)):
                return self.failure
        elif not residuals:
            return self.failure
        self._check_parts(given)
        if residuals:
            values = [sum_of_squares(residuals)]
        self._check_values(values, "value")
        numbers = values + constraints + residuals + equalities
        # JSON has no infinity, and a point must rank the same however its answer travels.
        if all(map(math.isfinite, numbers)):
            return numbers
        # Single residuals that are NaN are kept, since they may show a gap in the data.
        gap = any(map(math.isnan, residuals)) and not any(map(math.isinf, numbers))
        return numbers if gap else self.failure

    def document(self, numbers: Sequence[float]) -> dict[str, Any]:
        """What `read` gave, under the keys of an answer in JSON."""
        curve = {"curve": self.curve_in(numbers[self.curve_start :])} if self.steps else {}
        if not any(map(math.isfinite, numbers[: self.curve_start])):
            return {"value": None, **curve}
        rest = (number if math.isfinite(number) else None for number in numbers)
        values, *parts = ([*islice(rest, width)] for width in self.widths)
        listed = {key: part for key, part in zip(LISTED_PARTS, parts, strict=True) if part}
        return {"value": values if len(values) > 1 else values[0], **listed, **curve}

    def _check_values(self, values: list[float], part: str) -> None:
        if len(values) != self.objectives:
            raise AnswerError(
                f"the objective returned {_count(len(values), 'value')}"
                f"{' for a step' * (part == 'curve')}, "
                f"but the problem has {_count(self.objectives, 'goal')}",
                part,
            )

    def _check_parts(self, given: list[list[float]]) -> None:
        for part, numbers, width in zip(_PARTS, given, self.widths[1:], strict=True):
            if len(numbers) != width:
                noun, arguments = _PARTS[part]
                hint = "" if numbers else f": return skerry.Outcome({arguments})"
                raise AnswerError(
                    f"the objective returned {_count(len(numbers), noun)}, "
                    f"but the problem's `{part}` is {width}{hint}",
                    part,
                )


def outcome_in(document: Mapping[str, Any]) -> Outcome:
    """An answer in JSON, where JavaScript and others write NaN as null."""
    value, *parts = (
        [math.nan if item is None else item for item in given] if isinstance(given, list) else given
        for given in map(document.get, ("value", *LISTED_PARTS))
    )
    listed = zip(LISTED_PARTS, parts, strict=True)
    given = {key: part for key, part in listed if part is not None}
    if error := document.get("error"):
        return Explained(value, **given, info=document.get("info"), error=str(error))
    return Outcome(value, **given, info=document.get("info"))


def rows_of(returned: object, count: int) -> Sequence[object]:
    """What a batch objective returned for `count` candidates, as an answer for each."""
    if not isinstance(returned, Outcome):
        return _rows(returned, count, "values")
    given = {part: getattr(returned, part) for part in _PARTS}
    parts = {part: _rows(rows, count, part) for part, rows in given.items() if not _is_empty(rows)}
    implied = returned.value is None and "residuals" in parts
    values = [None] * count if implied else _rows(returned.value, count, "values")
    if not parts and returned.info is None:
        return values
    return [
        Outcome(values[row], **{part: parts[part][row] for part in parts}, info=info)
        for row, info in enumerate(_info_rows(returned.info, count))
    ]


def sum_of_squares(residuals: Sequence[float]) -> float:
    """The exact sum, so that it is the same wherever an answer is read."""
    try:
        return math.fsum(residual * residual for residual in residuals)
    except OverflowError:
        return math.inf


def _is_empty(returned: Any) -> bool:
    sized = isinstance(returned, Sized) and getattr(returned, "ndim", 1) > 0
    return returned is None or (sized and len(returned) == 0)


def _rows(returned: Any, count: int, part: str) -> Sequence[Any]:
    rows = returned.tolist() if hasattr(returned, "tolist") else returned
    if isinstance(rows, list | tuple) and len(rows) == count:
        return rows
    found = _count(len(rows), "row") if isinstance(rows, list | tuple) else reprlib.repr(rows)
    raise AnswerError(
        f"a batch objective's {part} need a row for each candidate, "
        f"but it returned {found} for {_count(count, 'candidate')}"
        + ("; numpy.column_stack turns columns into rows" if isinstance(rows, list | tuple) else "")
    )


def _info_rows(info: Any, count: int) -> Sequence[Any]:
    """A list has an object for each candidate. An object has columns, or entries for them all."""
    if not isinstance(info, Mapping):
        return info if _has_rows(info, count) else [info] * count
    columns = {
        key: list(entry) if _has_rows(entry, count) else [entry] * count
        for key, entry in info.items()
    }
    return [{key: column[row] for key, column in columns.items()} for row in range(count)]


def _has_rows(entry: Any, count: int) -> bool:
    listed = isinstance(entry, list | tuple) or getattr(entry, "ndim", 0) > 0
    return listed and len(entry) == count


def _numbers(returned: Any, part: str) -> list[float]:
    plain = returned.squeeze() if getattr(returned, "ndim", 0) > 1 else returned
    plain = plain.tolist() if hasattr(plain, "tolist") else plain
    if plain is None and part in _PARTS:
        return []
    try:
        if isinstance(plain, str | bytes | Mapping | Set):
            raise TypeError
        return [_number(item) for item in (plain if hasattr(plain, "__iter__") else [plain])]
    except (TypeError, ValueError):
        hint = "; return NaN to mark a failed evaluation" if returned is None else ""
        raise AnswerError(
            f"the objective's {part} must be a number or a list of numbers, "
            f"not {reprlib.repr(returned)}{hint}"
        ) from None


def _number(item: Any) -> float:
    if isinstance(item, str | bytes | complex):
        raise TypeError
    try:
        return float(item)
    except OverflowError:
        return math.inf


def _count(count: int, noun: str) -> str:
    plural = "equalities" if noun == "equality" else f"{noun}s"
    return f"{count} {noun if count == 1 else plural}"
