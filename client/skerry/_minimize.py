"""`skerry.minimize` and `skerry.least_squares`: a function of an array, in the manner of SciPy."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from skerry._array_objectives import constrained, residuals_at
from skerry._bounds import fit_limits, floats, limits, solution_of, variables_of
from skerry._callers import pools
from skerry._callers.pools import Workers
from skerry._constraints import Constraints, as_arguments, constraints_of, with_arguments
from skerry._driver.driven_run import Callback, State
from skerry._driver.journal import Journal
from skerry._driver.search import Search
from skerry._driver.solving import solve
from skerry._errors import SpecError
from skerry._inputs import Document
from skerry._kept import rules_for
from skerry._local import prepare
from skerry._minimum import Minimum, minimum_of
from skerry_engine.core.arrays import Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.space import Space
from skerry_engine.evaluation.callers.direct import Direct
from skerry_engine.evaluation.callers.function import Function
from skerry_engine.evaluation.fingerprint import Watch
from skerry_engine.evaluation.ledger import Finding, id_of
from skerry_engine.evaluation.record import DONE, Candidate, packed, record_of
from skerry_engine.evaluation.references import fingerprint_of
from skerry_engine.problems.functions import Outcome
from skerry_engine.spec import JobSpec

__all__ = ["Minimum", "least_squares", "minimize"]


def minimize(
    f: Callable[..., Any],
    bounds: Any,
    evaluations: int | float = 10_000,
    algorithm: str | Mapping[str, Any] = "auto",
    seed: int | None = 1,
    *,
    args: object = (),
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    target: float | None = None,
    constraints: Any = (),
    noisy: bool | None = None,
    schedule: str | None = None,
    workers: int | Executor | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    journal: str | os.PathLike[str] | None = None,
    same_objective: bool = False,
) -> Minimum:
    """Find the `x` within `bounds` at which `f(x, *args)` is lowest.

    `bounds` is a `(low, high)` pair for each variable, or a `scipy.optimize.Bounds`. `algorithm`
    is a name, or a dict as in a spec. `seed=None` draws one. The search starts with `x0`, keeps
    the variables flagged in `integrality` whole, and ends early on a value of `target` or less.
    `constraints` are in SciPy's forms, and `f` is never called against one with `keep_feasible`.
    `noisy` and `schedule` are as in a spec, and the rest as for `skerry.run`. With neither a
    `schedule` nor a `batch`, a round is made wide enough for the `workers`, and the answer's
    `message` names its batch. An exception in `f` reaches the caller.
    """
    return _search(fits=False, **locals())


class _Options(TypedDict, total=False):
    args: object
    x0: ArrayLike | None
    integrality: ArrayLike | None
    target: float | None
    constraints: Any
    noisy: bool | None
    schedule: str | None
    workers: int | Executor | None
    callback: Callback | None
    progress: bool
    journal: str | os.PathLike[str] | None
    same_objective: bool


def least_squares(
    residuals: Callable[..., Any],
    bounds: Any,
    evaluations: int | float = 10_000,
    algorithm: str | Mapping[str, Any] = "auto",
    seed: int | None = 1,
    *,
    absolute_sigma: bool = False,
    **options: Unpack[_Options],
) -> Minimum:
    """Find the `x` at which the sum of the squares of `residuals(x, *args)` is lowest.

    It takes all that `minimize` takes, and `bounds` also as SciPy's `(lower, upper)`. The answer's
    `fun` is that sum, and it has `standard_errors`. `absolute_sigma` says that the residuals are
    already divided by their known errors. The first evaluation, at `x0` or a random point, shows
    how many residuals there are.
    """
    for name in options.keys() - _Options.__annotations__.keys():
        raise TypeError(f"least_squares() got an unexpected keyword argument {name!r}")
    given = (minimize.__kwdefaults__ or {}) | {"absolute_sigma": absolute_sigma}
    return _search(residuals, bounds, evaluations, algorithm, seed, fits=True, **given | options)


def _search(
    f: Callable[..., Any],
    bounds: Any,
    evaluations: int | float,
    algorithm: str | Mapping[str, Any],
    seed: int | None,
    *,
    fits: bool,
    **options: Any,
) -> Minimum:
    workers = pools.checked_workers(options["workers"])
    start = None if options["x0"] is None else np.atleast_1d(floats(options["x0"], "x0"))
    low, high = (fit_limits if fits else limits)(bounds, None if start is None else start.size)
    variables = variables_of(low, high, options["integrality"])
    problem: Document = {"type": "external", "variables": variables, "noisy": options["noisy"]}
    if fits:  # the true number of residuals takes an evaluation
        problem |= {"residuals": 1, "absolute_sigma": options["absolute_sigma"]}
    document: Document = {
        "problem": problem,
        "algorithm": {"type": algorithm} if isinstance(algorithm, str) else algorithm,
        "stop": {"evaluations": evaluations, "target": options["target"]},
        "schedule": "rounds" if options["schedule"] is None else options["schedule"],
        "seed": seed,
    }
    if start is not None:
        document["start_from"] = {"points": [solution_of(start, variables, low, high)]}
    more = as_arguments(options["args"])
    function = partial(with_arguments, f, more) if more else f
    with Journal(options["journal"], plain=True) as journal:
        # The spec is checked before any of the user's functions is called.
        job, built, _ = prepare(document, None, journal)
        roots = {"the function": f, "`args`": more, "the constraints": options["constraints"]}
        watch, first, rules = Watch(fingerprint_of(roots)), None, None
        if fits or not _is_empty(options["constraints"]):
            try:
                x = _sample(job, built.space)
                constraints, kept = constraints_of(options["constraints"], x)
                if kept:
                    rules = rules_for(kept, built.space)
                    x = rules.repaired(x[np.newaxis])[0]
                function, counts, first = _measured(
                    function, constraints, x, journal, fits, options["workers"]
                )
            except BaseException as error:
                with suppress(AttributeError):
                    error.result = minimum_of(Search(job, built), {"runs": []})  # type: ignore[attr-defined]
                raise
            problem |= counts
            job, built, _ = prepare(document | {"seed": job.seed}, None)
        if options["schedule"] is None and document["algorithm"].get("batch") is None:
            journal.batch = _wider_batch(job, workers, journal)
        if journal.batch:
            wider = {**document["algorithm"], "batch": journal.batch}
            job, built, _ = prepare(document | {"algorithm": wider, "seed": job.seed}, None)
        built.keep(rules)
        callback = options["callback"]
        if callable(callback):
            callback = partial(_with_array, callback, built.space)
        search = Search(job, built, journal, callback, keeps_history=True)
        if first is not None:
            _begin_with(search, *first, watch)
        return solve(
            search,
            # The rows are those of a copy, so that `f` may change or keep what it is given.
            Direct(Function(function, search.shape), np.ndarray.copy, watch.fingerprint),
            partial(minimum_of, search),
            workers=workers,
            progress=options["progress"],
            same_objective=options["same_objective"],
        )


def _wider_batch(job: JobSpec, workers: Workers, journal: Journal) -> int | None:
    """A batch that fills the workers, or None if the algorithm's own batch does.

    A search that is continued on fewer workers keeps its batch, and so ends as it would have.
    """
    count = pools.size_of(workers) or pools.usable_cores()
    earlier = journal.lines[-1].get("batch") if journal.seed == job.seed else None
    batch = max(count, earlier if isinstance(earlier, int) else 1)
    return batch if batch > getattr(job.algorithm, "batch", batch) else None


def _measured(
    function: Callable[[Vector], Any],
    constraints: Constraints,
    x: Vector,
    journal: Journal,
    fits: bool,
    workers: Workers,
) -> tuple[Callable[[Vector], Outcome], dict[str, int], tuple[Vector, Outcome] | None]:
    """The function joined with its constraints, and how many numbers of each kind that gives.

    The residuals are counted in the journal, or else by evaluating `x`, which is also returned.
    """
    if not fits:
        return partial(constrained, function, constraints), constraints.counts, None
    joined = partial(residuals_at, function, constraints)
    for line in journal.lines:
        if isinstance(line.get("residuals"), list) and line["residuals"]:
            return joined, constraints.counts | {"residuals": len(line["residuals"])}, None
    if isinstance(workers, Executor):
        outcome = pools.Pool(workers, joined).submit(x.copy()).result()
    else:
        outcome = joined(x.copy())
    if not (count := np.size(outcome.residuals)):
        raise SpecError(
            f"The first evaluation, at {x.tolist()}, gave no residuals, so their number is "
            "unknown. Give an x0 at which the function works, or return an array of NaN."
        )
    return joined, constraints.counts | {"residuals": count}, (x, outcome)


def _begin_with(search: Search, x: Vector, outcome: Outcome, watch: Watch) -> None:
    """Add an evaluation that was made before the search began. It counts in the budget."""
    journal, parts = search.journal, watch.without_outputs()
    candidate = Candidate(0, ~len(journal.lines), packed(x.tolist()))
    record = record_of(candidate, outcome, search.shape)._replace(objective=id_of(parts))
    if record.state == DONE:
        journal.note(Finding(parts=parts, witness=record))
    journal.add([record])


def _is_empty(constraints: object) -> bool:
    return constraints is None or (isinstance(constraints, tuple | list) and not constraints)


def _sample(job: JobSpec, space: Space) -> Vector:
    """`x0`, or else a random point: at the centre many models are singular."""
    if job.start_from and job.start_from.points:
        return space.point(job.start_from.points[0])
    cube = UnitCube(space)
    point: Vector = cube.decode(np.random.default_rng(job.seed).random((1, cube.dimension)))[0]
    return point


def _with_array(callback: Callback, space: Space, state: State) -> object:
    return callback(state if state.x is None else replace(state, x=space.point(state.x)))
