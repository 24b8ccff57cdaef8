"""`delete --older-than`, and a worker beside `up --home`."""

import os
import pty
import subprocess

import click
import pytest

from skerry._cli import ages
from tests.support.api import EXTERNAL
from tests.support.stack import SKERRY


def test_an_age_needs_a_unit_that_has_one_meaning():
    assert [*map(ages.seconds, ["30d", "1.5 H", "0s", "2w"])] == [2_592_000, 5400, 0, 1_209_600]
    for age in ("30", "3m", "-1d", "", "1d2h"):
        with pytest.raises(click.BadParameter, match="as in 30d"):
            ages.seconds(age)


def test_only_ended_jobs_that_match_and_are_old_enough_are_deleted(stack):
    jobs = [stack.submit(EXTERNAL | {"tags": [tag]}) for tag in ("stale", "stale", "precious")]
    for job, action in zip(jobs, ("cancel", "pause", "cancel"), strict=True):
        stack.http.post(f"/v1/jobs/{job}/{action}").raise_for_status()
    assert "No job" in stack.forked("delete", "--older-than", "1h", "--tag", "stale").stderr
    for mistake in (["--older-than", "0s", "--tag", ""], [jobs[0], "--tag", "other"], []):
        assert stack.forked("delete", *mistake).returncode == 2

    words = ["delete", "--older-than", "0s", "--tag", "stale"]
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\n")
    declined = subprocess.run([SKERRY, *words], stdin=terminal, capture_output=True, env=stack.env)
    for end in (keyboard, terminal):
        os.close(end)
    assert b"Delete 1 job for good?" in declined.stderr

    done = stack.forked(*words)
    assert (done.stderr, done.stdout) == ("Deleting 1 job.\n", f"{jobs[0]} deleted\n")
    assert [stack.http.delete(f"/v1/jobs/{job}").status_code for job in jobs] == [404, 204, 204]


def test_a_worker_joins_a_service_in_another_home_with_or_without_being_told(new_stack):
    stack = new_stack().up(workers=0)
    del stack.env["SKERRY_HOME"]
    stack.env["XDG_DATA_HOME"] = str(stack.directory / "default")
    told = stack.start("worker", [SKERRY, "worker", "--concurrency", "1", "--home", "home"])
    assert f"Joining the service in {stack.home}" in stack.add_worker().log()
    stack.wait_for_workers(1, told)
    assert f"give --home {stack.home}" in stack.forked("backup", "copy.db").stderr
    assert not (stack.directory / "default").exists()
