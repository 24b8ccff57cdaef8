"""The `skerry` command as a fork of a process that has already loaded the service.

The imports and kernels of a new worker cost seconds, and those of a fork nothing. It is a process
of its own all the same, with its own session, environment, folder, network and log.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import chdir, suppress
from pathlib import Path

from tests.support.network import join_network
from tests.support.waiting import PATIENCE_SECONDS, wait_until

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


class Fork:
    """Has what `Process` uses of `subprocess.Popen`."""

    def __init__(
        self, command: Sequence[str], env: Mapping[str, str], log_path: Path, cwd: Path
    ) -> None:
        self._command = command
        network = Path(f"/proc/{os.getpid()}/task/{threading.get_native_id()}/ns/net")
        self._process = _CONTEXT.Process(target=_run, args=(command, env, log_path, cwd, network))
        self._process.start()
        self.pid = self._process.pid
        self.terminate = self._process.terminate
        with suppress(ProcessLookupError):
            wait_until(lambda: os.getpgid(self.pid) == self.pid, what="a session of its own")

    def poll(self) -> int | None:
        return self._process.exitcode

    def wait(self, timeout: float) -> int:
        self._process.join(timeout)
        if (code := self.poll()) is None:
            raise subprocess.TimeoutExpired(self._command, timeout)
        return code


def run_forked(
    *arguments: object, env: Mapping[str, str] = os.environ, cwd: Path = Path(), input: str = ""
) -> subprocess.CompletedProcess[str]:
    """As `subprocess.run` of `skerry` with these arguments, with its output captured as text."""
    command = ["skerry", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        given, printed, remarked = streams = [Path(folder, name) for name in ("in", "out", "err")]
        given.write_text(input)
        process = _CONTEXT.Process(target=_run_on, args=(command, {**env}, cwd.absolute(), streams))
        with chdir(Path(__file__).parents[2]):  # where a new fork server finds what it preloads
            process.start()
        try:
            process.join(2 * PATIENCE_SECONDS)
            code = process.exitcode
            assert code is not None, f"{command} has not ended"
        finally:
            process.kill()
        return subprocess.CompletedProcess(command, code, printed.read_text(), remarked.read_text())


def _run_on(command: Sequence[str], env: Mapping[str, str], cwd: Path, streams: list[Path]) -> None:
    sys.stdin = streams[0].open()
    for descriptor, path in enumerate(streams[1:], 1):
        with path.open("ab") as file:
            os.dup2(file.fileno(), descriptor)
    _main(command, env, cwd)


def _run(
    command: Sequence[str], env: Mapping[str, str], log_path: Path, cwd: Path, network: Path
) -> None:
    with log_path.open("ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    join_network(network)
    _main(command, env, cwd)


def _main(command: Sequence[str], env: Mapping[str, str], cwd: Path) -> None:
    from skerry._cli import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.path[:0] = filter(None, env.get("PYTHONPATH", "").split(os.pathsep))
    sys.argv[:] = command
    os.setsid()
    sys.exit(main())
