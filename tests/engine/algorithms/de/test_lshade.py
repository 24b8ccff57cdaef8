"""What sets L-SHADE apart: a population that shrinks, and rates that follow their successes."""

import numpy as np
import pytest

from skerry_engine.spec import SpecError, parse_spec
from tests.support.landscapes import ellipsoid, rastrigin, reals, solved
from tests.support.seeds import on_most_seeds
from tests.support.trials import Trial


def test_the_population_shrinks_in_step_with_the_budget():
    trial = Trial.on("reals", {"type": "lshade", "population": 44}, 2000).straight()
    sizes = np.array([len(points) for points in trial.rounds[:-1]])
    np.testing.assert_allclose(sizes[2:], 44 - 40 * sizes.cumsum()[1:-1] / 2000, atol=0.5)
    assert sizes[-1] == 4


@on_most_seeds
def test_crosses_many_variables_where_they_interact_and_few_where_they_do_not():
    def rate(objective):
        spec = {"problem": reals(10), "algorithm": "lshade", "stop": {"generations": 120}}
        trial = Trial(spec, objective).straight()
        return trial.run.islands[0].algorithm.memory_cr.mean()

    assert rate(ellipsoid(10)) > rate(rastrigin) + 0.25


@on_most_seeds
def test_solves_a_function_with_many_optima():
    assert solved(reals(4), rastrigin, "lshade", 15_000)["value"] < 1e-8


def test_without_a_budget_it_starts_again_and_keeps_its_best():
    trial = Trial.on("one_real", "lshade", stop={"generations": 1200}).straight()
    assert (np.diff([len(points) for points in trial.rounds]) > 0).any()
    assert (np.diff(trial.column("best")) <= 0).all()


def test_islands_trade_more_migrants_than_a_shrunken_population_has():
    algorithm, islands = {"type": "lshade", "population": 20}, {"every": 2, "migrants": 10}
    assert Trial.on("reals", algorithm, 1500, islands=islands).straight().result["value"] < 1e-2


def test_a_population_that_would_grow_is_refused():
    algorithm = {"type": "lshade", "population": 8, "final_population": 9}
    with pytest.raises(SpecError) as refused:
        parse_spec({"problem": reals(2), "algorithm": algorithm})
    assert refused.value.errors[0].field == "algorithm.final_population"
