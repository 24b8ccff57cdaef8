"""All that a user can read from a database, as JSON."""

import json

from skerry_store.admin import datasets
from skerry_store.queries import (
    evaluation_views,
    generation_views,
    job_lists,
    result_views,
)

EVERYTHING = generation_views.Selection()


def contents(database):
    listed = job_lists.page(database, job_lists.JobsQuery(limit=100)).items
    jobs = {job.id: _job_contents(database, job) for job in listed}
    return json.loads(json.dumps({"jobs": jobs, "datasets": datasets.summaries(database)}))


def _job_contents(database, job):
    paid = []
    if job.spec["problem"]["type"] == "external":
        paid = evaluation_views.page(database, job.id, run=None, limit=1000).items
    return {
        **job.model_dump(mode="json"),
        "result": result_views.result(database, job.id),
        "convergence": result_views.convergence(database, job.id, 5),
        "generations": generation_views.page(database, job.id, EVERYTHING, limit=1000).rows,
        "evaluations": [evaluation.model_dump() for evaluation in paid],
    }
