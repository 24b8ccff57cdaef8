"""All that a user's program can name, a line for each."""

import inspect

import click

import skerry
from skerry._cli import _skerry
from skerry_engine.problems.benchmarks.catalogue import BENCHMARKS
from skerry_engine.problems.formula.calls import FUNCTION_NAMES
from skerry_engine.spec import Limits
from skerry_service.api import reference
from skerry_worker.settings import Settings


def interface():
    return {
        *_http(),
        *_commands(_skerry, "skerry"),
        *(line for name in skerry.__all__ for line in _python(name, getattr(skerry, name))),
        *(f"SKERRY_{name.upper()}" for name in (*Settings.model_fields, *Limits.model_fields)),
        *(f"benchmark {name}" for name in BENCHMARKS),
        *(f"formula {name}()" for name in FUNCTION_NAMES),
    }


def _http():
    document = reference.document()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            parameters = sorted(parameter["name"] for parameter in operation.get("parameters", []))
            yield from (f"{method.upper()} {path} {name}".strip() for name in ["", *parameters])
    for name, schema in document["components"]["schemas"].items():
        for field, described in schema.get("properties", {}).items():
            yield f"{name}.{field}"
            values = [described["const"]] if "const" in described else described.get("enum", [])
            yield from (f"{name}.{field} = {value}" for value in values)


def _commands(command, words):
    yield words
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            yield from (f"{words} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{words} {name}")


def _python(name, thing):
    yield f"skerry.{name}"
    if inspect.isclass(thing):
        for member, value in {**inspect.get_annotations(thing), **vars(thing)}.items():
            if not member.startswith("_") or member == "__init__":
                yield from _python(f"{name}.{member}", value if member in vars(thing) else None)
    elif inspect.isfunction(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            yield f"skerry.{name}({parameter.name})"
            if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
                yield f"skerry.{name}({parameter.name}) in place {place}"
