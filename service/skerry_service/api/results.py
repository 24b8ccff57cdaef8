"""What jobs have computed: results, statistics, evaluations, populations and comparisons."""

from typing import Annotated, Any, Literal

from flask import Response
from pydantic import AfterValidator, Field

from skerry_engine.analysis.ranking import tables
from skerry_engine.analysis.ranking.ranking import Ranking
from skerry_engine.spec.model import Items, Json, Model
from skerry_service.api import answers, exports
from skerry_service.api.routing import Format, Routes, listing
from skerry_service.bodies import streamed_json
from skerry_service.context import database
from skerry_store.evaluations import history, predicting
from skerry_store.queries import (
    comparison_views,
    evaluation_selection,
    evaluation_views,
    generation_views,
    parameters,
    population_views,
    result_views,
)
from skerry_store.queries.evaluation_views import EvaluationPage
from skerry_store.queries.parameters import Cursor, Generation, Limit, Number, Text

routes = Routes("results", "/v1")

_Brief = Annotated[bool, Field(description="Leave out the points of all runs but the best.")]
_Places = Annotated[parameters.Points, Field(description="At how many places to read the curve.")]
_Timing = Annotated[bool, Field(description="Add `started_at`, `seconds` and `worker`.")]
_Objective = Annotated[Number | None, Field(description="From 0; by default the mean over all.")]
_Nearest = Annotated[Generation | None, Field(description="Pick the nearest one that is kept.")]
_Tag = Annotated[Text, Field(description="The jobs to rank.")]
_Ids = Annotated[
    str,
    AfterValidator(parameters.refuse_nul),
    Field(description="Two or more job ids, separated by commas."),
]


class RankedJobs(Model):
    jobs: list[Text] = Field(min_length=1, max_length=comparison_views.MOST_RANKED)


class Points(Model):
    points: Items[Json] = Field(max_length=parameters.LARGEST_PAGE, description="Each is an `x`.")


@routes.get("/jobs/<id>/result", answer=answers.Result)
def result(id: str, *, brief: _Brief = False) -> dict[str, Any] | Response:
    """Get a job's result, so far or final."""
    if not brief and len(result_views.run_pages(database(), id)) <= 1:
        return result_views.result(database(), id)
    fields = result_views.result_in_pieces(database(), id, brief=brief)
    return dict(fields) if brief else streamed_json(fields)


@routes.get("/jobs/<id>/generations", answer=answers.GenerationPage, texts=["text/csv"])
def generations(
    id: str,
    query: generation_views.Selection,
    *,
    limit: Limit = 1000,
    cursor: Cursor = None,
    format: Format = "json",
) -> dict[str, Any] | Response:
    """Get the statistics of each island's generations."""
    if format == "csv":
        return exports.generations(database(), id, query, cursor)
    page = generation_views.page(database(), id, query, limit=limit, cursor=cursor)
    columns = generation_views.columns(database(), id)
    return {"items": [dict(zip(columns, row, strict=True)) for row in page.rows], "next": page.next}


@routes.get("/jobs/<id>/convergence", answer=listing("Convergence", answers.ConvergencePoint))
def convergence(id: str, *, points: _Places = 200) -> list[dict[str, Any]]:
    """Get the best value so far against evaluations, over the runs."""
    return result_views.convergence(database(), id, points)


@routes.get("/jobs/<id>/evaluations", answer=EvaluationPage, texts=["text/csv"], refusals=[409])
def evaluations(
    id: str,
    query: evaluation_selection.Selection,
    *,
    timing: _Timing = False,
    limit: Limit = 1000,
    cursor: Cursor = None,
    format: Format = "json",
) -> EvaluationPage | Response:
    """Get every evaluation of a `python` or `external` job."""
    if format == "csv":
        return exports.evaluations(database(), id, query, cursor, timing)
    return next(evaluation_views.pages(database(), id, query, limit, cursor, timing))


@routes.get("/jobs/<id>/importance", answer=answers.ImportanceAnswer, refusals=[409])
def importance(id: str, *, objective: _Objective = None) -> object:
    """Get each variable's share in the variation of a `python` or `external` job's value."""
    return history.importance_of(database(), id, objective)


@routes.post("/jobs/<id>/predict", answer=listing("Predictions", answers.Prediction))
def predict(id: str, body: Points) -> list[dict[str, Any]]:
    """Get the values that a model of a job's evaluations expects at these points."""
    return predicting.predict(database(), id, body.points)


@routes.get("/jobs/<id>/population", answer=answers.Individuals)
def population(
    id: str, *, run: Number = 0, island: Number = 0, generation: _Nearest = None
) -> Response:
    """Get an island's individuals."""
    return streamed_json(population_views.nearest(database(), id, run, island, generation).items())


@routes.get("/comparison", refusals=[404])
def comparison(*, jobs: _Ids) -> comparison_views.Comparison:
    """Compare jobs on one problem with rank tests."""
    return comparison_views.compare(database(), jobs.replace(",", " ").split())


@routes.post("/ranking", answer=answers.RankingAnswer, refusals=[404])
def ranking_of_jobs(body: RankedJobs) -> Ranking:
    """Rank the algorithms of these jobs, which may be more than an address can name."""
    return comparison_views.ranking(database(), body.jobs)


@routes.get("/ranking", answer=answers.RankingAnswer, texts=["text/csv", "application/x-tex"])
def ranking(*, tag: _Tag, format: Literal["json", "csv", "latex"] = "json") -> Ranking | Response:
    """Rank the algorithms of a tag's jobs over their problems."""
    found = comparison_views.ranking(database(), comparison_views.tagged(database(), tag))
    if format == "json":
        return found
    if format == "csv":
        return Response(tables.as_csv(found), mimetype="text/csv")
    return Response(tables.as_latex(found), content_type="application/x-tex; charset=utf-8")
