"""The functions and classes that users have registered, by name."""

import os
import sys
import sysconfig
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, overload

from skerry_engine.problems.functions.errors import ObjectiveError, describe_exception

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)


class Registered(NamedTuple):
    function: Callable[..., Any]
    batch: bool


_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_registered: dict[str, Registered] = {}
_algorithms: dict[str, type] = {}


@overload
def objective(name: Function, /) -> Function: ...


@overload
def objective(
    name: str | None = None, *, batch: bool = False
) -> Callable[[Function], Function]: ...


def objective(name: Any = None, *, batch: bool = False) -> Any:
    """Register a function for `python` problems, under `name` or else its own name.

    It gets `x`, a dict by variable name, and the problem's `arguments` as keywords. It returns a
    number, a list with one for each objective, or an `Outcome`. With `batch=True`, `x` holds an
    array for each variable, and what it returns has a row for each candidate too.
    """

    def register(function: Function) -> Function:
        key = name if isinstance(name, str) else function.__name__
        earlier = _registered.get(key)
        _require_free(f"an objective named {key!r}", earlier and earlier.function, function)
        _registered[key] = Registered(function, batch)
        return function

    return register(name) if callable(name) else register


@overload
def algorithm(name: Class, /) -> Class: ...


@overload
def algorithm(name: str | None = None) -> Callable[[Class], Class]: ...


def algorithm(name: Any = None) -> Any:
    """Register a class for the algorithm type `python`, under `name` or else its own name.

    It is built as `Class(dimension, rng, **parameters)`. `ask()` gives rows in the unit cube, and
    `tell(points, values)` gets them back with their values, of which smaller is better. Its
    attributes are checkpointed for it.
    """

    def register(cls: Class) -> Class:
        if not (isinstance(cls, type) and hasattr(cls, "ask") and hasattr(cls, "tell")):
            raise TypeError(f"@skerry.algorithm takes a class with ask and tell, not {cls!r}")
        key = name if isinstance(name, str) else cls.__name__
        _require_free(f"an algorithm named {key!r}", _algorithms.get(key), cls)
        _algorithms[key] = cls
        return cls

    return register if name is None or isinstance(name, str) else register(name)


def _require_free(what: str, earlier: object, new: object) -> None:
    # A module may register a name again: notebooks do whenever a cell is run twice.
    if earlier and len({_home(earlier), _home(new)} - {"__main__"}) > 1:
        raise ValueError(f"{_home(earlier)} already has {what}")


def can_isolate() -> bool:
    """Whether users' code can have a child process. On Windows it runs in this one instead."""
    return hasattr(os, "killpg")


def is_users(module: str) -> bool:
    """Whether a user may edit it: it is not Python's, nor Skerry's, nor an installed package."""
    if module.partition(".")[0] in (*sys.builtin_module_names, "skerry", "skerry_engine"):
        return False
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module == "__main__" or not (file.startswith(_STANDARD_LIBRARY) or "-packages" in file)


def registered_here(name: str) -> Registered | None:
    """The objective of this name in this process, or None if a child process must import it."""
    if name in _registered or can_isolate():
        return _registered.get(name)
    return find_objective(name, modules_from_environment())


def modules_from_environment() -> list[str]:
    return split_modules(os.environ.get("SKERRY_OBJECTIVES", ""))


def split_modules(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(",") if name.strip()]


def find_objective(name: str, modules: Iterable[str]) -> Registered:
    """Import the operator's modules and look the name up. Modules that fail are skipped."""
    failures = import_modules(modules)
    if name in _registered:
        return _registered[name]
    raise not_registered(name, _registered, failures)


def find_algorithm(name: str, modules: Iterable[str]) -> type:
    failures = import_modules(modules)
    if name in _algorithms:
        return _algorithms[name]
    raise not_registered(name, _algorithms, failures, "algorithm")


def import_modules(modules: Iterable[str]) -> list[ObjectiveError]:
    """Returns an error for each one that cannot be imported."""
    return [failure for module in modules if (failure := _import(module))]


def registered_names() -> list[str]:
    return sorted(_registered)


def algorithm_names() -> list[str]:
    return sorted(_algorithms)


def home_files() -> list[tuple[str, str]]:
    """Each registered name, with the file that defines its function or class."""
    functions = {name: registered.function for name, registered in _registered.items()}
    modules = [(name, _home(one)) for name, one in (*functions.items(), *_algorithms.items())]
    files = ((name, getattr(sys.modules.get(module), "__file__", None)) for name, module in modules)
    return [(name, file) for name, file in files if file]


def not_registered(
    name: str, known: Iterable[str], failures: Sequence[ObjectiveError], kind: str = "objective"
) -> ObjectiveError:
    listed = ", ".join(sorted(known)) or "none"
    if failures:
        causes = "; ".join(failure.message for failure in failures)
        return ObjectiveError(
            f"No {kind} is registered as {name!r}, and {causes} (registered: {listed})",
            failures[0].traceback,
        )
    what = "function" if kind == "objective" else "class"
    return ObjectiveError(
        f"No {kind} is registered as {name!r} (registered: {listed}). Decorate a {what} with "
        f"@skerry.{kind}({name!r}), in a module that --objectives or SKERRY_OBJECTIVES names."
    )


def _import(module: str) -> ObjectiveError | None:
    """Import a module by name, also from the working directory, or by the path of its file."""
    folder, name = Path.cwd(), module
    if module.endswith(".py"):
        folder, name = Path(module).resolve().parent, Path(module).stem
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    try:
        import_module(name)
    except (Exception, SystemExit) as error:
        message, traceback = describe_exception(error)
        return ObjectiveError(f"the module {module!r} cannot be imported: {message}", traceback)
    return None


def _home(registered: object) -> str:
    return str(getattr(registered, "__module__", ""))
