"""Commands that start, follow and control jobs on a service."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from skerry._cli import reports, terminal
from skerry._cli.following import follow, leaving_it_running, require_success
from skerry._cli.options import AsJson, DataFile, JobId, JobIds, SpecFile, Url, connect, read_spec

if TYPE_CHECKING:
    from skerry._job import Job

commands = typer.Typer()

_JOBS_LISTED = 50


@commands.command()
def submit(
    file: SpecFile,
    wait: Annotated[bool, typer.Option("--wait", help="Follow it, then show the result.")] = False,
    data: DataFile = None,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """Start a job and print its id."""
    spec = read_spec(file)
    client = connect(url)
    job = client.submit(spec, data)
    if wait:
        with leaving_it_running(job):
            terminal.remark(f"Job {job.id}\n{client.url}/jobs/{job.id}")
            follow(client, job, sys.stderr)
        reports.print_result(job.result(), as_json)
        require_success(job)
    elif as_json:
        terminal.print_json(job.state)
    else:
        terminal.say(job.id)
        if terminal.is_interactive(sys.stdout):
            terminal.remark(
                f"Follow it with `skerry watch {job.id}`, or at {client.url}/jobs/{job.id}"
            )


@commands.command()
def jobs(
    status: Annotated[str | None, typer.Option(help="Only jobs with this status.")] = None,
    tag: Annotated[str | None, typer.Option(help="Only jobs with this tag.")] = None,
    algorithm: Annotated[str | None, typer.Option(help="Only jobs of this algorithm.")] = None,
    problem: Annotated[str | None, typer.Option(help="Only jobs on this problem.")] = None,
    name: Annotated[str | None, typer.Option(help="Only jobs with this name.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most jobs to list.")] = _JOBS_LISTED,
    everything: Annotated[bool, typer.Option("--all", help="List them all.")] = False,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """List jobs, newest first."""
    from skerry._connection import JOBS_IN_A_PAGE

    filters = {
        "status": status,
        "tag": tag,
        "algorithm": algorithm,
        "problem": problem,
        "name": name,
    }
    pages = connect(url)._connection.pages(
        "/v1/jobs",
        JOBS_IN_A_PAGE,
        None if everything else limit,
        brief=None if as_json else "true",
        **filters,
    )
    listing = next(pages)
    for page in pages:
        listing["items"] += page["items"]
        listing["next"] = page["next"]
    if as_json:
        terminal.print_json(listing)
        return
    reports.print_jobs(listing["items"])
    if listing["next"]:
        terminal.remark("There are more: see --limit and --all.")


@commands.command()
def watch(job_id: JobId, as_json: AsJson = False, url: Url = None) -> None:
    """Follow a job until it ends."""
    client = connect(url)
    job = client.job(job_id)
    with leaving_it_running(job):
        follow(client, job, sys.stderr if as_json else sys.stdout)
    if as_json:
        terminal.print_json(job.state)
    elif job.status == "succeeded":
        reports.print_result(job.result(), as_json=False)
    require_success(job)


@commands.command()
def result(job_id: JobId, as_json: AsJson = False, url: Url = None) -> None:
    """Show a job's result, final or so far."""
    job = connect(url).job(job_id)
    reports.print_result(job.result(), as_json)
    if job.status == "failed":
        require_success(job)
    elif job.status != "succeeded":
        terminal.remark(f"The job is {job.status}: this is as far as it has come.")


@commands.command()
def compare(job_ids: JobIds, as_json: AsJson = False, url: Url = None) -> None:
    """Compare jobs on one problem, with rank tests."""
    client = connect(url)
    comparison = client.compare(*",".join(job_ids).split(","))
    if as_json:
        terminal.print_json(comparison)
    else:
        reports.print_comparison(comparison)


@commands.command()
def cancel(job_ids: JobIds, as_json: AsJson = False, url: Url = None) -> None:
    """Stop jobs for good, keeping what they computed."""
    _control(job_ids, lambda job: job.cancel(), as_json, url)


@commands.command()
def pause(job_ids: JobIds, as_json: AsJson = False, url: Url = None) -> None:
    """Hold jobs until they are resumed."""
    _control(job_ids, lambda job: job.pause(), as_json, url)


@commands.command()
def resume(job_ids: JobIds, as_json: AsJson = False, url: Url = None) -> None:
    """Continue paused or failed jobs."""
    _control(job_ids, lambda job: job.resume(), as_json, url)


@commands.command()
def delete(job_ids: JobIds, as_json: AsJson = False, url: Url = None) -> None:
    """Remove jobs and all that they stored."""

    def remove(job: "Job") -> None:
        job.delete()
        job.state = {"id": job.id, "status": "deleted"}

    _control(job_ids, remove, as_json, url)


def _control(
    job_ids: list[str], action: Callable[["Job"], object], as_json: bool, url: str | None
) -> None:
    client = connect(url)
    # All are looked up first, so that one mistyped id changes no job.
    for job in {job.id: job for job in map(client.job, job_ids)}.values():
        action(job)
        if as_json:
            terminal.print_json(job.state)
        else:
            terminal.say(f"{job.id} {job.status}")
