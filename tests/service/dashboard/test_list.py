"""The list of jobs: searching, paging, chains and deleting."""

import re
import uuid

from playwright.sync_api import expect

from tests.support.api import EXTERNAL, answer
from tests.support.pointing import PHONE


def test_jobs_are_found_paged_and_deleted_and_the_address_keeps_the_place(stack, visit):
    tag = f"batch-{uuid.uuid4().hex[:6]}"

    def cancelled(job):
        stack.http.post(f"/v1/jobs/{job}/cancel")
        return job

    def extension(job):
        made = stack.http.post(f"/v1/jobs/{job}/extend", json={"evaluations": 3})
        return cancelled(answer(made, 201)["id"])

    def exists(job):
        return stack.http.get(f"/v1/jobs/{job}").is_success

    names = ["Überlauf", *(f"Trial {number}" for number in range(25))]
    first, *_ = [cancelled(stack.submit(EXTERNAL | {"name": n, "tags": [tag]})) for n in names]
    second = extension(first)
    third, branch = extension(second), extension(first)
    waiting = stack.submit(EXTERNAL | {"name": "Überlauf, waiting", "tags": [tag]})

    page = visit(stack, "/")
    titles, search = page.locator(".job-link"), page.get_by_label("Search")
    page.get_by_label("Tag").select_option(tag)
    expect(page.locator(f"[data-key='{third}']")).to_contain_text("in 3 parts")
    page.get_by_role("button", name="Older").click()
    expect(titles).to_have_text(["Trial 2", "Trial 1", "Trial 0"])
    titles.first.click()
    page.get_by_label("More actions").click()
    page.get_by_role("button", name="Delete").click()
    page.get_by_role("button", name="Delete the job").click()
    expect(titles).to_have_text(["Trial 1", "Trial 0"])
    page.get_by_role("button", name="Newer").click()
    expect(titles).to_have_count(25)
    page.go_back()
    expect(titles).to_have_text(["Trial 1", "Trial 0"])

    search.fill(f"{third[:8]} ")
    expect(titles).to_have_text(["Überlauf"])
    page.get_by_label("Select Überlauf").check()
    page.get_by_role("button", name="Delete").dblclick()
    page.get_by_role("button", name="Delete 2 jobs").click()
    expect(titles).to_have_count(0)
    assert [*map(exists, (first, second, third))] == [True, False, False]

    search.fill(f"überlauf {tag[:-2]}")
    expect(titles).to_have_text(["Überlauf, waiting", "Überlauf"])
    page.set_viewport_size(PHONE)
    page.get_by_text("Select all").click()
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("dialog")).to_contain_text("not deleted: “Überlauf, waiting”")
    page.get_by_role("button", name="Delete 2 jobs").click()
    expect(titles).to_have_text(["Überlauf, waiting"])
    assert [*map(exists, (first, branch, cancelled(waiting)))] == [False, False, True]
    expect(page).to_have_url(re.compile(f"search=.*tag={tag}"))

    page.get_by_text("Examples", exact=True).click()
    expect(page.get_by_role("button", name="Run Co-evolution")).to_be_visible()
