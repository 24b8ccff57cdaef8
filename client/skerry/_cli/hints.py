"""What to do next. A hint fits the job's state and the command that prints it."""

import os
import shlex

import click

from skerry._errors import SkerryError
from skerry._job import ENDED, Job


def next_step(job: Job) -> str:
    if job.status == "paused":
        return f"Continue it with {_command('resume', job)}."
    if job.spec["problem"]["type"] == "external":
        return f"Serve it with {_command('evaluate', job, ' -- COMMAND')}."
    return f"Follow it with {_command('watch', job)}."


def after_interrupt(job: Job) -> str:
    if job.status in ENDED:
        return f"The job has ended: see {_command('result', job)}."
    if job.status == "paused":
        state = "The job stays paused."
    elif _is_evaluating():
        state = "The job keeps its answers, and waits for evaluators."
    else:
        state = "The job keeps running."
    return f"{state} {next_step(job)} To end it: {_command('cancel', job)}."


def why_still(job: Job) -> str:
    """The service's reason for a job's standstill, and the remedy. Empty if nothing is amiss."""
    reason = job.state.get("waiting") or ""
    if job.status == "paused":
        return next_step(job)
    if "outside evaluator" in reason:
        return "" if _is_evaluating() else f"It waits for an evaluator. {next_step(job)}"
    advice = " Start one with `skerry worker`, where the service runs."
    return reason + advice * (reason == "No worker is running.")


def when_unreachable(error: SkerryError, url: str, from_option: bool) -> str:
    """Advice for an address where nothing answered. A service that is only slow gets none."""
    from skerry._connection import DEFAULT_URL

    cause = str(error)
    if error.status or not cause.startswith("Cannot reach") or "timed out" in cause:
        return ""
    if url == DEFAULT_URL:
        return " Start it with `skerry up`, or name another with --url or SKERRY_URL."
    return f" That address is from {'--url' if from_option else 'SKERRY_URL'}."


def when_refused(error: SkerryError) -> str:
    if error.status != 401:
        return ""
    if os.environ.get("SKERRY_TOKEN"):
        return "\nThe token was the one in SKERRY_TOKEN."
    return "\nThis command takes it from SKERRY_TOKEN, which is not set."


def _command(name: str, job: Job, rest: str = "") -> str:
    """A command for this job that can be pasted, with the present command's `--url`."""
    url = click.get_current_context().params.get("url")
    return f"`skerry {name} {job.id}{f' --url {shlex.quote(url)}' if url else ''}{rest}`"


def _is_evaluating() -> bool:
    return click.get_current_context().command.name == "evaluate"
