"""Differential evolution, DE/rand/1/bin and DE/best/1/bin (Storn and Price, 1997).

For each target x, with distinct other individuals r1, r2 and r3, the mutant is

    v = x_r3 + F(x_r1 − x_r2),  or with the best individual in place of x_r3

Binomial crossover gives the trial each of v's variables with the chance CR, and at least one. F is
`weight` and CR is `crossover_rate`. The trial replaces its target if it is no worse, so ties go to
the trial. A trial outside the bounds is clipped.
"""

import numpy as np

from skerry_engine.algorithms.de.spec import DeSpec
from skerry_engine.algorithms.swarms.swarm import Swarm, inside, other_than
from skerry_engine.core.arrays import Matrix, Vector, Words
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.rows import best_row
from skerry_engine.core.scores import KEY
from skerry_engine.core.stream import nth, nth_coarse, reserve
from skerry_engine.jit.tape import step


class DifferentialEvolution(Swarm[DeSpec]):
    def vary(self) -> Matrix:
        spec, trials = self.spec, np.empty(self.shape)
        from_best = spec.strategy == "best/1/bin"
        best = best_row(self.genes, self.scores)[0] if from_best else np.empty(0)
        settings = np.array((spec.weight, spec.crossover_rate), float)
        _make_trials(self.stream.words, self.genes, best, settings, trials)
        return trials

    def propose(self, ticket: int) -> Vector:
        if not len(self.scores):
            return super().propose(ticket)
        return self.proposal(ticket, self.vary()[[ticket % len(self.genes)]])

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        target = ticket % self.spec.population
        if len(self.scores) and scores[0, KEY] <= self.scores[target, KEY]:
            self.genes[target], self.scores[target] = self.genes_of(ticket)[0], scores[0]
        return super().observe(ticket, point, scores, outcomes)


@step
def _make_trials(words: Words, x: Matrix, best: Vector, settings: Vector, trials: Matrix) -> None:
    """Where `best` is empty, each mutant has a random base."""
    (size, length), f, cr = x.shape, settings[0], settings[1]
    picks = reserve(words, (2 if best.size else 3) * size)
    coins, forced = reserve(words, x.size), reserve(words, size)
    for i in range(size):
        # These shifts make the target, r1, r2 and r3 all differ.
        r1 = other_than(i, size, nth(picks, i))
        r2 = other_than(min(i, r1), size - 1, nth(picks, size + i))
        r2 += r2 >= max(i, r1)
        lowest, highest = min(min(i, r1), r2), max(max(i, r1), r2)
        r3 = other_than(lowest, size - 2, nth(picks, 2 * size + i))
        r3 += r3 >= i + r1 + r2 - lowest - highest
        r3 += r3 >= highest
        base, j_rand = best if best.size else x[r3], int(nth(forced, i) * length)
        for j in range(length):
            own, mutant = x[i, j], inside(base[j] + f * (x[r1, j] - x[r2, j]))
            crosses = (nth_coarse(coins, i * length + j) < cr) | (j == j_rand)
            trials[i, j] = mutant if crosses else own
