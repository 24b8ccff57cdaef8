"""An experiment's file, and the spec of each of its pairs of a problem and an algorithm."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from skerry._errors import SpecError
from skerry._inputs import Document
from skerry_engine.analysis.ranking import labels

MOST_PAIRS = 2000
_REFUSED = "The experiment is not valid."
_LONGEST_NAME = 200
_CODE_TAG = "code:"
# For each list: its key in a job's spec, and the other keys of a job that an entry may set.
_LISTS = {"problems": ("problem", ("stop",)), "algorithms": ("algorithm", ("islands",))}


@dataclass(frozen=True)
class Entry:
    field: str
    label: str
    keys: Document
    """The keys that this entry contributes to a job's spec."""


@dataclass(frozen=True)
class Pair:
    problem: Entry
    algorithm: Entry
    spec: Document

    @property
    def users_code(self) -> list[str]:
        """The names of its function and its class, where those are the user's own."""
        parts = self.spec["problem"], self.spec["algorithm"]
        return [part["name"] for part in parts if part.get("type") == "python"]

    def with_code(self, workers: list[Document], earlier: list[list[str]], keep: bool) -> "Pair":
        """This pair with the user's code's fingerprint as a tag, so an edit gets a new job.

        With `keep`, or where no worker has the code, the tag is taken from `earlier` jobs' tags.
        """
        if not (names := self.users_code):
            return self
        tags, held = self.spec["tags"], [worker["fingerprints"] for worker in workers]
        marks = sorted({one[name] for one in held for name in names if name in one})
        own = next((found for found in earlier if set(tags) <= set(found)), None)
        if marks and not (keep and own):
            code = [_CODE_TAG + hashlib.sha256("".join(marks).encode()).hexdigest()[:12]]
        else:
            code = [tag for tag in own or () if tag.startswith(_CODE_TAG)]
        return replace(self, spec=self.spec | {"tags": [*tags, *code]})

    def blamed(self, error: SpecError) -> SpecError:
        """A job's faults, under the names that their fields have in the experiment's file."""
        faults = []
        for fault in error.errors:
            key, dot, rest = fault["field"].partition(".")
            for entry in (self.problem, self.algorithm):
                if key in entry.keys:
                    key = entry.field if key in ("problem", "algorithm") else f"{entry.field}.{key}"
            faults.append(fault | {"field": key + dot + rest})
        title = f"{self.spec['name']} cannot be run" + ("." if faults else f": {error.message}")
        return SpecError(title, faults, error.status)


def pairs_of(document: Document, default_tag: str | None) -> tuple[str, list[Pair]]:
    """The tag under which the jobs are ranked, and the pairs, a problem at a time."""
    problems, algorithms = (_entries(document, key) for key in _LISTS)
    if (count := len(problems) * len(algorithms)) > MOST_PAIRS:
        raise _refusal("problems", f"{count:,} pairs exceed the limit of {MOST_PAIRS:,}")
    tags = document.get("tags") or [document.get("name") or default_tag]
    if tags == [None]:
        raise _refusal("name", "is needed on standard input, as the tag of the jobs")
    if not isinstance(document.get("name") or "", str):
        raise _refusal("name", "must be a text")
    if not isinstance(tags, list) or not all(isinstance(tag, str) for tag in tags):
        raise _refusal("tags", "must be a list of texts")
    shared = {key: value for key, value in document.items() if key not in _LISTS}

    def pair(problem: Entry, algorithm: Entry) -> Pair:
        own = {
            "name": f"{algorithm.label} on {problem.label}"[:_LONGEST_NAME],
            "tags": [
                *tags,
                labels.PROBLEM_TAG + problem.label,
                labels.ALGORITHM_TAG + algorithm.label,
            ],
        }
        return Pair(problem, algorithm, shared | problem.keys | algorithm.keys | own)

    return tags[0], [pair(problem, algorithm) for problem in problems for algorithm in algorithms]


def _entries(document: Document, key: str) -> list[Entry]:
    single, job_keys = _LISTS[key]
    given = document.get(key)
    if single in document:
        raise _refusal(single, f"an experiment has the list `{key}` in its place")
    if not isinstance(given, list) or not given:
        raise _refusal(key, f"must be a list with at least one {single}")
    objects = [_as_object(entry, single, f"{key}.{place}") for place, entry in enumerate(given)]
    # A label follows from its entry alone, so adding an entry leaves the others' jobs as they are.
    names = [entry.pop("label", None) or labels.label(entry) for entry in objects]
    texts = [labels.canonical(entry) for entry in objects]
    entries = []
    for place, (entry, label) in enumerate(zip(objects, labels.numbered_apart(names), strict=True)):
        if texts[place] in texts[:place]:
            raise _refusal(f"{key}.{place}", f"is the same as {key}.{texts.index(texts[place])}")
        lifted = {name: entry.pop(name) for name in job_keys if name in entry}
        entries.append(Entry(f"{key}.{place}", label, {single: entry, **lifted}))
    return entries


def _as_object(entry: Any, single: str, field: str) -> Document:
    if isinstance(entry, str):
        return {"type": entry} if single == "algorithm" else {"type": "benchmark", "name": entry}
    if not isinstance(entry, dict):
        raise _refusal(field, "must be a name or an object")
    label = entry.get("label", "label")
    if not isinstance(label, str) or not 0 < len(label) <= labels.LONGEST_LABEL:
        raise _refusal(
            f"{field}.label", f"must be a text of 1 to {labels.LONGEST_LABEL} characters"
        )
    return dict(entry)


def _refusal(field: str, message: str) -> SpecError:
    return SpecError(_REFUSED, [{"field": field, "message": message}])
