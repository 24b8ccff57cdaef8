"""Experiments by hand on a job's page, as a careless user makes them."""

import csv
import io
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.pointing import PHONE, draft, fits_a_phone, press
from tests.support.waiting import wait_until

SPEC = {
    "problem": {
        "type": "external",
        "variables": [
            {"name": "solvent", "type": "choice", "values": ["water", "<b>oil"]},
            {"name": "heat", "min": 20, "max": 110, "step": 0.5},
        ],
        "goal": "maximize",
        "objective_names": ["yield"],
        "noisy": False,
    },
    "algorithm": {"type": "auto", "batch": 5},
    "stop": {"evaluations": 30},
    "seed": 1,
}


@pytest.fixture
def job(stack):
    yield (submitted := stack.submit(SPEC))
    stack.http.post(f"/v1/jobs/{submitted}/cancel")


def stored(stack, job):
    return stack.get(f"/v1/jobs/{job}/evaluations")["items"]


def result_field(page, number):
    return page.locator("#sheet").get_by_label(f"yield of experiment {number}", exact=True)


def test_the_repeat_that_looks_for_noise_is_explained(stack, visit):
    problem = {"type": "external", "variables": [{"name": "heat", "min": 20, "max": 110}]}
    rounds = {"algorithm": {"type": "auto", "batch": 8}, "stop": {"evaluations": 24}}
    job = stack.submit(SPEC | rounds | {"problem": problem})
    page = visit(stack, f"/jobs/{job}")
    expect(page.locator("#bench-hint")).to_contain_text("Equal settings are meant")
    stack.http.post(f"/v1/jobs/{job}/cancel")


def test_results_are_typed_on_a_phone_and_slips_are_caught(stack, visit, job):
    page = visit(stack, f"/jobs/{job}", viewport=PHONE)
    for number, text in enumerate(["71,5", "875", "64 %", "68,125"]):
        result_field(page, number).fill(text)
    page.get_by_label("Failed").last.check()
    page.get_by_role("button", name="Edit").first.click()
    page.get_by_label("heat of experiment 0").fill("43,5")
    assert fits_a_phone(page)

    page.reload()
    expect(result_field(page, 1)).to_have_value("875")
    press(page, "Store results")
    expect(page.locator("#bench-verdict")).to_contain_text("Experiment 2, yield: “64 %” is not")
    expect(result_field(page, 2)).to_be_focused()
    result_field(page, 2).fill("64")
    press(page, "Store results")
    press(page, "68.125")
    expect(page.get_by_role("dialog")).to_contain_text("Is 875 right?")
    press(page, "Go back")
    expect(result_field(page, 1)).to_be_focused()
    assert stored(stack, job) == []

    result_field(page, 1).fill("77,5")
    press(page, "Store results")
    expect(page.locator("#sheet tbody tr").first).to_contain_text("±")
    rows = stored(stack, job)
    assert [row["value"] for row in rows] == [71.5, 77.5, 64, 68.125, None]
    assert rows[0]["x"]["heat"] == 43.5


def test_an_own_experiment_is_stored_once_corrected_and_withdrawn(stack, visit, job):
    page = visit(stack, f"/jobs/{job}")
    page.get_by_role("button", name="Add your own").dblclick()
    page.get_by_label("solvent of your own").select_option("<b>oil")
    page.get_by_label("heat of your own").fill("50")
    page.get_by_label("yield of your own").fill("12")
    page.get_by_role("button", name="Store results").dblclick()

    press(page, "Correct")
    page.locator("#evaluations").get_by_label("yield of").fill("21,5")
    press(page, "Store the correction")
    expect(page.locator("#figures")).to_contain_text("21.5")
    [row] = stored(stack, job)
    assert (row["x"], row["value"]) == ({"solvent": "<b>oil", "heat": 50}, 21.5)

    press(page, "Correct")
    press(page, "Withdraw")
    press(page, "Withdraw it")
    expect(page.locator("#evaluations")).to_contain_text("Withdrawn")
    assert [row["state"] for row in stored(stack, job)] == ["withdrawn"]


def test_a_downloaded_sheet_comes_back_filled_in_and_counts_once(stack, visit, job):
    page = visit(stack, f"/jobs/{job}")
    with page.expect_download() as download:
        page.get_by_role("link", name="Excel").click()
    book = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))
    header, *rows = map(list, book.active.values)
    assert header[:5] == ["Experiment no.", "solvent", "heat", "yield", "Expected yield"]
    rows[0][2:4], rows[1][3] = ("33,5", "7,25"), "8,5"
    rows.append([None, "water", 21, "9", None, None])
    csv.writer(text := io.StringIO(), delimiter=";").writerows(
        [
            header,
            *(
                [str(cell or "").replace(".", ",") if at else cell for at, cell in enumerate(row)]
                for row in rows
            ),
        ]
    )
    file = {"name": "week.csv", "mimeType": "text/csv", "buffer": text.getvalue().encode()}

    page.locator("#results-file").set_input_files(file)
    expect(result_field(page, 1)).to_have_value("8.5")
    press(page, "Store results")
    wait_until(lambda: len(stored(stack, job)) == 3)
    found = [(row["x"]["heat"], row["value"]) for row in stored(stack, job)]
    assert found == [(33.5, 7.25), (rows[1][2], 8.5), (21, 9)]

    expect(page.locator("#results-file")).not_to_have_attribute("aria-disabled", "true")
    page.locator("#results-file").set_input_files(file)
    expect(page.locator("#bench-verdict")).to_contain_text("Read 0 new results")


def test_a_result_that_another_has_entered_first_is_not_lost(stack, visit, job):
    page = visit(stack, f"/jobs/{job}")
    result_field(page, 0).fill("5")
    first = stack.get(f"/v1/jobs/{job}/candidates")["items"][0]
    stack.http.post(f"/v1/jobs/{job}/tell", json={"results": [{"id": first["id"], "value": 6}]})
    press(page, "Store results")
    expect(page.locator("#bench-verdict")).to_contain_text("already has another result")
    expect(result_field(page, 0)).to_have_value("5")


def test_the_bench_of_a_large_job_starts_folded_and_loads_when_it_is_opened(stack, visit):
    rounds = {"algorithm": {"type": "random", "batch": 1001}, "stop": {"evaluations": 1003}}
    job = stack.submit(SPEC | rounds | {"problem": SPEC["problem"] | {"noisy": None}})
    asked = stack.http.post(f"/v1/jobs/{job}/ask", json={"count": 1001, "wait": 100}).json()
    results = [{"id": one["id"], "value": 1} for one in asked["candidates"]]
    stack.http.post(f"/v1/jobs/{job}/tell", json={"results": results})
    stack.wait_for_progress(job, beyond=1000)
    page = visit(stack, f"/jobs/{job}")
    expect(page.locator("#evaluations-pager")).to_contain_text("of 1,001")
    loaded = page.evaluate("performance.getEntriesByType('resource').map(({ name }) => name)")
    assert not [address for address in loaded if "/bench/" in address]
    page.get_by_text("Next experiments", exact=True).click()
    expect(page.locator("#sheet tbody tr")).to_have_count(2)
    stack.http.post(f"/v1/jobs/{job}/cancel")


def test_the_form_takes_rules_and_conditions_without_json(stack, visit):
    page = visit(stack, "/new")
    page.get_by_label("Start from an example").select_option("Experiments by hand")
    page.locator("[name='problem.variables.1.step']").fill("2,5")
    page.locator("[name='problem.variables.2.when']").fill("solvent = water, toluene")
    page.get_by_label("Let").fill("hot = heat - 60")
    page.get_by_label("Rules").fill("hot >= 0\nhot <= 10")
    page.reload()
    expect(page.locator("[name='problem.variables.2.when']")).to_have_value(
        "solvent = water, toluene"
    )
    assert draft(page)["problem"]["variables"][1]["step"] == 2.5
    press(page, "Submit job")
    expect(page).to_have_url(re.compile("/jobs/"))
    expect(page.locator("#sheet tbody tr")).to_have_count(8)

    job = page.url.rpartition("/")[2]
    for candidate in stack.get(f"/v1/jobs/{job}/candidates")["items"]:
        assert 60 <= (x := candidate["x"])["heat"] <= 70
        assert ("minutes" in x) == (x["solvent"] != "ethanol")
    stack.http.post(f"/v1/jobs/{job}/cancel")
