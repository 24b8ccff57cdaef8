"""Finding out which objectives and algorithms this worker has, and when that may have changed."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from skerry_engine.core.messages import storable
from skerry_engine.evaluation.fingerprint import code_of, digests, named
from skerry_engine.evaluation.ledger import id_of
from skerry_engine.problems.functions.errors import AbandonedError, ObjectiveError
from skerry_engine.problems.functions.supervision import Child, edited
from skerry_store.work import heartbeat, routing
from skerry_store.work.routing import Lacked
from skerry_worker.worker import Worker

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Survey:
    """What importing the modules gave."""

    names: tuple[str, ...] = ()
    algorithms: tuple[str, ...] = ()
    errors: tuple[tuple[str, str | None], ...] = ()  # each a message and its traceback
    sources: dict[str, object] = field(default_factory=dict, compare=False)
    homes: tuple[tuple[str, str], ...] = ()  # each a name and a file that defines it

    def fingerprints(self) -> dict[str, str]:
        """By name, of the modules that its code consists of, as they are now."""
        modules = {
            home: code_of(home, self.sources)[0] for home in {home for _, home in self.homes}
        }
        ids = {home: id_of(digests(named(files))) for home, files in modules.items()}
        marks: dict[str, str] = {}
        for name, home in self.homes:  # A function and a class may share a name.
            marks[name] = marks.get(name, "") + ids[home]
        return marks


class Importer:
    """Imports in a child process of its own, so that the worker can compute meanwhile."""

    def __init__(self, worker: Worker, stopped: Callable[[], bool] = lambda: False) -> None:
        self._worker = worker
        self._stopped = stopped
        self._survey: Survey | None = None

    def refresh(self, lacked: list[Lacked]) -> bool:
        """Bring the worker's objectives up to date for the jobs that it lacks. True with news."""
        worker, survey, looked_at = self._worker, self._survey, self._worker.claimant.imported_at
        current = survey is not None and looked_at is not None and not edited(survey.sources)
        new = [job for job in lacked if job.queued_at >= (looked_at or 0)]
        if current and not new:
            return False
        began = routing.clock(worker.database)
        if survey is not None and not current:
            # Importing may take long, and meanwhile an experiment would reuse the old code's jobs.
            worker.claimant = replace(worker.claimant, fingerprints=survey.fingerprints())
            heartbeat.declare(worker.database, worker.claimant)
        # A job that is meant for other workers is no reason to import sound modules again.
        if not current or survey is None or survey.errors or not all(job.served for job in new):
            survey = self._import()
        if survey is None:
            return False
        worker.claimant = replace(
            worker.claimant,
            objectives=survey.names,
            algorithms=survey.algorithms,
            import_errors=survey.errors,
            imported_at=began,
            fingerprints=survey.fingerprints(),
        )
        return True

    def _import(self) -> Survey | None:
        process = Child(self._worker.modules)
        survey = self._look(process) if process.modules else Survey()
        if survey is not None and survey.names:
            self._worker.offer_process(process)
        else:
            process.close()
        if survey is not None and survey != self._survey and self._worker.modules:
            _log.info("objectives imported", extra={"objectives": ", ".join(survey.names)})
            for message, _ in survey.errors:
                _log.warning("%s", message)
        self._survey = survey
        return survey

    def _look(self, process: Child) -> Survey | None:
        try:
            found = process.importing({"survey": True}, self._stopped)
        except AbandonedError:
            return None
        except ObjectiveError as error:
            return Survey(errors=((error.message, error.traceback),))
        names, classes = (tuple(map(storable, found[key])) for key in ("names", "algorithms"))
        errors, homes = (tuple(map(tuple, found[key])) for key in ("errors", "homes"))
        return Survey(names, classes, errors, dict(process.sources), homes)
