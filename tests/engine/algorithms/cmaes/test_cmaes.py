"""What sets CMA-ES apart: the shape that it learns, its bounds, its margin and its restarts."""

import numpy as np
import pytest
from scipy.stats import norm

from skerry_engine.algorithms.cmaes.box import Box
from skerry_engine.algorithms.cmaes.strategy import parameters_for
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.space import Space
from skerry_engine.spec import SpecError, parse_spec
from tests.support.landscapes import ellipsoid, reals, solved
from tests.support.seeds import on_most_seeds
from tests.support.trials import Trial, external


def test_learns_a_rotated_ill_conditioned_shape_which_a_diagonal_cannot():
    full = solved(reals(6), ellipsoid(6), "cmaes", 3000, target=1e-9)
    diagonal = solved(reals(6), ellipsoid(6), {"type": "cmaes", "diagonal": True}, 3000)
    assert full["stop_reason"] == "target"
    assert diagonal["value"] > 1e-3


@on_most_seeds
def test_learns_such_a_shape_from_any_start():
    assert solved(reals(6), ellipsoid(6), "cmaes", 6000, target=1e-9)["stop_reason"] == "target"


@on_most_seeds
def test_learns_the_scales_of_many_variables_with_a_diagonal():
    spec = parse_spec({"problem": reals(101), "algorithm": "cmaes"})
    assert spec.algorithm.diagonal
    algorithm = {"type": "cmaes", "diagonal": True}
    assert solved(reals(20), ellipsoid(20, rotated=False), algorithm, 7000)["value"] < 1e-8


def test_a_full_matrix_past_the_limit_is_refused():
    with pytest.raises(SpecError) as refused:
        parse_spec({"problem": reals(5000), "algorithm": {"type": "cmaes", "diagonal": False}})
    assert refused.value.errors[0].field == "algorithm.diagonal"


@pytest.mark.parametrize(("n", "population"), [(2, 6), (10, 10), (10, 400)])
def test_bad_samples_weigh_negatively_but_cannot_make_a_variance_negative(n, population):
    parameters = parameters_for(n, population, False)
    assert parameters.weights[: parameters.mu].sum() == pytest.approx(1)
    negative = parameters.weights[parameters.mu :].sum()
    assert negative < 0 <= parameters.decay + n * parameters.c_mu * negative + 1e-12


@on_most_seeds
def test_reaches_a_corner_exactly():
    result = solved(reals(3), lambda x: Outcomes(x @ [1.0, -1.0, 1.0]), "cmaes", 2000)
    assert result["x"] == {"x": [-3, 5, -3]}


def test_folding_undoes_unfolding_and_stays_in_the_cube():
    box, places = (
        Box(UnitCube(Space.vector("real", 7, 0, 1))),
        np.array([0, 1e-4, 0.04, 0.3, 0.95, 0.999, 1]),
    )
    np.testing.assert_allclose(box.fold(box.unfold(places)[np.newaxis])[0], places, atol=1e-12)
    folded = box.fold(np.linspace(-9, 9, 700).reshape(-1, 7))
    assert 0 <= folded.min() < folded.max() <= 1


def test_the_margin_leaves_every_neighbouring_value_its_chance():
    mean, spread = Box(UnitCube(Space.vector("integer", 3, 0, 9))).keep_margin(
        np.array([0.01, 0.42, 0.99]), np.full(3, 1e-6), 0.02
    )
    below, above = norm.cdf([0, 0.4, 0.9], mean, spread), norm.sf([0.1, 0.5, 1], mean, spread)
    np.testing.assert_allclose([above[0], below[1], above[1], below[2]], [0.02, 0.01, 0.01, 0.02])


@on_most_seeds
def test_whole_variables_keep_moving_while_the_reals_converge():
    whole = {"name": "n", "type": "integer", "min": -9, "max": 20, "size": 3}
    spec = {"problem": external(whole, *reals(3)["variables"]), "algorithm": "cmaes"}
    stop = {"evaluations": 5000, "target": 1e-14}
    trial = Trial(spec | {"stop": stop}, lambda x: Outcomes(((x - 2) ** 2).sum(axis=1))).straight()
    assert trial.result["stop_reason"] == "target"
    assert (trial.candidates[-150:, :3] != 2).any()


def _populations(restarts):
    spec = {"problem": reals(2), "algorithm": {"type": "cmaes", "restarts": restarts}}
    trial = Trial(spec | {"stop": {"generations": 120}}, lambda x: Outcomes(0 * x[:, 0]))
    return np.array([len(points) for points in trial.straight().rounds])


def test_restarts_double_the_population_or_alternate_with_small_ones():
    assert set(_populations("same")) == {6}
    growing = _populations("ipop")
    assert set(growing[1:] / growing[:-1]) == {1, 2}
    alternating = _populations("bipop")
    assert alternating.max() >= 48
    assert (np.diff(alternating) < 0).any()
