"""Objectives for the tests of the client and the command line."""

from pathlib import Path

import skerry


@skerry.objective("client_fragile")
def fragile(x, flag):
    if Path(flag).exists():
        raise RuntimeError("the licence server is down")
    return x["a"] ** 2
