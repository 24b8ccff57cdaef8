"""Other people's test data, which lives outside the project."""

import os
from pathlib import Path

import pytest

_DEFAULT = Path(__file__).resolve().parents[3] / "shared" / "data"


def public_folder(name):
    """A collection's folder. Skips the test where there is none."""
    folder = Path(os.environ.get("SKERRY_TEST_DATA", _DEFAULT)) / name
    if not folder.is_dir():
        pytest.skip(f"no copy of the {name} collection: set SKERRY_TEST_DATA to a folder with one")
    return folder
