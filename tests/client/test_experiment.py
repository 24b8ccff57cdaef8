import json
import uuid
from xml.etree import ElementTree

import pytest

from skerry import SpecError
from skerry._cli.experiment import pairs_of
from tests.support.waiting import wait_until

EXPERIMENT = {
    "problems": ["sphere", {"type": "benchmark", "name": "sphere", "dimension": 3}],
    "algorithms": [
        {"type": "ga", "population": 20, "label": "$ours_1$"},
        {"type": "random"},
    ],
    "stop": {"evaluations": 600},
    "runs": 3,
    "seed": 1,
}


def test_an_experiment_is_ranked_and_submits_only_what_is_missing(stack, client, tmp_path):
    tag = uuid.uuid4().hex
    file = tmp_path / f"{tag}.json"
    _, [there, *_] = pairs_of(EXPERIMENT, tag)
    file.write_text(json.dumps(EXPERIMENT))
    first = stack.forked("experiment", str(file))
    assert "4 submitted, 0 there already" in first.stderr
    assert first.stdout.splitlines()[3].split() == ["mean", "rank", "1", "2"]

    next(client.jobs(tag=tag, name=there.spec["name"])).delete()
    outputs = [tmp_path / name for name in ("ranks.svg", "table.tex")]
    again = stack.forked("experiment", str(file), "--json", *(f"-o{path}" for path in outputs))
    assert "1 submitted, 3 there already" in again.stderr
    ranking, served = json.loads(again.stdout), stack.get("/v1/ranking", tag=tag)
    assert ranking == served
    assert [row["name"] for row in ranking["problems"]] == ["sphere", "sphere (dimension=3)"]
    cell = ranking["problems"][0]["cells"][0]
    assert cell["median"] == stack.result(cell["jobs"][0])["summary"]["median"]
    assert ElementTree.parse(outputs[0]).getroot().tag.endswith("svg")
    latex = stack.http.get("/v1/ranking", params={"tag": tag, "format": "latex"})
    assert outputs[1].read_text() == latex.text

    extension = client.job(cell["jobs"][0]).extend(600).wait()
    extended = json.loads(stack.forked("experiment", str(file), "--json").stdout)
    assert extended["problems"][0]["cells"][0] == cell | {"jobs": [extension.id]}
    assert "sphere after 600" in extended["notes"][0]


def test_edited_code_gets_new_jobs_and_other_code_keeps_its_own(new_stack, tmp_path):
    def write(name, value):
        source = f"import skerry\n@skerry.objective\ndef {name}(x):\n    return {value}\n"
        (tmp_path / f"{name}.py").write_text(source)

    def medians(*options):
        done = stack.forked("experiment", "-", "--json", *options, input=json.dumps(spec))
        cells = [row["cells"][0] for row in json.loads(done.stdout)["problems"]]
        return [cell["median"] for cell in cells], done.stderr.split(",")[0]

    def fingerprint():
        return stack.get("/v1/workers")["items"][0]["fingerprints"]["edited"]

    write("edited", 1)
    write("left", 2)
    stack = new_stack(objectives=[str(tmp_path / f"{name}.py") for name in ("edited", "left")])
    stack.up(workers=1)
    variables = [{"name": "x", "min": 0, "max": 1}]
    problems = [{"type": "python", "name": n, "variables": variables} for n in ("edited", "left")]
    spec = {"name": "own", "problems": problems, "algorithms": ["ga"], "stop": {"evaluations": 3}}
    assert medians() == ([1, 2], "Jobs: 2 submitted")

    before = fingerprint()
    write("edited", 30)
    wait_until(lambda: fingerprint() != before)
    assert medians("--same-objective") == ([1, 2], "Jobs: 0 submitted")
    assert medians() == ([30, 2], "Jobs: 1 submitted")


def test_a_fault_in_the_last_pair_is_named_and_starts_no_job(stack):
    tag = uuid.uuid4().hex
    spec = EXPERIMENT | {"name": tag, "algorithms": ["ga", {"type": "de", "populaton": 9}]}
    done = stack.forked("experiment", "-", input=json.dumps(spec))
    assert done.returncode == 2
    assert "algorithms.1.populaton: unknown key" in done.stderr
    assert stack.get("/v1/jobs", tag=tag)["items"] == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"algorithms": []}, "algorithms: must be a list"),
        ({"algorithms": ["ga", {"type": "ga"}]}, "algorithms.1: is the same as algorithms.0"),
        ({"problems": [3]}, "problems.0: must be a name or an object"),
        ({"problem": "sphere"}, "problem: an experiment has the list"),
        ({"tags": "a"}, "tags: must be a list"),
    ],
)
def test_a_file_that_is_no_experiment_is_refused(change, words):
    with pytest.raises(SpecError, match=words):
        pairs_of(EXPERIMENT | change, "tag")
