from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from skerry_engine.records import GENERATION_COLUMNS, Records
from skerry_engine.spec import parse_spec
from skerry_store import counters, job_views, jobs, leases, purging, slices, steps, tables
from skerry_store.errors import ConflictError, LeaseLostError, NotFoundError
from skerry_store.slices import Slice
from tests.support.waiting import wait_until
from tests.support.working import change, claimant, count, job_spec, let_the_clock_tick, submit


def status(database, job_id):
    return job_views.get(database, job_id).status


def test_equal_requests_that_race_make_one_job_and_another_spec_is_refused(database):
    spec, key = parse_spec(job_spec()), jobs.Idempotency("key", "fingerprint")
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: jobs.submit(database, spec, key), range(6)))
    assert len({answer.id for answer in answers}) == count(database, tables.jobs) == 1
    assert sum(answer.created for answer in answers) == 1
    with pytest.raises(ConflictError, match=answers[0].id):
        jobs.submit(database, spec, jobs.Idempotency("key", "another"))


def test_a_paused_job_gives_no_work_but_keeps_the_slice_under_way(database):
    job_id = submit(database)
    lease = leases.claim(database, claimant())
    jobs.pause(database, job_id)
    done = slices.commit(database, lease, Slice(b"state", made=7), steps.Release(), go_on=True)
    assert done.lease is None
    assert leases.claim(database, claimant()) is None
    assert job_views.get(database, job_id).progress.evaluations == 7
    assert jobs.resume(database, job_id) == 1
    assert slices.load(database, leases.claim(database, claimant())).checkpoint == b"state"


def test_a_job_whose_last_run_ends_during_a_pause_succeeds_on_resume(database):
    job_id = submit(database)
    lease = leases.claim(database, claimant())
    jobs.pause(database, job_id)
    slices.commit(database, lease, Slice(), steps.Finish())
    assert status(database, job_id) == "paused"
    jobs.resume(database, job_id)
    assert status(database, job_id) == "succeeded"
    for refused in (jobs.cancel, jobs.pause, jobs.resume):
        with pytest.raises(ConflictError, match="succeeded"):
            refused(database, job_id)


def test_a_pause_does_not_count_towards_the_seconds_rule(database):
    job_id = submit(database, stop={"seconds": 100})
    slices.commit(database, leases.claim(database, claimant()), Slice(), steps.Release())
    jobs.pause(database, job_id)
    change(database, tables.jobs, halted_at=tables.jobs.c.halted_at - 1000)
    change(database, tables.runs, deadline=tables.runs.c.deadline - 1000)
    jobs.resume(database, job_id)
    lease = leases.claim(database, claimant())
    assert not lease.expired
    slices.commit(database, lease, Slice(), steps.Release())
    change(database, tables.runs, deadline=tables.runs.c.deadline - 100)
    let_the_clock_tick(database)
    assert leases.claim(database, claimant()).expired


def test_a_cancelled_job_takes_no_more_commits(database):
    job_id = submit(database)
    lease = leases.claim(database, claimant())
    jobs.cancel(database, job_id)
    jobs.cancel(database, job_id)
    with pytest.raises(LeaseLostError):
        slices.commit(database, lease, Slice(), steps.Finish())
    assert status(database, job_id) == "cancelled"


def test_a_large_job_vanishes_at_once_and_its_rows_in_chunks(database):
    doomed, rows = submit(database), np.zeros((45_000, len(GENERATION_COLUMNS)))
    rows[:, 1] = np.arange(len(rows))
    done = Slice(b"state", Records(rows, []), made=5)
    slices.commit(database, leases.claim(database, claimant()), done, steps.Release())
    with pytest.raises(ConflictError, match="running"):
        jobs.delete(database, doomed)
    jobs.pause(database, doomed)
    submit(database)
    done = Slice(records=Records(rows[:10], []))
    slices.commit(database, leases.claim(database, claimant()), done, steps.Finish())

    jobs.delete(database, doomed)
    with pytest.raises(NotFoundError):
        status(database, doomed)
    assert 10 < count(database, tables.generations) < 45_000
    wait_until(lambda: purging.purge_some(database) and not count(database, tables.purges))
    assert count(database, tables.generations) == 10
    assert count(database, tables.work) == count(database, tables.checkpoints) == 0
    with database.read() as connection:
        assert counters.totals(connection)["evaluations"] == 5


@pytest.mark.parametrize("job_id", ["nothing", "\0", "\ud800"], ids=ascii)
def test_an_unknown_id_is_not_found_whatever_its_characters(database, job_id):
    with pytest.raises(NotFoundError):
        jobs.cancel(database, job_id)
