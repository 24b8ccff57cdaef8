"""Starts Skerry's processes and keeps them running: `skerry up` and its parts."""

from skerry_service.supervisor.commands import migrate, serve, up, worker
from skerry_service.supervisor.errors import StartError

__all__ = ["StartError", "migrate", "serve", "up", "worker"]
