"""Problems written as formulas."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from skerry_engine.spec.model import Items, Name, Number, Positive, Text, one_or_many
from skerry_engine.spec.problems.base import PROBLEMS, DeclaredSpec, Outline
from skerry_engine.spec.variables import space_of

if TYPE_CHECKING:
    from skerry_engine.datasets import Dataset


@PROBLEMS.add
class FormulaSpec(DeclaredSpec):
    """An objective and constraints written as formulas over the variables and a table of data."""

    implementation = "problems.formula:build"

    type: str = "formula"
    objective: Annotated[Text | list[Text], one_or_many(Text)] = Field(
        description="A formula, or a list of them for several objectives."
    )
    constraints: Items[Text] = Field([], description="Such as `x + y <= 3`; also `>=` and `==`.")
    tolerance: Positive = Field(1e-6, description="How far the sides of an equality may differ.")
    data: dict[Name, Items[Number]] | None = Field(None, description="Columns of numbers by name.")
    dataset: Name | None = Field(None, description="The id of an uploaded table.")

    @property
    def dataset_id(self) -> str | None:
        return self.dataset

    def outline(self, dataset: "Dataset | None" = None) -> Outline:
        space = space_of(self.variables)
        return Outline(space, self.maximize, len(self.constraints), self.reference)
