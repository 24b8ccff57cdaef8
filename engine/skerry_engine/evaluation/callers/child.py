"""A registered function in a child process, so that a hang or a crash never takes its evaluator."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from skerry_engine.core.arrays import Vector, to_matrix
from skerry_engine.evaluation import fingerprint as fingerprints
from skerry_engine.evaluation.callers.caller import Blocking
from skerry_engine.evaluation.fingerprint import Fingerprint
from skerry_engine.evaluation.record import Candidate, Record, as_record
from skerry_engine.problems.functions.errors import Cause, Fault, ObjectiveError
from skerry_engine.problems.functions.spec import PythonSpec
from skerry_engine.problems.functions.supervision import CallInterruptedError, Child

_NUMBERS_IN_A_REQUEST = 500_000
# Writing and reading a real as JSON takes ten times as long as copying its bytes.
_FEWEST_PACKED = 16
_MOST_CHANGED = 0.25


class InChild(Blocking):
    """Calls a function in a child that other problems may share. An edit restarts the child."""

    def __init__(self, spec: PythonSpec, child: Child) -> None:
        self.name, self.tolerant = f"Objective {spec.name!r}:", spec.on_error == "invalid"
        self.child = child
        self.abandoned: Callable[[], bool] = lambda: False
        """Asked several times a second. A true answer ends the call with AbandonedError."""
        self._spec, self._outline = spec, spec.outline()
        reals = (one for one in self._outline.space.variables if one.type == "real")
        self._packed = {one.name: one for one in reals if one.size >= _FEWEST_PACKED}
        self._fingerprint = Fingerprint({})
        self._stale = False

    def fingerprint(self, slot: int) -> Fingerprint:
        """Has the child import the modules and find the function. No timeout applies."""
        if self._stale or not self.child.is_current():
            self.child.close()
            self._stale = False
        if self.child.loaded is not self:
            self._load()
        return self._fingerprint

    def solution(self, candidate: Candidate) -> Any:
        return self._outline.space.solutions(to_matrix([candidate.point]))[0]

    def each(self, candidates: Sequence[Candidate]) -> Iterator[Record | Fault | None]:
        space = self._outline.space
        candidates = candidates[: max(1, _NUMBERS_IN_A_REQUEST // space.dimension)]
        points, rest = to_matrix([one.point for one in candidates]), iter(candidates)
        request: dict[str, object] = {"limits": [one.limits for one in candidates]}
        if self.batch:
            arrays = space.arrays(points).items()
            request["arrays"] = {name: (rows.dtype.str, rows.tolist()) for name, rows in arrays}
        else:
            bases = {name: one.array(points)[0] for name, one in self._packed.items()}
            request["bases"] = {name: base.tobytes().hex() for name, base in bases.items()}
            request["each"] = [_packed(x, bases) for x in space.solutions(points, bases)]
        try:
            for messages in self.child.exchange(request, self._spec.timeout, self.abandoned):
                for message in messages:
                    if isinstance(message, dict):
                        yield Fault(Cause(message["fault"][0]), *message["fault"][1:])
                    else:
                        yield as_record((*next(rest)[:3], bytes.fromhex(message[0]), *message[1:]))
                if self.child.busy:
                    yield None
        except CallInterruptedError as interruption:
            yield interruption.fault._replace(shared=self.batch)

    def refresh(self) -> None:
        self._stale = True

    def close(self) -> None:
        self.abandoned = lambda: True

    def _load(self) -> None:
        spec, child = self._spec, self.child
        shape = *self._outline.widths, self._outline.maximize
        request = {"load": spec.name, "arguments": spec.arguments, "shape": shape}
        loaded = child.importing(request, self.abandoned)
        if "failure" in loaded:
            child.close()
            raise ObjectiveError(*loaded["failure"])
        modules, files = fingerprints.code_of(loaded["home"], child.sources)
        child.watch([*map(str, modules)])
        child.loaded, self.batch = self, loaded["batch"]
        arguments = json.dumps(spec.arguments, sort_keys=True, ensure_ascii=False)
        parts = fingerprints.digests(fingerprints.named(modules)) | {
            "the objective's name": fingerprints.digest(spec.name.encode()),
            "`arguments`": fingerprints.digest(arguments.encode()),
        }
        files += fingerprints.inputs_among(re.findall(r'"([^"]+)"', arguments))
        self._fingerprint = Fingerprint(parts, tuple(one for one in files if one not in modules))


def _packed(x: Any, bases: dict[str, Vector]) -> Any:
    """A long vector as the places in which it differs from its base, and the hex of those numbers.

    In co-evolution they are few. If they are many, the places are None and all numbers are given.
    """
    for name in x.keys() & bases.keys():
        # As bits, so that -0.0 differs from 0.0.
        [places] = (x[name].view("u8") != bases[name].view("u8")).nonzero()
        few = len(places) <= _MOST_CHANGED * len(x[name])
        numbers = x[name][places] if few else x[name]
        x[name] = places.tolist() if few else None, numbers.tobytes().hex()
    return x
