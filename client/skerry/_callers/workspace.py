"""Where one start of a program happens, and what is kept of it."""

import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, BinaryIO, NamedTuple

from skerry._callers.templates import Placeholders, Template
from skerry._errors import SpecError
from skerry._inputs import Document
from skerry_engine.evaluation import fingerprint as fingerprints
from skerry_engine.evaluation.fingerprint import Fingerprint, digest

_OWN_FILES = ("x.json", "stdout.txt", "stderr.txt")


class Start(NamedTuple):
    command: list[str]
    directory: Path | None
    kept: Path | None
    # Files, not pipes: a program may ignore its input, or log gigabytes before it answers.
    stdin: BinaryIO
    stdout: BinaryIO
    stderr: BinaryIO | None = None


class Workspace:
    def __init__(
        self,
        command: Sequence[str],
        variables: Sequence[Document],
        templates: Sequence[Path],
        keep: Path | None,
    ) -> None:
        self._placeholders = Placeholders(variables)
        for argument in command:
            self._placeholders.check(argument)
        self._templates = [Template(path, self._placeholders) for path in templates]
        names = [path.name for path in templates]
        for name in (name for name in names if names.count(name) > 1):
            raise SpecError(f"Two templates are named {name}, and a folder can hold only one.")
        # A template of the same name comes first.
        self._own_files = [f"skerry-{name}" if name in names else name for name in _OWN_FILES]
        self._command = _from_elsewhere(command, templates) if templates else list(command)
        self._words, self._keep = command, keep
        self._numbers = itertools.count(1)
        if keep is not None:
            with _reporting():
                keep.mkdir(parents=True, exist_ok=True)
                taken = [int(one.name) for one in keep.iterdir() if one.name.isdecimal()]
            self._numbers = itertools.count(max(taken, default=0) + 1)

    def fingerprint(self) -> Fingerprint:
        """The command's words and the templates as they were read, and the files that they name."""
        parts = {"the command": digest(json.dumps([*self._words]).encode())}
        parts |= {f"the template {one.path.name}": digest(one.content) for one in self._templates}
        templates = [one.path.resolve() for one in self._templates]
        named = fingerprints.inputs_among(word.rpartition("=")[2] for word in self._words)
        files = fingerprints.with_their_inputs([*named, *templates], text=" ".join(self._words))
        return Fingerprint(parts, tuple(path for path in files if path not in templates))

    @contextmanager
    def start(self, x: Mapping[str, Any]) -> Iterator[Start]:
        with ExitStack() as stack:
            with _reporting():
                kept = directory = self._new_folder()
                if self._templates and kept is None:
                    temporary = TemporaryDirectory(prefix="skerry-", ignore_cleanup_errors=True)
                    directory = Path(stack.enter_context(temporary))
                files: list[Any] = [
                    stack.enter_context((kept / name).open("w+b") if kept else TemporaryFile())  # noqa: SIM115
                    for name in self._own_files[: 3 if kept else 2]
                ]
                for template in self._templates:
                    assert directory is not None
                    template.write(directory, x)
                files[0].write(json.dumps(x).encode() + b"\n")
                files[0].seek(0)
            command = [self._placeholders.fill(argument, x) for argument in self._command]
            directory = directory if self._templates else None
            if directory and os.name == "nt" and command[0].startswith("./"):
                # Windows looks for a program from our folder, where it would find the template.
                command[0] = str(directory.absolute() / command[0])
            yield Start(command, directory, kept, *files)

    def _new_folder(self) -> Path | None:
        """The next free numbered folder. Commands on other machines may be taking numbers too."""
        while self._keep is not None:
            try:
                (folder := self._keep / f"{next(self._numbers):06}").mkdir()
            except FileExistsError:
                continue
            return folder
        return None


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = error.filename or "an evaluation's files"
        raise SpecError(f"Cannot write {place}: {error.strerror}.") from None


def _from_elsewhere(command: Sequence[str], templates: Sequence[Path]) -> list[str]:
    """The command for an evaluation's folder: the program and its script are still found.

    Later arguments stay as they are, since an old output file may well have such a name.
    """
    copies = {path.resolve(): path.name for path in templates}
    script = next((at for at, word in enumerate(command) if at and word[:1] != "-"), 0)
    words = list(command)
    for at, word in enumerate(command):
        if not os.path.isfile(word) or (at == 0 and Path(word).name == word):  # noqa: PTH113
            continue
        if name := copies.get(Path(word).resolve()):
            words[at] = name if at else f"./{name}"
        elif at in (0, script) and Path(word) not in map(Path, copies.values()):
            words[at] = str(Path(word).absolute())
    return words
