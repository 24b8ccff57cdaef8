"""The list of jobs, a job's page and comparisons, against a real stack."""

import csv
import json
import re
import time
import uuid
from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.support.pointing import PHONE, fits_a_phone, point_at, press
from tests.support.waiting import wait_until

SPHERE = {"type": "benchmark", "name": "sphere", "dimension": 3}
MARKUP = "<script>document.title='run'</script><img src=x onerror=alert(1)>"


def finished(stack, **fields):
    spec = {"problem": SPHERE, "algorithm": {"type": "ga"}, "stop": {"evaluations": 2000}}
    job = stack.submit(spec | {"seed": 1} | fields)
    stack.wait(job)
    return job


def moment_of(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture
def job(stack):
    """It runs until it is cancelled."""
    problem = {"type": "benchmark", "name": "rastrigin", "dimension": 40}
    spec = {"problem": problem, "algorithm": {"type": "ga"}, "stop": {"evaluations": 10**12}}
    yield (started := stack.submit(spec | {"record_every": 50, "name": "steered"}))
    stack.http.post(f"/v1/jobs/{started}/cancel")


def test_a_live_page_loads_grows_tells_the_time_and_steers_its_job(stack, visit, job):
    def history():
        return stack.get(f"/v1/jobs/{job}/history")["items"]

    page, held = visit(stack, "/workers"), []
    page.route(f"**/pictures/{job}", lambda route: held.append(route))
    with page.expect_request(f"**/pictures/{job}"):
        page.get_by_role("link", name="steered").first.click()
    expect(page.locator("#loading")).to_be_visible()
    held[0].continue_()
    expect(page.locator("#time-left")).to_have_text(re.compile(r"about .* (h|days) left"))
    expect(page.locator("#loading")).to_have_count(0)
    curve = page.locator("#convergence")
    expect(curve).to_have_attribute("aria-label", re.compile("Evaluations up to"))
    expect(curve).not_to_have_attribute("aria-label", curve.get_attribute("aria-label"))

    # The shared stack's workers must stay, so only the page is told that they have gone.
    page.route("**/v1/workers", lambda route: route.fulfill(json={"items": []}))
    expect(page.locator("#trouble")).to_contain_text("no worker is running")
    expect(page.locator("#time-left")).to_be_empty()

    def click_twice(name, done):
        """The second click comes when the page has already answered the first."""
        box = page.get_by_role("button", name=name, exact=True).bounding_box()
        page.mouse.move(box["x"] + box["width"] - 9, box["y"] + 9)
        for count in (1, 2):
            page.mouse.down(click_count=count)
            page.mouse.up(click_count=count)
            expect(done).to_be_visible()

    status, dialog = page.locator("#status"), page.get_by_role("dialog")
    click_twice("Pause", status.get_by_text("Paused"))
    click_twice("Cancel", dialog)
    press(page, "Go back")
    wait_until(lambda: time.time() > moment_of(history()[-1]["at"]) + 0.5)
    click_twice("Resume", status.get_by_text("Running"))
    press(page, "Cancel")
    click_twice("Cancel the job", status.get_by_text("Cancelled"))
    _, paused, resumed, cancelled = history()
    assert [paused["action"], resumed["action"], cancelled["action"]] == [
        "paused",
        "resumed",
        "cancelled",
    ]
    assert [one["id"] for one in stack.get("/v1/jobs", name="steered")["items"]] == [job]

    times = [moment_of(one["at"]) for one in (paused, resumed, cancelled)]
    ran = times[0] - moment_of(stack.job(job)["started_at"]) + times[2] - times[1]
    shown = page.locator("#figures .figure").last.inner_text()
    units = {"ms": 0.001, "s": 1, "min": 60}
    seconds = sum(float(number) * units[unit] for number, unit in re.findall(r"(\S+) (\w+)", shown))
    # From ten seconds on, the page shows whole ones.
    assert seconds == pytest.approx(ran, abs=0.2 if ran < 9.5 else 1.1)


def test_a_finished_job_shows_its_solution_and_offers_downloads(stack, visit):
    variables = [{"name": "width", "min": 0, "max": 4}, {"name": "ribs", "type": "integer"}]
    variables[1] |= {"min": 1, "max": 9}
    problem = {"type": "formula", "variables": variables, "objective": "(ribs - 7)^2 + width"}
    job = finished(stack, problem=problem, islands={"count": 10}, runs=3)
    page = visit(stack, f"/jobs/{job}")

    ribs = page.locator("#solution").get_by_role("row").filter(has_text="ribs")
    expect(ribs.get_by_role("cell").nth(1)).to_have_text("7")
    expect(page.locator("#convergence-legend")).to_contain_text("Middle half of the runs")
    page.get_by_label("Islands shown").select_option(label="Islands 8–9")
    expect(page.locator("#islands-legend > span")).to_have_text(["Island 8", "Island 9"])
    for scale in ("Linear", "Log"):
        button = page.locator("#convergence-scale").get_by_role("button", name=scale)
        button.click()
        expect(button).to_have_attribute("aria-pressed", "true")

    def download(name):
        page.get_by_text("Download", exact=True).click()
        with page.expect_download() as started:
            page.get_by_role("link", name=name).click()
        return started.value.path().read_text()

    assert json.loads(download("Result (JSON)")) == stack.result(job)
    assert json.loads(download("Spec (JSON)")) == stack.job(job)["spec"]
    rows = list(csv.DictReader(download("Generations (CSV)").splitlines()))
    assert len(rows) == len(stack.generations(job))


def test_a_long_job_is_drawn_to_its_end_from_a_few_rows_and_can_be_zoomed(stack, visit):
    algorithm = {"type": "ga", "population": 4}
    job = finished(stack, algorithm=algorithm, stop={"generations": 20_001})
    page = visit(stack, "/assets/favicon.svg")
    with page.expect_response(re.compile("/generations")) as rows:
        page.goto(f"/jobs/{job}")
    assert len(rows.value.json()["items"]) <= 200
    chart = page.locator("#islands-best")
    expect(chart).to_have_attribute("aria-label", re.compile("Generation up to 20,001"))

    plot = chart.locator(".u-over")

    def generation_at_the_left():
        for x in (3, 2):
            plot.hover(position={"x": x, "y": 50})
        return int(chart.locator(".readout b").first.inner_text().replace(",", ""))

    wait_until(lambda: generation_at_the_left() < 1000)
    plot.drag_to(plot, source_position={"x": 150, "y": 50}, target_position={"x": 250, "y": 50})
    wait_until(lambda: generation_at_the_left() > 5000)
    plot.dblclick()
    wait_until(lambda: generation_at_the_left() < 1000)


def test_running_again_keeps_the_numbers_that_javascript_would_change(stack, visit):
    variables = [{"name": "gauge", "type": "choice", "values": [1.0, 2, 1e20]}]
    problem = {"type": "formula", "variables": variables, "objective": "gauge"}
    job = finished(stack, problem=problem, seed=2**63 - 1)
    # The page may still be reading the job at the moment that it is deleted.
    page = visit(stack, f"/jobs/{job}", refusals=[404])
    press(page, "Run again")
    expect(page).not_to_have_url(re.compile(job))
    repeat = page.url.rpartition("/")[2]
    spec = stack.wait(repeat)["spec"]
    assert spec["seed"] == 2**63 - 1
    assert repr(spec["problem"]["variables"][0]["values"]) == "[1.0, 2, 1e+20]"
    assert stack.result(repeat) == stack.result(job)

    expect(page.locator("#status")).to_have_text("Succeeded")
    page.get_by_label("More actions").click()
    press(page, "Delete")
    press(page, "Delete the job")
    expect(page).to_have_url("/")
    assert stack.http.get(f"/v1/jobs/{repeat}").status_code == 404


def test_a_failed_job_shows_its_error(stack, visit):
    variables = [{"name": "x", "min": -1, "max": 1}]
    problem = {"type": "formula", "variables": variables, "objective": "sqrt(-1 - x^2)"}
    job = stack.submit({"problem": problem, "stop": {"evaluations": 300}})
    message = stack.wait(job, "failed")["error"]["message"]
    page = visit(stack, f"/jobs/{job}")
    expect(page.locator("#trouble")).to_contain_text(message)
    expect(page.get_by_role("button", name="Resume")).to_be_visible()


def test_an_unknown_job_gets_a_page_that_says_so(stack, visit):
    page = visit(stack, "/jobs/nothing", refusals=[404])
    expect(page.get_by_role("heading", level=1)).to_have_text("No such job")


def test_users_text_stays_text_and_every_page_fits_a_phone(stack, visit):
    job = finished(stack, name=MARKUP, tags=[MARKUP], runs=2)
    page = visit(stack, "/workers", viewport=PHONE)
    shown_in = {
        "/": "#jobs",
        f"/jobs/{job}": "h1",
        f"/compare?jobs={job}": "#legend",
        f"/new?like={job}": "#curl",
    }
    for path, place in shown_in.items():
        page.goto(path)
        expect(page.locator(place)).to_contain_text("<script>document.title=")
        assert page.locator("main script, main img").count() == 0
        assert fits_a_phone(page), path


def test_the_list_is_live_filters_and_keeps_the_keyboards_place(stack, visit):
    tag = uuid.uuid4().hex
    finished(stack, name="first bracket", tags=[tag])
    page = visit(stack, f"/?tag={tag}")
    names = page.locator("#jobs .job-link")
    expect(names).to_have_text(["first bracket"])
    names.focus()

    finished(stack, name="second beam", tags=[tag])
    expect(names).to_have_text(["second beam", "first bracket"])
    expect(names.last).to_be_focused()

    page.get_by_label("Search", exact=True).fill("beam")
    expect(names).to_have_text(["second beam"])
    page.get_by_label("Status").select_option("failed")
    expect(page.get_by_text("No job matches these filters")).to_be_visible()


def test_jobs_picked_in_the_list_are_compared_in_plain_words(stack, visit):
    tag = uuid.uuid4().hex
    finished(stack, name="patient", tags=[tag], runs=8)
    finished(stack, name="hasty", tags=[tag], runs=8, algorithm="random")
    finished(stack, name="elsewhere", tags=[tag], runs=8, problem=SPHERE | {"name": "ackley"})
    page = visit(stack, f"/?tag={tag}", refusals=[422])
    for name in ("hasty", "patient"):
        page.get_by_label(f"Select {name}").check()
    press(page, "Compare 2 jobs")

    expect(page.locator("#verdicts")).to_contain_text("patient is better than hasty.")
    expect(page.locator("#curves")).to_have_attribute("aria-label", re.compile("hasty.*patient"))
    expect(page.locator("#spread .mark-box")).to_have_count(2)
    point_at(page, "#spread .mark-run", 3)
    expect(page.locator("#spread ~ .readout")).to_contain_text("Run 3")
    medians = page.locator("#curves").get_attribute("aria-label")
    press(page, "Mean")
    expect(page.locator("#curves-hint")).to_have_text("Mean of each job's runs")
    expect(page.locator("#curves")).not_to_have_attribute("aria-label", medians)

    page.get_by_label("elsewhere").first.check()
    expect(page.locator("#verdicts")).to_contain_text("cannot be tested against each other")


def test_a_browser_may_keep_only_the_present_version_of_a_script_or_style(stack):
    page = stack.http.get("/").text
    styles, script = (
        re.search(rf'"(/assets/\S+/{name})"', page)[1] for name in ("all.css", "page.js")
    )
    assert all(part in stack.http.get(styles).text for part in (".uplot", "@font-face", "#bench"))
    for address in styles, script:
        assert "immutable" in stack.http.get(address).headers["Cache-Control"]
        # An open page may ask a service of another version, as during an upgrade.
        other = stack.http.get(re.sub("/assets/[^/]+", f"/assets/{'0' * 12}", address))
        assert (other.status_code, other.headers["Cache-Control"][:3]) == (200, "no-")
    assert stack.http.get("/assets/%2e%2e/routes.py").status_code == 404


def test_a_page_whose_module_was_lost_on_the_way_asks_for_a_reload(stack, browser):
    with browser.new_page() as page:
        page.route("**/job/result.js", lambda route: route.abort(), times=1)
        page.goto(f"{stack.url}/jobs/{finished(stack)}")
        expect(page.locator("#refusal")).to_contain_text("Please reload")
        page.reload()
        expect(page.locator("#solution")).to_be_visible()


def test_the_theme_follows_the_system_until_it_is_switched(stack, visit):
    page = visit(stack, "/workers", color_scheme="dark")
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    press(page, "Switch between light and dark")
    page.reload()
    expect(page.locator("html")).to_have_css("color-scheme", "light")
