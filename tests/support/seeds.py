"""A verdict on a search that one lucky seed cannot give."""

import traceback
from functools import wraps
from unittest.mock import patch

from tests.support.trials import Trial

_SUCCESSES, _MISSES = 5, 2


def nearly_always(succeeds):
    """Whether five seeds succeed before two miss. A search that fails half the time does not, nine
    times in ten."""
    results = []
    while results.count(True) < _SUCCESSES and results.count(False) < _MISSES:
        results.append(bool(succeeds(len(results))))
    return results.count(True) == _SUCCESSES


def on_most_seeds(test):
    """Repeat a test with other seeds for its trials. Only one of those may miss."""

    @wraps(test)
    def repeated(*arguments, **fixtures):
        def passes(seed):
            try:
                with patch.object(Trial, "seed", seed):
                    test(*arguments, **fixtures)
            except AssertionError:
                if seed == Trial.seed:
                    raise
                traceback.print_exc()
                return False
            return True

        assert nearly_always(passes)

    return repeated
