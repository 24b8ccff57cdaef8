"""`skerry evaluate`: serving an external job with a program."""

import signal
import sys
from typing import Annotated

import typer

from skerry._cli import reports
from skerry._cli.following import follow, leaving_it_running, require_success
from skerry._cli.options import AsJson, JobId, Url, connect
from skerry._errors import SpecError
from skerry_engine.objectives.answers import AnswerError

commands = typer.Typer()


@commands.command()
def evaluate(
    job_id: JobId,
    command: Annotated[list[str], typer.Argument(help="After --: the program and its arguments.")],
    jobs: Annotated[
        int,
        typer.Option(
            "--jobs", "-j", metavar="N", min=1, max=1000, help="How many to run at a time."
        ),
    ] = 1,
    lease_seconds: Annotated[
        float | None,
        typer.Option(min=1, help="How long a candidate stays taken if this command is killed."),
    ] = None,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """Serve an external job with any program.

    \b
    skerry evaluate JOB --jobs 4 -- ./simulate --fine

    The program is started once for each candidate, and reads x as JSON on standard input. Its last
    line is a number, a list, null (a failure) or {"value": ..., "constraints": [...]}.
    """
    from concurrent.futures import ThreadPoolExecutor

    from skerry._cli.program import Program, StoppedError
    from skerry._evaluator import DEFAULT_LEASE_SECONDS, Evaluator

    client = connect(url)
    job = client.job(job_id)
    program = Program(command)
    lease = lease_seconds or DEFAULT_LEASE_SECONDS
    evaluator = Evaluator(client._connection, job.state, program, lease)
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:  # as under nohup
            signal.signal(ending, signal.default_int_handler)

    def serve() -> None:
        try:
            evaluator.serve()
        except Exception:
            # The other programs may finish their candidates, which are half paid for.
            evaluator.stopping.set()
            raise

    def gave_up() -> bool:
        return evaluator.stopping.is_set() and all(server.done() for server in servers)

    with leaving_it_running(job), ThreadPoolExecutor(jobs) as threads:
        try:
            servers = [threads.submit(serve) for _ in range(jobs)]
            follow(client, job, sys.stderr, gave_up=gave_up)
        finally:
            evaluator.stopping.set()
            program.stop()
    for server in servers:
        error = server.exception()
        if isinstance(error, AnswerError):
            raise SpecError(f"The program's answer does not fit: {error}.")
        if error and not isinstance(error, StoppedError):
            raise error
    reports.print_result(job.result(), as_json)
    require_success(job)
