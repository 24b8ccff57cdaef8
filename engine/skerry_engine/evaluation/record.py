"""One paid evaluation. Only the standard library is used, so that a child process starts fast."""

import json
import math
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import repeat
from typing import Annotated, Any, Literal, NamedTuple, get_type_hints

from skerry_engine.problems.functions.answers import AnswerShape, Explained, Outcome
from skerry_engine.problems.functions.errors import shortened
from skerry_engine.problems.functions.info import MOST_BYTES, fitted_info_text

DONE, FAILED, STOPPED, WITHDRAWN = "done", "failed", "stopped", "withdrawn"


class Note(NamedTuple):
    """Marks a field of `Record` that is only stored and shown.

    The table's column, the journal's key, the API's rows, `tell` and the exports follow from it.
    """

    kind: Literal["text", "object", "duration", "moment"]
    description: str
    timing: bool = False
    """Whether it differs between equal jobs, so that rows show it only with `timing=true`."""

    @property
    def is_text(self) -> bool:
        """Whether a record holds it as text, as it does an object's JSON, and not as a number."""
        return self.kind in ("text", "object")


class Candidate(NamedTuple):
    run: int
    number: int  # its `index` in the API
    point: bytes  # little-endian float64
    limits: str | None = None  # where it is to be stopped, as the JSON of the API


class Record(NamedTuple):
    run: int
    number: int
    point: bytes
    answer: bytes  # packed as the point is: a row of `Outcomes.table`
    state: str
    error: Annotated[str | None, Note("text", "Why the evaluation failed.")] = None
    info: Annotated[
        str | None, Note("object", f"Other outputs: at most {MOST_BYTES:,} bytes of JSON.")
    ] = None
    started_at: Annotated[float | None, Note("moment", "When it began.", timing=True)] = None
    seconds: Annotated[float | None, Note("duration", "How long it took.", timing=True)] = None
    worker: Annotated[str | None, Note("text", "Who evaluated it.", timing=True)] = None
    objective: Annotated[
        str | None, Note("text", "The fingerprint of what computed it.", timing=True)
    ] = None
    by: Annotated[str | None, Note("text", "Who told it.", timing=True)] = None

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.run, self.number, self.point)

    def document(self, shape: AnswerShape) -> dict[str, Any]:
        """Its answer and the notes that it has, as JSON."""
        numbers = unpacked(self.answer)
        plain = len(numbers) == 1 and self.state == DONE
        document: dict[str, Any] = {"value": numbers[0]} if plain else shape.document(numbers)
        for (name, note), given in zip(NOTES.items(), self[-len(NOTES) :], strict=True):
            if given is not None:
                document[name] = json.loads(given) if note.kind == "object" else given  # type: ignore[arg-type]
        return document


# From a tuple of all fields. A named tuple's own constructor is slow beside a cheap function.
as_candidate: Callable[[Iterable[Any]], Candidate] = partial(tuple.__new__, Candidate)
as_record: Callable[[Iterable[Any]], Record] = partial(tuple.__new__, Record)

NOTES: dict[str, Note] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Record, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}
_ONE = struct.Struct("<d").pack
_REST = (None,) * (len(Record._fields) - Record._fields.index("seconds") - 1)


def changed(records: Sequence[Record], **fields: object) -> list[Record]:
    """Copies with these fields replaced. Working by columns is several times faster."""
    if len(records) < 2:
        return [record._replace(**fields) for record in records]  # type: ignore[arg-type]
    columns = zip(Record._fields, zip(*records, strict=True), strict=True)
    rows = zip(
        *(repeat(fields[name]) if name in fields else one for name, one in columns), strict=False
    )
    return [*map(as_record, rows)]


def packed(numbers: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(numbers)}d", *numbers)


def unpacked(numbers: bytes) -> tuple[float, ...]:
    return struct.unpack(f"<{len(numbers) // 8}d", numbers)


def record_of(
    candidate: Candidate,
    returned: object,
    shape: AnswerShape,
    started_at: float | None = None,
    seconds: float | None = None,
    curve: object = None,
) -> Record:
    """The record of what an objective returned. Raises AnswerError if that does not fit."""
    run, number, point, _ = candidate
    is_plain = isinstance(returned, float) and shape.width == 1 and curve is None
    if is_plain and math.isfinite(returned):  # type: ignore[arg-type]
        return as_record(
            (run, number, point, _ONE(returned), DONE, None, None, started_at, seconds, *_REST)
        )
    numbers, error, info = shape.read(returned, curve), None, None
    if isinstance(returned, Outcome) and returned.info is not None:
        info = fitted_info_text(returned.info)
    if isinstance(returned, Explained):
        error = shortened(returned.error)
    state = DONE if math.isfinite(numbers[0]) else STOPPED if shape.was_stopped(numbers) else FAILED
    return Record(run, number, point, packed(numbers), state, error, info, started_at, seconds)


def notes_in(document: Mapping[str, Any]) -> dict[str, Any]:
    """The notes of `Record.document`, as a record holds them. One of another type is left out."""
    notes: dict[str, Any] = {}
    for name, note in NOTES.items():
        given = document.get(name)
        if note.kind == "text" and given:
            notes[name] = shortened(str(given))
        elif note.kind == "object" and given is not None:
            notes[name] = fitted_info_text(given)
        elif not note.is_text and isinstance(given, int | float):
            notes[name] = given
    return notes
