"""Bayesian optimization (Jones, Schonlau and Welch, 1998), with global and local steps.

After a small design, each candidate is the one that a model expects most of. A global step models
the whole space. A local step models the surroundings of the best point, or those of a rival, in a
trust region. Unlike in TREGO (Diouane et al., 2023), local steps have models of their own, and
chance decides the kind of a step: global ones grow rarer as the budget runs out, unless the local
search has settled. A step of either kind may be greedy, and go to the optimum of its models.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeAlias

import numpy as np

from skerry_engine.algorithms.base import Algorithm, Setting
from skerry_engine.algorithms.bayesian.domain import Domain
from skerry_engine.algorithms.bayesian.models import Models
from skerry_engine.algorithms.bayesian.observations import (
    MOST_MODELLED,
    Evidence,
    Observations,
    Seen,
)
from skerry_engine.algorithms.bayesian.outside import Outside
from skerry_engine.algorithms.bayesian.region import Region
from skerry_engine.algorithms.bayesian.rival import Rival
from skerry_engine.algorithms.bayesian.scales import count_knees
from skerry_engine.algorithms.bayesian.spec import BayesianSpec
from skerry_engine.algorithms.bayesian.survey import Survey
from skerry_engine.analysis.process import squared_distances
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE, feasible, valid

_Offers: TypeAlias = Iterator[tuple[str, Matrix]]
"""Each is a role, and points for it."""

_MEMBERS = 20
_MOST_BELIEVED = 64
_PENDING_SHARE = 0.25
"""Of the way from a pending point to its nearest evaluation, so much is kept clear."""
_USUAL_BUDGET = 300
_FIRST_GLOBAL_CHANCE = 0.5
_BRANCH_CHANCE = 0.6
"""Of a rival's step in the middle of the budget, where there are choices or booleans."""
_SWITCH_CHANCE = 0.3
"""Of trying the best point with one choice changed, whatever the model expects of that."""
_SETTLED_RADIUS, _PATIENCE = 0.002, 1.8
"""Below this radius, or after so many failed steps for each variable, escapes begin."""
_PATIENCE_IN_A_WINDOW = 5
"""After so many answers for each variable without a new best, all windows grow."""
_EAGER_FOR_KNEES = 40
"""Up to so many evaluations, every proposal tries other knees."""
_COST_OF_A_KNEE = 3.0
"""In log likelihood. A bowl is only found to its last digits while its variables are linear."""
_GREEDY_CHANCE = 0.7
"""Of a step to the optimum of the models, whatever their doubt elsewhere."""
_WIDE_DESIGN = 25
"""So many points open a search in many variables, as few of those may matter."""
_CORRECTIONS = dict.fromkeys(("main", "rival", "switch"), "correction 1")
_CORRECTIONS |= {f"correction {count}": f"correction {count + 1}" for count in (1, 2, 3)}
"""By the role of a candidate that misses an equality, that of the next try, if there is one."""


class Bayesian(Algorithm[BayesianSpec]):
    uses_blas = True
    saved: ClassVar[tuple[str, ...]] = (
        "scales",
        "observations",
        "outside",
        "seen",
        "survey",
        "region",
        "rival",
        "design",
        "started",
        "under_way",
        "roles",
        "answered",
        "failures",
        "stuck",
        "missed",
    )

    def __init__(self, spec: BayesianSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        outline = setting.problem.outline
        several = outline.objectives > 1
        self._domain = domain = Domain(setting.space, spec.steps)
        self.scales = domain.scales
        self._takes_local_steps = domain.fine.any() and not several and spec.steps.local
        self._budget = setting.budget or _USUAL_BUDGET
        self.observations = Observations(domain, outline)
        self.outside = Outside(domain, outline)
        self.seen = Seen()
        self.survey = Survey(domain, self.stream, several)
        self.region = Region(domain, self.stream)
        self.rival = Rival(domain, self.stream)
        self.design: Matrix | None = None
        """What is left of it."""
        self.started = 0
        """How many of the starting points have been proposed."""
        self.under_way: dict[str, Vector] = {}
        self.roles: dict[str, str] = {}
        """Each pending ticket's purpose: "main", "rival", "switch", "repeat" or a correction."""
        self.answered = 0
        self.failures = 0
        """Answers since the last new best, those of the rival aside."""
        self.missed: list[list[Any]] = []
        """Candidates to correct: each one's point, its equalities and its next role."""
        self.stuck = False
        """Whether the last proposal found no new point, as at the end of a small grid."""

    @property
    def repeats(self) -> bool:
        return self.observations.noisy

    def assume_noise(self) -> None:
        """Go on as for a problem that says `noisy: true`."""
        self.observations.noisy, self.stuck = True, False
        self.survey.models = Models()

    def ask(self) -> Matrix:
        left = (self.setting.budget or math.inf) - self.answered
        count = min(self.spec.batch or 1, left) if left > 0 else self.spec.batch or 1
        return np.array([self.propose(ticket) for ticket in range(int(count))])

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        ends = [
            self.observe(row, point, scores[row : row + 1], outcomes[row : row + 1])
            for row, point in enumerate([*self.under_way.values()])
        ]
        return any(ends)

    def propose(self, ticket: int) -> Vector:
        for role, points in self._clear_of(self.setting.problem.pending, self._offers()):
            # Under noise a point may come again, but a known one is no new start.
            again = self.repeats and role != "start"
            point = points[0].copy() if again else self.seen.first_new(points)
            if point is not None:
                break
        self.stuck = point is None
        if point is None:
            # The run answers it from its archive, and looks for new points itself if this goes on.
            point, role = points[0].copy(), "repeat"
        else:
            self.seen.add(point[np.newaxis])
            role = "main" if role == "start" else role
        self.under_way[str(ticket)], self.roles[str(ticket)] = point, role
        return point

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        del self.under_way[str(ticket)]
        role, known = self.roles.pop(str(ticket)), self.observations
        if role == "rival":
            self.rival.observe(self.scales.encode(point[np.newaxis])[0], scores[0])
        leads = not known.count or scores[0, KEY] < known.scores[0, KEY]
        self.failures = 0 if leads else self.failures + (role == "main")
        if outcomes.equalities is not None and self._is_worth_correcting(role, scores, outcomes):
            self.missed.append([point.copy(), outcomes.equalities[0].copy(), _CORRECTIONS[role]])
        if role != "repeat":
            known.add(point[np.newaxis], scores, outcomes)
        self.answered += 1
        return self.answered % (self._domain.dimension + 1) == 0

    def recall(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        self.seen.add(points)
        self.observations.add(points, scores, outcomes)

    def recall_outside(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        self.outside.add(points, scores, outcomes)

    def members(self) -> tuple[Matrix, Matrix]:
        known = self.observations
        if len(known.front_points):
            return known.front_points, known.front_scores
        return known.points[:_MEMBERS], known.scores[:_MEMBERS]

    def expected_best(self) -> Vector | None:
        """With one objective: the evaluated point that the model rates highest, luck aside."""
        known = self.observations
        if not valid(known.scores).any():
            return None
        point: Vector = known.points[self.survey.expected_best(known.evidence([]))].copy()
        return point

    def _offers(self) -> _Offers:
        """Points, the most wanted first. Each offer is worked out only if those before are seen."""
        domain, decode = self._domain, self.scales.decode
        while self.started < len(self.setting.starts):
            self.started += 1
            yield "start", self.setting.starts[self.started - 1 : self.started]
        if self.design is None:
            if domain.steps.windows:
                self.scales.close_in_on(np.vstack((self.setting.starts, self.observations.points)))
            self.design = self._design()
        while len(self.design):
            first, self.design = self.design[:1], self.design[1:]
            yield "main", decode(first)
        self._widen()
        known = self.observations
        usable = valid(known.scores).sum()
        if domain.steps.lone_success and usable == 1 and known.count > domain.dimension:
            # The one point that did not fail is the best place to look for a second.
            anchor = self.scales.encode(known.points[:1])
            yield "main", decode(domain.around(anchor, 8, self.stream))
        believed = [*self.setting.problem.pending, *self.under_way.values()]
        if usable and usable + self.outside.count > 1 and not self.stuck:
            if usable > 1:
                self._try_knees()
            evidence = self.outside.added_to(known.evidence(believed[-_MOST_BELIEVED:]))
            yield from self._clear_of(believed, self._modelled_offers(evidence))
        elif self.outside.count > 1 and not self.stuck:
            # Someone who tells the readings of their instruments may never hit a step.
            evidence = self.outside.evidence(believed[-_MOST_BELIEVED:])
            yield "main", decode(self.survey.candidates(evidence))
        yield "main", decode(self.stream.uniform(64, domain.dimension))

    def _modelled_offers(self, evidence: Evidence) -> _Offers:
        while self.missed:
            point, equalities, role = self.missed.pop(0)
            genes = self.scales.encode(point[np.newaxis])
            yield role, self.scales.decode(self.survey.corrected(evidence, genes, equalities))
        if self._takes_local_steps and not evidence.noisy:
            yield from self._local_offers(evidence)
        yield "main", self.scales.decode(self.survey.candidates(evidence))

    def _clear_of(self, pending: Sequence[Vector], offers: _Offers) -> _Offers:
        """A model that is sure of itself would propose a pending point again, but for rounding."""
        pending = pending[-_MOST_BELIEVED:]
        if not len(pending):
            yield from offers
            return

        def gaps(points: Matrix) -> Matrix:
            own, others = (self.scales.encode(one) for one in (points, np.array(pending)))
            return squared_distances(self._domain.inputs(own), self._domain.inputs(others))

        for role, points in offers:
            nearest = gaps(self.observations.points).min(axis=0, initial=1.0)
            clear = (gaps(points) > _PENDING_SHARE**2 * nearest + 1e-12).all(axis=1)
            if clear.any():
                yield role, points[clear]
        yield role, points

    def _is_worth_correcting(self, role: str, scores: Matrix, outcomes: Outcomes) -> bool:
        """Whether it has missed an equality, and no feasible candidate is as good."""
        assert outcomes.equalities is not None
        designing = self.design is None or len(self.design) > 0
        if role not in _CORRECTIONS or designing or not valid(scores)[0]:
            return False
        known = self.observations.scores
        beaten = (known[feasible(known), VALUE:] <= scores[0, VALUE:]).all(axis=1).any()
        missed = np.abs(outcomes.equalities).max() > self.setting.problem.outline.tolerance
        return bool(missed and not beaten and self.spec.steps.corrections)

    def _design(self) -> Matrix:
        """The centre and a Latin hypercube, less one point for each that is known or given."""
        domain = self._domain
        size = _WIDE_DESIGN if domain.wide else domain.dimension + 2
        size = max(size, 2 * int(domain.levels[domain.unordered].max(initial=0)))
        size = min(size, max(self._budget // 3, 2)) - self.observations.count - self.started
        centre = np.full((int(self.observations.count + self.started == 0), domain.dimension), 0.5)
        if self.outside.count:
            size -= self.outside.count
            nearest = self.setting.space.nearest(self.outside.points[: len(centre) * (size >= 0)])
            centre = self.scales.encode(nearest)
        design = domain.latin_hypercube(max(size, 0), self.stream)
        if domain.steps.inner_design and not domain.wide:
            # In many variables, nearly all of the cube is further from the optimum than its centre
            # is. This factor is that of Meunier et al. (2020).
            factor = math.sqrt(math.log(domain.dimension + 2) / max(domain.dimension, 2))
            design = np.where(domain.fine, 0.5 + factor * (design - 0.5), design)
        return np.vstack((centre, design))

    def _widen(self) -> None:
        known = self.observations
        stalled = self.failures >= _PATIENCE_IN_A_WINDOW * (self._domain.dimension + 2)
        best = known.front_points if len(known.front_points) else known.points[:1]
        if (view := self.scales.widened(best, everywhere=stalled)) is not None:
            self._look_through(view)

    def _try_knees(self) -> None:
        """Try other logarithmic scales, with a chance that falls as evaluations accumulate.

        They are kept if they lower the model's misfit by more than their knees cost.
        """
        known, scales = self.observations, self.scales
        if len(known.front_points) or known.equalities.size or not self.spec.steps.knees:
            return
        view = scales.rebent(known.points[0], self.stream)
        if view is not None and self.stream.chance() * len(known.points) < _EAGER_FOR_KNEES:
            evidence = known.evidence([])
            rebent = replace(evidence, genes=scales.encode(known.points, view))
            cost = 1 + _COST_OF_A_KNEE * (count_knees(view) - count_knees(scales.view))
            if self.survey.misfit(rebent) + cost < self.survey.misfit(evidence):
                self._look_through(view)

    def _look_through(self, view: Matrix) -> None:
        scales = self.scales
        self.rival.recode(lambda genes: scales.encode(scales.decode(genes), view))
        scales.view, self.region, self.failures = view, Region(self._domain, self.stream), 0

    def _local_offers(self, evidence: Evidence) -> _Offers:
        decode = self.scales.decode
        # Known evaluations count as spent, so that an extended run goes on as a longer one would.
        known = min(max(evidence.count - self.answered, 0), MOST_MODELLED)
        progress = min((known + self.answered + len(self.under_way)) / (known + self._budget), 1)
        switching = self._domain.unordered.any() and (self.region.radius < 0.05 or progress > 0.7)
        switching = self.spec.steps.switches and switching and self.stream.chance() < _SWITCH_CHANCE
        if switching and (genes := self.survey.switches(evidence)) is not None:
            yield "switch", decode(genes)
        greedy = self.stream.chance() < _GREEDY_CHANCE
        greedy &= self.spec.steps.greedy and not evidence.equalities.size
        columns = self.survey.relevant()
        escaping = self.spec.steps.escapes and self.stream.chance() < self._escape_chance()
        branching = 0.2 < progress < 0.85 and self.stream.chance() < _BRANCH_CHANCE
        if (escaping or branching) and self.rival.has_branches_left:
            genes = self.rival.candidates(evidence, columns, greedy=greedy)
            if genes is not None:
                yield "rival", decode(genes)
        if escaping:
            return
        if self.stream.chance() > _FIRST_GLOBAL_CHANCE * (1 - progress):
            genes = self.region.candidates(evidence, evidence.genes[0], columns, greedy=greedy)
            if genes is not None:
                yield "main", decode(genes)
        if greedy and (genes := self.survey.optimum(evidence)) is not None:
            yield "main", decode(genes)

    def _escape_chance(self) -> float:
        """The chance of looking elsewhere. It rises as the best point becomes exact, or as steps
        from it keep failing."""
        settled = min(math.log10(_SETTLED_RADIUS / self.region.radius) / 3, 0.8)
        stalled = min((self.failures / (self._domain.dimension + 2) - _PATIENCE) / 6, 0.6)
        return max(settled, stalled)
