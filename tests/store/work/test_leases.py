from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from skerry_engine.recording.records import GENERATION_COLUMNS, Records
from skerry_store.admin import counters
from skerry_store.db import tables
from skerry_store.db.errors import LeaseLostError
from skerry_store.db.tables import Kind, generations, work, workers
from skerry_store.jobs import lifecycle
from skerry_store.jobs.rows import lock_job
from skerry_store.queries import job_views
from skerry_store.work import checkpoints, heartbeat, leases, registry, slices, steps, sweeping
from skerry_store.work.slices import Slice
from tests.support.working import change, claimant, count, let_leases_expire, submit

ONE_ROW = Slice(b"state", Records(np.zeros((1, len(GENERATION_COLUMNS))), []), made=10)


def test_racing_workers_never_get_the_same_work(database):
    submit(database, runs=5)
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda n: leases.claim(database, claimant(str(n))), range(8)))
    assert sorted(lease.run for lease in claims if lease) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("tick", [0, -1], ids=["stopped clock", "clock set back"])
def test_turns_do_not_depend_on_the_clock(database, tick):
    first, second = submit(database, runs=3), submit(database, runs=3)
    order = []
    for step in range(6):
        with database.write() as connection:
            job = lock_job(connection, connection.scalar(leases.NEXT_JOB, leases.abilities(None)))
            job = SimpleNamespace(**{**job._asdict(), "now": 2e9 + tick * step})
            order.append(leases.claim_from(connection, job, claimant()).job_id)
    assert order == [first, second] * 3


def test_priority_goes_first_and_equals_take_turns(database):
    names = {
        submit(database, runs=9, priority=-1): "low",
        submit(database, runs=3): "a",
        submit(database, runs=2): "b",
        submit(database, priority=5): "high",
    }
    order = [names[leases.claim(database, claimant()).job_id] for _ in range(7)]
    assert order == ["high", "a", "b", "a", "b", "a", "low"]


def test_a_worker_that_wakes_after_its_lease_expired_changes_nothing(database):
    job_id = submit(database)
    stale = leases.claim(database, claimant("frozen"))
    assert let_leases_expire(database) == 1
    fresh = leases.claim(database, claimant("other"))
    assert not heartbeat.beat(database, stale.claimant, stale).lease_is_of_use
    for done in (ONE_ROW, Slice()):
        with pytest.raises(LeaseLostError):
            slices.commit(database, stale, done, steps.Finish())
    slices.commit(database, fresh, ONE_ROW, steps.Release())
    assert count(database, generations) == 1
    assert job_views.get(database, job_id).progress.evaluations == 10
    with database.read() as connection:
        assert counters.totals(connection) == {"evaluations": 10, "expired_leases": 1}


def test_a_commit_that_is_repeated_because_its_answer_was_lost_counts_once(database):
    job_id = submit(database)
    lease = leases.claim(database, claimant())
    slices.commit(database, lease, Slice(made=10), steps.Keep())
    with pytest.raises(LeaseLostError):
        slices.commit(database, lease, Slice(made=10), steps.Keep())
    assert job_views.get(database, job_id).progress.evaluations == 10


def test_a_renewed_lease_does_not_expire(database):
    submit(database)
    lease = leases.claim(database, claimant())
    change(database, work, expires_at=0)
    assert heartbeat.beat(database, lease.claimant, lease).lease_is_of_use
    assert sweeping.sweep(database) == 0


def test_the_last_shard_to_arrive_wakes_the_run_once(database):
    submit(database)
    shards = [b"a", b"b", b"c"]
    slices.commit(database, leases.claim(database, claimant()), ONE_ROW, steps.Split(shards, 9))
    held = [leases.claim(database, claimant(str(number))) for number in range(3)]
    assert [slices.load(database, lease).checkpoint for lease in held] == shards
    assert leases.claim(database, claimant()) is None

    def arrive(lease):
        return slices.commit(database, lease, Slice(b"done"), steps.Arrive(), go_on=True).lease

    assert arrive(held[0]) is None
    with ThreadPoolExecutor(2) as pool:
        [run] = filter(None, pool.map(arrive, held[1:]))
    assert run.kind == Kind.RUN
    assert slices.load(database, run) == slices.Saved(b"state", [b"done"] * 3, 0, dropped=False)


def test_work_that_dies_ten_times_in_a_row_fails_its_own_job(database):
    poison, other = submit(database, priority=1), submit(database)

    def die(times):
        for _ in range(times):
            lease = leases.claim(database, claimant())
            let_leases_expire(database)
        return lease

    die(9)
    slices.commit(database, leases.claim(database, claimant()), Slice(), steps.Release())
    leases.forgive(database, die(9))
    die(1)
    assert job_views.get(database, poison).status == "running"
    die(1)
    assert "10 times in a row" in job_views.get(database, poison).error.message
    assert die(1).job_id == other
    lifecycle.resume(database, poison)
    assert die(1).job_id == poison
    assert job_views.get(database, poison).status == "running"


def test_a_resume_clears_the_deaths_of_work_that_a_dead_worker_still_holds(database):
    job = submit(database, runs=2)
    change(database, work, work.c.run >= 0, deaths=sweeping.MOST_DEATHS - 1)
    leases.claim(database, claimant("first:a"))
    leases.claim(database, claimant("second:b"))
    sweeping.bury(database, ":a")
    assert job_views.get(database, job).status == "failed"
    lifecycle.resume(database, job)
    assert sweeping.bury(database, ":b") == 1
    assert job_views.get(database, job).status == "running"


def test_a_resume_between_counting_a_death_and_failing_the_job_stands(database, caplog):
    job = submit(database)
    change(database, work, work.c.run == 0, deaths=sweeping.MOST_DEATHS - 1)
    leases.claim(database, claimant())

    def resume_meanwhile(record):
        lifecycle.pause(database, job)
        lifecycle.resume(database, job)
        return True

    with caplog.filtering(SimpleNamespace(filter=resume_meanwhile)):
        let_leases_expire(database)
    assert "lease expired" in caplog.text
    assert job_views.get(database, job).status == "running"


def test_capacity_counts_live_workers_that_have_nothing_to_do(database):
    for name in "abcde":
        heartbeat.beat(database, claimant(name))
    change(database, workers, workers.c.id == "e", expires_at=0)
    submit(database, runs=2)
    leases.claim(database, claimant("a"))
    assert registry.capacity(database) == registry.Capacity(alive=4, idle=2)
    registry.leave(database, claimant("d"))
    assert registry.capacity(database) == registry.Capacity(alive=3, idle=1)


def test_a_lease_that_expired_unclaimed_is_taken_back_by_its_worker(database):
    submit(database)
    lease = leases.claim(database, claimant())
    assert let_leases_expire(database) == 1
    assert heartbeat.beat(database, lease.claimant, lease).lease_is_of_use
    assert leases.claim(database, claimant("other")) is None
    assert count(database, work, work.c.deaths == 0) == 1
    slices.commit(database, lease, ONE_ROW, steps.Release())


def test_a_replacement_frees_the_work_of_its_seat_alone(database):
    submit(database, runs=2)
    for name in ("host:1:left", "host:2:right"):
        leases.claim(database, claimant(name))
        heartbeat.beat(database, claimant(name))
    assert sweeping.bury(database, "right") == 1
    assert (leases.claim(database, claimant()).run, count(database, workers)) == (1, 1)


def test_one_worker_sweeps_and_another_takes_over_when_it_falls_silent(database):
    def who_sweeps():
        return [heartbeat.beat(database, claimant(name)).sweep_is_due for name in "abc"]

    assert who_sweeps() == [False, None, None]
    submit(database)
    leases.claim(database, claimant("a"))
    change(database, work, expires_at=0)
    assert who_sweeps() == [True, None, None]
    change(database, workers, workers.c.id == "a", last_seen=0)
    assert heartbeat.beat(database, claimant("b")).sweep_is_due


def test_checkpoints_are_stored_in_parts_and_shrink(database, monkeypatch):
    monkeypatch.setattr(checkpoints, "PART_BYTES", 4)
    submit(database)
    lease = leases.claim(database, claimant())
    for state, parts in ((b"0123456789", 3), (b"abcdefgh", 2), (b"x", 1)):
        lease = slices.commit(database, lease, Slice(state), steps.Keep()).lease
        assert slices.load(database, lease).checkpoint == state
        assert count(database, tables.checkpoints) == parts
