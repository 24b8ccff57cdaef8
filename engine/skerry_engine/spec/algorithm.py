"""What every algorithm's catalogue entry declares."""

from typing import Any, ClassVar, get_args

from pydantic import Field, field_validator

from skerry_engine.core.space import Space, VariableType
from skerry_engine.spec.catalogue import Catalogue, Entry
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.model import Count
from skerry_engine.spec.problem import Outline

EVERY_TYPE: tuple[VariableType, ...] = get_args(VariableType)


class AlgorithmSpec(Entry):
    implementation: ClassVar[str]
    stopping_implementation: ClassVar[str | None] = None
    """The class that is used in place of `implementation` where the algorithm `stops_early`."""
    variable_types: ClassVar[tuple[VariableType, ...]] = EVERY_TYPE
    one_objective: ClassVar[bool] = True
    several_objectives: ClassVar[bool] = False
    tours_only: ClassVar[bool] = False
    smallest_population: ClassVar[int] = 2
    fixed_population: ClassVar[bool] = False
    takes_islands: ClassVar[bool] = False
    asynchronous: ClassVar[bool] = False
    """Whether it takes the schedule `async`."""
    avoids_repeats: ClassVar[bool] = False
    """Whether it pays for no point twice even where the problem does not say `noisy: false`."""

    @classmethod
    def misfit(cls, outline: Outline) -> str | None:
        """Why this algorithm does not suit the problem, if it does not."""
        if outline.objectives > 1 and not cls.several_objectives:
            return "takes one objective"
        if outline.objectives == 1 and not cls.one_objective:
            return "needs several objectives"
        if cls.tours_only and not outline.tour:
            return "solves tsp problems only"
        if others := outline.space.types.difference(cls.variable_types):
            return f"does not take {' or '.join(sorted(others))} variables"
        return None

    @classmethod
    def describe(cls) -> dict[str, Any]:
        return super().describe() | {
            "variable_types": list(cls.variable_types),
            "one_objective": cls.one_objective,
            "several_objectives": cls.several_objectives,
            "tours_only": cls.tours_only,
            "smallest_population": cls.smallest_population,
            "fixed_population": cls.fixed_population,
            "takes_islands": cls.takes_islands,
            "asynchronous": cls.asynchronous,
        }

    @property
    def class_name(self) -> str | None:
        """The name of the user's own class, if the job needs a worker that has one."""
        return None

    @property
    def label(self) -> str:
        return self.class_name or self.type

    def complete(self, outline: Outline, budget: int | None, limits: Limits) -> None:
        """Fill in the defaults that depend on the problem, and raise a SpecError for a misfit."""

    def stops_early(self, outline: Outline, budget: int | None) -> bool:
        """Whether it learns from the steps of this problem's evaluations, and stops poor ones."""
        # The predicted end of a stopped evaluation never meets an equality, so it cannot be ranked.
        return bool(self.stopping_implementation) and outline.steps > 1 and not outline.equalities

    def genes(self, outline: Outline) -> int:
        """How many numbers one island's population holds."""
        raise NotImplementedError

    def starting_room(self) -> int | None:
        """How many starting points one island takes; None for any number."""
        return None

    def inherited_room(self) -> int:
        """How many of the best known points one island starts from."""
        return self.starting_room() or 0

    def check_asynchronous(self) -> None:
        """Raise a SpecError for a parameter that the schedule `async` rules out."""

    def species_count(self, space: Space) -> int | None:
        """How many species divide the variables among them, in co-evolution."""
        return None


class PopulationSpec(AlgorithmSpec):
    """An algorithm that keeps a population of one size."""

    fixed_population = True
    takes_islands = True

    population: Count = Field(100, description="Individuals on each island, or in each species.")

    @field_validator("population")
    @classmethod
    def _large_enough(cls, size: int | None) -> int | None:
        if size is not None and size < cls.smallest_population:
            raise ValueError(f"must be at least {cls.smallest_population} for {cls.entry_name()}")
        return size

    def genes(self, outline: Outline) -> int:
        return self.population * outline.space.dimension

    def starting_room(self) -> int | None:
        return self.population


ALGORITHMS = Catalogue[AlgorithmSpec]("algorithm", "algorithms/*/spec.py")


def algorithm_catalogue() -> list[dict[str, Any]]:
    return [entry.describe() for entry in ALGORITHMS]
