"""Routes whose signatures say what they take and answer, for requests and for OpenAPI alike.

A parameter `body` gets the JSON body, `headers` the headers and `query` the query string, each as
the model that annotates it. Keyword-only parameters come from the query string too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Annotated, Any, Literal, TypeVar

from flask import Blueprint, Response, jsonify, request, url_for
from pydantic import AfterValidator, BaseModel, Field, create_model

from skerry_engine.spec import SpecError
from skerry_engine.spec.errors import blaming, unknown
from skerry_service.bodies import read_json
from skerry_store.queries.parameters import Text

LONGEST_WAIT = 300.0
Wait = Annotated[
    float,
    Field(ge=0, allow_inf_nan=False, description="Seconds to hold the answer; cut to 300."),
    AfterValidator(lambda seconds: min(seconds, LONGEST_WAIT)),
]
Format = Annotated[Literal["json", "csv"], Field(description="`csv` streams all the rows.")]
_Model = TypeVar("_Model", bound=BaseModel)


class Retry(BaseModel):
    key: Annotated[Text, Field(min_length=1)] | None = Field(
        None,
        alias="idempotency-key",
        description="A request that is repeated with the same key takes effect once.",
    )


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    view: Callable[..., Any]
    inputs: dict[str, Any]
    """The models of the `query`, and perhaps of the `headers` and the `body`."""
    answer: Any
    """The model of its JSON. By default, that is what the view is annotated to return."""
    status: int = 200
    """With 201, the answer has an `id`, and its `Location` is the blueprint's route `get`."""
    texts: Sequence[str] = ()
    """The media types other than JSON in which it may answer."""
    refusals: Sequence[int] = ()
    """Statuses beside those that follow from its method, path and inputs."""
    public: bool = True

    def serve(self, **arguments: Any) -> Response:
        has_query = request.query_string or self.inputs["query"].model_fields
        if has_query and self.path.startswith("/v1/"):  # a probe may add parameters to the others
            query = read_query(self.inputs["query"])
            given = {"query": query, **vars(query)}
            arguments |= {name: given[name] for name in given.keys() & self.view.__annotations__}
        with blaming(""):
            if model := self.inputs.get("headers"):
                headers = {name.lower(): value for name, value in request.headers}
                arguments["headers"] = model.model_validate(headers)
            if model := self.inputs.get("body"):
                sent = read_json()
                arguments["body"] = model.model_validate({} if sent is None else sent)
        if isinstance(answer := self.view(**arguments), Response):
            return answer
        if answer is None:
            return Response(status=self.status)
        response = jsonify({"items": answer} if isinstance(answer, list) else answer)
        response.status_code = self.status
        if self.status == 201:
            response.location = url_for(".get", id=answer.id)
        return response


class Routes:
    """A route's options are the fields of `Operation`. A list is answered as `{"items": ...}`."""

    def __init__(self, name: str, prefix: str, tag: str | None = None) -> None:
        self.name, self.tag, self._prefix = name, tag or name.title(), prefix
        self.blueprint = Blueprint(name, __name__)
        self.operations: list[Operation] = []
        methods = (partial(self._route, one) for one in ("GET", "POST", "PATCH", "DELETE"))
        self.get, self.post, self.patch, self.delete = methods

    def _route(
        self, method: str, rule: str, **options: Any
    ) -> Callable[[Callable[..., object]], Operation]:
        return partial(self._add, method, self._prefix + rule, options)

    def _add(self, method: str, path: str, options: dict[str, Any], view: Any) -> Operation:
        types = view.__annotations__
        keywords: dict[str, Any] = {
            name: (types[name], ... if one.default is one.empty else one.default)
            for name, one in signature(view).parameters.items()
            if one.kind is one.KEYWORD_ONLY
        }
        inputs = {name: types[name] for name in ("headers", "body") if name in types}
        inputs["query"] = create_model("Query", __base__=types.get("query"), **keywords)
        operation = Operation(method, path, view, inputs, **{"answer": types["return"]} | options)
        self.operations.append(operation)
        self.blueprint.add_url_rule(path, view.__name__, operation.serve, methods=[method])
        return operation


def read_query(model: type[_Model]) -> _Model:
    """Unknown parameters are refused: `DELETE /v1/jobs/{id}?run=1` must not delete every run."""
    known = [field.alias or name for name, field in model.model_fields.items()]
    for name, values in request.args.lists():
        if not known:
            raise SpecError.at(name, "unknown parameter: this route takes none")
        if name not in known:
            raise SpecError.at(name, unknown("parameter", name, known))
        if len(values) > 1:
            raise SpecError.at(name, "can be given only once")
    with blaming(""):
        return model.model_validate(request.args.to_dict())


def listing(name: str, item: Any) -> Any:
    """The model of an answer that is a list."""
    return create_model(name, items=list[item])
