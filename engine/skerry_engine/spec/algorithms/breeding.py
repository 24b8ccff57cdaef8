"""The parts that a GA is composed of, and their defaults."""

from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from pydantic import Field

from skerry_engine.space import Space
from skerry_engine.spec.algorithms.base import PopulationSpec
from skerry_engine.spec.catalogue import Catalogue
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.genome import MOST_BITS, gene_widths, is_bit_string
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.model import one_or_many, whole
from skerry_engine.spec.operators import (
    CROSSOVERS,
    MUTATIONS,
    SELECTIONS,
    SURVIVALS,
    CrossoverSpec,
    MutationSpec,
    SelectionSpec,
    SurvivalSpec,
)
from skerry_engine.spec.problems.base import Outline

Recipe: TypeAlias = dict[str, dict[str, Any]]
"""The default operator for each part of a GA."""

_Bits = Annotated[int, *whole(1, MOST_BITS)]
_PARTS: dict[str, Catalogue[Any]] = {
    "selection": SELECTIONS,
    "crossover": CROSSOVERS,
    "mutation": MUTATIONS,
    "survival": SURVIVALS,
}


def suited_recipe(space: Space, coding: str) -> Recipe:
    """The operators of `ga`, by the kind of variables."""
    recipe: Recipe = {"selection": {"type": "tournament"}, "survival": {"type": "plus"}}
    if coding != "real" or is_bit_string(space):
        return recipe | {"crossover": {"type": "two_point"}, "mutation": {"type": "bit_flip"}}
    return recipe | {
        "crossover": {"type": "sbx", "rate": 1.0, "eta": 10},
        "mutation": {"type": "polynomial"},
    }


class BreedingSpec(PopulationSpec):
    """An algorithm that makes children by crossover and mutation."""

    recipe: ClassVar[Recipe]

    coding: Literal["real", "binary", "gray"] = Field("real", description="How reals are held.")
    bits: Annotated[_Bits | list[_Bits], one_or_many(_Bits)] = Field(
        16, description="For each real variable under a bit coding: one number, or a list."
    )
    crossover: Annotated[CrossoverSpec, CROSSOVERS] | None = None
    mutation: Annotated[MutationSpec, MUTATIONS] | None = None

    def defaults(self, space: Space) -> Recipe:
        return self.recipe

    def places(self, space: Space) -> int | None:
        """The length of an individual's string, in bits or in genes."""
        return int(gene_widths(space, self.coding, self.bits).sum())

    @property
    def keeps_permutations(self) -> bool:
        """Otherwise a permutation is held as random keys."""
        return self.crossover is not None and self.crossover.works_on in ("permutation", "mixed")

    def complete(self, outline: Outline, budget: int | None, limits: Limits) -> None:
        space = outline.space
        if isinstance(self.bits, list) and len(self.bits) != space.dimension:
            message = f"lists {len(self.bits)} numbers for {space.dimension} variables"
            raise SpecError.at("algorithm.bits", message)
        places, chose_mutation = self.places(space), self.mutation is not None
        for part, default in self.defaults(space).items():
            if part not in type(self).model_fields:
                continue
            operator = getattr(self, part)
            # Naming the default operator keeps the settings that this algorithm gives it.
            if operator is None or operator.type == default["type"]:
                given = operator.model_dump(exclude_unset=True) if operator else {}
                operator = _PARTS[part].parse(default | given)
            operator.complete(self.population, places)
            setattr(self, part, operator)
        self._check_fit("crossover", space)
        self._check_fit("mutation", space)
        assert self.crossover and self.mutation
        keeps = self.mutation.works_on in ("permutation", "mixed")
        if space.permutations and keeps != self.keeps_permutations:
            raise SpecError.at(
                "algorithm.mutation" if chose_mutation else "algorithm.crossover",
                f"{self.crossover.type} and {self.mutation.type} do not fit together: "
                "both or neither must be made for permutations",
            )

    def _check_fit(self, part: str, space: Space) -> None:
        operator = getattr(self, part)
        works_on, real = operator.works_on, self.coding == "real"
        if works_on == "bits" and real and not is_bit_string(space):
            cause = "works on bits: set coding to binary or gray"
        elif works_on == "permutation" and [v.type for v in space.variables] != ["permutation"]:
            cause = "needs a problem whose only variable is a permutation"
        elif works_on not in ("any", "bits") and not real:
            cause = f"does not work on the {self.coding} coding: set coding to real"
        else:
            return
        raise SpecError.at(f"algorithm.{part}", f"{operator.type} {cause}")


class GeneticSpec(BreedingSpec):
    """A GA: a coding, a selection, a crossover, a mutation and a survival."""

    implementation = "algorithms.genetic:Genetic"

    selection: Annotated[SelectionSpec, SELECTIONS] | None = None
    survival: Annotated[SurvivalSpec, SURVIVALS] | None = None
