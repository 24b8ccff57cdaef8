"""The form as a careless user fills it in. Each test makes many checks on one page."""

import json
import re

from playwright.sync_api import expect

from tests.support.pointing import PHONE, choose_file, draft, field, fits_a_phone, press

WHOLE, REAL = {"kind": "number", "type": "integer"}, {"kind": "number", "type": "number"}
BOUND, LIST = REAL | {"alsoList": True}, {"kind": "list"}
OBJECTIVES, RULES = {"kind": "objectives"}, {"kind": "comparisons"}
# A schema, a text, and its meaning. With several meanings, the form has to ask.
READINGS = [
    (WHOLE, "10.000", 10, 10_000),
    (WHOLE, "10,000", 10, 10_000),
    (WHOLE, "2.500", 2500),
    (WHOLE, "1.000.000", 10**6),
    (WHOLE, "10 000", 10_000),
    (WHOLE, "0x10", "0x10"),
    (REAL, "1,5e-3", 0.0015),
    (REAL, "−.5", -0.5),
    (REAL, "1.234", 1.234),
    (REAL, "1.500", 1.5, 1500),
    (REAL, "1.234,5", 1234.5),
    (BOUND, "1,5e-3", 0.0015, [1, 0.005]),
    (BOUND, "1, 2", [1, 2]),
    (LIST, "0,5, 1,25", [0.5, 1.25]),
    (LIST, "0,5; 1; 1,5", [0.5, 1, 1.5]),
    (LIST, "1,2, 3", [1.2, 3], [1, 2, 3]),
    (LIST, "1,2,4", [1, 2, 4]),
    (LIST, "1 2 4", [1, 2, 4]),
    (LIST, "0,5", [0.5], [0, 5]),
    (LIST | {"minItems": 2, "maxItems": 2}, "-5,5", [-5, 5]),
    (LIST, "a; b; c", ["a", "b", "c"]),
    (LIST, "a,b,", ["a", "b"]),
    (LIST, "a b", ["a b"], ["a", "b"]),
    (LIST, "1,4-dioxane", ["1,4-dioxane"], [1, "4-dioxane"]),
    (LIST, "water, 1,4-dioxane, ethyl acetate", ["water", "1,4-dioxane", "ethyl acetate"]),
    (LIST, "water, N,N-DMF", ["water", "N,N-DMF"], ["water", "N", "N-DMF"]),
    (LIST, '"a, b", \'c\', 007, "7", true', ["a, b", "c", "007", "7", True]),
    (LIST, "['a', 'b']", ["a", "b"]),
    ({"kind": "lines"}, "first try, 2024\nb", ["first try, 2024", "b"], ["first try", "2024", "b"]),
    (OBJECTIVES, "x^2\n+ y^2", "x^2 + y^2"),
    (OBJECTIVES, "x *\ny\nsum(x,\ny)", ["x * y", "sum(x, y)"]),
    (OBJECTIVES, "x\n- y", "x - y", ["x", "- y"]),
    (OBJECTIVES, "max(x, 0,5)", "max(x, 0.5)", "max(x, 0,5)"),
    (RULES, "x\n- y <= 3\n-x <= 1", ["x - y <= 3", "-x <= 1"]),
    ({"kind": "conditions"}, "a = 1,4-dioxane; b\nn == 2", {"a": ["1,4-dioxane", "b"], "n": [2]}),
    (
        {"kind": "definitions"},
        "k = 0,5\nw = [1, 2]\ns = k\n+ 1",
        {"k": 0.5, "w": [1, 2], "s": "k + 1"},
    ),
    ({"kind": "definitions"}, "k = 1\nk = 2", "k = 1\nk = 2"),
    ({"kind": "columns"}, "t\ty\n0\t1,5\n1\t", {"t": [0, 1], "y": [1.5, None]}),
    ({"kind": "columns"}, "t = 0, 1\ny = 2,5; 3", {"t": [0, 1], "y": [2.5, 3]}),
    ({"kind": "settings"}, "mesh = 40\nsolver = cg", {"mesh": 40, "solver": "cg"}),
]
MEANINGS = """async (cases) => {
  const { fromTyped, toTyped } = await import("/assets/js/new/typing.js");
  const { writeExact } = await import("/assets/js/exact-json.js");
  return cases.map(([schema, text]) => {
    const { value, questions: [question] } = fromTyped(text, schema);
    const meant = question?.labels.map(
      (_, at) => fromTyped(text, schema, { [question.text]: at }).value) ?? [value];
    // What the form writes for a value must be read back as that value.
    const again = meant.map((one) => fromTyped(toTyped(one, schema), schema).value);
    return writeExact([meant, again]);
  });
}"""


def below(page, path):
    return page.locator(f'[data-path="{path}"]')


def submitted(page, stack):
    page.get_by_role("button", name="Submit job").dblclick()
    expect(page).to_have_url(re.compile("/jobs/"))
    job = page.url.rpartition("/")[2]
    stack.http.post(f"/v1/jobs/{job}/cancel")
    return stack.get(f"/v1/jobs/{job}")


def test_entries_are_shown_as_understood_and_nothing_typed_is_lost(stack, visit):
    page = visit(stack, "/new", viewport=PHONE)
    results = page.evaluate(MEANINGS, [case[:2] for case in READINGS])
    for (_, text, *meant), result in zip(READINGS, results, strict=True):
        assert json.loads(result) == [meant, meant], text

    field(page, "problem.type").select_option("external")
    expect(field(page, "problem.noisy").locator(":checked")).to_have_text("not known")
    field(page, "problem.variables.0.min").fill("1,5e-3")
    expect(below(page, "problem.variables.0.min")).to_contain_text("Read as 0.0015")
    press(page, "Add a variable")
    field(page, "problem.variables.1.name").fill("solvent")
    field(page, "problem.variables.1.type").select_option("choice")
    field(page, "problem.variables.1.values").fill("water; 1,4-dioxane")
    chips = below(page, "problem.variables.1.values").get_by_role("listitem")
    expect(chips).to_have_text(["“water”", "“1,4-dioxane”"])
    field(page, "problem.noisy").select_option("no")
    field(page, "name").fill("Careless")
    field(page, "stop.evaluations").fill("10.000")
    page.keyboard.press("Enter")
    press(page, "Submit job")
    expect(page.locator("#verdict")).to_contain_text("not submittedLook again at Evaluations.")
    assert fits_a_phone(page)

    written = draft(page)
    for path, detour in {
        "problem.variables.1.type": ["real", "choice"],
        "problem.variables.0.type": ["boolean", "real"],
        "problem.type": ["tsp", "benchmark", "external"],
    }.items():
        for value in detour:
            field(page, path).select_option(value)
    written["problem"]["variables"][0]["type"] = "real"
    assert draft(page) == written
    page.get_by_label("Start from an example").select_option("Four valleys")
    page.reload()
    press(page, "Undo")
    assert draft(page) == written
    expect(field(page, "problem.variables.0.min")).to_have_value("1,5e-3")
    press(page, "10\u202f000")

    mended = page.get_by_label("JSON").input_value().replace("{", '{"seed": 7,', 1)
    page.get_by_label("JSON").fill(mended + ",")
    field(page, "tags").fill("a, b")
    page.get_by_role("link", name="New job").click()
    expect(page.locator("#resumed")).to_be_visible()
    expect(page.get_by_label("JSON")).to_have_value(mended + ",")
    page.get_by_label("JSON").fill(mended)
    spec = submitted(page, stack)["spec"]
    assert (spec["seed"], spec["tags"], spec["stop"]["evaluations"]) == (7, ["a", "b"], 10_000)
    assert spec["problem"]["noisy"] is False
    assert len(stack.get("/v1/jobs", name="Careless")["items"]) == 1
    page.go_back()
    expect(field(page, "name")).to_have_value("Careless")


def test_a_fit_runs_on_the_file_that_is_named_and_mistakes_show_together(stack, visit):
    page = visit(stack, "/new", refusals=[422, 502])
    field(page, "problem.type").select_option("formula")
    choose_file(page, "first.csv", b"t,y\n0,3\n1,2\n2,1.5\n")
    expect(page.locator(".understood")).to_contain_text("Read 3 rows")
    page.reload()
    expect(page.locator(".file")).to_contain_text("first.csv")

    field(page, "problem.objective").fill("a*exp(-0,5*t)+c")
    field(page, "problem.variables.0.min").fill("9")
    field(page, "runs").fill("0")
    marked = page.locator("[aria-invalid]")
    expect(marked).to_have_count(3)
    field(page, "problem.variables.0.max").fill("10")
    expect(marked).to_have_count(2)
    field(page, "runs").fill("")
    press(page, "Make a, c variables")
    for number in (1, 2):
        field(page, f"problem.variables.{number}.min").fill("0")
        field(page, f"problem.variables.{number}.max").fill("5")
    expect(below(page, "problem.objective")).to_contain_text("if 0,5 has a decimal comma")
    field(page, "problem.objective").fill("a*exp(-0.5*t)+c")
    press(page, "Fit it to y")
    expect(field(page, "problem.objective")).to_have_value("sum((y - (a*exp(-0.5*t)+c))^2)")
    expect(page.locator("#verdict")).to_contain_text("Ready")

    choose_file(page, "empty.csv", b"")
    expect(page.get_by_label("Data file")).to_have_attribute("aria-invalid", "true")
    press(page, "Submit job")
    expect(page.locator("#verdict")).to_contain_text("not submittedLook again at Data file")
    held = []
    page.route("**/v1/datasets", lambda route: held.append(route))
    choose_file(page, "second.csv", b"t,y\n0,5\n1,4\n")
    expect(page.locator(".file")).to_contain_text("second.csv")
    expect(page.locator("#verdict")).to_contain_text("Not ready")
    press(page, "Submit job")
    expect(page.locator("#verdict")).to_contain_text("not submittedLook again at Data file")
    assert "dataset" not in draft(page)["problem"]
    # The file's arrival must not take the focus from the field being typed in.
    field(page, "name").press_sequentially("Second f")
    held[0].continue_()
    expect(page.locator(".understood")).to_contain_text("Read 2 rows")
    page.keyboard.type("ile")

    # The job is made, and its answer is lost on the way.
    page.route("**/v1/jobs", lambda route: (route.fetch(), route.fulfill(status=502)), times=1)
    press(page, "Submit job")
    expect(page.locator("#verdict")).to_contain_text("502")
    written, job = draft(page), submitted(page, stack)
    assert stack.get(f"/v1/datasets/{job['spec']['problem']['dataset']}")["rows"] == 2
    assert len(stack.get("/v1/jobs", name="Second file")["items"]) == 1
    page.goto(f"/new?like={job['id']}")
    expect(page.locator(".file")).to_contain_text("second.csv")
    assert draft(page)["problem"] == written["problem"]


def test_an_edited_job_gets_defaults_of_its_own_and_short_ids_are_taken(stack, visit):
    problem = {"type": "benchmark", "name": "sphere", "dimension": 2}
    written = {"problem": problem, "algorithm": {"type": "cmaes"}, "stop": {"evaluations": 9}}
    first = stack.submit(written := written | {"seed": 1})
    page = visit(stack, f"/new?like={first[:8]}")
    expect(field(page, "problem.dimension")).to_have_value("2")
    assert draft(page) == written

    field(page, "problem.dimension").fill("40")
    fresh = stack.submit(written | {"problem": problem | {"dimension": 40}})
    algorithm = stack.get(f"/v1/jobs/{fresh}")["spec"]["algorithm"]
    assert algorithm != stack.get(f"/v1/jobs/{first}")["spec"]["algorithm"]
    population = field(page, "algorithm.population")
    expect(population).to_have_attribute("placeholder", str(algorithm["population"]))
    page.get_by_label("Start from", exact=True).check()
    field(page, "start_from.job").fill(f"{stack.url}/jobs/{first[:8]}")
    expect(below(page, "start_from.job")).to_contain_text("cmaes on sphere")
    page.get_by_label("Start from", exact=True).uncheck()
    assert submitted(page, stack)["spec"]["algorithm"] == algorithm

    for short, whole in {
        f"/jobs/{first[:8]}": f"/jobs/{first}",
        f"/compare?jobs={first[:8]},{fresh}": f"/compare?jobs={first}%2C{fresh}",
    }.items():
        assert stack.http.get(short, follow_redirects=True).url == stack.url + whole
