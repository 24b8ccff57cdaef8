"""Kinds of problem on which a plain Gaussian process ends short, as `auto` meets them."""

import numpy as np
import pytest

from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec import parse_spec
from tests.support.seeds import nearly_always
from tests.support.trials import SUBSET, Trial, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def unit(size):
    return {"name": "x", "min": 0, "max": 1, "size": size}


def lopsided(offsets):
    return (np.expm1(2 * offsets) - 2 * offsets).sum(axis=1)


def finished(problem, objective, evaluations, seed, target=None, **fields):
    spec = {"problem": problem, "stop": {"evaluations": evaluations, "target": target}}
    result = Trial(spec | {"seed": seed, **fields}, objective).straight().result
    assert result["solvers"][0]["type"] == "bayesian"
    return result


def meets(problem, objective, evaluations, target, **fields):
    def met(seed):
        result = finished(problem, objective, evaluations, seed, target, **fields)
        return result["stop_reason"] == "target"

    return nearly_always(met)


def test_finds_the_four_of_sixty_variables_that_matter():
    def few(points):
        return Outcomes(lopsided(points[:, [3, 17, 40, 58]] - [0.2, 0.7, 0.85, 0.3]))

    assert meets(external(unit(60)), few, 110, 1e-3)


def test_lands_where_curved_limits_meet():
    """Problem 43 of Hock and Schittkowski, whose optimum is −44."""
    squares = np.array([[1, 1, 2, 1], [1, 1, 1, 1], [1, 2, 1, 2], [2, 1, 1, 0]])
    slopes = np.array([[-5, -5, -21, 7], [1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]])

    def design(points):
        levels = points**2 @ squares.T + points @ slopes.T - [0, 8, 10, 5]
        return Outcomes(levels[:, 0].copy(), levels[:, 1:].copy())

    assert meets(external(unit(4) | {"min": -4, "max": 6}, constraints=3), design, 35, -43.999)


def test_finds_the_bottom_of_a_turned_and_narrow_bowl():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]

    def narrow(points):
        return Outcomes(((points - 0.3) @ turn) ** 2 @ np.logspace(0, 4, 6))

    assert meets(external(unit(6)), narrow, 55, 1e-4)


@pytest.mark.parametrize(("noise", "near"), [(0, 0.002), (0.005, 0.02)])
def test_values_that_blow_up_at_random_do_not_mislead(noise, near):
    target = None if noise else near

    def recovers(seed):
        chance = np.random.default_rng(seed)

        def training(points):
            losses = chance.normal(lopsided(points - [0.3, 0.7, 0.2]), noise)
            return Outcomes(np.where(chance.random(len(points)) < 0.2, 300 + losses, losses))

        found = finished(external(unit(3), noisy=noise > 0), training, 40, seed, target)
        return lopsided(np.array([found["x"]["x"]]) - [0.3, 0.7, 0.2]) < near

    assert nearly_always(recovers)


def test_a_cliff_that_the_limits_lie_beyond_is_no_wild_value():
    """The feasible third of the square costs far more than the rest."""

    def surcharged(points):
        beyond = points[:, :1] - 0.7
        return Outcomes(lopsided(points - [0.85, 0.4]) + 30 * (beyond[:, 0] >= 0), -beyond)

    assert meets(external(unit(2), constraints=1), surcharged, 50, 30.0001)


def test_the_answer_under_a_noisy_limit_truly_meets_it():
    def stays_inside(seed):
        chance = np.random.default_rng(seed)

        def limited(points):
            levels = (points**2).sum(axis=1, keepdims=True) - 0.5
            return Outcomes(chance.normal(-points.sum(axis=1), 0.02), chance.normal(levels, 0.05))

        found = finished(external(unit(2), constraints=1, noisy=True), limited, 50, seed)
        a, b = found["x"]["x"]
        return found["feasible"] and a * a + b * b < 0.5 and a + b > 0.88

    assert nearly_always(stays_inside)


def test_a_subset_beside_reals_is_modelled():
    costs = np.random.default_rng(0).permutation(9)

    def kit(points):
        return Outcomes(costs[points[:, :3].astype(int)].sum(1) + lopsided(points[:, 3:] - 0.3))

    assert meets(external(SUBSET, unit(2)), kit, 80, 3.001)


def test_numbers_as_choices_are_searched_in_their_order_however_they_are_listed():
    numbers = np.random.default_rng(0).permutation(80)
    sizes = {"name": "size", "type": "choice", "values": numbers.tolist(), "size": 2}

    def loss(points):
        return Outcomes(lopsided((numbers[points.astype(int)] - [17, 60]) / 80))

    assert meets(external(sizes), loss, 30, 0)


def test_only_a_choice_of_numbers_lies_in_the_cube_by_value():
    lists = [[8, 0.5, 2], [8, "auto", 2], [8, True, 2]]
    choices = ({"name": f"c{i}", "type": "choice", "values": v} for i, v in enumerate(lists))
    cube = UnitCube(
        parse_spec({"problem": external(*choices)}).problem.outline().space, by_value=True
    )
    fractions = np.tile([[1 / 6], [1 / 2], [5 / 6]], 3)
    assert cube.decode(fractions).T.tolist() == [[1, 2, 0], [0, 1, 2], [0, 1, 2]]
    np.testing.assert_allclose(cube.encode(cube.decode(fractions)), fractions)
