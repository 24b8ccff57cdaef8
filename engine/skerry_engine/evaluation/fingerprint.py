"""What an objective is made of, closely enough to notice that it has changed.

A false alarm costs one evaluation and a miss mixes two objectives, so in doubt a thing is a part.
"""

import hashlib
import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple, TypeAlias

Parts: TypeAlias = dict[str, str]
"""The digest of each part of a fingerprint, under the name that messages give that part."""

_MOST_HASHED_BYTES = 64 << 20
_LONGEST_SOURCE_BYTES = 1 << 20
_MOST_FILES = 200
_LOGS = (".log", ".out", ".err", ".jsonl")
_SCRIPTS = (".py", ".sh")
_FILE_NAME = re.compile(r"(?<![\w./-])[\w./-]{1,250}\.\w{1,10}\b")


class Fingerprint(NamedTuple):
    parts: Parts
    """Digests of what the caller holds in memory, such as code that it has loaded."""
    files: tuple[Path, ...] = ()
    """The files that a call may read, which are watched for changes."""


class Watch:
    """A fingerprint with its files as they are now."""

    def __init__(self, fingerprint: Fingerprint) -> None:
        self.fingerprint = fingerprint
        self._files = named(fingerprint.files)
        self._stamps = {name: _stamp(path) for name, path in self._files.items()}
        self.parts = fingerprint.parts | digests(self._files)

    def changed(self) -> list[str]:
        return [name for name, path in self._files.items() if _stamp(path) != self._stamps[name]]

    def without_outputs(self) -> Parts:
        """The parts without the files that changed during a first call, which are its outputs."""
        outputs = {name for name in self.changed() if not _is_script(self._files[name])}
        return {name: digest for name, digest in self.parts.items() if name not in outputs}

    def keep(self, parts: Parts) -> None:
        self._files = {name: path for name, path in self._files.items() if name in parts}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def named(paths: Iterable[Path]) -> dict[str, Path]:
    """The files under names without folders, which are the same on every machine."""
    names: dict[str, Path] = {}
    for path in paths:
        name = f"the file {path.name}"
        while name in names:
            name += "'"
        names[name] = path
    return names


def digests(files: dict[str, Path]) -> Parts:
    parts = dict.fromkeys(files, "missing")
    for name, path in files.items():
        with suppress(OSError), path.open("rb") as file:
            parts[name] = digest(b"%d:" % path.stat().st_size + file.read(_MOST_HASHED_BYTES))
    return parts


def inputs_among(words: Iterable[str], *folders: Path) -> list[Path]:
    """The files that these words name. Logs are no inputs, nor are empty files, which are flags."""
    paths = (folder / word for word in words for folder in (Path.cwd(), *folders))
    found = (path for path in paths if path.suffix not in _LOGS and any(_stamp(path)[1:]))
    return [*dict.fromkeys(path.resolve() for path in found)][:_MOST_FILES]


def with_their_inputs(
    files: Iterable[Path], modules: Collection[Path] = (), text: str = ""
) -> list[Path]:
    """These scripts or templates, and the files and Python modules that they or `text` name.

    A module is one of `modules`, or lies beside the script. Modules are read in their turn.
    """
    found = dict.fromkeys(unread := [*files, *inputs_among(_FILE_NAME.findall(text))])
    while unread and len(found) < _MOST_FILES:
        path, text = unread.pop(0), ""
        with suppress(OSError, UnicodeError):
            text = path.read_text("utf-8") if path.stat().st_size < _LONGEST_SOURCE_BYTES else ""
        more = inputs_among(_FILE_NAME.findall(text), path.parent)
        if path.suffix == ".py":
            words = set(re.findall(r"\w+", "\n".join(re.findall(r".*\bimport\b.*", text))))
            nearby = sorted({*modules, *path.parent.glob("*.py")})
            more += [one for one in nearby if _module_name(one) in words]
        unread += [one for one in more if one not in found and _is_script(one)]
        found |= dict.fromkeys(more)
    return [*found]


def code_of(home: str | None, sources: Iterable[str]) -> tuple[list[Path], list[Path]]:
    """The modules that make up the code in the file `home`, and the other files that they name."""
    homes = [Path(home).resolve()] if home else []
    files = with_their_inputs(homes, [Path(source).resolve() for source in sources])
    modules = [path for path in files if path.suffix == ".py"]
    return modules, [path for path in files if path not in modules]


def _module_name(path: Path) -> str:
    return path.parent.name if path.stem == "__init__" else path.stem


def _is_script(path: Path) -> bool:
    return path.suffix in _SCRIPTS or os.access(path, os.X_OK)


def _stamp(path: Path) -> tuple[int, ...]:
    """A regular file's time of change and its size. Empty for anything else."""
    with suppress(OSError, ValueError):
        if S_ISREG((status := path.stat()).st_mode):
            return status.st_mtime_ns, status.st_size
    return ()
