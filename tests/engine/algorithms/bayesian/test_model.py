"""The Gaussian process and the acquisition, against their plain definitions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import approx_fprime

from skerry_engine.algorithms.bayesian.acquisition import corners, log_expected_improvement
from skerry_engine.analysis.process import Misfit, Posterior, Prior, fit
from skerry_engine.analysis.warps import objective_warps, unwarped
from skerry_engine.core.stream import Stream

INPUTS = Stream(1).uniform(25, 4) - 0.5
VALUES = np.exp(3 * INPUTS[:, 0]) + np.sin(4 * INPUTS[:, 1] * INPUTS[:, 2])


@pytest.mark.parametrize(
    "prior",
    [
        Prior(np.array([0, 1, 1, 2]), 0.5, 1.0, noisy=True, curves=True),
        Prior(np.arange(4), 0.5, 0.5, shear_deviation=0.3, fading=True),
        Prior(np.arange(4), 0.5, 2.0, sparsity=0.4),
    ],
)
def test_the_gradient_of_the_misfit_is_that_of_its_differences(prior):
    misfit = Misfit(prior, INPUTS, objective_warps(VALUES))
    at = 0.3 * Stream(2).normal(len(misfit.mean))
    differences = approx_fprime(at, lambda standard: misfit(standard)[0], 1e-7)
    np.testing.assert_allclose(misfit(at)[1], differences, rtol=1e-3, atol=1e-3)


def test_a_believed_input_keeps_the_mean_and_loses_the_doubt():
    prior, warped = Prior(np.arange(4), 0.5, 1.0, curves=True), objective_warps(VALUES)
    parameters, far = fit(prior, INPUTS, warped, None, 9), np.full((1, 4), 0.5)
    mean, doubt = Posterior(prior, parameters, INPUTS, warped, far[:0]).predict(far)
    believed, left = Posterior(prior, parameters, INPUTS, warped, far).predict(far)
    assert believed == pytest.approx(mean)
    assert left < 0.1 * doubt


def test_a_fading_process_is_exact_near_its_centre_and_only_there():
    prior, inputs = Prior(np.arange(4), 1.7, 1.0, fading=True), INPUTS * np.c_[[0.1] * 5 + [5] * 20]
    warped = unwarped(inputs[:, 0] + (inputs**2).sum(axis=1) * Stream(3).normal(25))
    model = Posterior(prior, prior.moments()[0], inputs, warped, inputs[:0])
    misses = np.abs(model.fitted - warped.targets[:, 0])
    assert misses[:5].max() < 1e-4 < 0.1 < np.median(misses[5:])


def test_a_left_out_error_is_that_of_a_process_without_the_point():
    prior, warped = Prior(np.arange(4), 0.5, 1.0, noisy=True, curves=True), unwarped(VALUES)
    parameters = fit(prior, INPUTS, warped, None, 9)
    errors = Posterior(prior, parameters, INPUTS, warped, INPUTS[:0]).left_out_errors()
    others = replace(warped, targets=warped.targets[1:])
    mean = Posterior(prior, parameters, INPUTS[1:], others, INPUTS[:0]).mean(INPUTS[:1])
    assert errors[0] == pytest.approx(warped.targets[0, 0] - mean[0])


@pytest.mark.parametrize("z", [5.0, 0.5, 0.0, -2.0, -40.0, -300.0])
def test_the_expected_improvement_is_its_integral_far_into_the_tail(z):
    integral = quad(lambda gain: gain * np.exp(z * gain - gain**2 / 2), 0, 20 / max(-z, 1))[0]
    expected = np.log(2 * integral / np.sqrt(2 * np.pi)) - z**2 / 2
    assert log_expected_improvement(np.array(2 * z), np.array(2.0)) == pytest.approx(expected)


def test_the_corners_of_a_front_are_its_steps_and_its_ends():
    values = np.array([[0.0, 4], [1, 2], [3, 3], [4, 0]])
    found = np.unique(corners(values, Stream(0)), axis=0)
    end = found.max()
    np.testing.assert_allclose(found, [[0, end], [1, 4], [4, 2], [end, 0]])
    assert 5 <= end <= 8.8
