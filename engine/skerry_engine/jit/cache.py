"""Where compiled kernels are kept.

numba's own choice fails in a read-only install with no home, and it does not notice a change in
a function that a kernel takes from another file.
"""

import hashlib
import os
import re
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from skerry_engine\.([\w.]+) import", re.MULTILINE)
# The modules that can end up in compiled code: those with kernels or enumerations, and plain Python
# whose docstring says that another module "compiles it".
_COMPILED = re.compile(
    rb"^(import numba|from (enum|\S+\.jit\.(kernel|tape)) import)|compiles it", re.M
)


@cache
def cache_root() -> Path:
    """The first writable folder that belongs to this user: compiled code is loaded from it."""
    chosen = os.environ.get("SKERRY_CACHE")
    # Windows gives every file the owner 0, and each user a temporary folder of their own.
    user = os.getuid() if hasattr(os, "getuid") else 0
    shared_temp = Path(tempfile.gettempdir()) / f"skerry-{user}"
    for folder in (Path(chosen) if chosen else user_cache_path("skerry"), shared_temp):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.stat().st_uid == user and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="skerry-"))


@cache
def cache_folder(source: Path) -> Path:
    """The folder for one module's kernels, named by all the source that they can contain."""
    folder = cache_root() / f"{source.stem}-{_fingerprint(source)[:16]}"
    folder.mkdir(exist_ok=True)
    return folder


@cache
def _fingerprint(source: Path) -> str:
    text = source.read_bytes()
    digest = hashlib.sha256(text)
    for name in _IMPORT.findall(text):
        imported = _PACKAGE / (name.decode().replace(".", "/") + ".py")
        if imported.is_file() and _COMPILED.search(imported.read_bytes()):
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()
