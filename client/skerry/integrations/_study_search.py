"""The search behind one Optuna study.

A study declares neither its parameters nor its budget. So an Optimizer is built for the parameters
seen so far, and built anew, knowing every trial, when they change or its budget is spent.
"""

import math
from collections.abc import Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from skerry._inputs import Document
from skerry._optimizer import Candidate, Optimizer
from skerry.integrations._distributions import Parameters, constraints_of, width_of
from skerry_engine.problems.functions import Outcome

_PROPOSED = "skerry:proposed"
"""A system attribute that shows other processes a trial's point before the trial asks for it."""


def trials_of(study: Study) -> list[FrozenTrial]:
    """All trials, by number. The study that Hyperband hands to a sampler shows only some."""
    return study._storage.get_all_trials(study._study_id, deepcopy=False)


class StudySearch:
    def __init__(self, goals: list[str], algorithm: object, evaluations: int) -> None:
        self._goals, self._algorithm, self._planned = goals, algorithm, evaluations
        self._finished: dict[int, FrozenTrial] = {}
        self._running: list[FrozenTrial] = []
        self._distributions: dict[str, BaseDistribution] = {}
        self._latest: dict[str, BaseDistribution] = {}
        """Each parameter's distribution in the last finished trial that used it."""
        self._worst: list[float] = []
        self._constraints: dict[str, float] = {}
        """Each constraint's worst value so far."""
        self._parameters = Parameters({})
        self._optimizer: Optimizer | None = None
        self._held: dict[int, Candidate] = {}
        """The candidates under way, by the number of the trial that evaluates each."""

    @property
    def space(self) -> dict[str, BaseDistribution]:
        return {name: one for name, one in self._distributions.items() if not one.single()}

    def belongs_to(self, trials: Sequence[FrozenTrial]) -> bool:
        """Whether these are this study's trials. Names and ids recur, so start times decide."""
        return all(
            seen.number < len(trials) and trials[seen.number].datetime_start == seen.datetime_start
            for seen in (*self._finished.values(), *self._running)
        )

    def read(self, trials: Sequence[FrozenTrial]) -> None:
        """Take in the trials that have finished since the last call, whoever ran them."""
        others = [trial for trial in trials if trial.number not in self._finished]
        self._running = [trial for trial in others if trial.state == TrialState.RUNNING]
        new = [trial for trial in others if trial.state.is_finished()]
        constraints = len(self._constraints)
        for trial in new:
            self._note(trial)
        for trial in self._running:
            for name, distribution in trial.distributions.items():
                self._distributions.setdefault(name, distribution)
        if constraints != len(self._constraints):
            self._optimizer = None
        for trial in new:
            self._tell(trial)

    def _note(self, trial: FrozenTrial) -> None:
        self._finished[trial.number] = trial
        for name, one in trial.distributions.items():
            # A narrower range may depend on other parameters, so it takes two trials in a row.
            searched = self._distributions.setdefault(name, one)
            if one == self._latest.get(name) or width_of(one) > width_of(searched):
                self._distributions[name] = one
            self._latest[name] = one
        for name, value in sorted(constraints_of(trial).items()):
            worst = self._constraints.setdefault(name, 0.0)
            self._constraints[name] = value if worst < value < math.inf else worst
        if trial.state == TrialState.COMPLETE and all(map(math.isfinite, trial.values)):
            pairs = zip(self._goals, self._worst or trial.values, trial.values, strict=True)
            self._worst = [(max if goal == "minimize" else min)(both) for goal, *both in pairs]

    def _tell(self, trial: FrozenTrial) -> None:
        candidate = self._held.pop(trial.number, None)
        if self._optimizer is None:
            return
        if candidate is None:
            self._optimizer._learn([self._evaluation(trial)])
        elif self._point(trial).items() <= self._numbers(candidate).items():
            self._optimizer.tell(candidate.id, Outcome(**self._answer(trial)))
        else:
            self._optimizer = None  # the trial had fixed parameters, and a run cannot forget

    def propose(
        self, study: Study, trial: FrozenTrial, space: dict[str, BaseDistribution], seed: int
    ) -> dict[str, Any]:
        """A trial's parameters. Empty where every point has been tried or is under way."""
        if space != self._parameters.space:
            self._parameters, self._optimizer = Parameters(space), None
        candidate = self._optimizer and self._claim(self._optimizer, study, trial)
        exhausted = self._optimizer and self._optimizer._stop_reason() == "exhausted"
        if not candidate and not exhausted:
            self._optimizer = self._build(seed)
            candidate = self._claim(self._optimizer, study, trial)
        return self._parameters.params(candidate.x) if candidate else {}

    def _claim(self, optimizer: Optimizer, study: Study, trial: FrozenTrial) -> Candidate | None:
        """A candidate that no other trial has, even if another process proposes at this moment."""
        elsewhere = [one for one in self._running if one.number not in {trial.number, *self._held}]
        optimizer._avoid([self._evaluation(one) for one in elsewhere if self._point(one)])
        while candidates := optimizer.ask():
            params, numbers = self._parameters.params(candidates[0].x), self._numbers(candidates[0])
            # A spare candidate may be older than a trial that another process has finished there.
            if done := next((one for one in self._finished.values() if one.params == params), None):
                optimizer.tell(candidates[0].id, Outcome(**self._answer(done)))
                continue
            study._storage.set_trial_system_attr(trial._trial_id, _PROPOSED, numbers)
            others = (one for one in trials_of(study) if one.number not in self._finished)
            alike = (one.number for one in others if self._point(one) == numbers)
            holder = next((number for number in alike if number != trial.number), trial.number)
            self._held[holder] = candidates[0]
            if holder == trial.number:
                return candidates[0]
        return None

    def _build(self, seed: int) -> Optimizer:
        while self._planned < len(self._finished) + len(self._running):
            self._planned *= 2
        self._held = {}
        problem = {
            "type": "external",
            "variables": self._parameters.variables(),
            "goal": self._goals if len(self._goals) > 1 else self._goals[0],
            "constraints": len(self._constraints),
            "noisy": False,
        }
        known = {"evaluations": [self._evaluation(trial) for trial in self._finished.values()]}
        stop = {"evaluations": self._planned - len(self._finished)}
        settings = {"algorithm": self._algorithm, "schedule": "async", "seed": seed}
        return Optimizer({"problem": problem, "known": known, "stop": stop, **settings})

    def _numbers(self, candidate: Candidate) -> dict[str, float]:
        return self._parameters.numbers(self._parameters.params(candidate.x))

    def _point(self, trial: FrozenTrial) -> dict[str, float]:
        """What the trial has asked for, and while it runs, what it is going to get."""
        proposed = {} if trial.state.is_finished() else trial.system_attrs.get(_PROPOSED, {})
        return proposed | self._parameters.numbers(trial.params)

    def _evaluation(self, trial: FrozenTrial) -> Document:
        x = self._parameters.solution(self._point(trial), trial.number)
        return {"x": x, **self._answer(trial)}

    def _answer(self, trial: FrozenTrial) -> Document:
        """A pruned trial has no value that compares with the others, and counts as the worst."""
        pruned, given = trial.state == TrialState.PRUNED, constraints_of(trial)
        if not (values := self._worst if pruned else trial.values):
            return {"value": None}
        constraints = [given.get(name, worst * pruned) for name, worst in self._constraints.items()]
        return {"value": list(values), "constraints": constraints}
