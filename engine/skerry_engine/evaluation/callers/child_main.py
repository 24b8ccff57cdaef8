"""The program that runs users' functions and classes apart from the worker.

It talks JSON, a message a line, over a socket of its own, so the function may print what it likes.
It imports only the standard library; NumPy comes in with a batch objective or a class.

| It receives | It sends |
|---|---|
| `{survey: true, ...}` | `{names, algorithms, homes, errors, sources}`, then `null` |
| `{algorithm: request, ...}` | `{answer, sources}` or `{failure}`, then `null` |
| `{load: name, ...}` | `{batch, home, sources}` or `{failure}`, then `null` |
| `{limits, each, bases}` | For a turn of calls, each record but for its candidate, then `null` |
| `{limits, arrays: ...}` | The same, for one call of a batch objective |

`{fault}` stands in the place of the record that a call did not give, and ends the turn.
"""

import faulthandler
import inspect
import json
import os
import signal
import socket
import sys
import threading
from array import array
from functools import cached_property, partial
from importlib import import_module
from typing import Any

from skerry_engine.evaluation.callers.function import Function
from skerry_engine.evaluation.record import Candidate, Record
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.functions.errors import Fault, ObjectiveError, describe_exception
from skerry_engine.problems.functions.registry import (
    algorithm_names,
    find_objective,
    home_files,
    import_modules,
    is_users,
    registered_names,
)

_UNNAMED = Candidate(0, 0, b"")


class _Session:
    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel
        self._function: Function

    def serve(self) -> None:
        for line in self._channel.makefile("rb"):
            request = json.loads(line)
            if "limits" in request:
                self._take_turn(request)
            else:
                self._send(self._answer(request), None)

    def _answer(self, request: dict[str, Any]) -> dict[str, object]:
        """A request with a `path` may import modules, whose files the answer lists as `sources`."""
        known_before = set(sys.modules) if "path" in request else None
        sys.path[:] = request.get("path", sys.path)
        try:
            if "algorithm" in request:
                given = request["algorithm"], request.get("modules", ())
                answer = {"answer": self._algorithm.answer_text(*given)}
            else:
                answer = self._load(request) if "load" in request else _survey(request)
        except ObjectiveError as error:
            return {"failure": (error.message, error.traceback)}
        return answer | {"sources": [] if known_before is None else _sources(known_before)}

    def _load(self, request: dict[str, Any]) -> dict[str, Any]:
        registered = find_objective(request["load"], request["modules"])
        if registered.batch:
            import_module("numpy")  # now, while no timeout runs
        call = partial(registered.function, **request["arguments"])
        shape = AnswerShape(*request["shape"])
        self._function = Function(call, shape, registered=True, batch=registered.batch)
        home = getattr(inspect.getmodule(registered.function), "__file__", None)
        return {"batch": registered.batch, "home": home}

    @cached_property
    def _algorithm(self) -> Any:
        return import_module("skerry_engine.algorithms.users.calls").Calls()

    def _take_turn(self, request: dict[str, Any]) -> None:
        candidates = [Candidate(0, 0, b"", one) if one else _UNNAMED for one in request["limits"]]
        if "arrays" in request:
            replies = self._function.each(candidates, _arrays(request["arrays"]))
            self._send(*map(_message, replies), None)
            return
        bases = {name: _numbers(base) for name, base in request["bases"].items()}
        xs = (_unpacked(x, bases) for x in request["each"])
        for reply in self._function.each(candidates, xs):
            # Sent at once: should the next call crash, the parent knows which one it was.
            self._send(_message(reply))
        self._send(None)

    def _send(self, *messages: object) -> None:
        self._channel.sendall("".join([f"{json.dumps(each)}\n" for each in messages]).encode())


def _survey(request: dict[str, Any]) -> dict[str, Any]:
    errors = [(error.message, error.traceback) for error in import_modules(request["modules"])]
    names = {"names": registered_names(), "algorithms": algorithm_names()}
    return {**names, "homes": home_files(), "errors": errors}


def _message(reply: Record | Fault) -> object:
    return {"fault": reply} if isinstance(reply, Fault) else (reply.answer.hex(), *reply[4:])


def _unpacked(x: dict[str, Any], bases: dict[str, list[float]]) -> dict[str, Any]:
    """Undo `child._packed`."""
    for name in x.keys() & bases.keys():
        places, numbers = x[name]
        x[name] = vector = _numbers(numbers) if places is None else bases[name].copy()
        for place, number in zip(places, _numbers(numbers), strict=True) if places else ():
            vector[place] = number
    return x


def _numbers(digits: str) -> list[float]:
    return array("d", bytes.fromhex(digits)).tolist()


def _arrays(columns: dict[str, tuple[str, list[Any]]]) -> dict[str, Any]:
    import numpy as np

    return {name: np.array(rows, dtype=dtype) for name, (dtype, rows) in columns.items()}


def _sources(known_before: set[str]) -> list[str]:
    """The files of the newly imported modules that a user may edit."""
    modules = set(sys.modules) - known_before
    files = (getattr(sys.modules[name], "__file__", None) for name in modules if is_users(name))
    return [file for file in files if isinstance(file, str)]


def _die_with_parent(lifeline: int) -> None:
    """End this process, and all that it started, when the parent's end of the pipe closes.

    The parent-death signal that the supervisor uses would spare a simulator that this one started.
    """
    if sys.platform == "linux":
        import fcntl

        # The kernel does it, so it works even while native code holds the interpreter's lock.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        return

    def watch() -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def main(channel: int, lifeline: int, last_words: int) -> None:
    for descriptor in (channel, lifeline, last_words):
        os.set_inheritable(descriptor, False)
    _die_with_parent(lifeline)
    faulthandler.enable(last_words, all_threads=False)
    faulthandler.register(signal.SIGUSR2, last_words, all_threads=False, chain=True)
    # Cached bytecode misses an edit that keeps a file's size and falls in the same second.
    sys.dont_write_bytecode = True
    try:
        _Session(socket.socket(fileno=channel)).serve()
    except ConnectionError:
        pass
    except BaseException as error:
        os.write(last_words, describe_exception(error)[1].encode())
        code = error.code if isinstance(error, SystemExit) else None
        os._exit(code & 0xFF if isinstance(code, int) else 1)  # threads must not keep it alive


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
