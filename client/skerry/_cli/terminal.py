"""Writing to the user: answers on standard output, remarks on standard error."""

import json
import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NAME_WIDTH = 22
STATUS_STYLES = {"running": "cyan", "paused": "yellow", "succeeded": "green", "failed": "red"}


def is_interactive(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def console(stream: TextIO) -> "Console":
    """A Rich console that takes text literally."""
    from rich.console import Console

    colours = None if os.environ.get("NO_COLOR") else "auto"
    return Console(file=stream, color_system=colours, markup=False, emoji=False, highlight=False)  # type: ignore[arg-type]


def harmless(text: str) -> str:
    """Spell out control characters, so that other users' text cannot steer this terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    return harmless(text).replace("\n", r"\n").replace("\t", " ")


def say(text: str = "") -> None:
    print(harmless(text), flush=True)


def remark(text: str) -> None:
    print(harmless(text), file=sys.stderr, flush=True)


def error(text: str) -> None:
    remark(f"Error: {text}")


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2 if sys.stdout.isatty() else None), flush=True)


def number(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else f"{value:.{digits}g}"


def best_value(best: Mapping[str, Any] | None, digits: int = 6) -> str:
    if not best or best.get("value") is None:
        return number(None)
    return number(best["value"], digits) + " (infeasible)" * (not best["feasible"])


def print_plain_table(rows: Sequence[Sequence[str]]) -> None:
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_table(
    headers: Sequence[str], rows: Sequence[Sequence[str]], dispensable: Sequence[str] = ()
) -> None:
    """In a pipe, one whole line for each row. A narrow terminal loses `dispensable` columns."""
    if not is_interactive(sys.stdout):
        print_plain_table([headers, *rows])
        return
    from rich.table import Column, Table
    from rich.text import Text

    columns = {column[0]: [*map(one_line, column)] for column in zip(headers, *rows, strict=True)}
    screen = console(sys.stdout)
    widths = {header: 2 + max(map(len, column)) for header, column in columns.items()}
    # Names wrap before a column is dropped; ids and numbers always stay whole.
    widths["name"] = min(widths["name"], _NAME_WIDTH)
    for header in dispensable:
        if sum(widths.values()) - 2 > screen.width:
            del widths[header]
    shown = [Column(header, no_wrap=header != "name", overflow="fold") for header in widths]
    table = Table(*shown, box=None, pad_edge=False)
    for row in zip(*(columns[header][1:] for header in widths), strict=True):
        table.add_row(*(Text(cell, STATUS_STYLES.get(cell, "")) for cell in row))
    screen.print(table)
