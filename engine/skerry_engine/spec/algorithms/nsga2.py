"""The GA for several objectives."""

from skerry_engine.space import Space
from skerry_engine.spec.algorithms.base import ALGORITHMS
from skerry_engine.spec.algorithms.breeding import BreedingSpec, Recipe, suited_recipe


@ALGORITHMS.add
class Nsga2Spec(BreedingSpec):
    """NSGA-II: an evenly spread front of the trade-offs between several objectives."""

    implementation = "algorithms.nsga2:Nsga2"
    one_objective = False
    several_objectives = True

    type: str = "nsga2"

    def defaults(self, space: Space) -> Recipe:
        return suited_recipe(space, self.coding)
