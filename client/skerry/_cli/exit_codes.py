"""How the command tells a script what happened."""

from enum import IntEnum


class ExitCode(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    UNREACHABLE = 3
    INTERRUPTED = 130
