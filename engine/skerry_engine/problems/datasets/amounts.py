"""Reads money and percentages as plain numbers."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from skerry_engine.core.arrays import Vector
from skerry_engine.problems.datasets.cells import (
    CellError,
    Notation,
    find_notation,
    is_number,
    read_numbers,
)
from skerry_engine.problems.datasets.errors import quote

_SIGNS = "$¢£¥\u20a0-\u20bf＄￡￥￦"
_CURRENCY = rf"(?:[A-Z]{{0,2}}[{_SIGNS}]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|kr\.?|zł|Kč|円|元)"
_UNIT = re.compile(rf"{_CURRENCY}|[%％]")
_AMOUNT = re.compile(
    rf"(?P<sign>[-+−(]?)(?P<before>{_CURRENCY})?\s?(?P<inner>\(?)(?P<number>[-+−]?[\d.,][^%％()]*?)"
    rf"\s?(?P<after>{_CURRENCY}|[%％])?(?P<closed>\)?)"
)
_LONGEST = 60
_WITH_DECIMAL_POINTS = ("$", "US$", "USD", "£", "GBP", "¥", "￥", "円", "元", "JPY", "₹", "₩")


def split_amount(cell: str) -> tuple[str, str] | None:
    """The number and its currency or `%`, for a cell that has both."""
    match = _AMOUNT.fullmatch(cell) if len(cell) < _LONGEST and _UNIT.search(cell) else None
    if match is None or bool(match["before"]) == bool(match["after"]):
        return None
    # Accountants put a negative amount in brackets.
    sign = match["sign"] + match["inner"]
    number = sign.replace("(", "-") + match["number"]
    if ("(" in sign) != bool(match["closed"]) or not is_number(number):
        return None
    return number, (match["before"] or match["after"]).replace("％", "%")


def read_amounts(cells: Sequence[str], whole_file: Notation, usual_marks: str) -> Vector:
    """A column in one currency, or of percentages as fractions. Raises CellError."""
    numbers, units = zip(*(split_amount(cell) or (cell, "") for cell in cells), strict=True)
    unit = next(filter(None, units), "")
    if unit in _WITH_DECIMAL_POINTS:
        whole_file = Notation(frozenset("."), frozenset(","))
    elif unit not in ("", "%"):
        # Money rarely has three decimals, so 1.200 € is not taken for a little over one.
        whole_file, usual_marks = Notation(thousands_marks=whole_file.thousands_marks), ""
    values = read_numbers(numbers, own := find_notation(numbers), whole_file | own, usual_marks)
    for position, other in enumerate(units):
        if other != unit and (other or (unit == "%" and values[position])):
            raise CellError(
                position, f"holds {quote(cells[position])}, but other rows are in {unit}"
            )
    if unit != "%":
        return values
    # Moving the decimal point gives the nearest float, which a division by 100 may miss.
    return np.array([float(Decimal(repr(value)).scaleb(-2)) for value in values.tolist()])
