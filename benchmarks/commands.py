"""How long the command line takes from start to exit, beside an empty Python."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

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
        rounds = [[seconds(each, stack) for each in commands.values()] for _ in range(REPEATS)]
    print("| Command | Seconds |\n|---|---|")
    for name, times in zip(commands, zip(*rounds, strict=True), strict=True):
        print(f"| `{name}` | {median(times):.2f} |")


if __name__ == "__main__":
    main()
