"""Splits text into rows, with commas, semicolons, tabs, bars or spaces between their cells."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from skerry_engine.problems.datasets.block import Reading
from skerry_engine.problems.datasets.names import WIDE_GAP
from skerry_engine.problems.datasets.rows import MARKER, SPACES, Row

_EXCEL_HINT = re.compile(r'"?sep=([\t;,| ])"?[ \t]*(?=\n)', re.I)
_FENCE = re.compile(r"^```\w*$", re.M)
_BLANKS = re.compile(r"[ \t]+")
_DATE_AND_TIME = re.compile(r"(?<=[0-9]) (?=[0-9]{1,2}:[0-5][0-9])")
_REMARK = re.compile(r"[ \t]#(?:[ \t]|$)")


def readings_of(text: str) -> list[Reading]:
    """A reading for each separator that the text may have, the likelier first."""
    text = _FENCE.sub("", text.replace("\x00", ""))
    if hint := _EXCEL_HINT.match(text):
        text, signs = text[hint.end() :], hint[1]
    else:
        # The tab is always tried, since in a text without tabs it gives the one-column reading.
        signs = "\t" + "".join(sign for sign in ";,|" if sign in text) + SPACES
    splitters: list[tuple[str, Callable[[str], list[str]]]] = [
        (sign, partial(_at_sign, sign)) for sign in signs.rstrip(SPACES)
    ]
    if SPACES in signs and (" " in text or "\t" in text):
        splitters.append((SPACES, _at_blanks))
        splitters += [(SPACES, _at_wide_gaps)] if "  " in text else []
        splitters += [(SPACES, _around_moments)] if _DATE_AND_TIME.search(text) else []
    lines = text.removesuffix("\n").split("\n")
    return [Reading(sign, _rows(lines, sign, split)) for sign, split in splitters]


def _at_sign(sign: str, line: str) -> list[str]:
    return [cell.strip() for cell in line.split(sign)]


def _at_blanks(line: str) -> list[str]:
    line = _without_remark(line)
    return line.split() if line.isascii() else _BLANKS.split(line)


def _at_wide_gaps(line: str) -> list[str]:
    return WIDE_GAP.split(_without_remark(line))


def _around_moments(line: str) -> list[str]:
    return [cell.replace("\0", " ") for cell in _at_blanks(_DATE_AND_TIME.sub("\0", line))]


def _without_remark(line: str) -> str:
    line = line.strip()
    remark = _REMARK.search(line) if "#" in line and line[0] in "0123456789+-." else None
    return line[: remark.start()].rstrip() if remark else line


def _rows(lines: list[str], separator: str, split: Callable[[str], list[str]]) -> Iterator[Row]:
    at = searched = 0
    while at < len(lines):
        quoted, count = None, 1
        if has_quotes := '"' in lines[at]:
            # Lines that were already searched in vain for a closing quote are not searched again.
            rest = (lines[one] for one in range(at + 1, len(lines) if at >= searched else 0))
            quoted, count = _quoted(lines[at], rest, separator)
            if quoted is None:
                searched, count = max(searched, at + count - 1), 1
        if any(cells := quoted or split(lines[at])):
            yield Row(
                at + 1, cells, "\n".join(lines[at : at + count]), has_quotes and quoted is None
            )
        at += count


def _quoted(line: str, rest: Iterator[str], separator: str) -> tuple[list[str] | None, int]:
    """The cells of a row with quotes, or None if one is not closed, and how many lines it read."""
    # A stray quote in prose must not swallow the table, so a cell spans lines only if its quote
    # is closed directly before a separator or a line's end.
    open_ended = line.count('"') % 2 == 1
    first = line.replace("\t", " ").strip() if separator == SPACES else line
    lines = (
        f"{one}\n" for one in chain([first], rest if open_ended and not MARKER.match(line) else ())
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=open_ended)
    try:
        return [cell.strip() for cell in next(reader)], reader.line_num
    except csv.Error:
        return None, reader.line_num
