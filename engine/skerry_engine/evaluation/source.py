"""Where an evaluator gets candidates: a local search, a worker's lease, or a job over HTTP."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from itertools import repeat

from skerry_engine.evaluation.ledger import Finding, Ledger
from skerry_engine.evaluation.record import Candidate, Record


class Source(ABC):
    singly = False
    """Whether even cheap candidates are taken one for each call."""
    keeps = True
    """Whether records are kept, so that the objective is controlled."""
    patience = math.inf
    """After an error, the calls under way get this many times the longest one to finish."""

    @property
    @abstractmethod
    def done(self) -> bool:
        """Whether it wants no more evaluations, not even those under way."""

    @abstractmethod
    def take(self, most: int, *, idle: bool) -> list[Candidate]:
        """Candidates that nobody has. It may wait for them only if the evaluator is `idle`."""

    @abstractmethod
    def give_back(self, candidates: Sequence[Candidate]) -> None: ...

    @abstractmethod
    def hand_in(self, records: Sequence[Record]) -> None: ...

    @abstractmethod
    def withdraw(self, records: Sequence[Record]) -> None:
        """Amend the log with withdrawn records, whether or not they were handed in before."""

    @abstractmethod
    def note(self, finding: Finding) -> Ledger:
        """Enter a finding in the job's ledger, and return the ledger."""

    @abstractmethod
    def control(self) -> Record | None:
        """The best of the records that the ledger says the objective must agree with."""

    def wait_for_others(self) -> bool:
        """Give back all candidates, and wait a moment. False if no other evaluator is at work."""
        return False

    def flush(self) -> None:  # noqa: B027
        """A call takes long, so store what has been handed in, if that is not done at once."""

    def announce(self, error: Exception, under_way: int) -> None:  # noqa: B027
        """Show an error now, since it is raised only when the calls `under_way` have ended."""

    def tick(self) -> None:  # noqa: B027
        """Called between steps and several times a second. It raises to end the evaluator."""


def popped(candidates: deque[Candidate], most: int) -> list[Candidate]:
    """Remove and return the first `most` candidates."""
    return [*map(deque.popleft, repeat(candidates, min(most, len(candidates))))]
