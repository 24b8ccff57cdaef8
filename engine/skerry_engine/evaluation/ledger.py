"""What a job knows of its objective: the fingerprints that mean the same, and its controls."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Self

from pydantic import BaseModel, ConfigDict

from skerry_engine.evaluation.fingerprint import Parts
from skerry_engine.evaluation.record import Record

_MOST_WARNINGS = 10


def id_of(parts: Parts) -> str:
    """A fingerprint's short id, which a record holds as its `objective`."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


class Stored(BaseModel):
    """A model that goes into SQL and over HTTP as JSON, with its bytes in hexadecimal."""

    model_config = ConfigDict(ser_json_bytes="hex", val_json_bytes="hex", extra="forbid")


class Check(Stored):
    """The control of a changed objective that one evaluator makes for all."""

    objective: str
    by: str
    beats: int = 0
    """A heartbeat that rises during the call, so that waiting evaluators need no common clock."""
    refutation: str | None = None


class Finding(Stored):
    """What an evaluator has learnt, or a user has said."""

    parts: Parts | None = None
    witness: Record | None = None
    """A success of the objective with those `parts`."""
    controlled: bool = False
    """Whether a control was paid for. With `parts`, it gave the stored answer."""
    check: Check | None = None
    instead_of: Check | None = None
    """For compare-and-swap: `check` is entered only over this one or over its own evaluator's."""
    same_objective: bool = False
    warning: str | None = None
    stopped: bool = False
    """Whether an outside evaluator has given up, for the reason in the warning."""


class Ledger(Stored):
    accepted: list[Parts] = []
    witness: Record | None = None
    """Serves as the control while no better success is stored, as in a new extension."""
    unmarked: bool = True
    """Whether no fingerprint has been entered yet, so that any success can serve as the control."""
    check: Check | None = None
    controls: int = 0
    warnings: list[str] = []

    def after(self, finding: Finding) -> Self:
        """The ledger with a finding entered. All fingerprints but the first need a control."""
        ledger = self.model_copy(update={"controls": self.controls + finding.controlled})
        own = finding.check and self.check and finding.check.by == self.check.by
        if finding.controlled or own or (finding.check and finding.instead_of == self.check):
            ledger.check = finding.check
        if finding.same_objective:
            ledger.accepted, ledger.witness, ledger.unmarked = [], None, False
        if finding.parts is not None and (finding.controlled or not ledger.accepted):
            ledger.accepted = [*ledger.accepted, finding.parts]
            ledger.witness, ledger.unmarked = finding.witness, False
        if finding.warning and finding.warning not in self.warnings:
            ledger.warnings = [*self.warnings, finding.warning][-_MOST_WARNINGS:]
        return ledger

    def match(self, parts: Parts) -> Parts | None:
        """The accepted fingerprint that this one agrees with.

        `parts` may have extra entries, for files that the objective has turned out to write.
        """
        return next((one for one in reversed(self.accepted) if one.items() <= parts.items()), None)

    def among(self, records: Iterable[Record]) -> Iterator[Record]:
        """The records that an objective must agree with."""
        ids = {id_of(parts) for parts in self.accepted}
        yield from (record for record in records if self.unmarked or record.objective in ids)
        if self.witness is not None:
            yield self.witness

    @property
    def report(self) -> list[str]:
        """The job's warnings, beginning with the number of controls if there were any."""
        were = "evaluation was a control" if self.controls == 1 else "evaluations were controls"
        count = (
            f"{self.controls:,} {were}, outside the budget: the best point was evaluated again, "
            "after a change of the objective or several errors in a row."
        )
        return [count] * bool(self.controls) + self.warnings


class Standing(Stored):
    """What the service tells an outside evaluator."""

    ledger: Ledger
    control: Record | None = None
    busy: bool = False
    """Whether any evaluator holds a candidate."""
