"""Commands that need no service."""

import json
import sys
from enum import StrEnum
from functools import partial

import typer

from skerry._cli import progress, reports, terminal
from skerry._cli.options import AsJson, DataFile, SpecFile, read_spec

commands = typer.Typer()


class Shell(StrEnum):
    BASH = "bash"
    ZSH = "zsh"
    FISH = "fish"
    POWERSHELL = "powershell"


@commands.command()
def run(file: SpecFile, data: DataFile = None, as_json: AsJson = False) -> None:
    """Run a spec in this process, with no service."""
    spec = read_spec(file)
    from skerry import _local
    from skerry_engine.kernel import announcing

    job, problem = _local.prepare(spec, data, None)
    if spec.get("seed") is None:
        terminal.remark(f"Seed {job.seed}: put it in the spec to repeat this run.")
    compiling = partial(terminal.remark, "Compiling the kernels. This is needed only once.")
    with progress.display(sys.stderr) as show, announcing(compiling):
        show(progress.Snapshot("running"))
        result = _local.solve(
            job,
            problem,
            lambda now: show(progress.Snapshot("running", now.evaluations, now.fraction, now.best)),
        )
        best, spent = result["best"], sum(run["evaluations"] for run in result["runs"])
        show(progress.Snapshot("succeeded", spent, 1.0, best["value"], best["feasible"]))
    reports.print_result(result, as_json)


@commands.command()
def schema() -> None:
    """Print the JSON Schema of a spec, for editors."""
    from skerry_engine.spec import JobSpec

    document = JobSpec.model_json_schema()
    document["properties"]["$schema"] = {"type": "string", "description": "Where this schema is."}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps(dialect | document, indent=2))


@commands.command()
def completion(shell: Shell) -> None:
    """Print a shell's completion script."""
    from typer._completion_shared import get_completion_script

    print(get_completion_script(prog_name="skerry", complete_var="_SKERRY_COMPLETE", shell=shell))
