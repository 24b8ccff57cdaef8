"""A table's cells as the values of variables, however a spreadsheet has respelt them."""

import json
import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from skerry_engine.core.arrays import Vector
from skerry_engine.core.space import Variable
from skerry_engine.core.spreadsheet import inert
from skerry_engine.problems.datasets import Column, Table
from skerry_engine.problems.datasets.cells import CellError
from skerry_engine.problems.datasets.rows import is_missing

ABSENT: Any = object()
"""The value of an empty cell."""

_TRUTHS = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero", "vero", "waar", "истина"), 1.0),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso", "onwaar", "ложь"), 0.0),
}


def numbers_in(column: Column) -> Vector:
    """The column's numbers, with NaN for a gap. Raises a ValueError for any other fault."""
    if column.numbers is None:
        raise ValueError(column.fault)
    return column.numbers


def values_in(table: Table, column: Column, variable: Variable) -> list[Any]:
    """The column's cells as values of the variable, in the form that a solution has them."""
    if variable.type == "choice":
        return _chosen(table, column, variable.values)
    if variable.type == "boolean":
        values = _chosen(table, column, (False, True))
        for position, value in enumerate(values):
            if isinstance(value, str):
                raise ValueError(f"{table.cell(position, column)}, not true or false")
        return values
    return [ABSENT if math.isnan(one) else one for one in numbers_in(column).tolist()]


def _chosen(table: Table, column: Column, options: Sequence[Any]) -> list[Any]:
    """A cell that is none of the options stays as it is, for the variable to judge."""
    exactly, loosely = defaultdict(list), defaultdict(list)
    for option in options:
        written = option if isinstance(option, str) else json.dumps(option)
        exported = inert(written) if isinstance(option, str) else written
        exactly["" if option is None else exported.strip()].append(option)
        loosely[_meaning(table, written.strip())].append(option)
    texts, read = column.cells, {}
    for text in dict.fromkeys(texts):
        found = exactly.get(text) or loosely.get(_meaning(table, text), [])
        if len(found) > 1:
            cell = table.cell(texts.index(text), column)
            either = " or ".join(json.dumps(option) for option in found[:2])
            raise ValueError(f"{cell}, which may be {either}; give a list or a job instead")
        read[text] = found[0] if found else ABSENT if is_missing(text) else text
    return [read[text] for text in texts]


def _meaning(table: Table, text: str) -> object:
    """A key that stays the same when a spreadsheet respells the text, as `1.0` for `1`."""
    folded = unicodedata.normalize("NFKC", text).removeprefix("'").casefold()
    if folded in ("", "nan", "none", "null"):
        return None
    with suppress(ValueError):
        return float(folded)
    with suppress(CellError):
        return table.reader.read([folded])[0].item()
    return _TRUTHS.get(folded, folded)
