"""A job's result depends on its spec alone: not on workers, placement or database."""

from tests.support.undisturbed import Undisturbed

PLAIN = {
    "problem": {"type": "benchmark", "name": "rastrigin", "dimension": 6},
    "algorithm": {"type": "ga", "population": 20},
    "stop": {"evaluations": 2001},
    "runs": 2,
    "seed": 7,
}
SPECS = {
    "ga": PLAIN,
    "islands": {**PLAIN, "islands": {"count": 4, "every": 5}},
    "ccga1": {**PLAIN, "algorithm": {"type": "ccga1", "population": 20}},
}


def test_one_process_one_worker_and_three_give_the_same_result_and_generations(
    new_stack, database_url
):
    stack = new_stack(database_url).cluster(workers=1)
    expected = {name: Undisturbed.of(spec) for name, spec in SPECS.items()}
    for workers in (1, 3):
        if workers == 3:
            stack.add_worker(concurrency=2)
        submitted = {
            (name, parallelism): stack.submit({**spec, "parallelism": parallelism})
            for name, spec in SPECS.items()
            for parallelism in (1, 3, "auto")
        }
        for (name, parallelism), job_id in submitted.items():
            stack.wait(job_id)
            assert expected[name].difference(stack, job_id) is None, (name, parallelism, workers)
