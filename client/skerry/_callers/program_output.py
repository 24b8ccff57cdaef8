"""Reading what a program printed: its answer, and the end of its error output."""

import json
import os
from contextlib import suppress
from typing import BinaryIO

from skerry._errors import SpecError
from skerry_engine.problems.functions.answers import LISTED_PARTS, outcome_in

_TAIL_BYTES = (1 << 20, 64 << 20)
_QUOTED_CHARACTERS = 200
_KEYS = {"value", *LISTED_PARTS, "info", "error"}
_FORTRAN_EXPONENTS = str.maketrans("dD", "ee")
_ERROR_CHARACTERS = 1400


def with_error_output(cause: str, error_output: bytes) -> str:
    """Append the error output. Its last line joins the headline, by which failures are grouped."""
    text = error_output.decode(errors="replace").strip()[-_ERROR_CHARACTERS:]
    *before, last = text.splitlines() or [""]
    if not last:
        return cause
    headline = f"{cause}: {last.strip()[-_QUOTED_CHARACTERS:]}"
    whole = before or len(last) > _QUOTED_CHARACTERS
    return f"{headline}\nThe end of its error output:\n{text}" if whole else headline


def tail(output: BinaryIO) -> bytes:
    """The end of the output, with all of its last line even if that has far too much `info`."""
    size = output.seek(0, os.SEEK_END)
    for length in _TAIL_BYTES:
        output.seek(max(0, size - length))
        tail = output.read()
        if size <= length or b"\n" in tail.strip():
            break
    return tail


def parse_answer(output: bytes) -> object:
    lines = output.decode("utf-8-sig", errors="replace").strip().splitlines()
    line = lines[-1].strip() if lines else ""
    try:
        answer = json.loads(line)
    except ValueError:
        answer = line
        with suppress(ValueError):  # numbers as C, bc and Fortran print them: -nan, .5, 1.5D+03
            answer = float(line.translate(_FORTRAN_EXPONENTS))
    if isinstance(answer, dict) and answer.keys() & {"value", "residuals"} and {*answer} <= _KEYS:
        return outcome_in(answer)
    if answer is None or isinstance(answer, int | float | list):
        return outcome_in({"value": answer}).value
    found = f"its last line is {line[:_QUOTED_CHARACTERS]!r}" if line else "it printed nothing"
    raise SpecError(
        "The program's last line must be a number, a list, null or an object with `value` and any "
        f"of {', '.join(sorted(_KEYS - {'value'}))}, but {found}."
    )
