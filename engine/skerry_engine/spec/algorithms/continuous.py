"""CMA-ES and L-SHADE, which treat the variables as a continuum."""

import math
from typing import Annotated, Literal

from pydantic import Field

from skerry_engine.spec.algorithms.base import ALGORITHMS, AlgorithmSpec
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.model import Chance, Flag, NotNegative, Number, whole
from skerry_engine.spec.problems.base import Outline

MOST_FULL_COVARIANCE = 100
"""With more variables, a whole matrix takes too long to learn."""

_SMALLEST = 4
_Size = Annotated[int, *whole(_SMALLEST)]


def free_variables(outline: Outline) -> int:
    return max(1, int((outline.space.low < outline.space.high).sum()))


def usual_samples(variables: int) -> int:
    """CMA-ES's standard population."""
    return 4 + int(3 * math.log(variables))


def largest_population(variables: int) -> int:
    """The size that a population which nobody chose does not pass."""
    return max(2_000_000 // variables, _SMALLEST)


class ContinuousSpec(AlgorithmSpec):
    variable_types = ("real", "integer", "boolean", "choice")
    smallest_population = _SMALLEST

    population: _Size | None = None

    def genes(self, outline: Outline) -> int:
        return (self.population or 0) * outline.space.dimension

    def starting_room(self) -> int | None:
        return self.population


@ALGORITHMS.add
class CmaesSpec(ContinuousSpec):
    """CMA-ES with restarts: it learns how the variables interact and how each is scaled."""

    implementation = "algorithms.cmaes:Cmaes"

    type: str = "cmaes"
    population: _Size | None = Field(
        None, description="Samples in a generation before any restart; by default 4 + 3 ln n."
    )
    sigma: Annotated[Number, Field(ge=1e-12, le=1)] = Field(
        0.2, description="The first step size, as a share of each variable's range."
    )
    restarts: Literal["bipop", "ipop", "same"] = Field(
        "bipop",
        description="The population at a restart: doubled (ipop), in turn doubled and small "
        "(bipop), or the same.",
    )
    diagonal: Flag | None = Field(
        None, description="Learn each variable's scale alone; by default above 100 variables."
    )

    def complete(self, outline: Outline, budget: int | None, limits: Limits) -> None:
        variables = free_variables(outline)
        self.population = self.population or usual_samples(variables)
        if self.diagonal is None:
            self.diagonal = variables > MOST_FULL_COVARIANCE
        if not self.diagonal:
            what = "genes (entries of the covariance matrix)"
            limits.check("genes", variables**2, "algorithm.diagonal", what)


@ALGORITHMS.add
class LshadeSpec(ContinuousSpec):
    """Differential evolution that tunes itself, with a population that shrinks to the end."""

    implementation = "algorithms.lshade:Lshade"
    takes_islands = True

    type: str = "lshade"
    population: _Size | None = Field(
        None, description="At the start; by default 18 for each variable, less on a small budget."
    )
    final_population: _Size = Field(4, description="When the budget is spent.")
    memory: Annotated[int, *whole(1, 1000)] = Field(
        6, description="Generations whose successful settings are remembered."
    )
    elite: Chance = Field(0.11, description="The share of the population that others move toward.")
    archive: Annotated[NotNegative, Field(le=10)] = Field(
        2.6, description="Beaten parents that are kept, as a multiple of the population."
    )

    def complete(self, outline: Outline, budget: int | None, limits: Limits) -> None:
        if self.population is None:
            affordable = largest_population(outline.space.dimension)
            if budget is not None:
                affordable = min(affordable, max(budget // 50, 10))
            usual = min(18 * free_variables(outline), affordable)
            self.population = max(usual, self.final_population)
        if self.final_population > self.population:
            message = f"must not be above the population of {self.population}"
            raise SpecError.at("algorithm.final_population", message)
