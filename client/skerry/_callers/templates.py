"""`{{name}}` in a program's arguments and input files."""

import codecs
import json
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from skerry._errors import SpecError
from skerry._inputs import Document, read_file
from skerry_engine.core.messages import did_you_mean

_PLACEHOLDER = re.compile(r"\{\{ *([^{}\r\n]+?)(?:\[(\d{1,9})\])? *\}\}")
_UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class Placeholders:
    """Double braces around anything but a variable's name stay, as other languages use them too."""

    def __init__(self, variables: Sequence[Document]) -> None:
        self._sizes = {one["name"]: one.get("count") or one.get("size") for one in variables}

    def check(self, text: str, file: Path | None = None) -> None:
        """An unknown name is refused in a `file`. In a command, only a near miss is a warning."""
        for match in _PLACEHOLDER.finditer(text):
            name, element = match.groups()
            line = text.count("\n", 0, match.start()) + 1
            place = f"Line {line} of {file}" if file else "The command"
            if name in self._sizes:
                if element and int(element) >= (size := self._sizes[name] or 0):
                    has = f"has the elements 0 to {size - 1}" if size else "is not a vector"
                    raise SpecError(f"{place} has {match[0]}, but {name} {has}.")
            elif name.isidentifier():
                question = did_you_mean(name, self._sizes)
                known = question or f"there are {', '.join(self._sizes):.200}."
                fault = f"{place} has {match[0]}, which is not a variable; {known}"
                if file:
                    raise SpecError(fault)
                if question:
                    warnings.warn(fault, stacklevel=1)

    def fill(self, text: str, x: Mapping[str, Any]) -> str:
        def value(match: re.Match[str]) -> str:
            name, element = match.groups()
            if name not in self._sizes:
                return match[0]
            if name not in x:  # its `when` does not hold
                return ""
            return _spelt(x[name][int(element)] if element else x[name])

        return _PLACEHOLDER.sub(value, text)


def _spelt(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_spelt, value))
    return value if isinstance(value, str) else json.dumps(value)


class Template:
    """An input file. Its copies keep its name, its mode, and every byte outside the braces."""

    def __init__(self, path: Path, placeholders: Placeholders) -> None:
        self.content = content = read_file(path)
        self.path, self._mode, self._placeholders = path, path.stat().st_mode, placeholders
        wide = _UTF_16.get(content[:2]) if len(content) % 2 == 0 else None
        self._coding = (wide, "surrogatepass") if wide else ("utf-8", "surrogateescape")
        self._text = content.decode(*self._coding)
        placeholders.check(self._text, path)

    def write(self, folder: Path, x: Mapping[str, Any]) -> None:
        copy = folder / self.path.name
        copy.write_bytes(self._placeholders.fill(self._text, x).encode(*self._coding))
        copy.chmod(self._mode & 0o777 | 0o600)
