"""Tapes: calls of kernels that are recorded once, and then played without Python between them.

A generation is a dozen small kernels, and calling them from Python costs more than their work. A
tape holds each call as the address of the compiled code and its arguments as machine words. It
keeps its arrays alive, so the ones that were made while recording serve again at every play.
Tapes lead to each other by their results, so one compiled loop can play many generations.
"""

import ctypes
import threading
from array import array
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from skerry_engine.jit.kernel import kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FEW_WORDS, _MOST_WORDS = 32, 96
_MOST_LINKS = 16
# A tape's words are a call's result, numba's note of an exception, the number of links, the links
# as pairs of a result and an address, and the calls. A call is its length, the address of its
# code, and its arguments.
_RESULT, _EXCEPTION, _LINKED, _LINKS = range(4)
_CALLS = _LINKS + 2 * _MOST_LINKS


class _Recording(threading.local):
    calls: list[tuple[Any, tuple[Any, ...]]] | None = None
    result = 0


_recording = _Recording()


def step(function: _Function) -> _Function:
    """A kernel that a tape can hold. It takes arrays, integers and None, and may give an integer.

    Processors pass floats in registers of their own, so a step gets those in an array.
    """
    compiled: Any = kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if _recording.calls is None:
            return compiled(*arguments)
        _recording.calls.append((compiled, arguments))
        return _recording.result

    # This lets kernels call it too.
    call._numba_type_ = numba.typeof(compiled)  # type: ignore[attr-defined]
    return cast(_Function, call)


class Tape:
    def __init__(self, function: Callable[..., Any], *arguments: Any, result: int = 0) -> None:
        """Call the function with its steps recorded instead of run. Each returns `result`."""
        self._calls = _recording.calls = []
        _recording.result = result
        try:
            self.returned = function(*arguments)
        finally:
            _recording.calls = None
        self._words = array("q", bytes(8 * _CALLS))
        for call in self._calls:
            self._words.fromlist(_words_of(*call))
        self._words.frombytes(bytes(8 * _MOST_WORDS))
        self.address = self._words.buffer_info()[0]
        """What `play` takes. It is valid as long as this tape and those that it leads to live."""

    def lead(self, result: int, following: "Tape") -> None:
        """Have the other tape played after this one has had that result, if a link is free."""
        if (linked := self._words[_LINKED]) < _MOST_LINKS:
            link = _LINKS + 2 * linked
            self._words[link], self._words[link + 1] = result, following.address
            self._words[_LINKED] += 1


_code_addresses: dict[Hashable, int] = {}
_start_of = (ctypes.c_char * 0).from_buffer  # it refuses an array that is not C-ordered


def _words_of(compiled: Any, arguments: tuple[Any, ...]) -> list[int]:
    # numba takes a hundred times as long to work out the types as a look-up by these kinds does.
    words, kinds = [0, 0], [compiled]
    for one in arguments:
        if one is None or type(one) is int:
            words.append(one or 0)
            kinds.append(type(one))
        else:
            # An array as numba passes it, without an owner whose references would be counted.
            words += 0, 0, one.size, one.itemsize, ctypes.addressof(_start_of(one))
            words += one.shape + one.strides
            kinds += one.dtype, one.ndim
    if (key := tuple(kinds)) not in _code_addresses:
        compiled.compile(signature := tuple(map(numba.typeof, arguments)))
        code = compiled.overloads[signature]
        assert code.signature.return_type in (types.none, types.int64)
        assert len(words) <= 2 + _MOST_WORDS
        _code_addresses[key] = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
    words[:2] = len(words), _code_addresses[key]
    return words


@intrinsic  # type: ignore[untyped-decorator]
def _words_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], ir.IntType(64).as_pointer())

    return types.CPointer(types.int64)(address), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _call(context: Any, tape: Any, start: Any, passed: Any) -> Any:
    """Call with `passed` words. The caller clears the stack, so surplus ones do no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, call = ir.IntType(64), builder.gep(arguments[0], [arguments[1]])
        places = (builder.gep(call, [word(i)]) for i in range(1, 2 + passed.literal_value))
        code, *given = map(builder.load, places)
        given[:0] = (builder.gep(arguments[0], [word(i)]) for i in (_RESULT, _EXCEPTION))
        called = ir.FunctionType(ir.IntType(32), [one.type for one in given])
        return builder.call(builder.inttoptr(code, called.as_pointer()), given)

    return types.int32(tape, types.int64, passed), generate


@kernel
def play(address: int) -> tuple[int, int]:
    """Play tapes until one leads nowhere, and give its address and result.

    A tape's result is that of its last step whose result is not 0.
    """
    while True:
        tape, start, result = _words_at(address), _CALLS, 0
        while tape[start]:
            tape[_RESULT], short = 0, tape[start] <= 2 + _FEW_WORDS
            if (_call(tape, start, _FEW_WORDS) if short else _call(tape, start, _MOST_WORDS)) > 0:
                raise MemoryError  # a step checks nothing, so it has no other way to fail
            start, result = start + tape[start], tape[_RESULT] or result
        for link in range(_LINKS, _LINKS + 2 * tape[_LINKED], 2):
            if tape[link] == result:
                address = tape[link + 1]
                break
        else:
            return address, result
