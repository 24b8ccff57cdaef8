"""Splits a formula into numbers, names, texts and signs."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple, cast

from skerry_engine.problems.formula.errors import FormulaError

Kind = Literal["number", "name", "text", "sign", "attribute", "end"]

NUMPY = "np."
"""Marks a name that was written with a module, or as a method."""

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<attribute>\.[A-Za-z_]\w*)
      | (?P<name>(?P<module>(?:np|numpy|math)\.(?:linalg\.)?)?
          [^\W\d²³][^\x00-/:-@\[-^`{-©«-´¶-¹»-¿×÷\u2000-\u206f\u2200-\u22ff\s]*)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<sign>\*\*|<=|>=|==|!=|&&|\|\||[-+*%^@~=<>()\[\],:&|−–×·÷≤≥≠]|/(?!/))
      | (?P<other>\S)""",
    re.VERBOSE,
)
_SPELLINGS = {
    "**": "^",
    "&&": "&",
    "||": "|",
    "−": "-",
    "–": "-",
    "×": "*",
    "·": "*",
    "÷": "/",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
}
_ADVICE = {
    **dict.fromkeys((".*", "./", ".^"), "leave out the dot: operators work on each element"),
    "/": "write floor(a / b) for a whole quotient",
    "²": "write ^2",
    "³": "write ^3",
    '"': "the quote is never closed",
    "'": "the quote is never closed",
    "?": "write where(condition, a, b)",
}


class Token(NamedTuple):
    kind: Kind
    text: str
    position: int


def tokenize(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        word = match.group()
        if match.lastgroup == "other":
            advice = _ADVICE.get(text[match.start() : match.end() + 1]) or _ADVICE.get(word, "")
            raise FormulaError(f"unexpected {word!r}", advice, match.start())
        if match["module"]:
            word = NUMPY + word.removeprefix(match["module"])
        yield Token(cast(Kind, match.lastgroup), _SPELLINGS.get(word, word), match.start())
    yield Token("end", "", len(text.rstrip()))


def is_name(text: str) -> bool:
    """Whether a formula can refer to something by this text."""
    match = _TOKEN.fullmatch(text)
    return match is not None and match.lastgroup == "name" and not match["module"]
