"""The control for a changed objective: no value counts until its fingerprint is accepted."""

import math
import secrets
import time
from collections.abc import Callable

from skerry_engine.evaluation.callers.caller import Caller
from skerry_engine.evaluation.fingerprint import Parts, Watch
from skerry_engine.evaluation.ledger import Check, Finding, Ledger, id_of
from skerry_engine.evaluation.record import DONE, WITHDRAWN, Record, changed, unpacked
from skerry_engine.evaluation.source import Source
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.functions.errors import ObjectiveError

# Sums in another order, as on another machine, differ by less.
_RELATIVE_TOLERANCE = 1e-9
# An active constraint is the difference of two nearly equal numbers.
_CONSTRAINT_TOLERANCE = 1e-12
_MOST_NAMED = 5
_POLL_SECONDS, _BEAT_SECONDS, _SILENCE_SECONDS = 0.25, 2.0, 10.0
_WAYS_ON = (
    "Nothing was discarded. Restore the objective and go on, or begin anew with another journal or "
    "job. If it does still mean the same, say so with same_objective or --same-objective."
)


class ChangedObjectiveError(ObjectiveError):
    """The objective is not the one that computed the stored values."""


class Changes:
    """Holds back records until their objective is accepted. `repeat` makes the control's call."""

    def __init__(
        self,
        caller: Caller,
        shape: AnswerShape,
        noisy: bool | None,
        repeat: Callable[[Record], Record],
    ) -> None:
        self._caller, self._shape, self._noisy, self._repeat = caller, shape, noisy, repeat
        self.source: Source
        self.doubted: list[Record] = []
        """Values that wait for a control."""
        self._watch: Watch | None = None
        self._objective: str | None = None
        """The accepted fingerprint that the caller's agrees with."""
        self._check: Check | None = None
        self._name, self._beaten_at = secrets.token_hex(8), 0.0
        self._refuted: tuple[Parts, ChangedObjectiveError] | None = None

    def vouch(self, slot: int) -> None:
        """Before a call: make the control, unless the objective is known to be the same."""
        while True:
            if self._objective and self._watch and self._watch.changed():
                self._caller.refresh()
                self._watch = None
            fingerprint = self._caller.fingerprint(slot)
            if self._watch is None or fingerprint != self._watch.fingerprint:
                self._watch, self._objective = Watch(fingerprint), None
            elif self._objective or not self.doubted:
                break
            if self.source.keeps:
                self._control(self._watch)
        self._release()

    def receive(self, records: list[Record]) -> None:
        """Hand in the answers of a call, unless they may be those of another objective."""
        if not self.source.keeps:
            self.source.hand_in(records)
            return
        assert self._watch is not None
        success = None if self._objective else first_success(records)
        if success and not self.doubted:
            self._enter(Finding(parts=self._watch.without_outputs(), witness=success))
        # A value may be of either version, if a file has changed during its call.
        if self._watch.changed() if self._objective else success or self.doubted:
            self.doubted += records
        else:
            self.hand_in(records)

    def hand_in(self, records: list[Record]) -> None:
        if records:
            self.source.hand_in(changed(records, objective=self._id))

    def withdraw(self, errors: list[Record]) -> None:
        """Withdraw these errors, and the values that still wait for a control."""
        records, self.doubted = [*errors, *self.doubted], []
        if records:
            self.source.withdraw(changed(records, objective=self._id, state=WITHDRAWN))

    def beat(self) -> None:
        """During a call: if it is a control, show those who wait that it is still under way."""
        if self._check and time.monotonic() > self._beaten_at + _BEAT_SECONDS:
            self._check.beats, self._beaten_at = self._check.beats + 1, time.monotonic()
            self.source.note(Finding(check=self._check))

    def reconsider(self) -> None:
        """Make the next call read the ledger again, since a control may have been cut short."""
        self._watch, self._check = self._watch if self._objective else None, None

    @property
    def _id(self) -> str:
        assert self._watch is not None
        return self._objective or id_of(self._watch.parts)

    def _control(self, watch: Watch) -> None:
        ledger = self._enter(Finding())
        if self._objective:
            return
        if (known := self.source.control()) is None or (self._noisy and not ledger.accepted):
            # There is nothing to agree with, so the first success enters the fingerprint.
            if success := first_success(self.doubted):
                self._enter(Finding(parts=watch.parts, witness=success))
            else:
                self._release()
            return
        change = _what_changed(ledger, watch.parts)
        if self._noisy:
            unknown = "It is noisy, so no control can tell whether it means the same"
            raise ChangedObjectiveError(f"{change}. {unknown}. {_WAYS_ON}")
        if self._refuted is None or self._refuted[0] != watch.parts:
            if not self._claim(id_of(watch.parts)):
                return
            again, self._check = self._repeat(known), None
            if _agree(known, again, self._shape):
                self._enter(Finding(parts=watch.without_outputs(), witness=again, controlled=True))
                return
            message = f"{change}: {_difference(known, again, self._shape)}. {_WAYS_ON}"
            check = Check(objective=id_of(watch.parts), by=self._name, refutation=message)
            self._enter(Finding(controlled=True, check=check))
            x = self._caller.solution(known.candidate)
            self._refuted = watch.parts, ChangedObjectiveError(message, x=x)
        raise self._refuted[1]

    def _claim(self, objective: str) -> bool:
        """Wait while another evaluator makes a control. False if that has cleared this one too."""
        seen, since = None, 0.0
        while True:
            other = self._enter(Finding()).check
            if self._objective:
                return False
            if seen and other and other.refutation and other.objective == objective:
                raise ChangedObjectiveError(other.refutation)
            if other and other.by != self._name and not other.refutation:
                seen, since = other, since if other == seen else time.monotonic()
                if time.monotonic() < since + _SILENCE_SECONDS:
                    self.source.tick()
                    time.sleep(_POLL_SECONDS)
                    continue
            own = Check(objective=objective, by=self._name)
            if self._enter(Finding(check=own, instead_of=other)).check == own:
                self._check, self._beaten_at = own, time.monotonic()
                return True

    def _enter(self, finding: Finding) -> Ledger:
        """Enter a finding, and see whether the ledger now accepts the caller's fingerprint."""
        assert self._watch is not None
        ledger = self.source.note(finding)
        if (parts := ledger.match(self._watch.parts)) is not None:
            self._objective = id_of(parts)
            self._watch.keep(parts)
        return ledger

    def _release(self) -> None:
        doubted, self.doubted = self.doubted, []
        self.hand_in(doubted)


def first_success(records: list[Record]) -> Record | None:
    return next((record for record in records if record.state == DONE), None)


def _agree(known: Record, again: Record, shape: AnswerShape) -> bool:
    answers = (unpacked(record.answer)[: shape.curve_start] for record in (known, again))
    pairs = enumerate(zip(*answers, strict=True))
    return again.state == DONE and all(
        math.isclose(
            *pair,
            rel_tol=_RELATIVE_TOLERANCE,
            abs_tol=_CONSTRAINT_TOLERANCE * (at >= shape.objectives),
        )
        for at, pair in pairs
    )


def _what_changed(ledger: Ledger, parts: Parts) -> str:
    """The start of a message that names the parts of the fingerprint that differ."""
    if not ledger.accepted:
        return "The objective is not the one that computed the stored values"
    earlier = ledger.accepted[-1]
    differing = [name for name in earlier if parts.get(name) != earlier[name]]
    names = [name for name in differing if name in parts] or differing
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    where = f", in {', '.join(names[:_MOST_NAMED])}{more}" if names else ""
    return f"The objective has changed{where}"


def _difference(known: Record, again: Record, shape: AnswerShape) -> str:
    before, now = (shape.document(unpacked(record.answer)) for record in (known, again))
    key = next(key for key in before if before[key] != now.get(key))
    was, has_become = str(before[key]), str(now.get(key))
    return f"at the best known point, `{key}` was {was:.200} and is now {has_become:.200}"
