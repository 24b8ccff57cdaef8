"""Taking timed figures, and printing them."""

from collections.abc import Callable, Iterable, Sequence
from statistics import median


def interleaved(repeats: int, trials: Sequence[Callable[[], float]]) -> list[float]:
    """The median of each trial, taken in turns so that a busy moment burdens them alike."""
    rounds = [[trial() for trial in trials] for _ in range(repeats)]
    return [median(column) for column in zip(*rounds, strict=True)]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
