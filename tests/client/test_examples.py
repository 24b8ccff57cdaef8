"""Every example, run as its guide says, gives the answer that the guide states."""

import json
import math
import re
import shutil
import subprocess

import pytest

import skerry
from tests.support.forking import run_forked
from tests.support.stack import CHECKOUT

EXAMPLES = CHECKOUT / "examples"


def test_coevolution_comes_close_to_the_minimum(client):
    result = client.submit(EXAMPLES / "ccga1.json").wait().result()
    assert result["summary"]["median"] < 1e-3


def test_the_fit_recovers_the_curve_that_made_the_data(stack):
    spec, data = EXAMPLES / "cooling.yaml", EXAMPLES / "cooling.csv"
    done = stack.skerry("submit", str(spec), "--data", str(data), "--wait", "--json")
    result = json.loads(done.stdout)
    assert result["best"]["x"] == pytest.approx({"room": 21, "excess": 67, "tau": 18}, rel=0.03)
    assert result == skerry.run(spec, data=data)


def test_the_vessel_is_the_best_known_design():
    best = skerry.run(EXAMPLES / "vessel.toml")["best"]
    assert best["feasible"]
    assert best["value"] == pytest.approx(6059.714, rel=1e-3)


def test_the_longest_throw_is_the_fastest_that_grazes_the_ceiling(monkeypatch):
    monkeypatch.setenv("SKERRY_OBJECTIVES", str(EXAMPLES / "throw.py"))
    best = skerry.run(EXAMPLES / "throw.json")["best"]
    assert best["feasible"]
    assert best["x"] == pytest.approx({"angle": 30.7, "speed": 30}, rel=0.01)


def test_the_can_is_about_as_high_as_it_is_wide(stack):
    if not shutil.which("perl") or subprocess.call(["perl", "-MJSON::PP", "-e", "1"]):
        pytest.skip("this example needs Perl with its standard module JSON::PP")
    job_id = stack.forked("submit", str(EXAMPLES / "can.json")).stdout.strip()
    done = stack.forked("evaluate", job_id, "-j", "2", "--json", "--", "perl", f"{EXAMPLES}/can.pl")
    least_area = 6 * math.pi * (330 / (2 * math.pi)) ** (2 / 3)
    assert least_area <= json.loads(done.stdout)["best"]["value"] < 1.02 * least_area


def test_no_reversal_shortens_the_route():
    cities = json.loads((EXAMPLES / "route.json").read_text())["problem"]["cities"]
    best = skerry.run(EXAMPLES / "route.json")["best"]

    def length(tour):
        return sum(math.dist(cities[tour[at - 1]], cities[city]) for at, city in enumerate(tour))

    tour = best["x"]
    assert sorted(tour) == list(range(30))
    assert length(tour) == pytest.approx(best["value"])
    for end in range(31):
        for start in range(end):
            changed = tour[:start] + tour[start:end][::-1] + tour[end:]
            assert length(changed) > best["value"] - 1e-9


def test_the_tuned_ga_beats_the_default_one(monkeypatch):
    monkeypatch.setenv("SKERRY_OBJECTIVES", str(EXAMPLES / "tuning.py"))
    tuned = skerry.run(EXAMPLES / "tuning.json")["best"]
    default = {
        "problem": {"type": "benchmark", "name": "rastrigin", "dimension": 10},
        "algorithm": "ga",
        "stop": {"evaluations": 5000},
        "runs": 5,
        "seed": 0,
    }
    assert 10 ** tuned["value"] < skerry.run(default)["summary"]["median"] / 2


def test_the_tutorials_files_give_the_beam_that_it_promises(tmp_path):
    blocks = dict(
        re.findall(r"```(\w+)\n(.*?)```", (CHECKOUT / "docs/tutorial.md").read_text(), re.S)
    )
    (tmp_path / "beam.py").write_text(blocks["python"].replace("time.sleep(0.02)", ""))
    (tmp_path / "beam.yaml").write_text(blocks["yaml"])
    words = ["run", "beam.yaml", "--objectives", "beam.py", "--jobs", "2", "--json"]
    best = json.loads(run_forked(*words, cwd=tmp_path).stdout)["best"]
    assert best["x"]["material"] == "aluminium"
    assert best["value"] == pytest.approx(18.0, abs=0.05)


def test_the_tutorials_first_call_gives_the_beam_that_it_promises():
    script = re.search(r"```py\n(.*?)```", (CHECKOUT / "docs/tutorial.md").read_text(), re.S)[1]
    exec(script.replace("time.sleep(0.5)", ""), names := {})  # noqa: S102
    assert names["found"].x == pytest.approx([0.02, 0.115], abs=5e-4)
    assert names["found"].fun == pytest.approx(36.1, abs=0.1)
