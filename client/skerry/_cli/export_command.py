"""`skerry export`: a job's data as CSV, JSON or a plot."""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from skerry._cli import options
from skerry._cli.writing import write
from skerry._client import Client
from skerry._errors import NotFoundError, SpecError
from skerry._inputs import Document
from skerry._job import Job

_PARTS = ("generations", "evaluations", "convergence", "result", "front", "population", "spec")
_PAGED = ("generations", "evaluations")
_PICTURES = ("png", "svg", "pdf", "gif")


@click.command()
@options.job
@click.argument("file", type=click.Path(path_type=Path), required=False)
@click.option("--output", "-o", type=click.Path(path_type=Path), help="The same as FILE.")
@click.option(
    "--what",
    type=click.Choice(_PARTS, case_sensitive=False),
    help="By default generations, convergence for a plot, and population for a GIF.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(("csv", "json", "plot", *_PICTURES), case_sensitive=False),
    help="By default the file's ending, or CSV.",
)
@click.option("--timing", is_flag=True, help="Add each evaluation's start, duration and worker.")
@options.as_json
@options.remote
def export(
    client: Client,
    job_id: str,
    file: Path | None,
    output: Path | None,
    what: str | None,
    form: str | None,
    timing: bool,
    as_json: bool,
) -> None:
    """Write a job's data as CSV, JSON or a plot.

    It goes to FILE, or else to standard output.
    """
    if timing and what not in (None, "evaluations"):
        raise SpecError(f"--timing goes with --what evaluations, not with {what}.")
    what, query = ("evaluations", {"timing": "true"}) if timing else (what, {})
    _refuse_second_job(client, file)
    if file and output and file != output:
        raise SpecError(f"Give one file to write, not both {file} and --output {output}.")
    path = None if str(output or file) == "-" else output or file
    form = _format("json" if as_json else form, path, what)
    job = client.job(job_id)
    if form in _PICTURES:
        if path is None and sys.stdout.isatty():
            path = Path(f"{job.id}.{form}")
        write([_picture(job, what, form)], path)
    else:
        write((_csv if form == "csv" else _json)(job, what or "generations", query), path)


def _refuse_second_job(client: Client, file: Path | None) -> None:
    if not re.fullmatch("[0-9a-f]{4,32}", str(file)):
        return
    try:
        other = client.job(str(file))
    except (NotFoundError, SpecError):
        return
    raise SpecError(
        f"{file} names the job {other.id}, and export takes one job at a time. "
        f"To write a file of that name, give --output {file}."
    )


def _format(asked: str | None, path: Path | None, what: str | None) -> str:
    ending = path.suffix.lower().lstrip(".") if path else ""
    if asked == "plot":
        return ending if ending in _PICTURES else "png"
    if asked:
        return asked
    if ending in ("csv", "json", *_PICTURES):
        return ending
    if ending:
        raise SpecError(
            f"Cannot write .{ending}: use .csv, .json, .png, .svg, .pdf, .gif or --format."
        )
    return "json" if what == "spec" else "csv"


def _csv(job: Job, part: str, query: Document) -> Iterable[bytes]:
    from skerry._cli.flattening import to_csv

    if part in _PAGED:
        return job._connection.download(f"{job._path}/{part}", format="csv", **query)
    if part == "spec":
        raise SpecError("A spec is no table: export it as JSON.")
    names = job.spec["problem"].get("objective_names") or []
    titles = {f"{key}[{at}]": name for key in ("value", "values") for at, name in enumerate(names)}
    # With several objectives, a plain `value` is a hypervolume and keeps its heading.
    return [to_csv(_rows(job, part), {"value": names[0]} if len(names) == 1 else titles)]


def _json(job: Job, part: str, query: Document) -> Iterator[bytes]:
    """In pieces, so that ten million rows take no more memory than ten thousand."""
    if part in ("result", "population"):
        yield from job._connection.download(f"{job._path}/{part}")
    elif part in _PAGED:
        opening = '{"items": ['
        for rows in filter(None, job._pages(part, **query)):
            yield (opening + "\n" + ",\n".join(map(json.dumps, rows))).encode()
            opening = ","
        yield (opening.removeprefix(",") + '\n], "next": null}\n').encode()
    else:
        document = job.spec if part == "spec" else {"items": _rows(job, part)}
        yield json.dumps(document, indent=2).encode() + b"\n"


def _rows(job: Job, part: str) -> list[Document]:
    if part in ("convergence", "population"):
        return list(job._get(part)["items"])
    runs: list[Document] = job.result()["runs"]
    if part == "result":
        return runs
    if front := [{"run": run["run"], **point} for run in runs for point in run.get("front") or ()]:
        return front
    from skerry_engine.spec import JobSpec

    if JobSpec.model_validate(job.spec).problem.objectives == 1:
        raise SpecError(f"Job {job.id} has no front, which takes several objectives.")
    raise SpecError(f"Job {job.id} has no front: no evaluation has given valid values so far.")


def _picture(job: Job, part: str | None, form: str) -> bytes:
    if form == "gif":
        if part not in (None, "population"):
            raise SpecError(f"A GIF shows the population, not the {part}.")
        from skerry._cli.animation import moving_population

        return moving_population(job)
    part = part or "convergence"
    if part not in ("convergence", "front"):
        raise SpecError(f"A plot shows the convergence or the front, not the {part}.")
    from skerry._cli import plots

    draw = plots.convergence if part == "convergence" else plots.front
    return plots.render(draw(_rows(job, part), job.spec), form)
