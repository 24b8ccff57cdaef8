"""Commands that start, follow and control jobs on a service."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import click

from skerry._cli import ages, completion, hints, options, reports, terminal
from skerry._cli.data_report import show_data
from skerry._cli.exit_codes import ExitCode
from skerry._cli.following import follow, leaving_it_running, require_success
from skerry._client import JOBS_IN_A_PAGE, Client
from skerry._errors import ApiError
from skerry._inputs import attach_dataset, take_sheet
from skerry._job import Job

# These concern one job: it is somebody else's, has just been deleted, or has the wrong status.
_REFUSALS_OF_ONE_JOB = (403, 404, 409)
_FILTERS = {
    "--status": "Only jobs with this status.",
    "--tag": "Only jobs with this tag.",
    "--algorithm": "Only jobs of this algorithm.",
    "--problem": "Only jobs on a problem of this type or name.",
    "--name": "Only jobs with this name.",
}


def _filters(command: Callable[..., None]) -> Callable[..., None]:
    for name, about in reversed(_FILTERS.items()):
        command = click.option(name, help=about)(command)
    return command


@click.command()
@options.spec_file
@options.wait
@options.data
@options.sheet
@options.as_json
@options.remote
def submit(
    client: Client, file: str, wait: bool, data: str | None, sheet: str | None, as_json: bool
) -> None:
    """Start a job and print its id.

    FILE is a spec in JSON, YAML or TOML, or - for standard input.
    """
    spec = options.read_spec(file, sheet)
    if data is not None:
        show_data(spec, dataset := client.upload(data, sheet=take_sheet(spec)))
        attach_dataset(spec, dataset)
    _announce(client, client.submit(spec), wait, as_json)


@click.command()
@options.job
@click.option(
    "--evaluations",
    type=click.IntRange(1),
    required=True,
    metavar="N",
    help="The new job's budget, for each run.",
)
@options.same_objective
@options.wait
@options.as_json
@options.remote
def extend(
    client: Client, job_id: str, evaluations: int, same_objective: bool, wait: bool, as_json: bool
) -> None:
    """Give an ended job more budget, as a new job.

    JOB is an id, or any unique start of one. Each run goes on from all that it has found.
    """
    job = client.job(job_id).extend(evaluations, same_objective=same_objective)
    _announce(client, job, wait, as_json)


def _announce(client: Client, job: Job, wait: bool, as_json: bool) -> None:
    page = f"{client.url}/jobs/{job.id}"
    if wait:
        with leaving_it_running(job):
            terminal.remark(f"Job {job.id}\n{page}")
            follow(job, sys.stderr, warned=job.state.get("warnings", ()))
        reports.print_result(job.result(brief=not as_json), as_json, job.spec)
        require_success(job)
    elif as_json:
        terminal.print_json(job.state)
    else:
        terminal.say(job.id)
        if terminal.is_interactive(sys.stdout):
            terminal.remark(f"{hints.next_step(job)} Its page is\n{page}")


@click.command()
@_filters
@click.option("--limit", type=click.IntRange(1), default=50, metavar="N", show_default=True)
@click.option("--all", "everything", is_flag=True, help="List them all.")
@options.as_json
@options.remote
def jobs(
    client: Client, limit: int, everything: bool, as_json: bool, **filters: str | None
) -> None:
    """List jobs, newest first."""
    most, brief = None if everything else limit, None if as_json else "true"
    pages = client._connection.pages("/v1/jobs", JOBS_IN_A_PAGE, most, brief=brief, **filters)
    listing = next(pages)
    for page in pages:
        listing["items"] += page["items"]
        listing["next"] = page["next"]
    if as_json:
        terminal.print_json(listing)
        return
    if listing["items"]:
        reports.print_jobs(listing["items"])
    else:
        terminal.remark("No job matches." if any(filters.values()) else "No jobs.")
    if listing["next"]:
        terminal.remark("There are more: see --limit and --all.")


@click.command()
@options.job
@options.as_json
@options.remote
def watch(client: Client, job_id: str, as_json: bool) -> None:
    """Follow a job until it ends.

    JOB is an id, or any unique start of one. Ctrl-C leaves the job running.
    """
    job = client.job(job_id)
    with leaving_it_running(job):
        follow(job, sys.stderr if as_json else sys.stdout)
    if as_json:
        terminal.print_json(job.state)
    elif job.status == "succeeded":
        reports.print_result(job.result(brief=True), False, job.spec)
    require_success(job)


@click.command()
@options.job
@options.as_json
@options.remote
def result(client: Client, job_id: str, as_json: bool) -> None:
    """Show a job's result, final or so far."""
    job = client.job(job_id)
    reports.print_result(job.result(brief=not as_json), as_json, job.spec)
    if job.status == "failed":
        require_success(job)
    elif job.status == "cancelled":
        terminal.remark("The job was cancelled: this is as far as it came.")
    elif job.status != "succeeded":
        terminal.remark(f"The job is {job.status}: this is as far as it has come.")


@click.command()
@options.jobs
@options.as_json
@options.remote
def compare(client: Client, job_ids: Sequence[str], as_json: bool) -> None:
    """Compare jobs on one problem, with rank tests."""
    comparison = client.compare(*",".join(job_ids).split(","))
    (terminal.print_json if as_json else reports.print_comparison)(comparison)


def _control(name: str, description: str, action: Callable[..., object]) -> click.Command:
    @click.command(name, help=description)
    @options.jobs
    @options.as_json
    @options.remote
    def command(client: Client, job_ids: Sequence[str], as_json: bool, **more: bool) -> None:
        _change(_named(client, job_ids), partial(action, **more), as_json)

    return command


@click.command()
@click.argument("job_ids", metavar="[JOB]...", nargs=-1, shell_complete=completion.job_ids)
@click.option(
    "--older-than",
    "age",
    type=ages.seconds,
    metavar="AGE",
    help="In place of ids: the jobs that ended longer ago than this, such as 30d or 12h.",
)
@_filters
@options.as_json
@options.remote
def delete(
    client: Client,
    job_ids: Sequence[str],
    age: float | None,
    as_json: bool,
    **filters: str | None,
) -> None:
    """Remove jobs and all that they stored."""
    if bool(job_ids) == (age is not None):
        raise click.UsageError("Give either the jobs' ids or --older-than.")
    for name, value in filters.items():
        if value is not None and age is None:
            raise click.UsageError(f"--{name} goes with --older-than.")
        if value is not None and not value.strip():  # as from a shell's unset variable
            raise click.UsageError(f"--{name} is empty.")
    chosen = _named(client, job_ids) if age is None else ages.confirmed_jobs(client, age, filters)
    _change(chosen, _delete, as_json)


def _named(client: Client, job_ids: Sequence[str]) -> Iterable[Job]:
    """Look all jobs up first, so that one mistyped id changes none."""
    return {job.id: job for job in map(client.job, job_ids)}.values()


def _change(chosen: Iterable[Job], action: Callable[[Job], object], as_json: bool) -> None:
    refused = False
    for job in chosen:
        try:
            action(job)
        except ApiError as error:
            if error.status not in _REFUSALS_OF_ONE_JOB:
                raise
            terminal.error(f"{job.id}: {error}")
            refused = True
            continue
        if as_json:
            terminal.print_json(job.state)
        else:
            terminal.say(f"{job.id} {job.status}")
    if refused:
        raise click.exceptions.Exit(ExitCode.BAD_INPUT)


def _delete(job: Job) -> None:
    job.delete()
    job.state = {"id": job.id, "status": "deleted"}


COMMANDS = [
    submit,
    extend,
    jobs,
    watch,
    result,
    compare,
    _control("cancel", "Stop jobs for good, keeping what they computed.", lambda job: job.cancel()),
    _control("pause", "Hold jobs until they are resumed.", lambda job: job.pause()),
    options.same_objective(
        _control("resume", "Continue paused or failed jobs.", lambda job, **how: job.resume(**how))
    ),
    delete,
]
