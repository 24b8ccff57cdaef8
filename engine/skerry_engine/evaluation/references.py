"""The fingerprint of functions in this process: their code, and all that it refers to."""

import dis
import hashlib
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from enum import Enum
from functools import partial
from itertools import pairwise
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from skerry_engine.evaluation.fingerprint import Fingerprint, inputs_among
from skerry_engine.problems.functions.registry import is_users

_PLAIN = (type(None), Number, bytes, str, PurePath, Enum, date, timedelta, range, slice, np.generic)
_CONTAINERS = (list, tuple, dict)
_MOST_WORDS = 500
_COLLECTING = ("append", "extend")


def fingerprint_of(roots: Mapping[str, object]) -> Fingerprint:
    """Each root is a part, and so is each global or enclosed name that a user's function reads."""
    walk = _Walk()
    walk.unread.extend(roots.items())
    while walk.unread:
        part, value = walk.unread.popleft()
        with suppress(Exception):  # the user's objects may raise anything
            walk.read(part, value)
    parts = {part: one.hexdigest()[:16] for part, one in walk.hashes.items()}
    return Fingerprint(parts, tuple(inputs_among(walk.words[:_MOST_WORDS])))


class _Walk:
    def __init__(self) -> None:
        self.unread: deque[tuple[str, Any]] = deque()
        self.hashes: dict[str, Any] = {}
        self.words: list[str] = []
        """The texts on the way, any of which may name a file."""
        self._seen: dict[int, object] = {}

    def read(self, part: str, value: Any) -> None:
        update = self.hashes.setdefault(part, hashlib.sha256()).update
        update(type(value).__name__.encode())
        if isinstance(value, _PLAIN):
            update(ascii(value).encode())
            if isinstance(value, str | PurePath):
                self.words.append(str(value))
        elif id(value) not in self._seen:
            self._seen[id(value)] = value  # which also keeps its id from being used again
            if isinstance(value, np.ndarray) and value.dtype != object:
                update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
            else:
                self.unread.extend((part, one) for one in self._contents(value))

    def _contents(self, value: Any) -> Iterator[object]:
        if isinstance(value, Mapping):
            yield from (one for item in [*value.items()] for one in item)
        elif isinstance(value, list | tuple | deque):
            yield from [len(value), *value]
        elif isinstance(value, set | frozenset):
            yield from sorted(value, key=repr)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, " ".join(value.co_names))
        elif isinstance(value, FunctionType):
            yield from self._of_function(value)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, type) and is_users(value.__module__):
            yield from (value.__bases__, _attributes(value, "_abc_impl", "__slotnames__"))
        elif hasattr(value, "__array__") and not isinstance(value, type):
            array = np.asarray(value)
            yield array.tolist() if array.dtype == object else array
        elif is_users(type(value).__module__):
            call = getattr(vars(type(value)).get("__call__"), "__code__", None)
            yield from (
                type(value),
                _attributes(value, *(_outputs(call, "STORE_ATTR") if call else ())),
            )
        else:
            yield from _of_library(value)

    def _of_function(self, function: FunctionType) -> Iterator[object]:
        code = function.__code__
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        enclosed = {name: cell.cell_contents for name, cell in cells if _is_filled(cell)}
        # A library's function may be a decorator's, which holds the user's own.
        if not is_users(function.__globals__.get("__name__", "")):
            yield from (function.__qualname__, *filter(callable, enclosed.values()))
            return
        yield from (code, function.__defaults__, function.__kwdefaults__)
        names = [name for one in _nested(code) for name in one.co_names]
        referred = {
            name: function.__globals__[name] for name in names if name in function.__globals__
        }
        outputs = _outputs(code, "STORE_GLOBAL", "STORE_DEREF")
        found = [*(referred | enclosed).items()]
        for name, value in found:  # which grows by what the code reads of the user's modules
            if isinstance(value, ModuleType) and is_users(value.__name__) and name.count(".") < 4:
                found += [
                    (f"{name}.{one}", vars(value)[one]) for one in names if one in vars(value)
                ]
            elif name.rpartition(".")[2] not in outputs:
                self.unread.append((f"`{name}`", value))
        # A module that a call imports has not been loaded yet, so its file stands for it.
        steps = (step for one in _nested(code) for step in dis.get_instructions(one))
        self.words += [f"{step.argval}.py" for step in steps if step.opname == "IMPORT_NAME"]


def _of_library(value: Any) -> Iterator[object]:
    """A library object's name and public data. Locks, loggers and the like yield nothing more."""
    yield from (getattr(value, key, None) for key in ("__name__", "__wrapped__"))
    if isinstance(owner := getattr(value, "__self__", None), np.ndarray):
        yield owner
    kind = type(value)
    standard = kind.__module__.partition(".")[0] in sys.stdlib_module_names
    if kind.__name__.endswith("Namespace") or not (standard or isinstance(value, type)):
        for name, one in _attributes(value).items():
            data = isinstance(one, (*_PLAIN, *_CONTAINERS, np.ndarray)) or callable(one)
            if data and not name.startswith("_"):
                yield name, one


def _attributes(value: object, *left_out: str) -> dict[str, object]:
    slots = {name: getattr(value, name, None) for name in getattr(type(value), "__slots__", ())}
    own = {**getattr(value, "__dict__", {}), **slots}
    return {name: one for name, one in own.items() if name not in (*left_out, "__firstlineno__")}


def _outputs(code: CodeType, *stores: str) -> set[str]:
    """The names that a call assigns or appends to, such as a count of calls. They are no inputs."""
    steps = [step for one in _nested(code) for step in dis.get_instructions(one)]
    stored = {step.argval for step in steps if step.opname in stores}
    return stored | {one.argval for one, then in pairwise(steps) if then.argval in _COLLECTING}


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_filled(cell: Any) -> bool:
    with suppress(ValueError):
        return cell.cell_contents is cell.cell_contents
    return False
