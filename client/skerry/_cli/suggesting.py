"""One round of a search whose whole state is a spec and a table."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from skerry._driver.search import Search
from skerry._errors import SpecError
from skerry._inputs import DataSource, Document, data_content, spec_document, take_sheet
from skerry._local import parse, prepare
from skerry_engine.algorithms.auto.spec import FEW_EVALUATIONS
from skerry_engine.core.archive import Evaluated
from skerry_engine.core.arrays import to_matrix
from skerry_engine.problems.datasets import DatasetError, Table, read_dataset
from skerry_engine.problems.datasets.rows import PENDING
from skerry_engine.problems.known.sheets import Sheet, table_without_rows
from skerry_engine.problems.problem import build_problem
from skerry_engine.spec import JobSpec
from skerry_engine.spec.stop import DEFAULT_EVALUATIONS

_WIDEST_BATCH = 1000
_HORIZON = 100
"""Where the spec sets no number of experiments, the search plans for so many more."""


class Suggested(NamedTuple):
    sheet: Sheet
    result: Document
    """The result of the experiments that have been made so far."""


def next_experiments(
    spec: Document,
    data: DataSource | None,
    count: int | None,
    on_data: Callable[[Document, Document], None] = lambda spec, summary: None,
) -> Suggested:
    plain = spec_document(spec)
    sheet = take_sheet(plain)
    problem = plain.get("problem")
    if isinstance(problem, dict) and problem.get("type") not in ("external", "python"):
        raise SpecError("suggest needs a problem of the type 'external'.")
    whole = parse(plain)
    outline, names = whole.problem.outline(), whole.problem.objective_names
    content = b"" if data is None else data_content(data)
    with _refusing():
        blank = table_without_rows(content, sheet, outline, names)
    _, informed, table = prepare(plain, None) if blank else prepare(spec, content, None, on_data)

    algorithm = plain.get("algorithm")
    count = count or int((isinstance(algorithm, dict) and algorithm.get("batch")) or 1)
    known = informed.known(0)
    made = (
        0
        if known is None
        else len(known.points) + len(() if known.pending is None else known.pending)
    )
    if made >= (total := whole.stop.evaluations or DEFAULT_EVALUATIONS):
        message = f"The table holds all {total:,} experiments of stop.evaluations. These are more."
        warnings.warn(message, stacklevel=1)
    # A round may spend some of its places on points that the table has, and then needs more.
    for batch in (count, min(2 * count + 8, _WIDEST_BATCH)):
        job = _one_round(plain, whole, known, made, batch)
        search = Search(job, build_problem(job.problem))
        search.problem.known = informed.known
        if len(points := [candidate.point for candidate in search.take(count)]) == count:
            break
    if len(points) < count:
        message = f"The search has only {len(points):,} of {count:,} new experiments to offer."
        warnings.warn(message, stacklevel=1)
    solutions = outline.space.solutions(to_matrix(points, outline.space.dimension))
    table = blank or table
    assert isinstance(table, Table)
    with _refusing():
        return Suggested(Sheet.of(table, outline, names, solutions), search.result(strict=False))


def holds_no_result(content: bytes) -> bool:
    """Whether a file is empty, or a table of suggestions that are all still pending."""
    with suppress(DatasetError):
        if isinstance(table := read_dataset(content), Table):
            return any(set(column.cells) == {PENDING} for column in table.columns)
    return not content


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SpecError(f"The data cannot be used: {error}.") from None


def _one_round(
    spec: Document, whole: JobSpec, known: Evaluated | None, made: int, batch: int
) -> JobSpec:
    """A job whose first round serves as the campaign's next round."""
    total = whole.stop.evaluations or DEFAULT_EVALUATIONS
    # Only a model can take up a search from a table, and `auto` keeps it for small budgets.
    left = _HORIZON if total >= DEFAULT_EVALUATIONS else min(total - made, FEW_EVALUATIONS)
    algorithm = whole.algorithm.model_dump()
    if "batch" in algorithm:
        algorithm["batch"] = batch
    elif "population" in algorithm:
        algorithm["population"] = max(algorithm["population"] or 0, batch)
    problem = spec["problem"]
    if problem.get("noisy") is None:
        # The repeats in the table tell of noise, so no round spends an experiment to look for it.
        points = known.points if known else np.empty((0, 1))
        problem = problem | {"noisy": len(np.unique(points, axis=0)) < len(points)}
    return parse(
        {
            "problem": problem,
            "algorithm": algorithm,
            "stop": {"evaluations": max(left, batch)},
            # With one seed, every round would draw the same random numbers.
            "seed": (1_000_003 * (spec.get("seed") or 0) + made) % 2**63,
            "start_from": spec.get("start_from"),
        }
    )
