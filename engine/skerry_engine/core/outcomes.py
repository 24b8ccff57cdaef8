"""What an objective answered for a batch of candidates, in the user's own sign."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skerry_engine.core.arrays import Indices, Mask, Matrix


@dataclass(slots=True)
class Outcomes:
    values: Matrix
    """One for each candidate, or a row each with several objectives. NaN is a failure."""
    constraints: Matrix | None = None
    residuals: Matrix | None = None
    equalities: Matrix | None = None
    """With their signs. The ordering takes them from `excesses`."""
    curves: Matrix | None = None
    """With `steps`: the values of each step in turn. `core.curves` reads them."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Mask | Indices) -> "Outcomes":
        return Outcomes(self.values[rows], *(_rows(part, rows) for part in self.parts()[1:]))

    def parts(self) -> list[Matrix | None]:
        return [self.values, self.constraints, self.residuals, self.equalities, self.curves]

    def excesses(self, tolerance: float) -> Matrix | None:
        """What is met at 0 or below: the constraints, then |h| - tolerance for each equality."""
        if self.equalities is None:
            return self.constraints
        misses = np.abs(self.equalities) - tolerance
        return misses if self.constraints is None else np.hstack((self.constraints, misses))

    def table(self, widths: Sequence[int]) -> Matrix:
        """The parts side by side, as wide as `Outline.widths` says. A missing one is NaN."""
        table, start = np.full((len(self), sum(widths)), np.nan), 0
        for part, width in zip(self.parts(), widths, strict=False):
            if part is not None and width:
                table[:, start : start + width] = part.reshape(len(self), width)
            start += width
        return table

    @staticmethod
    def from_table(table: Matrix, widths: Sequence[int]) -> "Outcomes":
        values, *rest = (part.copy() for part in np.hsplit(table, np.cumsum(widths[:-1])))
        values = values[:, 0] if widths[0] == 1 else values
        return Outcomes(values, *(part if part.shape[1] else None for part in rest))

    @staticmethod
    def join(pieces: Sequence["Outcomes"]) -> "Outcomes":
        return Outcomes(
            np.concatenate([piece.values for piece in pieces]),
            _stack([piece.constraints for piece in pieces]),
            _stack([piece.residuals for piece in pieces]),
            _stack([piece.equalities for piece in pieces]),
            _stack([piece.curves for piece in pieces]),
        )


def _rows(part: Matrix | None, rows: slice | Mask | Indices) -> Matrix | None:
    return None if part is None else part[rows]


def _stack(parts: list[Matrix | None]) -> Matrix | None:
    present = [part for part in parts if part is not None]
    return np.concatenate(present) if len(present) == len(parts) else None
