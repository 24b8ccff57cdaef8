"""A worker's time on each user's jobs. The heartbeat enters it, so that no claim has to."""

import threading
import time
from collections import defaultdict

from skerry_store.jobs.fairness import Bill


class Meter:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bills: defaultdict[str, Bill] = defaultdict(Bill)
        self._owner: str | None = None
        self._began = self._read_at = 0.0

    def begin_turn(self, owner: str | None) -> None:
        """The last turn ends. With None, the time from now on is nobody's."""
        with self._lock:
            self._read()
            self._owner = owner
            self._began = self._read_at = time.monotonic()

    def drain(self) -> dict[str, Bill]:
        with self._lock:
            self._read()
            bills, self._bills = self._bills, defaultdict(Bill)
        return bills

    def _read(self) -> None:
        if self._owner is not None:
            bill, now = self._bills[self._owner], time.monotonic()
            bill.seconds += now - self._read_at
            bill.turn, self._read_at = max(bill.turn, now - self._began), now
