"""The forms in which the Python API takes a spec and its data, reduced to JSON and bytes."""

import json
import os
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from skerry._errors import SpecError
from skerry._spec_files import parse_spec_file


class Frame(Protocol):
    """A pandas or Polars data frame."""

    @property
    def columns(self) -> Any: ...

    def __getitem__(self, column: Any, /) -> Any: ...


Document: TypeAlias = dict[str, Any]
SpecSource: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]
DataSource: TypeAlias = str | os.PathLike[str] | bytes | Mapping[str, Any] | Frame


def read_file(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise SpecError(f"Cannot read {path}: {error.strerror}.") from None


def spec_document(spec: SpecSource) -> Document:
    """A fresh copy of the spec in JSON's types, the same for a local run as for the service."""
    if isinstance(spec, str | os.PathLike):
        spec = parse_spec_file(read_file(spec), str(spec))
    if not isinstance(spec, Mapping):
        raise SpecError(f"A spec is a dict or the path of a file, not {type(spec).__name__}.")
    try:
        document: Document = json.loads(json.dumps(spec, default=_as_json))
    except (TypeError, ValueError, RecursionError) as error:
        raise SpecError(f"The spec cannot be written as JSON: {error}.") from None
    document.pop("$schema", None)  # meant for the editor
    return document


def data_content(data: DataSource) -> bytes:
    """The bytes of a data file. Columns held in memory become a CSV file, digit for digit."""
    if isinstance(data, bytes):
        return data
    if isinstance(data, str | os.PathLike):
        return read_file(data)
    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise SpecError(
            f"data is a path, bytes, a dict of columns or a data frame, not {type(data).__name__}."
        )
    import csv
    import io

    names = list(data if isinstance(data, Mapping) else data.columns)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    try:
        writer.writerows(zip(*(data[name] for name in names), strict=True))
    except (TypeError, ValueError):
        raise SpecError("The columns of data must be sequences of one length.") from None
    return text.getvalue().encode()


def attach_dataset(spec: Document, dataset_id: str) -> None:
    if isinstance(spec.get("problem"), dict):  # anything else is for validation to refuse
        spec["problem"]["dataset"] = dataset_id


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers, pandas' columns
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")
