"""Following a job on a service until it ends."""

import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

import click

from skerry._cli import hints, progress, terminal
from skerry._cli.exit_codes import ExitCode
from skerry._job import Job

_POLL_SECONDS = 0.25


@contextmanager
def leaving_it_running(job: Job | None) -> Iterator[None]:
    """Turn Ctrl-C into a reminder that only this command has stopped. None is for many jobs."""
    # Also in a script's background job, which inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        many = "Its jobs keep running. Run the same command again for the ranking."
        terminal.remark(f"\n{hints.after_interrupt(job) if job else many}")
        raise click.exceptions.Exit(ExitCode.INTERRUPTED) from None


def follow(
    job: Job,
    stream: TextIO,
    gave_up: Callable[[], bool] = lambda: False,
    warned: Iterable[str] = (),
) -> None:
    """Show the job's progress until it ends, or until `gave_up`, and warnings beyond `warned`."""
    shown = set(warned)
    with progress.display(stream) as show:
        show(_snapshot(job))
        for state in job.watch(_POLL_SECONDS):
            if gave_up():
                return
            for warning in state.get("warnings", ()):
                if warning not in shown:
                    shown.add(warning)
                    terminal.remark(f"Warning: {warning}")
            show(_snapshot(job))


def require_success(job: Job) -> None:
    """For a job that has ended: leave with the reason unless it succeeded."""
    job.wait()
    if job.status != "succeeded":
        terminal.remark(f"Job {job.id} was {job.status}.")
        raise click.exceptions.Exit(ExitCode.FAILED)


def _snapshot(job: Job) -> progress.Snapshot:
    done, failures = job.state["progress"], job.state.get("failures")
    figures = done["evaluations"], done["fraction"] or 0.0, job.state["best"]
    return progress.Snapshot(job.status, *figures, failures, hints.why_still(job))
