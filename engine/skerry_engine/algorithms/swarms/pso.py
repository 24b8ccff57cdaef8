"""Global-best particle swarm optimization, PSO (Kennedy and Eberhart, 1995), with an inertia weight
(Shi and Eberhart, 1998).

With the personal best p, the global best g, and r1 and r2 uniform for each variable:

    v ← w·v + c1·r1(p − x) + c2·r2(g − x),  x ← x + v

w, c1 and c2 are `inertia`, `cognitive` and `social`. Particles start at rest, and a velocity is
limited to the variable's range. One that hits a bound stops there and turns back at half its speed.
`genes` holds the personal bests, and `offered` the positions.
"""

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.swarms.spec import PsoSpec
from skerry_engine.algorithms.swarms.swarm import Swarm, inside
from skerry_engine.core.arrays import Indices, Matrix, Vector, Words
from skerry_engine.core.rows import best_row
from skerry_engine.core.stream import nth_coarse, reserve
from skerry_engine.jit.tape import step


class ParticleSwarm(Swarm[PsoSpec]):
    saved = ("velocities",)

    def __init__(self, spec: PsoSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.velocities: Matrix = np.zeros(self.shape)

    def vary(self) -> Matrix:
        weights = np.array((self.spec.inertia, self.spec.cognitive, self.spec.social), float)
        leader = best_row(self.genes, self.scores)[0]
        _fly(self.stream.words, self.offered, self.velocities, self.genes, leader, weights)
        return self.offered

    def immigrate(self, genes: Matrix, scores: Matrix) -> Indices:
        places = super().immigrate(genes, scores)
        self.offered[places] = genes
        return places


@step
def _fly(words: Words, x: Matrix, v: Matrix, p: Matrix, g: Vector, weights: Vector) -> None:
    w, c1, c2 = weights[0], weights[1], weights[2]
    for_r1, for_r2 = reserve(words, x.size), reserve(words, x.size)
    for i in range(len(x)):
        for j in range(g.size):
            r1, r2 = nth_coarse(for_r1, i * g.size + j), nth_coarse(for_r2, i * g.size + j)
            velocity = w * v[i, j] + c1 * r1 * (p[i, j] - x[i, j]) + c2 * r2 * (g[j] - x[i, j])
            velocity = min(max(velocity, -1.0), 1.0)
            moved = x[i, j] + velocity
            x[i, j] = inside(moved)
            # A particle that merely stopped at a bound would tend to stay there.
            v[i, j] = velocity if inside(moved) == moved else -0.5 * velocity
