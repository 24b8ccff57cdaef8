"""Known evaluations as arrays, and the checks that all their sources share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.space import OutsideError, Space
from skerry_engine.problems.functions.answers import LISTED_PARTS, sum_of_squares
from skerry_engine.spec.errors import SpecError, printable
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.problem import Outline

EVERY_RUN = -1
UNDER_WAY = -2


@dataclass(frozen=True)
class KnownRows:
    points: Matrix
    answers: Matrix
    """As `Outcomes.table` lays them out. A problem that stores no evaluations has no columns."""
    runs: Indices
    """The run that knows each row, or EVERY_RUN; UNDER_WAY for one that has no answer yet."""
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.points)


def answer_parts(outline: Outline) -> dict[str, int]:
    """How many numbers an answer has under each of its keys."""
    keys = ("value", *LISTED_PARTS) if outline.paid else ()
    return dict(zip(keys, outline.widths, strict=False))


def without_curves(answers: Matrix, outline: Outline) -> Matrix:
    """Pads answers that have only their `answer_parts` with NaN for each step of the curve."""
    return np.pad(answers, ((0, 0), (0, outline.widths[-1])), constant_values=np.nan)


def sum_residuals(answers: Matrix, outline: Outline) -> None:
    """Where there are residuals, make each row's value the sum of their squares."""
    if outline.residuals:
        first = 1 + outline.constraints
        for row in answers:
            row[0] = sum_of_squares(row[first : first + outline.residuals].tolist())


def check_size(count: int, space: Space, limits: Limits, field: str) -> None:
    limits.check("known", count, field, "known evaluations")
    limits.check("genes", count * space.dimension, field, "numbers (evaluations × variables)")


def placed(
    space: Space,
    solutions: Iterable[object],
    answers: Matrix,
    runs: Indices,
    place: Callable[[int], str],
    blame: Callable[[int], str],
) -> KnownRows:
    """The rows as points, also outside the bounds and between steps.

    From a row's position, `place` gives its name for a message, and `blame` the field at fault.
    """
    count = len(answers)
    points, kept = np.tile(space.lowest, (count, 1)), np.ones(count, bool)
    left_out, warnings = None, []
    for row, solution in enumerate(solutions):
        try:
            points[row] = space.columns_for(solution, strict=False)
        except OutsideError as error:
            kept[row] = False
            left_out = left_out or printable(f"{place(row)}: {error}", 300)
        except ValueError as error:
            raise SpecError.at(blame(row), f"{place(row)}: {error}") from None
    if left_out:
        warnings.append(
            f"Known evaluations left out for a value that is not on offer: {count - kept.sum():,} "
            f"of {count:,}. The first is {left_out}."
        )
    strays = space.strays(points)
    if strays.any():
        row, column = np.argwhere(strays)[0].tolist()
        name = next(one.name for one in space.variables if column < one.columns.stop)
        first = printable(f"{place(row)}: {name} is {points[row, column]:.15g}", 300)
        warnings.append(
            "Known evaluations outside the bounds or between steps guide the search, but cannot "
            f"be the best: {strays.any(axis=1).sum():,} of {count:,}. The first is {first}."
        )
    points = np.where(strays, points, space.canonical(points))
    if space.rules and (broken := kept & ~space.rules.met(points)).any():
        row = int(broken.argmax())
        first = f"{printable(place(row), 300)}, against {space.rules.first_broken(points[[row]])}"
        warnings.append(
            "Known evaluations that break a rule guide the search, but cannot be the best: "
            f"{broken.sum():,} of {count:,}. The first is {first}."
        )
    return KnownRows(points[kept], answers[kept], runs[kept], warnings)
