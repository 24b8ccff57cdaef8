"""The pictures of a job, the data behind them, and the scales that they are drawn on."""

import json
import re
import sys
from importlib.resources import files

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.spatial.distance import pdist, squareform

from skerry_engine.spec import parse_spec
from skerry_service.dashboard import pictures
from skerry_service.dashboard.city_map import estimate_places
from skerry_service.dashboard.fits import MOST_ROWS, of_formula
from skerry_service.dashboard.landscape import survey
from tests.support.pointing import marks, point_at

EXAMPLES = json.loads(
    files("skerry_service.dashboard").joinpath("static/examples.json").read_text()
)
PLANE = [{"name": "a", "min": 0, "max": 1}, {"name": "b", "min": 1, "max": 100, "scale": "log"}]


def benchmark(name, **fields):
    return {"type": "benchmark", "name": name, **fields}


def formula(objective, **fields):
    return {"type": "formula", "variables": PLANE, "objective": objective, **fields}


def landscape_of(problem):
    return survey(parse_spec({"problem": problem}).problem, None)["landscape"]


def open_finished(stack, visit, problem, algorithm, runs=1, **stop):
    spec = {"problem": problem, "algorithm": algorithm, "stop": stop, "seed": 1, "runs": runs}
    job = stack.wait(stack.submit(spec))
    return visit(stack, f"/jobs/{job['id']}"), job["best"]


def test_the_examples_are_valid_and_show_different_pictures():
    specs = [parse_spec(example["spec"]) for example in EXAMPLES]
    kinds = [
        p["kind"] for spec in specs for p in pictures.fitting(spec, spec.problem.outline(), None)
    ]
    assert kinds == ["population", "species", "groups", "fit", "residuals", "tour", "queens"]


def test_a_landscape_holds_the_values_row_by_row_and_marks_what_is_feasible():
    landscape = landscape_of(formula("log(a) + 10*b", constraints=["b <= 20"]))
    side, (a, b) = landscape["side"], map(np.array, landscape["nodes"])
    values = np.array(landscape["values"], float).reshape(side, side)
    np.testing.assert_allclose(b, np.geomspace(1, 100, side))
    np.testing.assert_allclose(values[:, 1:], np.log(a[1:]) + 10 * b[:, np.newaxis])
    assert np.isnan(landscape["values"][0])
    assert landscape["feasible"] == np.repeat(b <= 20, side).tolist()


def test_a_costly_formula_gets_a_coarser_landscape_and_then_none():
    def landscape(rows, terms):
        objective = f"sum({'+'.join(['a*t + b'] * terms)})"
        return landscape_of(formula(objective, data={"t": [1.0] * rows}))

    assert landscape(10, 1)["side"] > landscape(20_000, 1)["side"]
    assert landscape(20_000, 100) is None


def test_the_users_own_objective_is_never_called_for_a_landscape():
    assert landscape_of({"type": "python", "name": "costly", "variables": PLANE}) is None


def test_a_fitted_curve_is_sorted_and_thinned():
    times = np.arange(5000.0)[::-1]
    data = {"t": times.tolist(), "y": (times + 7).tolist()}
    spec = parse_spec({"problem": formula("sum((y - a*t - b)^2)", data=data)})
    curve = of_formula(spec.problem, None, {"a": 0.5, "b": 2})
    shown = np.array(curve["across"]["values"])
    assert (len(shown), shown[0], shown[-1]) == (MOST_ROWS, 0, 4999)
    np.testing.assert_allclose(curve["observed"], shown + 7)
    np.testing.assert_allclose(curve["predicted"], shown / 2 + 2)
    np.testing.assert_allclose(curve["residuals"], shown / 2 + 5)


def test_places_estimated_from_distances_lie_those_distances_apart():
    distances = pdist(np.random.default_rng(1).random((12, 2)))
    np.testing.assert_allclose(pdist(estimate_places(squareform(distances))), distances)


@pytest.mark.parametrize(("name", "optima"), [("m1", 5), ("himmelblau", 4)])
def test_the_population_plays_over_the_landscape_with_its_optima(stack, visit, name, optima):
    crowding = {"type": "crowding", "population": 40}
    page, _ = open_finished(stack, visit, benchmark(name), crowding, runs=2, generations=10)
    frame = page.locator("#population output")
    expect(frame).to_have_text("Generation 10")
    assert marks(page, ".mark-dot") == 40
    assert marks(page, ".mark-known") == optima
    point_at(page, "#population .mark-found")
    expect(page.locator("#population .readout")).to_contain_text("An optimum that was found")
    # The rings are those of the filmed run, whichever run the tables show.
    runs = stack.result(page.url.rpartition("/")[2])["runs"]
    page.locator("#runs").get_by_role("button", name="Run 1").click()
    page.reload()
    expect(page.locator("#optima")).to_contain_text("From run 1")
    expect(page.locator("#optima tbody tr")).to_have_count(len(runs[1]["optima"]))
    expect(frame).to_have_text("Generation 10")
    assert marks(page, ".mark-found") == len(runs[0]["optima"])
    last = page.locator(".chart .mark-dot").get_attribute("d")

    page.get_by_role("slider").press("Home")
    expect(frame).to_have_text("Generation 0")
    expect(page.locator(".chart .mark-dot")).not_to_have_attribute("d", last)
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".chart .mark-dot")).to_have_attribute("d", last)


def test_a_tour_has_its_unit_and_the_names_of_all_its_stops(stack, visit):
    rows = [f"{'A long way off, ' * 2}no. {n};{n % 15}.5;{n // 15}.5" for n in range(210)]
    table = "\n".join(["name;latitude;longitude", *rows])
    problem = {
        "type": "tsp",
        "dataset": stack.http.post("/v1/datasets", content=table).json()["id"],
    }
    page, best = open_finished(stack, visit, problem, "random", evaluations=5)
    expect(page.locator("#tour")).to_contain_text(re.compile(r"210 cities, length [\d.]+ km"))
    assert marks(page, ".mark-city") == 210
    expect(page.locator("#tour text").first).to_contain_text(best["places"][0][:20])
    point_at(page, "#tour .mark-city", 150)
    expect(page.locator("#tour .readout")).to_contain_text(f"Place{best['places'][150]}")
    expect(page.locator("#solution-pager")).to_contain_text("1–200 of 210")
    page.locator("#solution-pager").get_by_text("Next").click()
    expect(page.locator("#solution td:nth-child(2)")).to_have_text(best["places"][200:])


def test_more_variables_get_a_line_for_each_individual(stack, visit):
    algorithm = {"type": "ga", "population": 12}
    page, best = open_finished(stack, visit, benchmark("sphere"), algorithm, generations=1)
    expect(page.locator("#profile .chart .mark-faint")).to_have_count(12)
    point_at(page, "#profile .chart .mark-model", click=True)
    expect(page.locator("#profile .whole-row dt")).to_have_count(1 + len(best["x"]))


def test_the_boards_agree_with_the_engine(stack, visit):
    page, best = open_finished(stack, visit, benchmark("queens"), {"type": "ga"}, generations=2)
    assert marks(page, ".mark-piece") == best["value"]
    assert marks(page, ".mark-attacked") == 8 - best["value"]

    page, best = open_finished(stack, visit, benchmark("life"), {"type": "ga"}, generations=2)
    expect(page.locator("#life")).to_contain_text(re.compile("alive after 5 turns"))
    assert marks(page, ".mark-alive") == best["value"]


def test_scales_place_and_label_any_range_of_doubles(stack, visit):
    ranges = [
        [0, 1],
        [5, 5],
        [0, 0],
        [0, 1e-300, 40],
        [-391.66, -120],
        [-1.7e308, 1.7e308],
        [3, sys.float_info.max],
        [sys.float_info.max] * 2,
        [1e20, 1.00000001e20],
        [-3, 0, 1e-9, 1e6],
        [5e-324, 1e-323],
    ]
    script = """async (ranges) => {
        const { scaleOver, tickLabels } = await import("/assets/js/charts/scale.js");
        return ranges.flatMap((values) => [false, true].map((log) => {
            const { place, ticks } = scaleOver(values, { log });
            return [values, values.map(place), ticks(6).map(place), tickLabels(ticks(6))];
        }));
    }"""
    for values, places, ticks, labels in visit(stack, "/jobs/none", [404]).evaluate(script, ranges):
        assert places == sorted(places), values
        assert all(-1e-6 <= place <= 1 + 1e-6 for place in places + ticks), values
        assert 2 <= len(set(labels)) == len(labels) <= 9, values


def test_the_groups_are_drawn_with_their_variables_and_contributions(stack, visit):
    variables = [{"name": "v", "min": -5, "max": 5, "size": 30}, *PLANE]
    objective = "1e4*(v[3]*v[20]*a - 2)^2 + (v[1] + b - 9)^2 + sum(v^2)"
    problem = formula(objective, variables=variables)
    page, _ = open_finished(stack, visit, problem, "cooperative", evaluations=2000)
    expect(page.locator("#groups .hint")).to_have_text("2 groups, 27 variables alone")
    rows = page.locator("#groups .group")
    expect(rows).to_contain_text(["v[3], v[20], a", "v[1], b", "27 alone"])
    cells = [row.locator(".mark-piece").get_attribute("d").count("M") for row in rows.all()]
    assert cells == [3, 2, 27]
    gains = [row.locator(".mark-alive").first.bounding_box()["width"] for row in rows.all()]
    assert gains[0] > gains[1] > 0
    lines = re.compile(
        r"up to \d+: v\[3], v\[20], a [-e.\d]+, v\[1], b [-e.\d]+, 27 alone [-e.\d]+$"
    )
    expect(page.locator("#species .chart")).to_have_attribute("aria-label", lines)
    rows.last.click()
    expect(page.locator("#groups .whole-row")).to_contain_text("v[0], v[2], v[4]")


def test_each_species_has_its_line_and_its_gain(stack, visit):
    problem = formula("1e6*(a - 0.3)^2 + (b - 9)^2", constraints=["a + b <= 500", "a == a"])
    page, best = open_finished(
        stack, visit, problem, {"type": "ccga1", "population": 6}, generations=30
    )
    lines = re.compile(r"Generation up to 30: a [-e.\d]+, b [-e.\d]+")
    expect(page.locator("#species .chart")).to_have_attribute("aria-label", lines)
    [run] = stack.result(page.url.rpartition("/")[2])["runs"]
    for name, part in zip("ab", run["contributions"], strict=True):
        page.locator("#groups .group").filter(has_text=re.compile(f"^{name}")).hover()
        gain = page.locator("#groups .readout b").first.inner_text()
        assert float(gain) == pytest.approx(part["gain"], rel=1e-5)
    spare = 500 - sum(best["x"].values())
    expect(page.locator("#solution-constraints tbody tr")).to_have_text(
        [f"a + b <= 500Met, with {spare:.4g} to spare", "a == aMet"]
    )


def test_a_number_has_the_digits_that_tell_it_from_its_neighbours(stack, visit):
    script = """async () => {
        const { value, among } = await import("/assets/js/format.js");
        const { writerFor } = await import("/assets/js/variables.js");
        const alone = [123456789, 123456789.4, 10003.2, 2e7, 1.23456789e30, 1.23456789e-5];
        const near = [1.00001, 1.00002, 1.00002, 7];
        return [
            alone.map((number) => value(number, 4)),
            near.map(among(near, 4)),
            writerFor({ low: 10000, high: 10010 }, [], 4)(10003.2),
        ];
    }"""
    assert visit(stack, "/jobs/none", [404]).evaluate(script) == [
        ["123456789", "123456789", "10003", "2e7", "1.235e30", "1.235e-5"],
        ["1.00001", "1.00002", "1.00002", "7"],
        "10003.2",
    ]
