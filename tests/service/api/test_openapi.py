"""The OpenAPI document against the running service. SKERRY_FUZZ_SCALE=100 makes a long run."""

import json
import os
import re
from functools import cache

import jsonschema
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

from skerry_engine.spec import parse_spec
from tests.support.api import EXTERNAL, SPHERE, answer
from tests.support.browser import HOW_TO_GET_CHROMIUM, find_chromium, open_chromium
from tests.support.fuzzing import FUZZ_SCALE

FUZZING = settings(
    max_examples=4 * FUZZ_SCALE,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


@pytest.fixture(scope="module")
def job_ids(service):
    """A succeeded job, a cancelled external one with evaluations, and one to compare with."""
    finished = [service.submit(SPHERE | {"runs": 2, "seed": seed}) for seed in (1, 2)]
    external = service.submit(EXTERNAL)
    path = f"/v1/jobs/{external}"
    asked = answer(service.http.post(f"{path}/ask", json={"count": 2, "wait": 100}))["candidates"]
    results = [{"id": asked[0]["id"], "value": 1}, {"id": asked[1]["id"], "value": None}]
    answer(service.http.post(f"{path}/tell", json={"results": results}))
    answer(service.http.post(f"{path}/cancel"))
    return [*(service.wait(job_id)["id"] for job_id in finished), external]


def conform(case, service):
    checks.load_all_checks()
    wanted = ["not_a_server_error", "status_code_conformance", "content_type_conformance"]
    wanted += ["response_headers_conformance", "response_schema_conformance"]
    return case.call_and_validate(service.url, checks=checks.CHECKS.get_by_names(wanted))


@cache
def generated_cases(document):
    """Each with a number that picks its job. Making them is slow, so both databases share them."""
    schema = schemathesis.openapi.from_dict(json.loads(document))
    operations, cases = [result.ok() for result in schema.get_all_operations()], []
    assert len(operations) >= 25
    for operation in operations:
        modes = [GenerationMode.POSITIVE]
        if operation.query or operation.body:
            modes.append(GenerationMode.NEGATIVE)
        for mode in modes:

            @FUZZING
            @given(operation.as_strategy(mode), st.integers(0, 3))
            def keep(case, choice):
                cases.append((case, choice))

            keep()
    return cases


def test_no_generated_request_gets_a_500_or_an_undocumented_answer(service, job_ids):
    for case, choice in generated_cases(service.http.get("/openapi.json").text):
        job_id = [*job_ids, None][choice]
        if job_id and case.method != "DELETE" and "/jobs/{id}" in case.path:
            case.path_parameters["id"] = job_id
        if job_id and case.path == "/v1/comparison":
            case.query = {"jobs": f"{job_ids[0]},{job_id}"}
        response = conform(case, service)
        if response.status_code == 201 and case.path.startswith("/v1/jobs"):
            service.http.post(f"/v1/jobs/{response.json()['id']}/cancel")


def test_the_answers_about_real_jobs_follow_the_document(service, job_ids):
    schema = schemathesis.openapi.from_dict(service.get("/openapi.json"))
    of_paid_jobs = ("/evaluations", "/importance", "/candidates")
    for path in filter(re.compile(r"/v1/jobs/\{id\}").match, schema):
        for job_id in job_ids if "get" in list(schema[path]) else []:
            response = conform(schema[path]["get"].Case(path_parameters={"id": job_id}), service)
            assert response.status_code == 200 or path.endswith(of_paid_jobs)
    case = schema["/v1/comparison"]["get"].Case(query={"jobs": ",".join(job_ids[:2])})
    assert conform(case, service).status_code == 200


def test_the_schema_and_the_catalogues_describe_what_is_accepted(stack):
    validator = jsonschema.Draft202012Validator(stack.get("/v1/schema"))
    for spec in (SPHERE, EXTERNAL):
        validator.validate(spec)
        validator.validate(parse_spec(spec).stored())
    assert not validator.is_valid(SPHERE | {"runz": 2})
    algorithms = {entry["name"]: entry for entry in stack.get("/v1/algorithms")["items"]}
    assert "population" in algorithms["ga"]["parameters"]
    assert "rastrigin" in [entry["name"] for entry in stack.get("/v1/problems")["items"]]


def test_the_documents_browser_submits_a_job_without_asking_another_host(stack):
    if (chromium := find_chromium()) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(HOW_TO_GET_CHROMIUM)
    with open_chromium(chromium) as browser:
        page, complaints, requested = browser.new_page(), [], []
        page.set_default_timeout(120_000)
        page.on("console", lambda note: note.type == "error" and complaints.append(note.text))
        page.on("request", lambda request: requested.append(request.url))
        page.goto(f"{stack.url}/docs")
        page.get_by_text("Submit a job.").click()
        page.locator("button.try-out__btn").click()
        with page.expect_response(f"{stack.url}/v1/jobs") as submitted:
            page.locator("button.execute").click()
        assert submitted.value.status == 201
        page.locator(".live-responses-table").wait_for()
    assert complaints == []
    assert all(url.startswith((stack.url, "data:", "blob:")) for url in requested)
