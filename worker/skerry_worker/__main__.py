"""One worker process without a supervisor."""

from skerry_worker.process import run_worker
from skerry_worker.settings import Settings

run_worker(Settings())
