"""Processes of our own that call one task, and ending a process with all that it has started."""

import faulthandler
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

import cloudpickle

from skerry._errors import JobFailedError
from skerry_engine.core.messages import describe_exit

_CHECK_SECONDS = 0.5


class ProcessDiedError(JobFailedError):
    def __init__(self, code: int | None) -> None:
        self.ending = "has died" if code is None else f"has died: it {describe_exit(code)}"
        super().__init__(f"A worker process {self.ending}.")


class Process:
    """Starts at its first call, and again after a death. One thread at a time may call it.

    It gets the pickled task once, however much data that holds.
    """

    _lock = threading.Lock()
    """Shared, because starting a process also collects the exit codes of all others."""

    def __init__(self, task: bytes) -> None:
        self._task, self._closed = task, False
        self._process: Any = None

    def __call__(self, *arguments: object) -> object:
        with self._lock:
            if self._closed:
                raise ProcessDiedError(None)
            process = self._process = self._process or self._start()
        with suppress(EOFError, OSError):
            self._pipe.send(arguments)
            # What the task has started may hold the pipe open after the process has died.
            while not self._pipe.poll(_CHECK_SECONDS):
                if not process.is_alive():
                    raise EOFError
            return cloudpickle.loads(self._pipe.recv_bytes())
        process.join(_CHECK_SECONDS)
        self.close(for_good=False)
        raise ProcessDiedError(process.exitcode)

    def close(self, *, for_good: bool = True) -> None:
        with self._lock:
            process, self._process, self._closed = self._process, None, self._closed or for_good
            if process is not None:
                kill_family(process.pid, alive=process.is_alive())
                process.join()

    def _start(self) -> Any:
        # Unlike the standard library's, loky's processes do not run the user's script again.
        from loky.backend import get_context

        self._pipe, theirs = Pipe()
        process = get_context("loky").Process(target=_serve, args=(theirs, self._task, os.getpid()))
        with theirs:
            process.start()
        return process


def kill_family(process_id: int, *, alive: bool) -> None:
    """Kill a process, its descendants, and its process group, which also holds their orphans.

    Once the process has been waited for, it is not `alive`, and its id may be another's.
    """
    import psutil

    with suppress(psutil.Error):
        family = [psutil.Process(process_id)] if alive else []
        family += family and family[0].children(recursive=True)
        for member in (member for member in family if member.pid != os.getpid()):
            with suppress(psutil.Error):
                member.kill()
    signal_group(process_id, "SIGKILL")


def signal_group(leader: int, name: str) -> bool:
    """False on Windows, which has no process groups."""
    if has_groups := hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.Signals[name])
    return has_groups


def _serve(pipe: Connection, pickled: bytes, parent: int) -> None:
    # Ctrl-C is for the parent, which first takes the values that have arrived.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "killpg"):
        os.setsid()
    faulthandler.enable()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    task = cloudpickle.loads(pickled)
    with suppress(EOFError, ConnectionError):
        while True:
            answer = cloudpickle.dumps(task(*pipe.recv()))
            with suppress(OSError, ValueError):
                print(end="", flush=True)  # in the end the process is killed, and its buffer lost
            pipe.send_bytes(answer)
    _end_with(parent)


def _end_with(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's id
        import psutil

        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(_CHECK_SECONDS)
    kill_family(os.getpid(), alive=True)
    os._exit(1)
