"""A job's log in SQL. Amending it has the runs rebuilt from the records that count."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import Connection, exists, select

from skerry_engine.evaluation.ledger import Finding, Ledger, Standing
from skerry_engine.evaluation.log import best_of, inside
from skerry_engine.evaluation.record import DONE, WITHDRAWN, Candidate, Record
from skerry_engine.spec.problem import Outline
from skerry_store.db.database import Database
from skerry_store.db.tables import evaluations
from skerry_store.evaluations import answering
from skerry_store.evaluations import records as rows
from skerry_store.evaluations.candidates import Pool, any_held
from skerry_store.evaluations.restating import Basis
from skerry_store.jobs import actions, ledgers
from skerry_store.jobs.rows import find_job, lock_job
from skerry_store.queries import job_views
from skerry_store.work import amending

_LOOK_SECONDS = 0.003


class SqlLog:
    def __init__(
        self, job_id: str, job: int, outline: Outline, transact: Callable[..., Any]
    ) -> None:
        """`transact(function, *arguments)` calls a function of the store with the database."""
        self._job_id, self._job, self._outline, self._transact = job_id, job, outline, transact
        self.open: set[int] = set()
        """The numbers of the run's candidates that waited for a value when `find` last looked."""
        self.waits_until = 0.0
        """Until this monotonic time, `find` waits for the values of open candidates."""
        self.ready = 0
        """The work rows that this log's calls have made ready."""

    @classmethod
    def of(cls, database: Database, job_id: str) -> "SqlLog":
        with database.read(single=True) as connection:
            job = find_job(connection, job_id).number
        outline = job_views.outline(database, job_id)
        return cls(job_id, job, outline, lambda function, *given: function(database, *given))

    def add(self, records: Sequence[Record], cost: float | None = None) -> None:
        given = self._job_id, self._job, self._outline, records, cost
        self.ready += self._transact(answering.store, *given).ready

    def amend(self, records: Sequence[Record], user: str | None = None) -> None:
        self.ready += self._transact(self._amend, records, user)

    def find(self, run: int, numbers: Sequence[int]) -> list[Record]:
        found = self._transact(self._look_up, run, numbers)
        while self.open and time.monotonic() < self.waits_until:
            time.sleep(_LOOK_SECONDS)
            found += self._transact(self._look_up, run, sorted(self.open.intersection(numbers)))
        return [record for record in found if record.state != WITHDRAWN]

    def offered(self, database: Database, run: int) -> list[Candidate]:
        with database.read() as connection:
            return Pool(connection, self._job, run).open()

    def records(self, run: int | None = None) -> list[Record]:
        given = self._job, self._outline, run
        pages = self._transact(lambda database: [*rows.pages(database, *given)])
        return [record for page in pages for record in page]

    def note(self, finding: Finding) -> Ledger:
        ledger: Ledger = self._transact(ledgers.note, self._job, finding)
        return ledger

    def standing(self, finding: Finding, *, wants_control: bool = False) -> Standing:
        ledger = self.note(finding)
        control = self._transact(self._control, ledger) if wants_control else None
        return Standing(ledger=ledger, control=control, busy=self._transact(any_held, self._job))

    def handed_on(self, *, same_objective: bool) -> Ledger:
        """For an extension, whose own log lacks the records that its objective must agree with."""
        earlier = self.standing(Finding(), wants_control=True)
        ledger = Ledger(accepted=earlier.ledger.accepted, witness=earlier.control)
        return ledger.after(Finding(same_objective=same_objective))

    def try_afresh(self) -> None:
        """Where nothing has ever succeeded, the failures may all be the evaluators' fault."""
        if not self._transact(self._any_success):
            self.amend([record._replace(state=WITHDRAWN) for record in self.records()])

    def _any_success(self, database: Database) -> bool:
        done = exists().where(evaluations.c.job == self._job, evaluations.c.state == DONE)
        with database.read(single=True) as connection:
            return bool(connection.scalar(select(done)))

    def _control(self, database: Database, ledger: Ledger) -> Record | None:
        pages = (
            rows.pages(database, self._job, self._outline) if self._any_success(database) else ()
        )
        stored = (record for page in pages for record in inside(page, self._outline))
        return best_of(ledger.among(stored), self._outline)

    def _look_up(self, database: Database, run: int, numbers: Sequence[int]) -> list[Record]:
        with database.read() as connection:
            self.open = Pool(connection, self._job, run).open_numbers()
            answered = [number for number in numbers if number not in self.open]
            return rows.find(connection, self._job, run, answered)

    def _amend(self, database: Database, records: Sequence[Record], user: str | None) -> int:
        basis = Basis.of(database, self._job_id)
        with database.write() as connection:
            job, ready = lock_job(connection, self._job_id), 0
            for run, given in answering.by_run(records):
                if made := self._own(connection, run, given):
                    ready += amending.put(connection, job, basis, made)
                if gone := [record for record in made if record.state == WITHDRAWN]:
                    indices, cause = [record.number for record in gone], gone[-1].error
                    detail = {"run": run, "indices": indices, "error": cause}
                    actions.add(connection, job.number, user, "withdrawn", **detail)
            return ready

    def _own(self, connection: Connection, run: int, given: dict[int, Record]) -> list[Record]:
        """With their points, and without those that another worker has answered."""
        offered = Pool(connection, self._job, run).remove(numbers := sorted(given), late=True)
        earlier = {one.number: one for one in rows.find(connection, self._job, run, numbers)}
        made = [
            answering.completed(record, offered[number])
            if number in offered
            else record._replace(point=earlier.get(number, record).point)
            for number, record in sorted(given.items())
            if earlier.get(number, record).worker == record.worker
        ]
        return [record for record in made if record.point]
