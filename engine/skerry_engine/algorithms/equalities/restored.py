"""A solver that knows nothing of equalities, made to meet them."""

from typing import Any

import numpy as np

from skerry_engine.algorithms.base import AskAndTell
from skerry_engine.algorithms.equalities.restoration import Restoration
from skerry_engine.algorithms.solver import Solver
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, valid


class Restored(AskAndTell):
    """The solver's round becomes several. It hears the best answer to each of its candidates."""

    saved = ("solver", "restoration", "tries", "rows", "answers")

    def __init__(self, solver: Solver, restoration: Restoration) -> None:
        self.solver, self.restoration = solver, restoration
        self.tries: Matrix = np.empty((0, 0))
        self.rows: Indices = np.empty(0, np.int64)
        """Which of the solver's candidates the tries stand for."""
        self.answers: list[Any] = []
        """For each of its candidates: the best try, its score, and the parts of its outcome."""

    def ask(self) -> Matrix:
        if not len(self.rows):
            cube = self.solver.context.cube
            self.tries = cube.encode(cube.decode(self.solver.ask())).clip(0.0, 1.0)
            self.rows = np.arange(len(self.tries))
        self.tries = self.restoration.offer(0, self.tries)
        return self.tries

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        answers = [self.tries, scores, *outcomes.parts()]
        self.answers = self.answers or [None if part is None else part.copy() for part in answers]
        better = scores[:, KEY] < self.answers[1][self.rows, KEY]
        for kept, part in zip(self.answers, answers, strict=True):
            if part is not None:
                kept[self.rows[better]] = part[better]
        going = self.restoration.hear(0, outcomes, valid(scores))
        self.rows, self.tries = self.rows[going], self.tries[going]
        if not len(self.rows):
            (moved, scores, *parts), self.answers = self.answers, []
            self.solver.adopt(moved)
            self.solver.tell(scores, Outcomes(*parts))
        return True
