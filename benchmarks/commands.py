"""How long the command line takes from start to exit, beside an empty Python."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.measuring import interleaved, print_table
from tests.support.stack import CHECKOUT, SKERRY, Stack

REPEATS = 15
EXAMPLE = CHECKOUT / "examples/can.json"


def seconds(command: list[str], stack: Stack) -> float:
    began = time.perf_counter()
    subprocess.run(command, env=stack.env, capture_output=True, check=True)
    return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder)) as stack:
        job = stack.up(workers=0).skerry("submit", str(EXAMPLE)).stdout.strip()
        commands = {
            "python -c pass": [sys.executable, "-c", "pass"],
            "skerry --help": [SKERRY, "--help"],
            "skerry jobs": [SKERRY, "jobs"],
            "skerry submit FILE": [SKERRY, "submit", str(EXAMPLE)],
            "skerry result JOB": [SKERRY, "result", job],
        }
        medians = interleaved(
            REPEATS, [partial(seconds, each, stack) for each in commands.values()]
        )
    rows = ((f"`{name}`", f"{median:.2f}") for name, median in zip(commands, medians, strict=True))
    print_table(("Command", "Seconds"), rows)


if __name__ == "__main__":
    main()
