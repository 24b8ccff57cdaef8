"""A file with a line of JSON for each evaluation, which is only ever added to."""

import errno
import json
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from pydantic_core import to_json

from skerry._errors import SpecError
from skerry._inputs import Document

_START = b'{"run":'
_LOCKED_BYTE = 1 << 40


class JournalFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: list[Document] = []
        """The lines that it had when it was opened."""
        try:
            with ExitStack() as opening:
                self._file = opening.enter_context(path.open("a+b"))
                if not _lock(self._file):
                    raise SpecError(f"The journal {path} is in use by another run.")
                self._read(self._file)
                opening.pop_all()
        except OSError as error:
            cause = error.strerror or "it must be a file that can be read again"
            raise SpecError(f"Cannot use the journal {path}: {cause}.") from None

    def close(self) -> None:
        with suppress(OSError):  # a write that failed has been reported
            self._file.close()

    def write(self, line: Document, *, durable: bool) -> None:
        try:
            self._file.write(to_json(line) + b"\n")
            self._file.flush()
            if durable:
                _wait_for_disk(self._file)
        except OSError as error:
            raise SpecError(
                f"Cannot write to the journal {self.path}: {error.strerror}. "
                f"This line is missing there:\n{json.dumps(line)}"
            ) from None

    def _read(self, file: BinaryIO) -> None:
        file.seek(0)
        text = b"\n"
        for number, text in enumerate(file.read().splitlines(keepends=True), 1):
            if (line := _parse(text)) is not None:
                self.lines.append(line)
            elif _is_torn(text):
                file.truncate(file.tell() - len(text))
                return
            elif text.strip():
                raise SpecError(
                    f"{self.path} is not a journal, or is damaged: line {number} is not "
                    "an evaluation, which is a JSON object with x, in UTF-8."
                )
        if not text.endswith(b"\n"):
            file.write(b"\n")


def _lock(file: BinaryIO) -> bool:
    """Lock the file until it is closed. False if another holds it."""
    try:
        if hasattr(os, "fork"):
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        else:
            import msvcrt

            # Windows keeps even readers from a locked byte, so it is one far beyond the end.
            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)  # type: ignore[attr-defined]
    except OSError as error:  # some network file systems have no locks
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def _wait_for_disk(file: BinaryIO) -> None:
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno != errno.EINVAL:  # a device such as /dev/null has no disk to wait for
            raise


def _parse(text: bytes) -> Document | None:
    with suppress(ValueError, RecursionError):
        line = json.loads(text.decode("utf-8-sig"))
        return line if isinstance(line, dict) and "x" in line else None
    return None


def _is_torn(text: bytes) -> bool:
    """Whether it is the start of one line, or the zeros that a power cut can leave instead."""
    begins = _START.startswith(text[: len(_START)].strip(b"\0"))
    return begins and not text.endswith((b"\n", b"\r")) and text.count(b'"after":') < 2
