"""Records that a user tells, adds, corrects and withdraws."""

import pytest

from skerry_engine.evaluation.ledger import Finding
from skerry_engine.evaluation.record import unpacked
from skerry_engine.spec.extension import Question
from skerry_engine.spec.limits import NO_LIMITS
from skerry_store.db.errors import InvalidFieldError, NotFoundError
from skerry_store.evaluations import external, submitting
from skerry_store.jobs import actions, lifecycle
from skerry_store.queries import evaluation_views, job_views, result_views
from skerry_store.work import by_hand
from skerry_store.work.log import SqlLog
from skerry_worker import turns
from tests.support.working import EXTERNAL, assert_stored_as_undisturbed, job_spec, squares, submit
from tests.worker.test_amending import shown
from tests.worker.test_external_jobs import ask, serve, tell, wake_early

STEPPED = {
    "type": "external",
    "variables": [{"name": "x", "min": 1, "max": 9, "step": 0.5, "size": 3}],
}
SCHEDULES = pytest.mark.parametrize("schedule", ["rounds", "async"])


class Campaign:
    def __init__(self, database, worker, problem=EXTERNAL, evaluations=20, **more):
        self.database, self.worker = database, worker
        self.spec = job_spec(problem, evaluations, **more)
        self.id = submitting.submit(database, self.spec, NO_LIMITS).id
        self.job = database, self.id
        turns.work(worker)

    def ask(self, count):
        asked = ask(*self.job, count)
        turns.work(self.worker)
        return asked + (ask(*self.job, count - len(asked)) if len(asked) < count else [])

    def tell(self, *results):
        told = by_hand.tell(
            *self.job, [one | {"worker": "bench", "by": "ada"} for one in results], "ada"
        )
        turns.work(self.worker)
        return told.accepted

    def finish(self):
        return len(serve(*self.job, self.worker))

    def waiting(self):
        return {*external.waiting(*self.job)[1]}

    def rows(self, **filters):
        return evaluation_views.page(*self.job, limit=999, timing=True, **filters).items

    def history(self):
        return actions.of_job(*self.job)[1:]

    def result(self):
        return result_views.result(*self.job)["runs"][0]


@pytest.fixture
def campaign(database, new_worker):
    return lambda *given, **more: Campaign(database, new_worker(), *given, **more)


def test_settings_that_repeat_the_suggestion_change_nothing(campaign):
    job = campaign()
    while asked := job.ask(4):
        job.tell(*({**one, "value": squares(one["x"])} for one in asked))
    assert_stored_as_undisturbed(*job.job, job.spec)
    assert job.history() == []
    assert {row.by for row in job.rows()} == {"ada"}


@SCHEDULES
def test_other_settings_are_stored_and_a_stray_is_never_the_best(campaign, schedule):
    job = campaign(STEPPED, schedule=schedule)
    asked = job.ask(3)
    used = [[1, 1, 1.2], [0, 1, 1], [1, 1, 1.5]]
    results = [
        {"id": one["id"], "x": {"x": x}, "value": value}
        for value, (one, x) in enumerate(zip(asked, used, strict=True))
    ]
    assert (job.tell(*results), job.tell(*results)) == (3, 0)
    assert shown(*job.job) == ("running", 3, 2)
    assert [row.x["x"] for row in job.rows()] == used
    assert [row.value for row in job.rows(status="feasible")] == [2]
    assert [one.detail["before"]["x"] for one in job.history()] == [one["x"] for one in asked]
    assert job.finish() == 17
    assert (shown(*job.job), job.result()["x"]) == (("succeeded", 20, 2), {"x": used[2]})


@SCHEDULES
def test_an_added_evaluation_costs_no_budget_and_gives_none_back(campaign, schedule):
    job = campaign(schedule=schedule)
    job.tell(*({"x": {"x": [0, 0, at]}, "value": at - 2} for at in range(2)))
    first, second = job.rows()
    assert shown(*job.job) == ("running", 0, -2)
    by_hand.withdraw(*job.job, 0, first.index)
    by_hand.correct(*job.job, 0, second.index, {"value": -1.5})
    assert job.finish() == 20
    assert shown(*job.job) == ("succeeded", 20, -1.5)
    job.tell({"x": {"x": [1, 1, 1]}, "value": -3})
    assert shown(*job.job) == ("succeeded", 20, -3)


def test_held_suggestions_do_not_stall_a_rebuilt_run_and_count_when_they_come(campaign):
    job = campaign(schedule="async")
    held, done = job.ask(3), job.ask(2)
    tell(*job.job, done)
    by_hand.correct(*job.job, 0, 3, {"value": 87.5})
    assert job.finish() == 15
    assert job.waiting() == {one["id"] for one in held}
    job.tell(*({"id": one["id"], "value": -at} for at, one in enumerate(held)))
    assert shown(*job.job) == ("succeeded", 20, -2)


def test_a_correction_replaces_a_round_that_nobody_has_begun(campaign):
    job = campaign(evaluations=30)
    job.tell(*({"id": one["id"], "value": 875} for one in job.ask(10)))
    stale = job.waiting()
    by_hand.correct(*job.job, 0, 0, {"info": {"vial": 3}})
    assert job.waiting() == stale
    by_hand.correct(*job.job, 0, 0, {"value": 87.5})
    turns.work(job.worker)
    assert job.waiting() and not job.waiting() & stale
    assert job.tell({"id": min(stale), "value": -1}) == 1
    begun, [first] = job.waiting(), job.ask(1)
    by_hand.correct(*job.job, 0, 0, {"value": 8.75})
    assert job.waiting() == begun
    by_hand.withdraw(*job.job, 0, int(first["id"].rpartition("-")[2]))
    assert job.finish() == 19
    assert shown(*job.job) == ("succeeded", 30, -1)


def test_an_ended_job_follows_its_records_and_forgets_none(campaign):
    job = campaign(known={"evaluations": [{"x": {"x": [0, 0, 0]}, "value": -1}]})
    job.finish()
    before = job.rows()[4]
    by_hand.correct(*job.job, 0, 4, {"value": -875, "x": {"x": [1, 2, 3]}}, "bo")
    assert (shown(*job.job), job.result()["x"]) == (("succeeded", 20, -875), {"x": [1, 2, 3]})
    for _ in range(2):
        by_hand.withdraw(*job.job, 0, 4)
    assert shown(*job.job) == ("succeeded", 19, -1)
    assert {row["median"] for row in result_views.convergence(*job.job, 19)} == {-1}
    by_hand.correct(*job.job, 0, 4, {"value": -87.5})
    assert shown(*job.job) == ("succeeded", 20, -87.5)
    first, *others = job.history()
    assert [first.user, *(one.action for one in others)] == ["bo", "withdrawn", "corrected"]
    assert (first.detail["before"]["x"], first.detail["before"]["value"]) == (
        before.x,
        before.value,
    )
    assert job.rows()[4].started_at == before.started_at


def test_the_front_of_an_ended_job_follows_its_records(campaign):
    job = campaign(EXTERNAL | {"goal": ["minimize"] * 2}, 4, algorithm={"type": "nsga2"})
    values = [[0, 0], [1, 2], [2, 1], [3, 3]]
    job.tell(*({"id": one["id"], "value": v} for one, v in zip(job.ask(4), values, strict=True)))
    by_hand.withdraw(*job.job, 0, 0)
    job.tell({"x": {"x": [9, 0, 0]}, "value": [-1, -1]})
    assert [one["values"] for one in job.result()["front"]] == values[1:3]
    assert job_views.get(*job.job).best.value == job.result()["value"] > 0


def test_the_fit_of_an_ended_job_follows_its_records(campaign):
    job = campaign(EXTERNAL | {"residuals": 5}, 150, algorithm={"type": "auto"})
    while asked := job.ask(150):
        errors = ([*one["x"]["x"], one["x"]["x"][0] - 1, 1] for one in asked)
        job.tell(*({"id": c["id"], "residuals": r} for c, r in zip(asked, errors, strict=True)))
    before, worst = job.result(), job.rows(sort="-value")[0].index
    with pytest.raises(InvalidFieldError, match="sum of the residuals"):
        by_hand.correct(*job.job, 0, worst, {"value": 0})
    by_hand.withdraw(*job.job, 0, worst)
    errors = job.result()["fit"]["standard_errors"]["x"]
    assert errors == pytest.approx(before["fit"]["standard_errors"]["x"], rel=1e-3)
    by_hand.correct(*job.job, 0, worst, {"residuals": [0] * 5})
    assert job.result()["value"] == 0 and job.result()["fit"] != before["fit"]


def test_one_wrong_result_stores_none(campaign):
    job = campaign()
    good = {"id": job.ask(1)[0]["id"], "x": {"x": [0, 0, 0]}, "value": 1}
    for wrong, field in [({"x": {"y": 1}}, "x"), ({"x": {}}, "x"), ({"id": "1-0-99"}, "id")]:
        with pytest.raises(InvalidFieldError, match=f"results.1.{field}"):
            job.tell(good, {**wrong, "value": 1})
    with pytest.raises(NotFoundError):
        by_hand.correct(*job.job, 0, 0, {"value": 1})
    assert (job.rows(), job.history(), len(job.waiting())) == ([], [], 10)


@pytest.mark.parametrize("halt", [lifecycle.pause, lifecycle.cancel, None])
def test_a_front_has_the_answers_behind_a_missing_one(campaign, halt):
    job = campaign(EXTERNAL | {"goal": ["minimize"] * 2}, algorithm={"type": "nsga2"})
    _, second, third = job.ask(3)
    job.tell({"id": second["id"], "value": [1, 2]})
    if halt:
        halt(*job.job)
    job.tell({"id": third["id"], "value": [2, 1]})
    wake_early(job.database)
    turns.work(job.worker)
    assert [one["values"] for one in job.result()["front"]] == [[1, 2], [2, 1]]


def test_an_extension_with_a_new_variable_is_controlled_at_the_old_best(campaign, database):
    job = campaign()
    job.finish()
    more = Question(variables=[{"name": "b", "min": 0, "max": 3}], earlier={"b": 2})
    ledger = SqlLog.of(*job.job).handed_on(same_objective=False)
    later = submitting.extend(*job.job, 5, NO_LIMITS, ledger=ledger, question=more).id
    control = SqlLog.of(database, later).standing(Finding(), wants_control=True).control
    assert unpacked(control.point) == (*job.result()["x"]["x"], 2)


@pytest.mark.parametrize(("corrected", "best"), [(1, (0.5, None)), (3, (2, 1))])
def test_a_mean_stays_the_result_only_while_repeats_differ(campaign, corrected, best):
    job = campaign(evaluations=1, algorithm={"type": "auto"})
    given = [([0, 0, 0], 1), ([0, 0, 0], 100), ([1, 1, 1], 0.5)]
    job.tell(*({"x": {"x": x}, "value": value} for x, value in given))
    job.tell({"id": job.ask(1)[0]["id"], "value": 200})
    assert job.result()["standard_error"] > 0
    by_hand.correct(*job.job, 0, job.rows(where="value = 100")[0].index, {"value": corrected})
    assert (job.result()["value"], job.result().get("standard_error")) == pytest.approx(best)


def test_a_python_job_is_corrected_too_and_not_controlled_by_a_typed_value(
    database, new_worker, probe
):
    job_id, worker = submit(database, problem=probe.problem(), evaluations=20), new_worker()
    turns.work(worker)
    by_hand.withdraw(database, job_id, 0, 0)
    by_hand.correct(database, job_id, 0, 1, {"value": -1})
    assert shown(database, job_id) == ("succeeded", 19, -1)
    control = SqlLog.of(database, job_id).standing(Finding(), wants_control=True).control
    assert unpacked(control.answer)[0] > 0


@SCHEDULES
def test_suggestions_meet_the_rules_and_what_breaks_one_is_never_the_best(campaign, schedule):
    known = {"evaluations": [{"x": {"x": [1, 1, 1]}, "value": -9}]}
    job = campaign(STEPPED | {"rules": ["sum(x) == 9"]}, schedule=schedule, known=known)
    first, second = job.ask(2)
    job.tell(
        {"id": first["id"], "x": {"x": [1, 1, 2]}, "value": -8},
        {"id": second["id"], "value": -1},
        {"x": {"x": [1, 2, 2]}, "value": -7},
    )
    assert shown(*job.job) == ("running", 2, -1)
    assert job.finish() == 18
    assert shown(*job.job) == ("succeeded", 20, -1)
    assert {row.value for row in job.rows() if sum(row.x["x"]) != 9} == {-7, -8}
