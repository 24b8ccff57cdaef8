"""How a run is divided into islands, and what passes among them between epochs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np

from skerry_engine.algorithms.base import Algorithm, Evolving, Setting, build_algorithm
from skerry_engine.algorithms.coevolution.spec import CoevolutionSpec
from skerry_engine.algorithms.coevolution.species import Community, Species
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.loading import load
from skerry_engine.core.scores import KEY, ranking
from skerry_engine.core.state import Stateful
from skerry_engine.core.stream import Stream
from skerry_engine.problems.problem import Problem
from skerry_engine.runtime.island import Island
from skerry_engine.runtime.topology import sources
from skerry_engine.spec.job import Islands, JobSpec

# A species' candidates grow into whole points when they are offered.
_MOST_GENES_ON_OFFER = 4_000_000


class Exchange(Stateful):
    """A single island, with nothing to exchange."""

    saved: ClassVar[tuple[str, ...]] = ("inherited", "spent_before")

    count = 1
    every: int | None = None
    """Generations in an epoch; None where the island runs through."""
    sequential = False
    """Whether an island must wait for those before it."""
    most_on_offer: int | None = None
    """How many islands offer their candidates at the same time; None for all."""

    def __init__(self, spec: JobSpec, problem: Problem, run: int) -> None:
        self.spec = spec
        self.problem = problem
        self.run = run
        self.inherited: Matrix | None = None
        """Where the run began with evaluations: its starting points, in place of the spec's."""
        self.spent_before = 0
        """The evaluations that were spent before the run had to be built anew."""
        self._known_count = 0
        if spec.stop.watches_generations or problem.outline.objectives > 1:
            self.every = 1

    @property
    def starts(self) -> Matrix:
        return self._given if self.inherited is None else self.inherited

    @cached_property
    def _given(self) -> Matrix:
        space, given = self.problem.space, self.spec.start_from
        points = [space.point(x) for x in (given and given.points) or []]
        return space.ruled(np.array(points, np.float64).reshape(len(points), space.dimension))

    @property
    def room(self) -> int:
        """How many inherited starting points the islands can take."""
        return self.spec.algorithm.inherited_room() * (self.spec.islands or Islands(count=1)).count

    def inherit(self, points: Matrix, known_count: int, spent: int) -> None:
        """Call it before any algorithm is built. A resumed run is past the spec's points."""
        given = self._given[: 0 if spent else None]
        self.inherited = np.concatenate((given, points[: max(self.room - len(given), 0)]))
        self.spent_before, self._known_count = spent, known_count

    def algorithm(self, island: int) -> Algorithm[Any]:
        algorithm = build_algorithm(self.spec.algorithm, self._setting(island))
        if self.spec.heeds_noise(self.problem.outline):
            algorithm = load("algorithms.noise.handling:NoiseHandling")(algorithm)
        return algorithm

    def begin(self, islands: Sequence[Island]) -> None:
        """Before the first epoch."""

    def perform(self, islands: Sequence[Island], epoch: int) -> None:
        """After each epoch but the run's last. Epoch 0 is the first population."""

    def _setting(self, island: int, columns: Indices | None = None) -> Setting:
        budget, space = self.spec.stop.evaluations, self.problem.space
        # A run that knows its seed's first points already must not draw them again.
        path = (self.run, island, self._known_count) if self._known_count else (self.run, island)
        stops_early = self.spec.algorithm.stops_early(self.problem.outline, budget)
        spent = 0 if stops_early else self.spent_before
        return Setting(
            self.problem,
            space if columns is None else space.part(columns),
            Stream(self.spec.seed, *path),
            self.starts[island :: self.count],
            budget and max((budget - spent) // self.count, 1),
            columns,
            self.spec.schedule == "async",
            self.spec.stop.open_ended,
            stops_early,
        )


class Migration(Exchange):
    """Each island takes the best of the migrants that its sources offer."""

    saved = ("stream",)

    def __init__(self, spec: JobSpec, problem: Problem, run: int, model: Islands) -> None:
        super().__init__(spec, problem, run)
        self.model = model
        self.count, self.every = model.count, model.every
        self.stream = Stream(spec.seed, run)

    def perform(self, islands: Sequence[Island], epoch: int) -> None:
        migrants = self.model.migrants
        if epoch == 0 or migrants == 0 or not all(island.founded for island in islands):
            return
        populations = [cast(Evolving[Any], island.algorithm) for island in islands]
        offers = [population.emigrants(migrants) for population in populations]
        genes, scores = (np.concatenate(part) for part in zip(*offers, strict=True))
        routes = sources(self.model.topology, self.count, self.stream)
        for island, population, senders in zip(islands, populations, routes, strict=True):
            if island.between_generations and len(senders):
                offered = (senders[:, np.newaxis] * migrants + np.arange(migrants)).ravel()
                # Shuffled, so that a tie does not always go to the same sender.
                offered = offered[self.stream.permutation(len(offered))]
                # With 1,000 islands, sorting all that each is offered would take many seconds.
                keys = scores[offered, KEY]
                offered = offered[keys <= np.partition(keys, migrants - 1)[migrants - 1]]
                taken = offered[ranking(scores[offered])[:migrants]]
                population.immigrate(genes[taken], scores[taken])


class Coevolution(Exchange):
    """Each species gives the others its best individual."""

    saved = ("community",)

    def __init__(self, spec: JobSpec, problem: Problem, run: int, model: CoevolutionSpec) -> None:
        super().__init__(spec, problem, run)
        self.community = Community(problem.space.low, model.species(problem.space))
        self.count, self.every = len(self.community.groups), model.every
        self.sequential = model.update == "sequential"
        fitting = _MOST_GENES_ON_OFFER // (model.population * problem.space.dimension)
        self.most_on_offer = 1 if self.sequential else max(fitting, 1)

    def algorithm(self, island: int) -> Species:
        build = load(self.spec.algorithm.implementation)
        setting = self._setting(island, self.community.groups[island])
        return cast(Species, build(self.spec.algorithm, setting, self.community))

    def begin(self, islands: Sequence[Island]) -> None:
        for island in islands:
            cast(Species, island.algorithm).initialize()
        self.perform(islands, 0)
        if len(self.starts):
            self.community.representatives = self.starts[:1]

    def perform(self, islands: Sequence[Island], epoch: int) -> None:
        species = [cast(Species, island.algorithm) for island in islands]
        self.community.update_representatives(species)
        if species[0].shares_population:
            populations = self.community.representatives.repeat(len(species[0].genes), 0)
            for one in species:
                populations[:, one.columns] = one.members()[0]
            self.community.populations = populations


def exchange_for(spec: JobSpec, problem: Problem, run: int) -> Exchange:
    if isinstance(spec.algorithm, CoevolutionSpec):
        return Coevolution(spec, problem, run, spec.algorithm)
    if spec.islands is not None and spec.islands.count > 1:
        return Migration(spec, problem, run, spec.islands)
    return Exchange(spec, problem, run)
