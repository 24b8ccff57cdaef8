"""What the forks of `tests.support.forking` find loaded."""

# ruff: noqa: F401
import gc

import skerry._cli
import skerry._connection
import skerry._local
import skerry_service.supervisor.web
import skerry_worker.process
import tests.support.forking
from skerry_engine.runtime.warmup import warm_up

warm_up(print)
gc.freeze()
