"""`skerry experiment`: every algorithm on every problem, and their ranking."""

import hashlib
import json
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlencode

import click

from skerry._cli import hints, options, progress, reports, terminal
from skerry._cli.exit_codes import ExitCode
from skerry._cli.experiment import Pair, pairs_of
from skerry._cli.following import leaving_it_running
from skerry._cli.writing import write
from skerry._client import Client
from skerry._errors import ApiError, SpecError
from skerry._inputs import Document
from skerry._job import ENDED, Job

if TYPE_CHECKING:
    from skerry_engine.analysis.ranking.ranking import Ranking

_TEXTS = ("table", "csv", "latex", "json")
_PICTURES = ("pdf", "svg", "png")
_ENDINGS = {"tex": "latex", **{form: form for form in ("csv", "json", *_PICTURES)}}
_CONFLICT = 409


@click.command()
@options.spec_file
@click.option(
    "--format",
    "form",
    type=click.Choice(_TEXTS, case_sensitive=False),
    default="table",
    help="How to print the ranking.",
)
@click.option(
    "--output",
    "-o",
    "outputs",
    type=click.Path(path_type=Path),
    multiple=True,
    help="Also write it as .csv, .tex or .json, or its plot as .pdf, .svg or .png.",
)
@click.option("--same-objective", is_flag=True, help="Keep the jobs of code that you have edited.")
@options.as_json
@options.remote
def experiment(
    client: Client,
    file: str,
    form: str,
    outputs: tuple[Path, ...],
    same_objective: bool,
    as_json: bool,
) -> None:
    """Run algorithms on problems, and rank them.

    FILE is a spec with the lists `problems` and `algorithms`. Run again, the command submits only
    the pairs that are missing, or whose code you have edited.
    """
    for path in outputs:
        if _form_of(path) is None:
            raise SpecError(f"Cannot write {path}: use .{', .'.join(_ENDINGS)}.")
    tag, pairs = pairs_of(options.read_spec(file), None if file == "-" else Path(file).stem)
    with leaving_it_running(None):
        jobs = _start(client, tag, pairs, same_objective)
        _follow(client, tag, jobs)
    ranking = _ranked(client, tag, jobs)
    if form == "table" and not as_json:
        reports.print_ranking(ranking)
    else:
        write([_rendered(ranking, "json" if as_json else form)], None)
        for note in ranking.notes:
            terminal.remark(note)
    for path in outputs:
        write([_rendered(ranking, str(_form_of(path)))], path)
    unfinished = [job for job in jobs if job.status != "succeeded"]
    for job in unfinished:
        reason = (
            f"failed: {job.state['error']['message']}" if job.state["error"] else "was cancelled."
        )
        terminal.error(f"{job.spec['name']} ({job.id}) {reason}")
    if unfinished:
        raise click.exceptions.Exit(ExitCode.FAILED)


def _form_of(path: Path) -> str | None:
    return _ENDINGS.get(path.suffix.lower().lstrip("."))


def _start(client: Client, tag: str, pairs: list[Pair], same_code: bool) -> list[Job]:
    _check(pairs)
    before = client._brief_jobs(tag=tag)
    workers = _imported_workers(client) if any(pair.users_code for pair in pairs) else []
    tags = [job.spec["tags"] for job in before.values()]
    jobs = [_job_for(client, pair.with_code(workers, tags, same_code)) for pair in pairs]
    new = sum(job.id not in before for job in jobs)
    terminal.remark(
        f"Jobs: {new:,} submitted, {len(jobs) - new:,} there already.\n"
        f"{client.url}/ranking?{urlencode({'tag': tag})}"
    )
    own = _with_extensions({job.id for job in jobs}, before)
    if others := sum(job.status != "cancelled" for job in before.values() if job.id not in own):
        terminal.remark(f"That page also counts other jobs with the tag {tag!r}: {others:,}.")
    return jobs


def _imported_workers(client: Client) -> list[Document]:
    """The workers, once one has imported its modules and so can say which code it has."""
    while (workers := client.workers()) and all(worker["importing"] for worker in workers):
        time.sleep(0.2)
    return workers


def _check(pairs: list[Pair]) -> None:
    """Validate all pairs before any is submitted, as far as that needs no service."""
    from skerry_engine import spec as specs
    from skerry_engine.spec.limits import NO_LIMITS

    for pair in pairs:
        try:
            specs.parse_spec(pair.spec, limits=NO_LIMITS)
        except specs.SpecError as error:
            faults = [asdict(fault) for fault in error.errors]
            if faults[0]["field"] not in ("problem.dataset", "start_from.job"):
                raise pair.blamed(SpecError("", faults)) from None


def _job_for(client: Client, pair: Pair) -> Job:
    """Submit the pair, or find its job by an idempotency key. A cancelled job is replaced."""
    key = hashlib.sha256(json.dumps(pair.spec, sort_keys=True).encode()).hexdigest()
    try:
        job = client.submit(pair.spec, idempotency_key=f"experiment-{key}")
        while job.status == "cancelled":
            job = client.submit(pair.spec, idempotency_key=f"experiment-{job.id}")
    except SpecError as error:
        raise pair.blamed(error) from None
    try:
        return job.resume() if job.status == "failed" else job
    except ApiError as error:
        if error.status != _CONFLICT:
            raise
        return job


def _follow(client: Client, tag: str, jobs: list[Job]) -> None:
    with progress.display(sys.stderr) as show:
        while True:
            listed = client._brief_jobs(tag=tag)
            for job in jobs:
                job.state = (listed.get(job.id) or job.refresh()).state | {"spec": job.spec}
            left = [job for job in jobs if job.status not in ENDED]
            evaluations = sum(job.state["progress"]["evaluations"] for job in jobs)
            fraction = 1 - sum(1 - job.state["progress"]["fraction"] for job in left) / len(jobs)
            status, note = ("running", hints.why_still(left[0])) if left else ("ended", "")
            done = f"{len(jobs) - len(left)} of {len(jobs)} jobs"
            show(progress.Snapshot(status, evaluations, fraction, note=note, jobs=done))
            if not left:
                return
            # Wait for one job's end, and the longer the more jobs there are to list again.
            next(left[-1].watch(1 + len(jobs) // 200))


def _ranked(client: Client, tag: str, jobs: list[Job]) -> "Ranking":
    """Rank by ids, because the tag may also be on jobs of an earlier version of the file."""
    from pydantic import TypeAdapter

    from skerry_engine.analysis.ranking.ranking import Ranking

    ids = _with_extensions({job.id for job in jobs}, client._brief_jobs(tag=tag))
    answer = client._connection.post("/v1/ranking", {"jobs": sorted(ids)})
    return TypeAdapter(Ranking).validate_python(answer)


def _with_extensions(ids: set[str], listed: dict[str, Job]) -> set[str]:
    """Add the ids of all extensions of these jobs. The newest job is `listed` first."""
    for job in reversed(listed.values()):
        if job.state["extends"] in ids:
            ids.add(job.id)
    return ids


def _rendered(ranking: "Ranking", form: str) -> bytes:
    from skerry_engine.analysis.ranking import tables

    if form in _PICTURES:
        from skerry._cli import plots, ranking_plot

        return plots.render(ranking_plot.critical_differences(ranking), form)
    if form == "json":
        return json.dumps(asdict(ranking), indent=2).encode() + b"\n"
    return (tables.as_csv if form == "csv" else tables.as_latex)(ranking).encode()
