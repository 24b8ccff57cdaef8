"""The types of a view's parameters, with limits that both databases can hold, and cursors."""

import re
from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from skerry_store.db.errors import InvalidFieldError

LARGEST_PAGE = 10_000


def _written_time(time: object) -> object:
    if not re.match(r"\d{4}-", str(time)):
        raise ValueError("must be a time such as 2026-01-31T12:00:00Z")
    # The "+" of an offset arrives as a space unless it was escaped.
    return re.sub(r"(?<=:\d\d)([.\d]*) (\d\d:?\d\d)$", r"\1+\2", str(time))


def _assume_utc(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def refuse_nul(text: str) -> str:
    if "\0" in text:
        raise ValueError("must not contain a NUL character")
    return text


Text = Annotated[str, Field(max_length=255), AfterValidator(refuse_nul)]
Time = Annotated[datetime, BeforeValidator(_written_time), AfterValidator(_assume_utc)]
# Run and island numbers are 32-bit columns; a generation's is 64-bit and has room for sums.
Number = Annotated[int, Field(ge=0, lt=2**31)]
Generation = Annotated[int, Field(ge=0, le=2**53)]
Points = Annotated[int, Field(ge=1, le=LARGEST_PAGE)]
Limit = Annotated[int, Field(ge=1, le=LARGEST_PAGE, description="The most items on a page.")]
Cursor = Annotated[Text | None, Field(description="The `next` of the page before.")]
Brief = Annotated[bool, Field(description="Cut `spec` down to what a list of jobs shows.")]


def write_cursor(*key: int) -> str:
    return "-".join(map(str, key))


def read_cursor(cursor: str, length: int) -> list[int]:
    """The key in a cursor. Its last part may need 64 bits, and the others fit in 32."""
    if not re.fullmatch("[0-9]{1,9}-" * (length - 1) + "[0-9]{1,18}", cursor):
        raise InvalidFieldError("cursor", "is not the `next` of an earlier page")
    return [int(part) for part in cursor.split("-")]
