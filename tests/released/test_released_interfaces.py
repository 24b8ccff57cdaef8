from pathlib import Path

import pytest

from tests.released.interface import interface
from tests.released.test_released_databases import RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_of_the_release_is_still_there(release):
    released = Path(__file__).with_name(f"{release}.txt").read_text().splitlines()
    assert "POST /v1/jobs" in released
    assert sorted(set(released) - interface()) == []
