"""Small specs, and the checks that every answer of the API must pass."""

SPHERE = {
    "problem": {"type": "benchmark", "name": "sphere", "dimension": 2},
    "algorithm": {"type": "ga", "population": 10},
    "stop": {"generations": 20},
    "seed": 1,
}
EXTERNAL = {
    "problem": {"type": "external", "variables": [{"name": "a", "min": -1, "max": 1}]},
    "algorithm": {"type": "ga", "population": 4},
    "stop": {"evaluations": 8},
    "seed": 1,
}


def answer(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def submit(http, spec=SPHERE, **changes):
    return answer(http.post("/v1/jobs", json=spec | changes), 201)["id"]


def refusal(response, status, field=None):
    """The detail of a problem document that has this status and blames this field."""
    problem = answer(response, status)
    assert response.headers["Content-Type"] == "application/problem+json"
    assert problem["status"] == status
    assert problem["title"]
    if field is not None:
        assert field in [error["field"] for error in problem["errors"]], problem
    return problem["detail"]


def all_items(http, path, **query):
    page = answer(http.get(path, params=query))
    items = page["items"]
    while page["next"]:
        page = answer(http.get(path, params=query | {"cursor": page["next"]}))
        items += page["items"]
    return items
