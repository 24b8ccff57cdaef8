"""Every algorithm through the service, against the same spec run in this process."""

import pytest

from skerry_engine.spec import JobSpec
from skerry_engine.spec.algorithms import ALGORITHMS
from tests.support.trials import cities
from tests.support.undisturbed import assert_undisturbed

PROBLEMS = [{"type": "benchmark", "name": name} for name in ("himmelblau", "zdt1")] + [cities(20)]


@pytest.mark.parametrize("entry", list(ALGORITHMS), ids=lambda entry: entry.entry_name())
def test_the_service_gives_the_result_of_a_local_run(entry, stack):
    problem = next(
        problem
        for problem in PROBLEMS
        if not entry.misfit(JobSpec.model_validate({"problem": problem}).problem.outline())
    )
    spec = {"problem": problem, "algorithm": entry.entry_name(), "stop": {"evaluations": 1501}}
    spec |= {"seed": 0, "parallelism": 2}
    if entry.takes_islands:
        spec["islands"] = {"count": 2, "every": 2}
    assert_undisturbed(stack, stack.submit(spec), spec)
