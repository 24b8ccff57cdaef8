"""The control for a broken evaluator: errors are their points' own only if a known point works."""

from collections import deque
from collections.abc import Callable

from skerry_engine.evaluation.changes import Changes
from skerry_engine.evaluation.ledger import Finding
from skerry_engine.evaluation.record import DONE, Record
from skerry_engine.problems.functions.errors import Cause, ObjectiveError

_ERRORS_FOR_A_CONTROL = 5
_ERRORS_FOR_A_WARNING = 10


class BrokenEvaluatorError(ObjectiveError):
    """An evaluator fails at a point that is known to work. Others may be sound."""


class Outages:
    """Counts the errors that an evaluator tolerates. `repeat` evaluates a known record again."""

    def __init__(self, changes: Changes, repeat: Callable[[Record], Record]) -> None:
        self._changes, self._repeat = changes, repeat
        self.errors = 0
        self.held: list[Record] = []
        """Errors that wait for a control, so that their run cannot end on them."""
        self._unproven: deque[tuple[int, Record]] = deque()
        """The errors, with their numbers, that no call has succeeded since."""
        self._in_a_row, self._control_at = 0, _ERRORS_FOR_A_CONTROL
        self._cannot_run = self._warned = False
        self._known: Record | None = None

    def count_success(self, errors_before: int) -> None:
        """A success clears only errors from before its start: a licence may have run out since."""
        self._in_a_row, self._control_at = 0, _ERRORS_FOR_A_CONTROL
        while self._unproven and self._unproven[0][0] <= errors_before:
            self._unproven.popleft()

    def count_error(self, record: Record, attempts: tuple[Cause, ...]) -> None:
        self.errors, self._in_a_row = self.errors + 1, self._in_a_row + 1
        self._unproven.append((self.errors, record))
        self._cannot_run = attempts[-1] == Cause.MISSING
        # A program that is killed and then fails otherwise has met the end of an allocation.
        alarming = self._cannot_run or len({*attempts}) > 1
        if self.held or alarming or self._in_a_row >= self._control_at:
            self.held.append(record)
        else:
            self._changes.hand_in([record])

    def control(self, *, idle: bool) -> None:
        """Hand in the held errors, or raise BrokenEvaluatorError."""
        source = self._changes.source
        self._known = self._known or source.control()
        if self._known is None:
            self._go_on_unchecked(idle=idle)
        if self._known is not None:
            again = self._repeat(self._known)
            source.note(Finding(controlled=True))
            if again.state != DONE:
                raise self.broken(again.error or "it gave no value")
            self._unproven.clear()
            self._control_at = max(self._control_at, 2 * self._in_a_row)
            self._release()

    def broken(
        self,
        cause: str,
        traceback: str | None = None,
        sign: str = "fails at a point that is known to work",
    ) -> BrokenEvaluatorError:
        count = len(self._unproven)
        errors = "error was" if count == 1 else f"{count:,} errors were"
        refund = f" Its last {errors} withdrawn, and cost no budget." * bool(count)
        message = (
            f"The evaluator has stopped, since the objective {sign}.{refund} The cause: {cause}"
        )
        return BrokenEvaluatorError(message, traceback)

    def take_doubtful(self, *, all_unproven: bool) -> list[Record]:
        """The errors to withdraw as the evaluator ends."""
        unproven = [record for _, record in self._unproven if all_unproven or self.held]
        doubtful, self.held = [*dict.fromkeys([*unproven, *self.held])], []
        self._unproven.clear()
        return doubtful

    def _go_on_unchecked(self, *, idle: bool) -> None:
        """With no success yet there is no control, but another evaluator may soon have one."""
        source, cause = self._changes.source, self.held[-1].error or ""
        if self._cannot_run:
            raise self.broken(cause, sign="cannot run")
        self._release()
        # Each look for a success reads the whole log, so they become rarer.
        self._control_at = max(self._in_a_row * 11 // 10, _ERRORS_FOR_A_CONTROL)
        if self._in_a_row >= _ERRORS_FOR_A_WARNING and not self._warned:
            self._warned = True
            warning = (
                f"{self._in_a_row} evaluations in a row have failed, and none has succeeded yet"
            )
            source.note(Finding(warning=f"{warning}. The last: {cause:.300}"))
        # Errors are quick, and would use up the budget before the others' first value.
        waits = idle
        while waits and self._known is None:
            source.tick()
            waits = source.wait_for_others()
            self._known = source.control()

    def _release(self) -> None:
        held, self.held = self.held, []
        self._changes.hand_in(held)
