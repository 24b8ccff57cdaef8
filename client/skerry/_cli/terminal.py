"""Writing to the user: answers on standard output, remarks on standard error."""

import json
import os
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
STATUS_STYLES = {"running": "cyan", "paused": "yellow", "succeeded": "green", "failed": "red"}


def is_interactive(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def console(stream: TextIO) -> "Console":
    """A Rich console that takes text literally."""
    from rich.console import Console

    colours = None if os.environ.get("NO_COLOR") else "auto"
    return Console(file=stream, color_system=colours, markup=False, emoji=False, highlight=False)  # type: ignore[arg-type]


def harmless(text: str) -> str:
    """Names and messages come from other users, and must not steer this terminal."""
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


def print_table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Fitted to a terminal; in a pipe, one whole line for each row."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    if is_interactive(sys.stdout):
        _print_fitted(headers, cells)
        return
    widths = [max(map(len, column)) for column in zip(headers, *cells, strict=True)]
    for row in (headers, *cells):
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _print_fitted(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich.table import Column, Table
    from rich.text import Text

    # Where the table is too wide, names give way: ids and numbers must stay whole.
    columns = [Column(header, no_wrap=header != "name", overflow="fold") for header in headers]
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(cell, STATUS_STYLES.get(cell, "")) for cell in row))
    console(sys.stdout).print(table)
