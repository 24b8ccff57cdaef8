"""Parses a formula into postfix order, by descent into brackets and the shunting-yard method.

The inside of each bracket is parsed by a generator, and `parse` keeps those on a stack of its own.
So nothing recurses, and a formula's length and depth are harmless.
"""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from skerry_engine.problems.formula.errors import FormulaError
from skerry_engine.problems.formula.functions import FUNCTIONS
from skerry_engine.problems.formula.tokens import NUMPY, Token, tokenize

Kind = Literal[
    "number", "name", "text", "unary", "binary", "compare", "call", "list", "index", "slice", "gap"
]

_PROPERTIES = (".T", ".size")
_PERCENT_ADVICE = "write 0.1 for 10 per cent, or mod(a, b) for a remainder"
# A sign after it, or a space on its right alone, makes % look like a percentage.
_PERCENT = re.compile(r"%(?=\s*(\+|[-−–]\s))|(?<=[0-9.])%(?=[-−–\s])")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_CLOSERS = {"(": ")", "[": "]"}
_ENDINGS = (")", "]", ",", ":", "")
_MISPLACED = {
    ",": "numbers take a decimal point, not a comma",
    "=": "write == to compare; an objective is only the right-hand side",
}
_WORD_SIGNS = {"and": "&", "or": "|"}
_NEGATION = 6
_PRECEDENCE = {
    "|": 1,
    "&": 2,
    "+": 4,
    "-": 4,
    "*": 5,
    "/": 5,
    "%": 5,
    "@": 5,
    "^": 7,
} | dict.fromkeys(_COMPARISONS, 3)


class Item(NamedTuple):
    """One step of a formula, which takes the results of the last `operands` steps.

    `parts` holds the signs of a chain of comparisons, or the name before each argument of a call.
    A `gap` stands for a part that a slice leaves out.
    """

    kind: Kind
    text: str
    position: int
    operands: int = 0
    parts: tuple[str, ...] = ()


_Steps: TypeAlias = Iterator["_Steps"]
"""Yields the steps of each inner bracket, and goes on when those are done."""


def parse(text: str, most_depth: int) -> list[Item]:
    """The formula's items, each after its operands. Raises FormulaError."""
    parser = _Parser(text)
    stack = [parser.formula()]
    while stack:
        if (inner := next(stack[-1], None)) is None:
            stack.pop()
        elif len(stack) > most_depth:
            cause = f"more than {most_depth} levels of brackets (SKERRY_MAX_FORMULA_DEPTH)"
            raise FormulaError(cause, position=parser.peek(-1).position)
        else:
            stack.append(inner)
    return parser.items


class _Parser:
    def __init__(self, text: str) -> None:
        self.items: list[Item] = []
        self._text, self._tokens, self._at = text, [*tokenize(text)], 0

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._at + ahead]

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def formula(self) -> _Steps:
        if self.peek().kind == "end":
            raise FormulaError("the formula is empty")
        yield from self._expression()
        self._ending(self.peek(-1), "")

    def _expression(self) -> _Steps:
        waiting: list[tuple[int, Item]] = []
        while True:
            while (token := self._take()).text in ("+", "-", "~"):
                if token.text != "+":
                    waiting.append((_NEGATION, Item("unary", token.text, token.position, 1)))
            yield from self._value(token)
            if (sign := _WORD_SIGNS.get(self.peek().text, self.peek().text)) not in _PRECEDENCE:
                break
            self._operator(sign, self._take().position, waiting)
        self.items += [item for _, item in reversed(waiting)]

    def _operator(self, sign: str, position: int, waiting: list[tuple[int, Item]]) -> None:
        """Emits the waiting operators that bind tighter, and makes this one wait in turn."""
        if sign == "%" and _is_percentage(self._text, position):
            raise FormulaError("% may be a percentage or a remainder", _PERCENT_ADVICE, position)
        groups_from_left = sign != "^" and sign not in _COMPARISONS
        while waiting and waiting[-1][0] > _PRECEDENCE[sign] - groups_from_left:
            self.items.append(waiting.pop()[1])
        item = Item("binary", sign, position, 2)
        if sign in _COMPARISONS:
            item = Item("compare", sign, position, 2, (sign,))
            if waiting and waiting[-1][1].kind == "compare":
                chain = waiting.pop()[1]
                item = chain._replace(operands=chain.operands + 1, parts=(*chain.parts, sign))
        waiting.append((_PRECEDENCE[sign], item))

    def _value(self, token: Token) -> _Steps:
        """Parses a value from its first token, with any indices and methods that follow it."""
        if token.kind == "name" and self.peek().text == "(":
            yield self._call(token.text, token.position, self._take(), [])
        elif token.kind in ("number", "name", "text"):
            self.items.append(Item(token.kind, token.text, token.position))
        elif token.text in _CLOSERS:
            yield self._list(token)
        else:
            before = "" if token.text in _ENDINGS else f" before {token.text[:40]!r}"
            advice = _PERCENT_ADVICE if self.peek(-2).text == "%" else ""
            raise FormulaError(f"a value is missing{before}", advice, token.position)
        while self.peek().kind == "attribute" or self.peek().text == "[":
            if (token := self._take()).text == "[":
                yield self._index(token)
            elif token.text in _PROPERTIES:
                self.items.append(Item("call", NUMPY + token.text[1:], token.position, 1))
            elif self.peek().text == "(":
                yield self._call(NUMPY + token.text[1:], token.position, self._take(), [""])
            else:
                advice = "write len(x) for a length, and call a method as in x.sum()"
                raise FormulaError(f"unexpected {token.text[:40]!r}", advice, token.position)

    def _list(self, opening: Token) -> _Steps:
        """A list, a tuple, or one value in round brackets."""
        endings: list[Token] = []
        while not endings or endings[-1].text == ",":
            yield from self._expression()
            endings.append(self._ending(opening, _CLOSERS[opening.text], ","))
        mark = opening if opening.text == "[" else endings[0]
        if mark.text != ")":
            self.items.append(Item("list", mark.text, mark.position, len(endings)))

    def _call(self, name: str, position: int, opening: Token, keywords: list[str]) -> _Steps:
        """For a method, `keywords` already has an entry for its object, the first argument."""
        ending = self._take() if keywords and self.peek().text == ")" else opening
        while ending.text != ")":
            named = self.peek().kind == "name" and self.peek(1).text == "="
            keywords.append(self.peek().text if named else "")
            self._at += 2 * named
            yield from self._expression()
            ending = self._ending(opening, ")", ",")
        self.items.append(Item("call", name, position, len(keywords), tuple(keywords)))

    def _index(self, opening: Token) -> _Steps:
        axes, parts, ending = 0, 0, opening
        while ending.text != "]":
            if self.peek().text == ":" or (parts and self.peek().text in _ENDINGS):
                self.items.append(Item("gap", "", opening.position))
            else:
                yield from self._expression()
            parts += 1
            ending = self._ending(opening, "]", *(",:" if parts < 3 else ","))
            if ending.text != ":":
                self.items += [Item("slice", ":", opening.position, parts)] * (parts > 1)
                axes, parts = axes + 1, 0
        self.items.append(Item("index", "[", opening.position, 1 + axes))

    def _ending(self, opening: Token, *allowed: str) -> Token:
        """The token after a part of a bracket. The end of the formula has an empty text."""
        before, token = self.peek(-1), self._take()
        if token.text in allowed:
            return token
        if token.kind == "end":
            raise FormulaError(f"unclosed {opening.text!r}", position=opening.position)
        if token.text in (*_ENDINGS, "="):
            advice = _MISPLACED.get(token.text, "")
            raise FormulaError(f"unexpected {token.text!r}", advice, token.position)
        cause = f"an operator is missing before {token.text[:40]!r}"
        raise FormulaError(cause, _missing_operator_advice(before, token), token.position)


def _is_percentage(text: str, position: int) -> bool:
    after_name = re.search(r"[^\W\d]\d*\Z", text[max(position - 30, 0) : position])
    found = _PERCENT.match(text, position)
    return found is not None and (bool(found[1]) or not after_name)


def _missing_operator_advice(before: Token, after: Token) -> str:
    if after.text == "if":
        return "write where(condition, a, b)"
    if after.text == "for":
        return "there are no loops: work on whole vectors, as in sum(x^2) or x[1:] - x[:-1]"
    if before.kind == "name" and before.text in FUNCTIONS:
        return f"write {before.text}(...), or * to multiply"
    if before.kind == "number" and re.fullmatch(r"_[0-9_]+|[dD][0-9]*", after.text):
        return "write * to multiply, or a number such as 1000 or 1.5e-3"
    return "write * to multiply"
