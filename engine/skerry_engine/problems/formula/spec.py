"""Problems written as formulas."""

from typing import Annotated, Literal

from pydantic import Field

from skerry_engine.problems.datasets import Dataset, Table
from skerry_engine.problems.formula.columns import Columns
from skerry_engine.problems.formula.comparisons import length_of, movable_columns, reading_any
from skerry_engine.problems.formula.reading import Formulas, Let
from skerry_engine.problems.formula.tokens import is_name
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.limits import NO_LIMITS, Limits
from skerry_engine.spec.model import Items, Name, NotNegative, Number, Text, one_or_many
from skerry_engine.spec.problem import PROBLEMS, DeclaredSpec, Outline, Sheet, on_sheet
from skerry_engine.spec.variables import space_of

MOST_EQUALITIES = 1_000
"""The limit for equalities in real variables: projecting costs the cube of their number."""


@PROBLEMS.add
class FormulaSpec(DeclaredSpec):
    """An objective and constraints written as formulas over the variables and a table of data."""

    implementation = "problems.formula.problem:build"

    type: str = "formula"
    objective: Annotated[Text | list[Text], one_or_many(Text)] = Field(
        description="A formula, or a list of them for several objectives."
    )
    constraints: Items[Text] = Field([], description="Such as `x + y <= 3`; also `>=` and `==`.")
    tolerance: NotNegative = Field(1e-6, description="How far an equality's sides may differ.")
    let: Let = None
    data: dict[Name, Items[Number | None]] | None = Field(
        None, description="Columns of numbers by name."
    )
    dataset: Name | None = Field(None, description="The id of an uploaded table.")
    sheet: Sheet = None
    missing: Literal["refuse", "drop"] = Field(
        "refuse", description="What to do with a row that has a gap in a column that is used."
    )

    @property
    def dataset_id(self) -> str | None:
        return self.dataset

    def warnings(self, dataset: Dataset | None) -> list[str]:
        return [*self.formulas(dataset).table.warnings()]

    def complete(self, limits: Limits, dataset: Dataset | None) -> None:
        self._match_goals()
        super().complete(limits, dataset)
        for index, variable in enumerate(self.variables):
            if not is_name(variable.name):
                raise SpecError.at(
                    f"problem.variables.{index}.name",
                    f"a formula cannot spell {variable.name!r}; "
                    "use letters, digits and _, and begin with a letter",
                )
        formulas = self.formulas(dataset, limits)
        equalities = (one for one in formulas.comparisons if one.equality)
        count = length_of(reading_any(equalities, movable_columns(space_of(self.variables))))
        if count > MOST_EQUALITIES:
            raise SpecError.at(
                "problem.constraints",
                f"{count:,} equalities on real variables exceed the limit of {MOST_EQUALITIES:,}",
            )
        if formulas.table.doubt:
            raise SpecError.at("problem.dataset", formulas.table.doubt)

    def outline(self, dataset: Dataset | None = None) -> Outline:
        shape = space_of(self.variables), self.maximize, len(self.constraints), self.reference
        return Outline(*shape, absolute_sigma=self.absolute_sigma)

    def formulas(self, dataset: Dataset | None, limits: Limits = NO_LIMITS) -> Formulas:
        if self.dataset is not None and self.data is not None:
            raise SpecError.at("problem.dataset", "give either data or a dataset, not both")
        table = on_sheet(dataset if self.dataset else None, self.sheet)
        if not (table is None or isinstance(table, Table)):
            raise SpecError.at("problem.dataset", "a formula needs a table, not a TSPLIB file")
        columns = Columns(table, self.data, drop=self.missing == "drop")
        given = space_of(self.variables), columns, limits, self.let
        return Formulas(*given, objective=self.objective, constraints=self.constraints)

    def _match_goals(self) -> None:
        count = 1 if isinstance(self.objective, str) else len(self.objective)
        if isinstance(self.goal, str) and count > 1:
            self.goal = [self.goal] * count
        elif self.objectives != count:
            message = f"needs one entry for each objective: {count}, not {self.objectives}"
            raise SpecError.at("problem.goal", message)
