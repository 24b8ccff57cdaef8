"""Commands that are given several jobs at once."""


def test_a_job_that_refuses_is_named_and_does_not_hold_up_the_others(stack, client, endless):
    spec = {"problem": {"type": "benchmark", "name": "sphere"}, "stop": {"evaluations": 1}}
    ended = client.submit(spec).wait()

    done = stack.skerry("cancel", ended.id, endless.id)

    assert done.returncode == 2
    assert f"{ended.id}: the job has succeeded" in done.stderr
    assert done.stdout == f"{endless.id} cancelled\n"
    assert client.job(endless.id).status == "cancelled"
