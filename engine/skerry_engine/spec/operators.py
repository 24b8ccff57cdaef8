"""The catalogues of selections, crossovers, mutations and survivals."""

from typing import Annotated, ClassVar, Literal, TypeAlias

from pydantic import Field

from skerry_engine.spec.catalogue import Catalogue, Entry
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.model import Chance, Count, CountOrZero, NotNegative, whole

Genes: TypeAlias = Literal["any", "bits", "numbers", "permutation", "mixed"]
"""What an operator works on. Only the last two keep a permutation as it is."""


class OperatorSpec(Entry):
    implementation: ClassVar[str]

    def complete(self, population: int, places: int | None) -> None:
        """Fill in and check what depends on the GA. `places` is None where species differ in it."""


class SelectionSpec(OperatorSpec):
    pass


class CrossoverSpec(OperatorSpec):
    works_on: ClassVar[Genes] = "any"

    rate: Chance = Field(0.9, description="The chance that a pair is crossed.")
    children: Annotated[int, *whole(1, 2)] = Field(2, description="How many a pair gives.")


class MutationSpec(OperatorSpec):
    works_on: ClassVar[Genes] = "any"

    rate: Chance | None = Field(
        None, description="For each bit or gene; by default one over their number."
    )

    def complete(self, population: int, places: int | None) -> None:
        if self.rate is None and places is not None:
            self.rate = 1 / places


class SurvivalSpec(OperatorSpec):
    pass


SELECTIONS = Catalogue[SelectionSpec]("selection")
CROSSOVERS = Catalogue[CrossoverSpec]("crossover")
MUTATIONS = Catalogue[MutationSpec]("mutation")
SURVIVALS = Catalogue[SurvivalSpec]("survival")


@SELECTIONS.add
class TournamentSpec(SelectionSpec):
    """Everyone enters `size` tournaments, and each winner gets a place."""

    implementation = "operators.tournament:Tournament"

    type: str = "tournament"
    size: Count = 2

    def complete(self, population: int, places: int | None) -> None:
        if self.size > population:
            message = f"must not exceed the population of {population}"
            raise SpecError.at("algorithm.selection.size", message)


@SELECTIONS.add
class ScalingWindowSpec(SelectionSpec):
    """Chances in proportion to the lead over the worst value of the last generations."""

    implementation = "operators.scaling_window:ScalingWindow"

    type: str = "scaling_window"
    window: Annotated[int, *whole(1, 10_000)] = Field(5, description="In generations.")


@CROSSOVERS.add
class OnePointSpec(CrossoverSpec):
    """The parents trade everything after one cut."""

    implementation = "operators.cuts:OnePoint"

    type: str = "one_point"


@CROSSOVERS.add
class TwoPointSpec(CrossoverSpec):
    """The parents trade everything between two cuts."""

    implementation = "operators.cuts:TwoPoint"

    type: str = "two_point"


@CROSSOVERS.add
class SbxSpec(CrossoverSpec):
    """Simulated binary crossover: children spread about their parents' midpoint."""

    implementation = "operators.sbx:Sbx"
    works_on = "numbers"

    type: str = "sbx"
    eta: NotNegative = Field(20, description="Larger keeps children nearer their parents.")
    variable_rate: Chance = Field(0.5, description="The chance that a variable takes part.")
    exchange_rate: Chance = Field(0.5, description="The chance that the children then trade it.")


@MUTATIONS.add
class BitFlipSpec(MutationSpec):
    """Each bit flips with the chance `rate`."""

    implementation = "operators.bit_flip:BitFlip"
    works_on = "bits"

    type: str = "bit_flip"


@MUTATIONS.add
class PolynomialSpec(MutationSpec):
    """A step that is mostly small, in proportion to the variable's range."""

    implementation = "operators.polynomial:Polynomial"
    works_on = "numbers"

    type: str = "polynomial"
    eta: NotNegative = Field(20, description="Larger makes smaller steps.")
    per: Literal["gene", "individual"] = Field(
        "gene", description="What `rate` applies to; an individual has all its genes changed."
    )


@SURVIVALS.add
class GenerationalSpec(SurvivalSpec):
    """Children replace all but the `elite` best."""

    implementation = "operators.generational:Generational"

    type: str = "generational"
    elite: CountOrZero = 1

    def complete(self, population: int, places: int | None) -> None:
        if self.elite >= population:
            message = f"must be below the population of {population}"
            raise SpecError.at("algorithm.survival.elite", message)


@SURVIVALS.add
class PlusSpec(SurvivalSpec):
    """(μ+λ): the best of parents and children together."""

    implementation = "operators.plus:Plus"

    type: str = "plus"
