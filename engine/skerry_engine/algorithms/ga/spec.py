"""The named GAs, each a recipe of operators."""

from statistics import fmean
from typing import Annotated, ClassVar

from pydantic import Field

from skerry_engine.algorithms.ga.breeding_spec import (
    BreedingSpec,
    CodingName,
    GeneticSpec,
    Recipe,
    suited_recipe,
)
from skerry_engine.core.space import Space
from skerry_engine.spec.algorithm import ALGORITHMS
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.model import Count, whole
from skerry_engine.spec.problem import Outline


@ALGORITHMS.add
class GaSpec(GeneticSpec):
    """A fast general GA. Its operators suit the variables, and each can be replaced."""

    asynchronous = True

    type: str = "ga"

    def defaults(self, space: Space) -> Recipe:
        return suited_recipe(space, self.coding)


class BinarySpec(GeneticSpec):
    coding: CodingName = "binary"


@ALGORITHMS.add
class StandardGaSpec(BinarySpec):
    """The bit-string GA that Potter and De Jong measured co-evolution against."""

    recipe: ClassVar[Recipe] = {
        "selection": {"type": "scaling_window"},
        "crossover": {"type": "two_point", "rate": 0.6, "children": 1},
        "mutation": {"type": "bit_flip"},
        "survival": {"type": "generational", "elite": 1},
    }

    type: str = "standard_ga"


@ALGORITHMS.add
class BinaryGaSpec(BinarySpec):
    """The textbook GA on bit strings, with tournaments and (μ+λ) survival."""

    recipe: ClassVar[Recipe] = {
        "selection": {"type": "tournament", "size": 2},
        "crossover": {"type": "one_point", "rate": 0.8},
        "mutation": {"type": "bit_flip"},
        "survival": {"type": "plus"},
    }

    type: str = "binary_ga"


@ALGORITHMS.add
class RealGaSpec(GeneticSpec):
    """The textbook GA on reals, whose SBX and polynomial mutation change all variables at once."""

    recipe: ClassVar[Recipe] = BinaryGaSpec.recipe | {
        "crossover": {
            "type": "sbx",
            "rate": 0.8,
            "eta": 20,
            "variable_rate": 1.0,
            "exchange_rate": 0.0,
        },
        "mutation": {"type": "polynomial", "rate": 0.2, "eta": 20, "per": "individual"},
    }

    type: str = "real_ga"


@ALGORITHMS.add
class UniformGaSpec(GeneticSpec):
    """A plain GA that shuffles and redraws genes, and assumes nothing about their order."""

    recipe: ClassVar[Recipe] = {
        "selection": {"type": "rank"},
        "crossover": {"type": "uniform", "rate": 1.0},
        "mutation": {"type": "reset", "rate": 0.1},
        "survival": {"type": "generational", "elite": 1},
    }

    type: str = "uniform_ga"


class TruncationGaSpec(GeneticSpec):
    oversampling: Count = Field(
        2, description="The first population is the best of this many times as many."
    )

    def defaults(self, space: Space) -> Recipe:
        selection = {"type": "kept", "keep": getattr(self.survival, "keep", None)}
        return self.recipe | {"selection": selection, "survival": {"type": "truncation"}}

    def genes(self, outline: Outline) -> int:
        return self.oversampling * super().genes(outline)


@ALGORITHMS.add
class TruncationBinarySpec(TruncationGaSpec):
    """A bit-string GA in which the better half lives on and breeds the other."""

    recipe: ClassVar[Recipe] = {
        "crossover": {"type": "one_point", "rate": 1.0},
        "mutation": {"type": "counted"},
    }

    type: str = "truncation_binary"
    coding: CodingName = "binary"


@ALGORITHMS.add
class TruncationRealSpec(TruncationGaSpec):
    """A GA on reals in which the better half lives on and breeds the other."""

    recipe: ClassVar[Recipe] = {
        "crossover": {"type": "blend", "rate": 1.0},
        "mutation": {"type": "counted", "rate": 0.04},
    }

    type: str = "truncation_real"


@ALGORITHMS.add
class ModularGaSpec(BinarySpec):
    """standard_ga with one child a generation put together from genes that were tried singly."""

    implementation = "algorithms.ga.modular:Modular"
    smallest_population = 3

    type: str = "modular_ga"

    def defaults(self, space: Space) -> Recipe:
        bits = fmean(self.bits) if isinstance(self.bits, list) else self.bits
        return StandardGaSpec.recipe | {"mutation": {"type": "bit_flip", "rate": 1 / bits}}

    def complete(self, outline: Outline, budget: int | None, limits: Limits) -> None:
        super().complete(outline, budget, limits)
        if getattr(self.survival, "elite", 0) > self.population - 2:
            message = "must leave room for two children: a bred one and the engineered one"
            raise SpecError.at("algorithm.survival", message)
        if outline.space.permutations and self.keeps_permutations:
            message = "modular_ga moves single genes, so it holds a permutation as random keys"
            raise SpecError.at("algorithm.crossover", f"{message}: use operators for bits or reals")


@ALGORITHMS.add
class PfgaSpec(BreedingSpec):
    """The parameter-free GA: one family at a time, in a population that finds its own size."""

    implementation = "algorithms.ga.pfga:ParameterFree"
    recipe: ClassVar[Recipe] = UniformGaSpec.recipe
    needs_twins = True
    fixed_population = False
    takes_islands = False

    type: str = "pfga"
    population: Count = Field(2, description="Individuals at the start.")
    largest_population: Annotated[int, *whole(3)] = Field(
        1000, description="Past this size, which only a plateau leads to, the worst one leaves."
    )

    def genes(self, outline: Outline) -> int:
        return max(self.population, self.largest_population) * outline.space.dimension
