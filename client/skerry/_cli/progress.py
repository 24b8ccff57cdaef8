"""Showing how far a job is: a bar on a terminal or in Jupyter, elsewhere a line now and then."""

import html
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple, TextIO, TypeAlias

from skerry._cli import terminal
from skerry._failures import describe_failures
from skerry._inputs import Document

_RATE_WINDOW_SECONDS = 20.0
_SECONDS_BEFORE_A_NOTE = 3.0
_LINE_SECONDS = 1.0
_LONGEST_LINE_GAP_SECONDS = 30.0


class Snapshot(NamedTuple):
    status: str
    evaluations: int = 0
    fraction: float = 0.0
    best: Document | None = None
    failures: Document | None = None
    note: str = ""
    """Why there is no progress. It is shown only once that has lasted a few seconds."""
    jobs: str = ""
    """How many have ended. Several jobs have no one best value, so this stands in its place."""


_Draw: TypeAlias = Callable[[Snapshot, list[str]], None]
"""Shows a snapshot, given its figures as words."""


class _Pace:
    """The rate and the time left, from the recent moments at which progress was seen."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, Snapshot]] = deque()

    def describe(self, snapshot: Snapshot) -> list[str]:
        now = time.monotonic()
        if snapshot.status == "paused" or (snapshot.status == "queued" and self._seen):
            self._seen.clear()
        if not self._seen or snapshot.evaluations != self._seen[-1][1].evaluations:
            self._seen.append((now, snapshot))
        while len(self._seen) > 2 and now - self._seen[1][0] > _RATE_WINDOW_SECONDS:
            self._seen.popleft()
        (began, first), (ended, last) = self._seen[0], self._seen[-1]
        if ended <= began:
            return []
        # Withdrawn evaluations take the count back.
        words = [_rate(max(0, last.evaluations - first.evaluations) / (ended - began))]
        if snapshot.status == "running" and last.fraction > first.fraction:
            left = (1 - last.fraction) * (ended - began) / (last.fraction - first.fraction)
            words.append(f"{duration(max(0.0, left - (now - ended)))} left")
        return words


@contextmanager
def display(stream: TextIO) -> Iterator[Callable[[Snapshot], None]]:
    """Gives a function to call with each new snapshot."""
    pace, moved_at, place = _Pace(), 0.0, ("", 0)

    def show(snapshot: Snapshot) -> None:
        nonlocal moved_at, place
        if place != (snapshot.status, snapshot.evaluations):
            moved_at, place = time.monotonic(), (snapshot.status, snapshot.evaluations)
        if time.monotonic() < moved_at + _SECONDS_BEFORE_A_NOTE:
            snapshot = snapshot._replace(note="")
        draw(snapshot, _figures(snapshot, pace))

    with ExitStack() as ending:
        ipython = sys.modules.get("IPython")
        if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
            draw = _cell()
        else:
            draw = _bar(stream, ending) if terminal.is_interactive(stream) else _lines(stream)
        yield show


def _cell() -> _Draw:
    """One output that is replaced in place. Unlike a widget, it stays in the saved notebook."""
    from IPython.display import DisplayHandle

    handle, shown = DisplayHandle(), None

    def draw(snapshot: Snapshot, figures: list[str]) -> None:
        nonlocal shown
        if snapshot == shown:
            return
        words = "  ".join([_percent(snapshot), snapshot.status, *figures])
        text = "\n".join([words, *describe_failures(snapshot.failures)])
        bar = f'<progress value="{snapshot.fraction:.4f}"></progress>'
        markup = f'<div style="white-space: pre-wrap">{bar} {html.escape(text)}</div>'
        send = handle.display if shown is None else handle.update
        send({"text/plain": text, "text/html": markup}, raw=True)
        shown = snapshot

    return draw


def _bar(stream: TextIO, ending: ExitStack) -> _Draw:
    from rich.console import Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Column, Table
    from rich.text import Text

    console = terminal.console(stream)
    # Standard output is left alone: it may be a pipe that is to get the result and nothing else.
    live = ending.enter_context(Live(console=console, refresh_per_second=8, redirect_stdout=False))

    def draw(snapshot: Snapshot, figures: list[str]) -> None:
        status = Text(snapshot.status, terminal.STATUS_STYLES.get(snapshot.status, ""))
        bar = ProgressBar(1.0, snapshot.fraction, complete_style="cyan", finished_style="green")
        row = Table.grid(Column(), Column(ratio=1), Column(), padding=(0, 1), expand=True)
        row.width = min(console.width, 80)
        row.add_row(status, bar, _percent(snapshot))
        remarks = [*_failure_lines(snapshot), snapshot.note]
        notes = [Text(terminal.one_line(line), "yellow") for line in remarks if line]
        live.update(Group(row, Text("  ".join(figures)), *notes))

    return draw


def _lines(stream: TextIO) -> _Draw:
    started = time.monotonic()
    printed, printed_at, named = Snapshot(""), started, set[str]()

    def draw(snapshot: Snapshot, figures: list[str]) -> None:
        nonlocal printed, printed_at
        now = time.monotonic()
        # The longer a job takes, the rarer its lines, so that a log stays readable.
        gap = min(max(_LINE_SECONDS, (now - started) / 20), _LONGEST_LINE_GAP_SECONDS)
        is_news = (snapshot.status, snapshot.note) != (printed.status, printed.note)
        if is_news or (snapshot != printed and now - printed_at >= gap):
            words = [f"{snapshot.status:<9}", _percent(snapshot), *figures, snapshot.note]
            # The commonest failures are listed again only when there is a new one among them.
            messages = {one["message"] for one in (snapshot.failures or {}).get("messages", ())}
            lines = ["  ".join(words).rstrip(), *_failure_lines(snapshot) * bool(messages - named)]
            print(*map(terminal.one_line, lines), sep="\n", file=stream, flush=True)
            printed, printed_at = snapshot, now
            named.update(messages)

    return draw


def _failure_lines(snapshot: Snapshot) -> list[str]:
    """The failures to show. A job that has succeeded has none here, as its result has them."""
    return [] if snapshot.status == "succeeded" else describe_failures(snapshot.failures)


def duration(seconds: float) -> str:
    minutes, second = divmod(math.ceil(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def _percent(snapshot: Snapshot) -> str:
    return f"{math.floor(100 * snapshot.fraction):3}%"


def _figures(snapshot: Snapshot, pace: _Pace) -> list[str]:
    failed = [f"{snapshot.failures['count']:,} failed"] if snapshot.failures else []
    return [
        f"{snapshot.evaluations:,} evaluations",
        *failed,
        *pace.describe(snapshot),
        snapshot.jobs or f"best {terminal.best_value(snapshot.best)}",
    ]


def _rate(per_second: float) -> str:
    if per_second >= 1e6:
        return f"{per_second / 1e6:.1f}M/s"
    if per_second >= 1e4:
        return f"{per_second / 1e3:.0f}k/s"
    return f"{per_second:,.0f}/s" if per_second >= 10 else f"{per_second:.2g}/s"
