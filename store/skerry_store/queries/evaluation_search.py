"""Finding a text or a number in all that the table of evaluations shows.

It is done in Python, because `info` is stored with escapes, and each database has its own rules
for upper and lower case.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from skerry_engine.core.arrays import Mask, Vector
from skerry_engine.core.failures import headline
from skerry_engine.spec.problem import Outline
from skerry_store.queries.evaluation_columns import (
    Labels,
    number_in,
    of_variable,
    plain_value,
)
from skerry_store.queries.evaluation_scans import FAILED, STATUSES, Source

_REMARKS = {"feasible": None, "infeasible": "not feasible", "stopped": "stopped early"}
# Each column costs a pass over all rows, so only those that the dashboard shows are searched.
_MOST_VARIABLES, _MOST_OF_A_PART = 24, 6
_FEWEST_DIGITS = 4


def mentioning(source: Source, outline: Outline, text: str) -> Mask:
    """Case and line breaks do not matter. A number also finds those that round to it."""
    scan, wanted, number = source.scan, _folded(text), number_in(text)

    def among(texts: Iterable[Any]) -> Mask:
        return np.fromiter((bool(one) and wanted in _folded(one) for one in texts), bool)

    found = among(scan.worker_names)[scan.workers]
    found |= among(_REMARKS.get(status, status) for status in STATUSES)[scan.statuses]
    errors = zip(source.texts("error"), scan.statuses == FAILED, strict=True)
    found |= among(error or (failed and headline(None)) for error, failed in errors)
    found |= among(map(_unescaped, source.texts("info")))
    elements = ((one, at) for one in outline.space.variables for at in range(one.size))
    numbers = []
    for variable, element in islice(elements, _MOST_VARIABLES):
        labels = variable.values or ((False, True) if variable.type == "boolean" else ())
        named = among(str(plain_value(label)) for label in labels)
        if named.any() or (number is not None and not labels):
            column = of_variable(source, outline, variable, element)
            if isinstance(column, Labels):
                found |= np.append(named, False)[column.places]
            else:
                numbers.append(column.numbers)
    if number is not None and math.isfinite(number):
        digits = max(len(re.sub(r"e.*|\D", "", wanted).lstrip("0")), _FEWEST_DIGITS)
        reach = 0.5 * 10.0 ** (math.floor(math.log10(abs(number))) + 1 - digits) if number else 0
        for column_of_numbers in (*numbers, *_other_numbers(source, outline, number)):
            found |= np.abs(column_of_numbers - number) <= reach
    return found


def _other_numbers(source: Source, outline: Outline, number: float) -> Iterator[Vector]:
    """The columns of numbers other than variables. `info` gives its nearest to `number`."""
    yield from (source.scan.indices.astype(float), *source.scan.values.T)
    for key in ("constraints", "equalities"):
        places = range(min(getattr(outline, key), _MOST_OF_A_PART))
        yield from (source.numbers(key, place) for place in places)

    def nearest(info: str | None) -> float:
        floats = (one for one in json.loads(info or "{}").values() if isinstance(one, float))
        return min(floats, key=lambda one: abs(one - number), default=math.nan)

    yield np.fromiter(map(nearest, source.texts("info")), float)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _unescaped(info: str | None) -> str | None:
    return json.dumps(json.loads(info), ensure_ascii=False) if info and "\\" in info else info
