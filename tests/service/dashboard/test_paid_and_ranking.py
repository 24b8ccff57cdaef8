"""The evaluations on a job's page, and the page of a ranking."""

import csv
import re
import uuid

import pytest
from playwright.sync_api import expect

import skerry
from tests.support.api import SPHERE
from tests.support.pointing import PHONE, fits_a_phone, marks, point_at

MARKUP = "<img src=x onerror=alert(1)>"
CAUSE = f"ValueError: depth < 0 at node = 4, {MARKUP}"
TRACEBACK = f'Traceback (most recent call last):\n  File "mesh.py", line 9\n    fill()\n{CAUSE}'
SPEC = {
    "problem": {
        "type": "external",
        "objective_names": ["cost"],
        "variables": [{"name": MARKUP, "min": 0, "max": 1}, {"name": "idle", "min": 0, "max": 1}],
    },
    "algorithm": {"type": "random", "batch": 30},
    "stop": {"evaluations": 30},
    "seed": 1,
}


def answer_all(stack, job):
    path = f"/v1/jobs/{job}"
    asked = stack.http.post(f"{path}/ask", json={"count": 30, "wait": 100}).json()["candidates"]
    results = [{"id": c["id"], "value": c["x"][MARKUP], "info": {"by": MARKUP}} for c in asked]
    results[0] |= {"value": None, "error": TRACEBACK}
    stack.http.post(f"{path}/tell", json={"results": results, "worker": "rig"})
    stack.wait(job)


def test_a_chain_of_extensions_is_one_piece_of_work(stack, visit):
    first = stack.submit(SPEC | {"name": (name := uuid.uuid4().hex)})
    answer_all(stack, first)
    page = visit(stack, f"/jobs/{first}", [422], viewport=PHONE)
    page.get_by_role("button", name="Extend").dblclick()
    budget, dialog = page.locator("#extra-budget"), page.get_by_role("dialog")
    for typed, understood in [
        ("10.000", "10,000 more"),
        ("2,5", "a whole number"),
        ("12", "12 more"),
    ]:
        budget.fill(typed)
        expect(dialog).to_contain_text(understood)
    dialog.get_by_role("button", name="Extend").dblclick()
    expect(page.locator("#history-hint")).to_contain_text("30 evaluations, of which 30 came before")
    job, older = (
        skerry.Client(stack.url).job(one["id"]) for one in stack.get("/v1/jobs", name=name)["items"]
    )
    answer_all(stack, job.id)

    expect(page.locator("#history-hint")).to_contain_text("42 evaluations")
    assert marks(page, ".mark-failed:not(#slices *)") == 2
    expect(page.locator("#importance li")).to_have_text([f"{MARKUP}100%", "idle< 1%"])
    expect(page.locator("#slices .chart").last).to_have_attribute("aria-label", "cost against idle")
    expect(page.locator("#timeline")).to_contain_text("rig12 evaluations · 1 failed")
    expect(page.locator("#spec")).not_to_contain_text("null")
    point_at(page, "#slices .mark-paid.age-4")
    expect(page.locator("#slices .readout").first).to_contain_text("cost")

    table, pager = page.locator("#evaluations"), page.locator("#evaluations-pager")
    box, numbers = page.get_by_label("Filter the evaluations"), table.locator("td:nth-child(2)")
    by_idle = sorted(older.evaluations() + job.evaluations(), key=lambda row: row["x"]["idle"])
    table.get_by_role("button", name="idle").click()
    pager.get_by_text("Next").click()
    page.reload()
    expect(numbers).to_have_text([str(row["index"]) for row in by_idle[10:20]])
    expect(pager).to_contain_text("11–20 of 42")
    copied = table.locator("td:nth-child(3)").filter(has_text=".").first.inner_text()
    cheap = sum(row["value"] is not None and row["value"] < 0.5 for row in by_idle)
    for typed, found in [
        (copied, "of 1"),
        ("Cost < 0.5 AND took >= 0", f"of {cheap}"),
        (f"Failed: {CAUSE[:30]}…", "of 2"),
        (first[:8], "of 30"),
        (TRACEBACK.replace("\n", " "), "of 2"),
        ("idel < 1", "No evaluation matches"),
    ]:
        box.fill(typed)
        expect(pager.locator(".hint")).to_have_text(re.compile(f"{found}$"))
    expect(page.locator("#filter-fault")).to_contain_text("did you mean 'idle'?")
    expect(page.locator("#download-rows")).to_be_hidden()
    box.fill("")
    expect(pager).to_contain_text("of 42")
    for link in page.locator("#download-rows"), page.get_by_text("Evaluations (CSV)"):
        rows = [*csv.DictReader(stack.http.get(link.get_attribute("href")).text.splitlines())]
        assert sorted(row["job"] for row in rows) == sorted([first] * 30 + [job.id] * 12)

    page.get_by_role("link", name="Show them").click()
    expect(pager).to_contain_text("1–1 of 1")
    table.get_by_text("Failed: ValueError: depth < 0").click()
    expect(table.locator("pre.failure")).to_have_text(TRACEBACK)
    assert page.locator("main img").count() == 0
    assert fits_a_phone(page)
    point_at(page, "#history .mark-failed", click=True)
    expect(table.locator(".details")).to_contain_text(f"From job {first[:8]}")
    point_at(page, "#timeline .mark-wasted", click=True)
    expect(table.locator("tbody td").first).to_have_text("This job")

    # Thousands of evaluations at once are one bar, which a failure among them must not cover.
    page.evaluate(
        """async (id) => {
        const { mountTimeline } = await import("/assets/js/paid/timeline.js");
        const [bars, failures] = [[[0, 9]], [[0, 9, 0, 0]]];
        const lane = { evaluations: 4000, failed: 1, busy: 1, bars, failures };
        const timeline = { span: 9, median_seconds: 9, joined: true, workers: 1, lanes: [lane] };
        mountTimeline({ id, spec: { runs: 1 } })(timeline);
    }""",
        job.id,
    )
    busy, red = (
        page.locator(f"#timeline .mark-{one}").bounding_box() for one in ("busy", "wasted")
    )
    assert red["y"] >= busy["y"] + busy["height"]

    page.locator("#origin a").click()
    expect(page.locator("#origin")).to_contain_text(f"extended by {job.id[:8]}")
    page.goto(f"/compare?search={name}")
    expect(page.locator("#choices label")).to_contain_text(
        [f"extends {first[:8]} by 12", f"{first[:8]} · 30"]
    )
    for one in page.locator("#choices input").all():
        one.check()
    expect(page.locator("#legend > span")).to_have_text([f"{name}, extended", name])
    older.delete()
    page.goto(f"/jobs/{job.id}")
    expect(page.locator("#origin")).to_contain_text("extends a deleted job")
    expect(pager).to_contain_text("of 42")
    expect(page.locator(f"a[href*='{first}']")).to_have_count(0)


def test_the_curve_of_an_extension_begins_with_the_jobs_before_it(stack, visit):
    job = skerry.Client(stack.url).submit(SPHERE | {"stop": {"evaluations": 100}}).wait()
    job = job.extend(200).wait().extend(400).wait()
    curve = visit(stack, f"/jobs/{job.id}").locator("#convergence")
    expect(curve).to_have_attribute("aria-label", re.compile("up to 700: Before the extension"))


def test_a_tag_typed_with_a_comma_is_ranked(stack, visit):
    tag = f"{uuid.uuid4().hex}, second try"
    page = visit(stack, "/new", viewport=PHONE)
    page.get_by_label("Tags").fill(f'"{tag}"')
    expect(page.locator("#json")).to_have_value(re.compile(f'"{tag}"'))
    for dimension in (2, 3):
        for label, algorithm, evaluations in ((MARKUP, "cmaes", 500), ("hasty", "random", 900)):
            keys = {"tags": [tag, f"algorithm:{label}"], "stop": {"evaluations": evaluations}}
            keys["algorithm"] = algorithm
            stack.solve(SPHERE | keys | {"problem": SPHERE["problem"] | {"dimension": dimension}})
    page.goto("/ranking")
    page.get_by_role("link", name=tag).click()
    plot = page.locator("#differences")
    expect(plot).to_have_attribute("aria-label", f"Mean ranks: {MARKUP} 1.00, hasty 2.00")
    expect(plot.locator(".mark-clique")).to_have_count(1)
    [problem, _] = stack.get("/v1/ranking", tag=tag)["problems"]
    copied = page.locator("#medians tbody tr").first.locator("td.number").all_text_contents()
    medians = [cell["median"] for cell in problem["cells"]]
    assert [*map(float, copied)] == pytest.approx(medians, rel=1e-3, abs=0)
    expect(page.locator("#pairs")).to_contain_text("0.16")
    expect(page.locator("#notes")).to_contain_text("sphere (dimension=2) after 500")
    assert page.locator("main img").count() == 0
    assert fits_a_phone(page)
