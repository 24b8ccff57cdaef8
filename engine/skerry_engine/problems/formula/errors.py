"""What is wrong with a formula, and where."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from skerry_engine.core.messages import did_you_mean, some_of

_CONTEXT = 25
_NAMES_SHOWN = 12
_DECIMAL_COMMA = re.compile(r"(?<![\w.])\d{1,20},\d{1,20}")


class FormulaError(ValueError):
    """`position` counts the formula's characters from 0. If it is None, the checker fills it in."""

    def __init__(self, cause: str, advice: str = "", position: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.advice, self.position = cause, advice, position

    def describe(self, text: str) -> str:
        """One line with the cause, its place marked in the formula's text, and any advice."""
        position = self.position or 0
        start, stop = max(position - _CONTEXT, 0), position + _CONTEXT
        excerpt = f"{text[start:position]}▸{text[position:stop]}"
        excerpt = "".join(sign if sign.isprintable() else " " for sign in excerpt)
        excerpt = "…" * (start > 0) + excerpt + "…" * (stop < len(text))
        advice = f"; {self.advice}" if self.advice else ""
        # In a call, a decimal comma shows only as an argument too many.
        comma = "argument" in self.cause and _DECIMAL_COMMA.search(text, position)
        if comma and not advice:
            advice = f"; if {comma[0]} has a decimal comma, write it with a point"
        return f"{self.cause} at character {position + 1} (`{excerpt}`){advice}"


@contextmanager
def errors_at(position: int) -> Iterator[None]:
    """Gives this position to a FormulaError that has none yet."""
    try:
        yield
    except FormulaError as error:
        error.position = position if error.position is None else error.position
        raise


def suggest(word: str, known: Collection[str], listed: Collection[str] = ()) -> str:
    """Advice that names the nearest known word, or else some of the `listed` ones."""
    if question := did_you_mean(word, known):
        return question
    return f"there are {some_of([*map(repr, listed)], _NAMES_SHOWN)}" if listed else ""
