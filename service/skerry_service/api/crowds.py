"""Asks and tells. Those of one job that come at the same time share a transaction."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

from skerry_service.api import waiting
from skerry_service.context import database, publisher
from skerry_service.together import Together
from skerry_store.db.tables import ENDED
from skerry_store.evaluations import external
from skerry_store.evaluations.answering import Told
from skerry_store.evaluations.external import Asked
from skerry_store.work import by_hand

_PROPOSAL_SECONDS = 5
"""How long an ask waits for an `async` job to propose, beside its own `wait`."""

_Results = Sequence[Mapping[str, Any]]

_asks: Together[object, list[Asked]] = Together()
_tells: Together[_Results, bool] = Together()
_unserved: dict[object, tuple[str, int]] = {}
"""The job and count of each ask that has no candidates yet. An `async` job proposes for all."""


def ask(job_id: str, count: int, lease_seconds: float, wait: float) -> Asked:
    def lease(*, patient: bool) -> Asked:
        def for_all(askers: list[object]) -> list[Asked]:
            wanted = sum(some for job, some in _unserved.copy().values() if job == job_id)
            terms = job_id, count, lease_seconds, len(askers), wanted
            asked = external.ask(database(), *terms, patient=patient)
            publisher().publish(asked.ready)
            shares = asked.shared_among(len(askers))
            for served in compress(askers, (share.candidates for share in shares)):
                del _unserved[served]
            return shares

        shares, place = _asks.call((job_id, count, lease_seconds, patient), asker, for_all)
        return shares[place]

    _unserved[asker := object()] = job_id, count
    try:
        asked = lease(patient=True)
        if asked.coming:
            for _ in waiting.chances_to_ask(job_id, _PROPOSAL_SECONDS):
                if not (asked := lease(patient=True)).coming:
                    break
            else:
                asked = lease(patient=False)
        if wait and not _is_final(asked):
            for _ in waiting.chances_to_ask(job_id, wait):
                if _is_final(asked := lease(patient=False)):
                    break
    finally:
        _unserved.pop(asker, None)
    return asked


def tell(job_id: str, results: _Results, user: str | None, key: str | None) -> Told:
    def for_all(tells: list[_Results]) -> bool:
        told = by_hand.tell_if_open(database(), job_id, [one for some in tells for one in some])
        publisher().publish(told.ready if told else 0)
        return told is not None

    if all(one["x"] is None for one in results) and _tells.call(job_id, results, for_all)[0]:
        return Told(len(results), 0, 0)
    # Alone, so that one evaluator's wrong or late result is no other's concern.
    told = by_hand.tell(database(), job_id, results, user, key)
    publisher().publish(told.ready)
    return told


def _is_final(asked: Asked) -> bool:
    return bool(asked.candidates) or asked.status in ENDED
