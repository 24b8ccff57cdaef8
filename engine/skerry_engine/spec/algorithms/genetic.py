"""The named GAs, each a recipe of operators."""

from typing import ClassVar, Literal

from pydantic import Field

from skerry_engine.space import Space
from skerry_engine.spec.algorithms.base import ALGORITHMS
from skerry_engine.spec.algorithms.breeding import GeneticSpec, Recipe, suited_recipe


@ALGORITHMS.add
class GaSpec(GeneticSpec):
    """A fast general GA. Its operators suit the variables, and each can be replaced."""

    type: str = "ga"

    def defaults(self, space: Space) -> Recipe:
        return suited_recipe(space, self.coding)


class BinarySpec(GeneticSpec):
    coding: Literal["real", "binary", "gray"] = Field("binary", description="How reals are held.")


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
