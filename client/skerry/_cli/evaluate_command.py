"""`skerry evaluate`: serving an external job with a program."""

import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import click

from skerry._cli import options, program_options, reports
from skerry._cli.following import follow, leaving_it_running, require_success
from skerry._client import Client
from skerry._errors import UnreachableError
from skerry._job import DEFAULT_LEASE_SECONDS


@click.command()
@options.job
@click.argument("command", metavar="-- COMMAND...", nargs=-1, required=True)
@click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 1000),
    default=1,
    metavar="N",
    help="How many programs to run at a time.",
)
@click.option(
    "--lease-seconds",
    type=click.IntRange(1),
    metavar="N",
    help="How long a candidate stays taken if this command is killed.",
)
@options.same_objective
@program_options.options
@options.as_json
@options.remote
def evaluate(
    client: Client,
    job_id: str,
    command: Sequence[str],
    jobs: int,
    lease_seconds: int | None,
    same_objective: bool,
    as_json: bool,
    **handling: Any,
) -> None:
    """Serve an external job with any program.

    The program is started once for each candidate, and reads x as JSON on standard input. Its last
    line is a number, a list, null (a failure) or an object with "value", and as needed
    "constraints", "equalities", "residuals", "info" and "error".

    In the command's arguments and in a --template, {{name}} stands for a variable's value.
    """
    from skerry._callers.program import Program
    from skerry._evaluator import RemoteJob
    from skerry_engine.evaluation.callers.caller import Threaded
    from skerry_engine.evaluation.ledger import Finding

    job, errors = client.job(job_id), list[Exception]()
    remote = RemoteJob(client._connection, job.state, lease_seconds or DEFAULT_LEASE_SECONDS)
    program = Program(command, job.spec["problem"]["variables"], remote.outline, **handling)
    program_options.interrupt_on_termination()
    if same_objective:
        remote.note(Finding(same_objective=True))

    def serve() -> None:
        try:
            remote.serve(Threaded([program] * jobs))
        except Exception as error:
            errors.append(error)

    # A second Ctrl-C must not wait for a thread that keeps a value for an absent service.
    server = threading.Thread(target=serve, daemon=True)
    with leaving_it_running(job):
        try:
            server.start()
            while server.is_alive() and not errors:
                with suppress(UnreachableError):  # the evaluator decides when to give up
                    follow(job, sys.stderr, gave_up=lambda: bool(errors))
                    break
        finally:
            remote.stopping.set()
            program.close()
            server.join()
    if errors:
        raise errors[0]
    reports.print_result(job.result(brief=not as_json), as_json, job.spec)
    require_success(job)
