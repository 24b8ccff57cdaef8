"""Objectives that take their time, wait for the test, or bring their worker down."""

import os
import signal
import time
from pathlib import Path

import skerry


def _squares(x) -> float:
    return float(sum(value * value for value in x["x"]))


@skerry.objective("slow-sphere")
def slow_sphere(x, seconds=0.0, while_exists=None):
    if seconds and (while_exists is None or Path(while_exists).exists()):
        time.sleep(seconds)
    return _squares(x)


@skerry.objective("worker-killer")
def worker_killer(x, while_exists):
    """Kills the worker that called it, as the kernel does to one that takes too much memory."""
    if Path(while_exists).exists():
        os.kill(os.getppid(), signal.SIGKILL)
        os._exit(1)
    return _squares(x)
