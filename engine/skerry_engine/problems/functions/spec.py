"""Problems whose objective is the user's own code."""

import json
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from skerry_engine.core.loading import load
from skerry_engine.problems.formula.columns import Columns
from skerry_engine.problems.formula.reading import Formulas, Let
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.model import Flag, Items, Json, Name, NotNegative, Positive, Text, whole
from skerry_engine.spec.problem import PROBLEMS, DeclaredSpec, Outline
from skerry_engine.spec.variables import space_of

if TYPE_CHECKING:
    from skerry_engine.problems.datasets import Dataset


class UserSpec(DeclaredSpec):
    """A problem whose every evaluation is stored, because the user paid for it."""

    implementation = None

    constraints: Annotated[int, *whole(0, 10_000)] = Field(
        0, description="How many constraint values an evaluation gives; each is met at 0 or below."
    )
    equalities: Annotated[int, *whole(0, 10_000)] = Field(
        0, description="How many equality values an evaluation gives; each is met near 0."
    )
    tolerance: NotNegative = Field(1e-6, description="How far from 0 an equality may be.")
    residuals: Annotated[int, *whole(0, 100_000)] = Field(
        0, description="How many residuals an evaluation gives. The value is their sum of squares."
    )
    noisy: Flag | None = Field(
        None,
        description="Whether a point's value differs from call to call. With false, no point is "
        "evaluated twice.",
    )
    steps: Annotated[int, *whole(1, 10_000)] | None = Field(
        None,
        description="How many values a whole evaluation reports on its way, the last being its "
        "value. Poor evaluations can then be stopped early.",
    )
    rules: Items[Text] = Field(
        [], description="Comparisons that no candidate breaks, such as `sum(share) == 1`."
    )
    let: Let = None

    def complete(self, limits: Limits, dataset: "Dataset | None") -> None:
        super().complete(limits, dataset)
        if self.residuals and self.maximize != (False,):
            message = "need one goal, minimize: the value is the sum of their squares"
            raise SpecError.at("problem.residuals", message)
        if self.absolute_sigma and not self.residuals:
            raise SpecError.at("problem.absolute_sigma", "is for a fit: give `residuals` too")
        if self.rules or self.let:
            Formulas(space_of(self.variables), Columns(), limits, self.let, rules=self.rules)
        if self.rules:
            self._rules().check()

    def _rules(self) -> Any:
        """The module is loaded only here, so that a spec without rules needs no compiler."""
        parts = self.model_dump(include={"variables", "rules", "let"})
        return load("problems.formula.rules:rules_of")(json.dumps(parts))

    def outline(self, dataset: "Dataset | None" = None) -> Outline:
        space = space_of(self.variables)
        space.rules = self._rules() if self.rules else None
        shape = space, self.maximize, self.constraints, self.reference
        return Outline(
            *shape,
            paid=True,
            noisy=self.noisy,
            residuals=self.residuals,
            equalities=self.equalities,
            tolerance=self.tolerance,
            absolute_sigma=self.absolute_sigma,
            steps=self.steps or 0,
        )


@PROBLEMS.add
class PythonSpec(UserSpec):
    """A function that is registered on the workers with `@skerry.objective`."""

    type: str = "python"
    name: Name = Field(description="The name that the function is registered under.")
    arguments: dict[Name, Json] = Field({}, description="Passed to the function by keyword.")
    timeout: Annotated[Positive, Field(le=1e9)] | None = Field(
        None, description="Seconds for one evaluation."
    )
    on_error: Literal["fail", "invalid"] = Field(
        "fail", description="Whether an exception or a timeout fails the job or one evaluation."
    )

    @property
    def label(self) -> str:
        return self.name


@PROBLEMS.add
class ExternalSpec(UserSpec):
    """An objective that is evaluated elsewhere, through ask and tell."""

    type: str = "external"
